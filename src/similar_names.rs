//! Guesses which existing name a mistyped one was meant to be. No other module compares spellings.
//!
//! An edit is one inserted, deleted, replaced or swapped character. Letter case never counts.
//!
//! | Function | Compares | Similar if | Used for |
//! |---|---|---|---|
//! | [`is_similar_address`] | Addresses | One is a typo for the other, or another usual form of the same name | Everywhere |
//! | [`is_similar_name`] | A name or pattern, and a name | It would match after 1 edit, and is not the next in a series | Everywhere |
//! | [`contains_name`] | The same | It contains the name as whole words | `ignore`, renames |
//! | [`is_near_service_name`] | Service accounts | Either of the last two, or the start of the name | Everywhere |
//! | [`nearest`], [`nearest_address`] | Any names | At most 2 edits, or a quarter of the length | "Did you mean" |
//! | [`is_near_permission`] | Permissions | A pattern matches after 1 edit, or a name is at most 2 edits away | `except`, `ignore` |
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

/// True if two folded addresses may belong to one person.
pub fn is_similar_address(typed: &str, real: &str) -> bool {
    is_address_typo(typed, real)
        || is_form_of_name_in(typed, real)
        || is_form_of_name_in(real, typed)
}

/// True if two folded addresses are so similar that one may be a typo for the other.
///
/// This is stricter than [`nearest`], because it can cause a refusal, and most short addresses in a domain are similar.
pub fn is_address_typo(typed: &str, real: &str) -> bool {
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

/// True if `address` could be guessed from the person's name in `full`, as `bsilva@` from `ben.silva@`.
fn is_form_of_name_in(address: &str, full: &str) -> bool {
    const PUNCTUATION: [char; 3] = ['.', '-', '_'];
    fn local(address: &str) -> &str {
        address.split(['@', '+']).next().unwrap_or_default()
    }
    fn initial(word: &str) -> &str {
        &word[..word.chars().next().map_or(0, char::len_utf8)]
    }
    let mut words = local(full).split(PUNCTUATION);
    let (Some(first), Some(last)) = (words.next(), words.next_back()) else {
        return false;
    };
    let letters = local(address).chars().filter(|c| !PUNCTUATION.contains(c));
    let is = |(left, right): (&str, &str)| left.chars().chain(right.chars()).eq(letters.clone());
    let both_names = [
        (first, last),
        (last, first),
        (initial(first), last),
        (last, initial(first)),
        (first, initial(last)),
    ];
    // Many people share a first or a last name, so one of them alone counts only within the same domain.
    let domain = |address| str::rsplit_once(address, '@').map(|(_, domain)| domain);
    both_names.into_iter().any(is)
        || ((is((first, "")) || is((last, ""))) && domain(address) == domain(full))
}

/// True if `written`, a name or a pattern, may be a typo for `real`.
pub fn is_similar_name(written: &str, real: &str) -> bool {
    if !written.contains('*') {
        return is_misspelling(written, real);
    }
    // One edit would make a very short pattern match almost anything.
    let is_specific = written.chars().filter(|&c| c != '*').count() > 2;
    is_specific && digits(real).contains(&digits(written)) && is_one_edit_from(written, real)
}

/// True if `written` contains all of `real` as whole words, as "Ops Team" contains "Ops" and "Workshops" does not.
pub fn contains_name(written: &str, real: &str) -> bool {
    let (written, real) = (fold(written), fold(real));
    let is_whole = |(start, _): (usize, &str)| {
        !written[..start].ends_with(char::is_alphanumeric)
            && !written[start + real.len()..].starts_with(char::is_alphanumeric)
    };
    !real.is_empty() && written.match_indices(&*real).any(is_whole)
}

fn digits(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_digit(), "")
}

/// True if one name is the other with a letter dropped, doubled, swapped or mistyped.
///
/// Names of a series, such as "Team 1" and "Team 2" or "Tier A" and "Tier B", are not misspellings.
fn is_misspelling(typed: &str, real: &str) -> bool {
    let (typed, real) = (fold(typed), fold(real));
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

/// True if a name or pattern would match `text` after at most one edit.
pub fn is_one_edit_from(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (fold(pattern), fold(text));
    if fits_with_star_moved(&pattern, &text) {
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
    let mut similar = None;
    let close = addresses.filter(|&address| {
        if similar.is_none() && is_similar_address(typed, &fold(address)) {
            similar = Some(address);
        }
        nearest(local_part(typed), [local_part(address)]).is_some()
    });
    let closest = nearest(typed, close);
    closest
        .filter(|closest| is_similar_address(typed, &fold(closest)))
        .or(similar)
        .or(closest)
}

/// True if `typed` may be a typo or a short form of a service account's name.
pub fn is_near_service_name(typed: &str, real: &str) -> bool {
    is_similar_name(typed, real)
        || contains_name(typed, real)
        || fold(real).starts_with(&*fold(typed))
}

/// True if `typed`, a name or a pattern, may be a typo for this permission.
pub fn is_near_permission(typed: &str, permission: &Permission) -> bool {
    let closest = nearest(typed, [permission.name.as_str(), &permission.display_name]);
    is_one_edit_from(typed, &permission.name)
        || fold(typed).contains(&permission.name)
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
            assert!(is_address_typo(typed, "bo@example.com"), "{typed}");
        }
        for typed in ["cy@example.com", "ana@example.com", "bruno@example.com"] {
            assert!(!is_address_typo(typed, "bo@example.com"), "{typed}");
        }
    }

    #[test]
    fn a_guess_is_made_of_the_same_name() {
        let is_guess =
            |local| is_similar_address(&format!("{local}@example.com"), "ben.silva@example.com");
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
            is_one_edit_from("Sandbx *", "Sandbox 1")
                && is_one_edit_from("*@vnedor.example", "lee@vendor.example")
        );
        assert!(contains_name("Billing, Ops", "Ops") && !contains_name("Workshops", "Ops"));
        assert!(!is_one_edit_from("Legacy *", "Sandbox 1"));
    }
}
