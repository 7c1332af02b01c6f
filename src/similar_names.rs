//! Guesses which existing name a mistyped one was meant to be. No other module compares spellings.
//!
//! An edit is one inserted, deleted, replaced or swapped character. Letter case never counts.
//!
//! | Function | Compares | Similar if | Used for |
//! |---|---|---|---|
//! | [`nearest`] | Any names | At most 2 edits, or a quarter of the length | "Did you mean" |
//! | [`nearest_address`] | Addresses | As `nearest`, both in whole and before the `@` | "Did you mean" |
//! | [`is_near_address`] | Addresses | 1 edit before the `@` (2 from 6 characters) and 2 after it, or the same before the `@` without punctuation | Refusals, unmet lines |
//! | [`is_guess_at_address`] | Addresses | Another usual form of the same first and last name | Exceptions |
//! | [`is_near_service_name`] | Service accounts | `nearly_matches`, or the start of the name | Refusals, unmet lines |
//! | [`is_misspelling`] | Roles, teams, keys | Exactly 1 edit, and not the next in a series | Refusals |
//! | [`nearly_matches`] | A name or pattern, and a name | It would match after 1 edit, or contains the name | `ignore`, renames |
//! | [`is_plain_typo`] | The same | `is_misspelling`, or a pattern over 5 characters that nearly fits | `ignore`, where nothing is removed |
//! | [`is_near_permission`] | Permissions | `nearly_matches`, or at most 2 edits from the name or display name | `except`, `ignore` |
//! | [`built_in_meant_by`] | A name and the built-in roles | The same without "Datadog" and "Role", or at most 2 edits | Errors |
//! | [`is_misspelt_built_in`] | The same | At most 2 edits from the full name | Errors |

use crate::model::{BUILT_IN_ROLES, Permission};
use crate::text::{fold, without_spaces};

/// Returns the candidate closest to `typed`, if one is close enough for `typed` to be a typo.
///
/// This uses Damerau-Levenshtein distance, because Jaro-Winkler rates `monitors_read` close to `monitors_write`.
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

/// Returns a cheap lower bound on the edit distance. With 50,000 candidates, it avoids most full comparisons.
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

/// True if two folded addresses are so similar that one may be a typo for the other.
///
/// This is stricter than [`nearest`], because it can cause a refusal, and most short addresses in a domain are similar.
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

/// True if one folded address could be guessed from the person's name in the other, as `bsilva@` from `ben.silva@`.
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

/// True if one name is the other with a letter dropped, doubled, swapped or mistyped.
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

/// True if the pattern would match after swapping a `*` with the character next to it.
fn fits_with_star_moved(pattern: &str, text: &str) -> bool {
    let characters: Vec<char> = pattern.chars().take(200).collect();
    (1..characters.len()).any(|second| {
        if !characters[second - 1..=second].contains(&'*') {
            return false;
        }
        let mut swapped = characters.clone();
        swapped.swap(second - 1, second);
        crate::text::wildcard_match(&String::from_iter(swapped), text)
    })
}

/// True if a name or pattern would match `text` after at most one edit, or contains all of `text`.
pub fn nearly_matches(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (fold(pattern), fold(text));
    if (!text.is_empty() && pattern.contains(&*text)) || fits_with_star_moved(&pattern, &text) {
        return true;
    }
    let (pattern, text): (Vec<char>, Vec<char>) =
        (pattern.chars().collect(), text.chars().collect());
    if pattern.len() > 200 {
        return false;
    }
    // `edits[i][j]` is the fewest edits that make the first `i` characters of the pattern match the first `j` of the
    // text.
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

/// Returns the built-in role that `name` is a short form or a misspelling of.
pub fn built_in_meant_by(name: &str) -> Option<&'static str> {
    let letters = |name: &str| fold(name).replace(|c: char| !c.is_alphanumeric(), "");
    let core = |name: &str| {
        letters(name)
            .trim_start_matches("datadog")
            .trim_start_matches("dd")
            .trim_end_matches("role")
            .to_owned()
    };
    let is_meant = |built_in: &&str| {
        let (whole, typed) = (letters(built_in), letters(name));
        let is_close =
            |form: &str| typed.len() < 40 && strsim::damerau_levenshtein(form, &typed) <= 2;
        core(built_in) == core(name) || is_close(&whole) || is_close(whole.trim_end_matches("role"))
    };
    BUILT_IN_ROLES.into_iter().find(is_meant)
}
/// True if `written` is a misspelling of `real`, or a pattern of over 5 characters and no digits that nearly matches.
///
/// This stricter test is used where the plan removes nothing, so that only an obvious typo stops such a plan.
pub fn is_plain_typo(written: &str, real: &str) -> bool {
    let is_pattern =
        written.contains('*') && written.len() > 5 && !fold(written).contains(&*fold(real));
    is_misspelling(written, real)
        || (is_pattern
            && !written.contains(|c: char| c.is_ascii_digit())
            && nearly_matches(written, real))
}
/// Returns the part of an address before the `@`.
pub fn local_part(address: &str) -> &str {
    address.split('@').next().unwrap_or(address)
}

/// True if `name` is at most two edits away from the full name of this built-in role.
pub fn is_misspelt_built_in(name: &str, built_in: &str) -> bool {
    strsim::damerau_levenshtein(&without_spaces(built_in), &without_spaces(name)) <= 2
}

/// Returns the address closest to `typed`.
///
/// A shared domain makes all addresses look similar, so the part before the `@` must also be close.
pub fn nearest_address<'a>(
    typed: &str,
    addresses: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    nearest(
        typed,
        addresses.filter(|address| nearest(local_part(typed), [local_part(address)]).is_some()),
    )
}

/// True if `typed` may be a typo or a short form of a service account's name.
pub fn is_near_service_name(typed: &str, real: &str) -> bool {
    nearly_matches(typed, real) || fold(real).starts_with(&*fold(typed))
}

/// True if `typed`, a name or a pattern, may be a typo for this permission.
pub fn is_near_permission(typed: &str, permission: &Permission) -> bool {
    let closest = nearest(typed, [permission.name.as_str(), &permission.display_name]);
    nearly_matches(typed, &permission.name)
        || closest.is_some_and(|word| strsim::damerau_levenshtein(typed, word) <= 2)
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
            nearly_matches("Sandbx *", "Sandbox 1")
                && nearly_matches("*@vnedor.example", "lee@vendor.example")
                && nearly_matches("Billing, Ops", "Ops")
        );
        assert!(!nearly_matches("Legacy *", "Sandbox 1"));
    }
}
