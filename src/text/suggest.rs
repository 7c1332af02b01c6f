//! Finds what a typo may have meant.

use super::fold;

/// The candidate closest to `typed`, if one is close enough to be a typo.
///
/// Damerau-Levenshtein, because Jaro-Winkler rates `monitors_read` close to `monitors_write`.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = fold(typed);
    if typed.len() > 200 {
        return None;
    }
    let mut best = None;
    let mut limit = (typed.chars().count() / 4).max(2);
    for candidate in candidates {
        let folded = fold(candidate);
        if fewest_edits(&typed, &folded) > limit {
            continue;
        }
        let distance = strsim::damerau_levenshtein(&typed, &folded);
        if distance <= limit && best.is_none_or(|known| (distance, candidate) < known) {
            best = Some((distance, candidate));
            limit = distance;
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// A cheap lower bound on the edit distance, which spares most of 50,000 comparisons.
fn fewest_edits(left: &str, right: &str) -> usize {
    let mut surplus = [0_isize; 64];
    left.chars().for_each(|c| surplus[c as usize % 64] += 1);
    right.chars().for_each(|c| surplus[c as usize % 64] -= 1);
    surplus
        .iter()
        .map(|count| count.unsigned_abs())
        .sum::<usize>()
        / 2
}

/// Whether two folded addresses are so alike that one may be a slip for the other.
///
/// Stricter than [`nearest`], since a refusal rests on it: in one domain, most short addresses are close.
pub fn is_near_address(typed: &str, real: &str) -> bool {
    let (typed_local, typed_domain) = typed.rsplit_once('@').unwrap_or((typed, ""));
    let (real_local, real_domain) = real.rsplit_once('@').unwrap_or((real, ""));
    let bare = |local: &str| {
        local
            .split('+')
            .next()
            .unwrap_or(local)
            .replace(['.', '-', '_'], "")
    };
    let allowed = if real_local.len().min(typed_local.len()) >= 6 {
        2
    } else {
        1
    };
    let is_close = |left: &str, right: &str, limit| {
        fewest_edits(left, right) <= limit && strsim::damerau_levenshtein(left, right) <= limit
    };
    if typed.len() > 320 {
        return false;
    }
    if is_close(typed_local, real_local, allowed) && is_close(typed_domain, real_domain, 2) {
        return true;
    }
    is_close(typed, real, 1)
        || (typed_local.starts_with(|c| real_local.starts_with(c))
            && bare(typed_local) == bare(real_local))
}

/// Whether one folded address is what somebody might guess from the name in another: `bsilva@` for `ben.silva@`.
pub fn is_guess_at_address(typed: &str, real: &str) -> bool {
    is_form_of_name_in(typed, real) || is_form_of_name_in(real, typed)
}

fn is_form_of_name_in(address: &str, full: &str) -> bool {
    let words = |address: &str| -> Vec<String> {
        let local = address.split(['@', '+']).next().unwrap_or_default();
        local.split(['.', '-', '_']).map(str::to_owned).collect()
    };
    let [first, .., last] = &words(full)[..] else {
        return false;
    };
    let initial = |word: &str| String::from_iter(word.chars().take(1));
    let forms = [
        first.clone(),
        last.clone(),
        format!("{first}{last}"),
        format!("{last}{first}"),
        format!("{}{last}", initial(first)),
        format!("{last}{}", initial(first)),
        format!("{first}{}", initial(last)),
    ];
    forms.contains(&words(address).concat())
}

/// Whether one name is the other with a letter dropped, doubled, swapped or mistyped.
///
/// Names of a series, such as "Team 1" and "Team 2" or "Tier A" and "Tier B", are not misspellings.
pub fn is_misspelling(typed: &str, real: &str) -> bool {
    let (typed, real) = (fold(typed), fold(real));
    let digits = |name: &str| name.replace(|c: char| !c.is_ascii_digit(), "");
    if typed.len() > 200
        || fewest_edits(&typed, &real) > 1
        || digits(&typed) != digits(&real)
        || strsim::damerau_levenshtein(&typed, &real) != 1
    {
        return false;
    }
    let is_substitution = strsim::hamming(&typed, &real) == Ok(1);
    let mut words = typed
        .split([' ', '-', '_'])
        .zip(real.split([' ', '-', '_']));
    !is_substitution
        || words
            .find(|(left, right)| left != right)
            .is_none_or(|(word, _)| word.len() > 2)
}

/// Whether the pattern would fit if a `*` changed places with the character beside it.
fn fits_with_star_moved(pattern: &str, text: &str) -> bool {
    let characters: Vec<char> = pattern.chars().take(200).collect();
    (1..characters.len()).any(|second| {
        if !characters[second - 1..=second].contains(&'*') {
            return false;
        }
        let mut swapped = characters.clone();
        swapped.swap(second - 1, second);
        super::wildcard_match(&String::from_iter(swapped), text)
    })
}

/// Whether a name or pattern would fit `text` but for one slip, or has all of `text` inside it.
pub fn nearly_fits(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (fold(pattern), fold(text));
    if (!text.is_empty() && pattern.contains(&*text)) || fits_with_star_moved(&pattern, &text) {
        return true;
    }
    let (pattern, text): (Vec<char>, Vec<char>) =
        (pattern.chars().collect(), text.chars().collect());
    if pattern.len() > 200 {
        return false;
    }
    // The fewest edits that make each start of the pattern fit each start of the text.
    let mut edits = vec![Vec::from_iter(0..=text.len())];
    for (row, &wanted) in pattern.iter().enumerate() {
        let above = &edits[row];
        let mut current = vec![above[0] + usize::from(wanted != '*')];
        for (column, &found) in text.iter().enumerate() {
            let mut fewest = match wanted {
                '*' => above[column + 1].min(current[column]),
                _ => (above[column] + usize::from(wanted != found))
                    .min(above[column + 1] + 1)
                    .min(current[column] + 1),
            };
            if row > 0 && column > 0 && pattern[row - 1] == found && text[column - 1] == wanted {
                fewest = fewest.min(edits[row - 1][column - 1] + 1);
            }
            current.push(fewest);
        }
        edits.push(current);
    }
    edits[pattern.len()][text.len()] <= 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suggestion_never_turns_read_into_write() {
        assert_eq!(
            nearest("monitor_write", ["monitors_read", "monitors_write"]),
            Some("monitors_write")
        );
        assert_eq!(nearest("monitors_read", ["monitors_write"]), None);
    }

    #[test]
    fn an_address_is_near_only_by_a_typo() {
        for typed in [
            "boo@example.com",
            "ob@example.com",
            "bo@example.co",
            "bo@exmaple.com",
            "b.o@example.com",
            "bo@gmail.com",
        ] {
            assert!(is_near_address(typed, "bo@example.com"), "{typed}");
        }
        for typed in ["cy@example.com", "ana@example.com", "bruno@example.com"] {
            assert!(!is_near_address(typed, "bo@example.com"), "{typed}");
        }
    }

    #[test]
    fn a_guess_is_made_of_the_same_name() {
        let is_guess =
            |local| is_guess_at_address(&format!("{local}@example.com"), "ben.silva@example.com");
        for local in ["ben", "silva", "bsilva", "silva.ben", "bens", "ben.a.silva"] {
            assert!(is_guess(local), "{local}");
        }
        for local in ["ben.berg", "ana.silva", "b", "gone"] {
            assert!(!is_guess(local), "{local}");
        }
    }

    #[test]
    fn a_series_is_no_misspelling() {
        assert!(
            is_misspelling("Biling", "Billing")
                && is_misspelling("Osp", "Ops")
                && is_misspelling("Bolling", "Billing")
        );
        assert!(
            !is_misspelling("Team A", "Team B")
                && !is_misspelling("Team 1", "Team 12")
                && !is_misspelling("Ops", "Ops")
        );
    }

    #[test]
    fn a_pattern_nearly_fits_despite_one_typo() {
        assert!(
            nearly_fits("Sandbx *", "Sandbox 1")
                && nearly_fits("*@vnedor.example", "lee@vendor.example")
                && nearly_fits("Billing, Ops", "Ops")
        );
        assert!(!nearly_fits("Legacy *", "Sandbox 1"));
    }
}
