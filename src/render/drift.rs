//! The plan told from Datadog's side: what differs there.

use std::fmt::Write;

use super::outline::{self, sources};
use super::style::{BOLD, DIM, paint};
use super::{Report, moment, org_name, text};
use crate::config::Who;
use crate::model::RoleIx;
use crate::plan::{Action, Change, Plan};
use crate::resolve::Found;
use crate::text::{count, fold, inert, shorten};

pub(super) const EDITOR_CAVEAT: &str = "The last editor is as Datadog reports it, and may not be who made this change, least of all for members.";
pub(super) const WAYS_OUT: [(&str, &str); 2] = [
    ("To make Datadog match the files", "ddroles apply"),
    ("To make the files match Datadog", "ddroles pull"),
];

pub(super) struct RoleDrift<'a> {
    pub name: &'a str,
    pub last_edit: Option<String>,
    pub differences: Vec<String>,
}

pub(super) fn roles<'a>(plan: &'a Plan<'_>) -> Vec<RoleDrift<'a>> {
    roles_of(plan, &plan.changes.iter().collect::<Vec<_>>())
}

/// The differences behind some of the plan's changes.
pub fn differences(plan: &Plan<'_>, changes: &[usize]) -> Vec<String> {
    let changes: Vec<&Change> = changes
        .iter()
        .map(|&change| &plan.changes[change])
        .collect();
    roles_of(plan, &changes)
        .into_iter()
        .flat_map(|role| role.differences)
        .collect()
}

fn roles_of<'a>(plan: &'a Plan<'_>, changes: &[&Change]) -> Vec<RoleDrift<'a>> {
    let role = |(role, changes): (RoleIx, Vec<&Change>)| {
        // A role that does not exist lacks everything, which needs saying only once.
        let told = if changes[0].action == Action::Create {
            &changes[..1]
        } else {
            &changes
        };
        RoleDrift {
            name: plan.role_name(role),
            last_edit: last_edit(plan, role),
            differences: told.iter().map(|change| difference(plan, change)).collect(),
        }
    };
    outline::by_role(plan, changes)
        .into_iter()
        .map(role)
        .collect()
}

/// The editor's handle, which for a service account is a bare id, as a name where possible.
pub(super) fn editor<'a>(plan: &'a Plan<'_>, role: RoleIx) -> Option<&'a str> {
    let handle = plan.org.roles.get(role)?.modified_by.as_deref()?;
    if handle.contains('@') {
        return Some(handle);
    }
    Some(
        match plan.people.find(&Who::Account(fold(handle).into_owned())) {
            Found::One(account) => plan.people.label(account),
            _ => handle,
        },
    )
}

fn last_edit(plan: &Plan<'_>, role: RoleIx) -> Option<String> {
    let when = plan
        .org
        .roles
        .get(role)?
        .modified_at
        .map(|time| format!(" {}", moment(time)));
    let who = editor(plan, role).map(|editor| format!(" by {editor}"));
    (when.is_some() || who.is_some()).then(|| {
        format!(
            "last edited{}{}",
            when.unwrap_or_default(),
            who.unwrap_or_default()
        )
    })
}

fn difference(plan: &Plan<'_>, change: &Change) -> String {
    let wanted = &plan.wanted.roles[change.role];
    let (role, subject) = (
        &wanted.name,
        plan.subject(change.action).unwrap_or_default(),
    );
    let why = plan
        .reason(change)
        .filter(|&reason| reason != "not listed")
        .map_or(String::new(), |reason| format!(" ({reason})"));
    match change.action {
        Action::Create => format!("{role} is listed but does not exist in Datadog"),
        Action::Update => {
            let live = crate::resolve::sorted(&plan.org.roles[change.role].receives_from);
            let name = plan
                .old_name(change.role)
                .map(|old| format!("is named \"{old}\" in Datadog"));
            let receives = (live != wanted.receives_from).then(|| {
                format!(
                    "receives permissions from {}, not from {}",
                    sources(&live),
                    sources(&wanted.receives_from)
                )
            });
            format!(
                "{role} {}",
                [name, receives]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(" and ")
            )
        }
        Action::Grant(_) => format!("{role} lacks {subject}, which the files give it{why}"),
        Action::Revoke(_) => format!("{role} has {subject}, which the files do not give it{why}"),
        Action::Add(_) => format!("{subject} is listed but does not hold {role}{why}"),
        Action::Remove(account) if wanted.has_expired(account) => {
            format!("{subject} still holds {role}{why}")
        }
        Action::Remove(_) => format!("{subject} holds {role} but is not listed"),
        Action::Delete if wanted.is_pruned() => {
            format!("{role} exists in Datadog but no file lists it")
        }
        Action::Delete => format!("{role} exists in Datadog but is marked delete: true"),
    }
}

/// "3 differences in 2 roles".
pub(super) fn extent(roles: &[RoleDrift<'_>]) -> String {
    format!(
        "{} in {}",
        count(
            roles.iter().map(|role| role.differences.len()).sum(),
            "difference"
        ),
        count(roles.len(), "role")
    )
}

pub fn text(report: Report<'_>) -> String {
    let roles = roles(report.plan);
    let mut out = text::heading("Drift check of", report);
    for role in &roles {
        let edit = role.last_edit.as_ref().map_or(String::new(), |edit| {
            format!("  {}", paint(DIM, inert(edit)))
        });
        let _ = writeln!(
            out,
            "\n{}{edit}",
            paint(BOLD, format_args!("~ {}", inert(role.name)))
        );
        for difference in &role.differences {
            let _ = writeln!(out, "    {}", inert(difference));
        }
    }
    text::push_access(&mut out, "Access after an apply:", report);
    text::push_notes(&mut out, report.plan);
    out += &text::blocks(report.plan);
    if roles.is_empty() {
        return out
            + &format!(
                "\n{}\n",
                paint(BOLD, "No drift. Datadog matches the files.")
            );
    }
    let _ = writeln!(
        out,
        "\n{}",
        paint(BOLD, format_args!("Drift: {}.", extent(&roles)))
    );
    if roles.iter().any(|role| role.last_edit.is_some()) {
        let _ = writeln!(out, "{}", paint(DIM, EDITOR_CAVEAT));
    }
    for (aim, command) in WAYS_OUT {
        let _ = writeln!(out, "{aim}: `{command}`, with the same options");
    }
    out
}

/// The title and text of a Datadog event, within the API's limits of 100 and 4,000 characters.
pub fn event(plan: &Plan<'_>) -> (String, String) {
    let roles = roles(plan);
    // In an event, `@name` notifies someone, and `%%%` switches Markdown on.
    let quiet = |text: &str| inert(text).replace('@', "(at)").replace("%%%", "%");
    let title = format!(
        "Role drift: {} of {}",
        extent(&roles),
        quiet(org_name(plan.org.identity.as_ref()))
    );
    let mut text = String::new();
    for difference in roles.iter().flat_map(|role| &role.differences) {
        let line = format!("{}\n", shorten(&quiet(difference), 300));
        if text.len() + line.len() > 3800 {
            text.push_str("There is more: `ddroles drift` shows all.\n");
            break;
        }
        text.push_str(&line);
    }
    (
        shorten(&title, 96).into_owned(),
        text + "Revert it with `ddroles apply`, or accept it with `ddroles pull`.",
    )
}
