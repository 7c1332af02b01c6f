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
}
