//! Unified diffs: of live against wanted roles, and of the files that `pull` edits.

use std::time::Duration;

use similar::TextDiff;

use super::style::{BOLD, DIM, GREEN, RED, paint};
use crate::config::write::RoleText;
use crate::model::{AccountIx, PermissionSet};
use crate::plan::{Change, Plan};
use crate::text::inert;

pub fn plan(plan: &Plan<'_>) -> String {
    let org = plan.org;
    let describe = |name: &str,
                    receives_from: &[String],
                    permissions: &PermissionSet,
                    members: &[AccountIx]| {
        RoleText {
            name: name.to_owned(),
            receives_from: receives_from.to_vec(),
            permissions: Some(org.names(permissions).map(str::to_owned).collect()),
            members: Some(
                members
                    .iter()
                    .map(|&account| plan.people.label(account).to_owned())
                    .collect(),
            ),
            ..RoleText::default()
        }
        .block()
    };
    let changes: Vec<&Change> = plan.changes.iter().collect();
    let mut out = String::new();
    for (role, _) in super::outline::by_role(plan, &changes) {
        let (live, wanted) = (org.roles.get(role), &plan.wanted.roles[role]);
        let before = live.map(|live| {
            describe(
                &live.name,
                &live.receives_from,
                &org.grants[role],
                &org.members[role],
            )
        });
        let after = (!wanted.is_deleted()).then(|| {
            describe(
                &wanted.name,
                &wanted.receives_from,
                &wanted.permissions,
                &wanted.members,
            )
        });
        let labels = [
            format!("live/{}", live.map_or(&wanted.name, |live| &live.name)),
            format!("wanted/{}", wanted.name),
        ];
        out += &unified(
            &before.unwrap_or_default(),
            &after.unwrap_or_default(),
            [&labels[0], &labels[1]],
        );
    }
    out
}

pub fn unified(before: &str, after: &str, [old_label, new_label]: [&str; 2]) -> String {
    let diff = TextDiff::configure()
        .timeout(Duration::from_secs(10))
        .diff_lines(before, after);
    let text = diff
        .unified_diff()
        .header(&inert(old_label), &inert(new_label))
        .to_string();
    let colour = |(number, line): (usize, &str)| {
        let style = match line.as_bytes().first() {
            _ if number < 2 => BOLD,
            Some(b'+') => GREEN,
            Some(b'-') => RED,
            Some(b'@') => DIM,
            _ => anstyle::Style::new(),
        };
        // Tabs and line ends are the file's own, and `patch` needs them.
        let (line, ending) = line
            .strip_suffix('\r')
            .map_or((line, "\n"), |line| (line, "\r\n"));
        paint(
            style,
            line.split('\t').map(inert).collect::<Vec<_>>().join("\t"),
        ) + ending
    };
    text.split_terminator('\n')
        .enumerate()
        .map(colour)
        .collect()
}
