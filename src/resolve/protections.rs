//! Warns when a name under `ignore` is misspelt, and the plan removes what it was meant to protect.

use super::{Found, People, Wanted};
use crate::config::{Description, Problem, Problems, Span, flattened};
use crate::text::{Patterns, nearest};

pub fn check(
    description: &Description,
    people: &People<'_>,
    wanted: &mut Wanted,
    problems: &mut Problems,
) {
    let (org, ignore) = (people.org, &description.ignore);
    let mut warn = |at: Span, written: &str, close: &str| {
        let message =
            format!("`{written}` under `ignore` matches nothing, and the plan removes {close}");
        problems.warn(
            "unmatched_ignore",
            Problem::at(at, message, format!("did you mean `{close}`?")),
        );
    };
    let pruned = wanted
        .roles
        .iter()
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
        .zip(&wanted.roles)
        .filter(|(_, role)| !role.is_deleted());
    let leavers = kept.flat_map(|(live, role)| {
        live.iter()
            .filter(|account| role.members.binary_search(account).is_err())
    });
    let leavers: Vec<&str> = leavers.map(|&account| people.label(account)).collect();
    for member in flattened(&ignore.members, &description.groups) {
        let written = member.who.to_string();
        if !written.contains('*')
            && people.find(&member.who) == Found::Nobody
            && let Some(close) = nearest(&written, leavers.iter().copied())
        {
            wanted.read_every_account = true;
            warn(member.at, &written, close);
        }
    }
}
