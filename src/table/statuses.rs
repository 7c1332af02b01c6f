//! Says whether a status means that someone is active or has left.

use super::headers::simplified;

/// Someone who is locked out, or has not started yet, has not left.
const ACTIVE: &[&str] = &[
    "active",
    "enabled",
    "onleave",
    "leaveofabsence",
    "staged",
    "provisioned",
    "pendinguseraction",
    "recovery",
    "passwordreset",
    "lockedout",
    "passwordexpired",
    "member",
    "manager",
    "owner",
];
const LEFT: &[&str] = &[
    "inactive",
    "terminated",
    "disabled",
    "suspended",
    "deprovisioned",
    "deactivated",
    "archived",
    "invited",
    "banned",
];
/// Excel writes booleans in the system's language.
const TRUE: &[&str] = &["true", "yes", "wahr", "vrai", "verdadero", "vero", "waar"];
const FALSE: &[&str] = &["false", "no", "falsch", "faux", "falso", "onwaar"];

pub fn boolean(text: &str) -> Option<bool> {
    among(text, TRUE, FALSE)
}

/// Returns true for a word that means active, false for one that means left, and `None` for any other.
pub fn is_active(text: &str) -> Option<bool> {
    among(text, ACTIVE, LEFT)
}

fn among(text: &str, yes: &[&str], no: &[&str]) -> Option<bool> {
    let word = simplified(text);
    let is_yes = yes.contains(&word.as_str());
    (is_yes || no.contains(&word.as_str())).then_some(is_yes)
}

/// True if the text may be a typo for a word that means active.
pub fn resembles_active(text: &str, more: &[String]) -> bool {
    let word = simplified(text);
    let known = ACTIVE
        .iter()
        .map(|&known| known.to_owned())
        .chain(more.iter().map(|known| simplified(known)));
    known
        .into_iter()
        .any(|known| strsim::osa_distance(&word, &known) == 1)
}
