//! Warns when a name under `ignore` is misspelt, and the plan removes what it was meant to protect.

use super::{Found, Wanted};
use crate::config::flattened;
use crate::model::missing_from;
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{Patterns, nearest};

/// Compares `ignore` with what the plan takes away.
pub fn check(wanted: &Wanted<'_>, problems: &mut Problems) {
    let (org, description, people) = (wanted.org, wanted.description, wanted.holders.people);
    let ignore = &description.ignore;
    let mut warn = |at: Span, written: &str, close: &str| {
        let message =
            format!("`{written}` under `ignore` matches nothing, and the plan removes {close}");
        problems.warn(
            Code::UnmatchedIgnore,
            Problem::at(at, message, format!("did you mean `{close}`?")),
        );
    };
    let pruned = wanted
        .roles
        .table
        .values()
        .filter(|role| role.is_pruned())
        .map(|role| role.name.as_str());
    for name in &ignore.roles {
        let pattern = Patterns::new([name.value.as_str()]);
        if !org.roles.iter().any(|role| pattern.matches(&role.name))
            && let Some(close) = nearest(&name.value, pruned.clone())
        {
            warn(name.at, &name.value, close);
        }
    }
    if ignore.members.is_empty() {
        return;
    }
    let kept = org
        .members
        .iter()
        .zip(&wanted.roles.table.live)
        .filter(|(_, role)| !role.is_deleted());
    let leavers = kept.flat_map(|(live, role)| missing_from(&role.roster.members, live));
    let leavers: Vec<&str> = leavers.map(|holder| wanted.holders.label(holder)).collect();
    for member in flattened(&ignore.members, &description.groups) {
        let written = member.who.to_string();
        if !written.contains('*')
            && people.find(&member.who) == Found::Nobody
            && let Some(close) = nearest(&written, leavers.iter().copied())
        {
            warn(member.at, &written, close);
        }
    }
}
