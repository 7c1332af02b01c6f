//! What the text and Markdown reports both say, before either escapes it.

use std::collections::BTreeMap;

use crate::model::{PermissionSet, RoleIx, without};
use crate::plan::{AccessChange, Action, Change, Origin, Plan};
use crate::resolve::sorted;
use crate::text::{count, some_of};

pub struct RoleOutline<'a> {
    pub sign: char,
    pub name: &'a str,
    pub remark: String,
    /// Left out when the plan has only one.
    pub step: Option<usize>,
    pub lines: Vec<Line<'a>>,
}

pub struct Line<'a> {
    pub sign: char,
    pub verb: &'static str,
    /// `None` when the remark says it all.
    pub subject: Option<&'a str>,
    pub remark: String,
    pub step: Option<usize>,
}

pub fn sign(action: Action) -> char {
    match action {
        Action::Update => '~',
        _ if action.takes_away() => '-',
        _ => '+',
    }
}

/// The plan's changes under headings: one part, or with `--base` two.
pub fn parts<'a>(plan: &'a Plan<'_>) -> Vec<(Option<&'static str>, Vec<&'a Change>)> {
    let headings = [
        (None, None),
        (Some(Origin::Change), Some("Changed by this pull request")),
        (
            Some(Origin::Drift),
            Some("Drift that merging would also revert"),
        ),
    ];
    let part = |(origin, heading)| {
        (
            heading,
            plan.changes
                .iter()
                .filter(|change| change.origin == origin)
                .collect::<Vec<_>>(),
        )
    };
    headings
        .into_iter()
        .map(part)
        .filter(|(_, changes)| !changes.is_empty())
        .collect()
}

/// Grouped by role, in the order of the roles' names.
pub fn by_role<'a>(plan: &Plan<'_>, changes: &[&'a Change]) -> Vec<(RoleIx, Vec<&'a Change>)> {
    let mut roles: BTreeMap<(&str, RoleIx), Vec<&Change>> = BTreeMap::new();
    for &change in changes {
        roles
            .entry((plan.role_name(change.role), change.role))
            .or_default()
            .push(change);
    }
    roles.values_mut().for_each(|changes| {
        changes.sort_by_key(|change| (change.action.rank(), plan.subject(change.action)))
    });
    roles
        .into_iter()
        .map(|((_, role), changes)| (role, changes))
        .collect()
}

pub fn roles<'a>(plan: &'a Plan<'_>, changes: &[&'a Change]) -> Vec<RoleOutline<'a>> {
    by_role(plan, changes)
        .into_iter()
        .map(|(role, changes)| role_outline(plan, role, &changes))
        .collect()
}

fn role_outline<'a>(plan: &'a Plan<'_>, role: RoleIx, changes: &[&'a Change]) -> RoleOutline<'a> {
    let (org, wanted) = (plan.org, &plan.wanted.roles[role]);

    let mut outline = RoleOutline {
        sign: '~',
        name: &wanted.name,
        remark: String::new(),
        step: None,
        lines: Vec::new(),
    };
    for &change in changes {
        let (sign, reason) = (sign(change.action), plan.reason(change).unwrap_or_default());
        let step = (plan.steps() > 1).then_some(change.step);
        let remark = match change.action {
            Action::Create => {
                let source = wanted.creation().and_then(|creation| creation.clone_of);
                outline
                    .lines
                    .extend(starting_lines(plan, role, source.is_some()));
                let copy =
                    source.map(|source| format!(" as a copy of \"{}\"", plan.role_name(source)));
                let receives = (!wanted.receives_from.is_empty()).then(|| {
                    format!(
                        ", receiving permissions from {}",
                        sources(&wanted.receives_from)
                    )
                });
                format!(
                    "create{}{}",
                    copy.unwrap_or_default(),
                    receives.unwrap_or_default()
                )
            }
            Action::Update => {
                let before = sorted(&org.roles[role].receives_from);
                let rename = plan
                    .old_name(role)
                    .map(|old| format!("rename from \"{old}\""));
                let receives = (before != wanted.receives_from).then(|| {
                    format!(
                        "receive permissions from {} instead of {}",
                        sources(&wanted.receives_from),
                        sources(&before)
                    )
                });
                [rename, receives]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(", ")
            }
            Action::Delete => {
                let holders = plan
                    .live_members(role)
                    .iter()
                    .map(|&account| plan.people.label(account));
                let held = if holders.len() == 0 {
                    "nobody".to_owned()
                } else {
                    some_of(holders, 5)
                };
                format!("delete, because {reason}; held by {held}")
            }
            action => {
                outline.lines.push(Line {
                    sign,
                    verb: action.verb(),
                    subject: plan.subject(action),
                    remark: reason.to_owned(),
                    step,
                });
                continue;
            }
        };
        (outline.sign, outline.remark, outline.step) = (sign, remark, step);
    }
    outline
}

pub fn sources(names: &[String]) -> String {
    if names.is_empty() {
        "no role".to_owned()
    } else {
        names.join(" and ")
    }
}

/// What a new role is created with, its defaults folded into a count.
fn starting_lines<'a>(plan: &'a Plan<'_>, role: RoleIx, is_copy: bool) -> Vec<Line<'a>> {
    let (org, start) = (plan.org, plan.starting_permissions(role));
    let line = |subject, remark| Line {
        sign: '+',
        verb: "with",
        subject,
        remark,
        step: None,
    };
    if is_copy {
        return vec![line(
            None,
            count(org.names(start).count(), "copied permission"),
        )];
    }
    let has_defaults = !org.defaults.is_clear() && org.defaults.is_subset(start);
    let listed = if has_defaults {
        without(start, &org.defaults)
    } else {
        start.clone()
    };
    let reasons = &plan.wanted.roles[role].permission_reasons;
    let named = listed.ones().map(|permission| {
        line(
            Some(org.permission_name(permission)),
            reasons.get(&permission).cloned().unwrap_or_default(),
        )
    });
    named
        .chain(has_defaults.then(|| {
            line(
                None,
                count(org.defaults.count_ones(..), "default permission"),
            )
        }))
        .collect()
}

/// "1 to create, 2 to grant".
pub fn totals(plan: &Plan<'_>) -> String {
    let mut counts = [0; Action::KINDS];
    plan.changes
        .iter()
        .for_each(|change| counts[change.action.rank()] += 1);
    let totals = counts
        .iter()
        .zip(Action::VERBS)
        .filter(|(count, _)| **count > 0)
        .map(|(count, verb)| format!("{count} to {verb}"));
    totals.collect::<Vec<_>>().join(", ")
}

/// Permissions to name, and phrases for those that are only counted.
pub struct PermissionList<'a> {
    pub names: Vec<&'a str>,
    pub counted: Vec<String>,
}

impl<'a> PermissionList<'a> {
    pub fn new(plan: &Plan<'a>, set: &PermissionSet, limit: usize) -> Self {
        let org = plan.org;
        let folds_defaults = org.defaults.count_ones(..) > 1 && org.defaults.is_subset(set);
        let named = set.ones().filter(|&permission| {
            org.is_catalogued(permission) && !(folds_defaults && org.defaults.contains(permission))
        });
        let mut names: Vec<&str> = named
            .map(|permission| org.permission_name(permission))
            .collect();
        let (more, uncatalogued) = (
            names.len().saturating_sub(limit),
            set.count_ones(org.permissions.len()..),
        );
        names.truncate(limit);
        let counted = [
            (more > 0).then(|| format!("{more} more")),
            folds_defaults.then(|| format!("the {} defaults", org.defaults.count_ones(..))),
            (uncatalogued > 0).then(|| format!("{uncatalogued} outside the catalogue")),
        ];
        Self {
            names,
            counted: counted.into_iter().flatten().collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.counted.is_empty()
    }
}

/// Sensitive gains, which are never cut, then other gains and losses.
pub fn access_lists<'a>(
    plan: &Plan<'a>,
    access: &AccessChange,
    limit: usize,
) -> [PermissionList<'a>; 3] {
    [
        (&access.sensitive, usize::MAX),
        (&without(&access.gains, &access.sensitive), limit),
        (&access.loses, limit),
    ]
    .map(|(set, limit)| PermissionList::new(plan, set, limit))
}

/// Facts worth knowing that are neither changes nor warnings, each with a code for the JSON plan.
pub fn notes(plan: &Plan<'_>) -> Vec<(&'static str, String)> {
    let mut listed: Vec<RoleIx> = (0..plan.wanted.roles.len())
        .filter(|&role| plan.wanted.roles[role].entry.is_some())
        .collect();
    listed.sort_by_key(|&role| plan.role_name(role));
    let mut notes = Vec::new();
    for ix in listed {
        let role = &plan.wanted.roles[ix];
        for expiry in &role.expiries {
            let (who, name, until) = (plan.people.label(expiry.account), &role.name, &expiry.until);
            let reason = expiry
                .reason
                .as_ref()
                .map_or(String::new(), |reason| format!(" ({reason})"));
            notes.push(
                match (
                    expiry.expired,
                    plan.live_members(ix).binary_search(&expiry.account).is_ok(),
                ) {
                    (true, true) => (
                        "expired",
                        format!("{who} in \"{name}\" expired {until}{reason}"),
                    ),
                    (true, false) => (
                        "expired",
                        format!(
                            "{who} in \"{name}\" expired {until}{reason}; the entry can be deleted"
                        ),
                    ),
                    (false, _) => (
                        "expires_soon",
                        format!("{who} in \"{name}\" expires within a week, on {until}{reason}"),
                    ),
                },
            );
        }
        if !role.inherited.is_empty() {
            let names = some_of(
                role.inherited
                    .iter()
                    .map(|&permission| plan.org.permission_name(permission)),
                20,
            );
            notes.push((
                "inherited",
                format!(
                    "\"{}\" keeps {names}, received from {}",
                    role.name,
                    sources(&role.receives_from)
                ),
            ));
        }
    }
    for name in &plan.wanted.already_deleted {
        notes.push((
            "already_deleted",
            format!("no role is named \"{name}\", so there is nothing to delete"),
        ));
    }
    if let Some(accepted) = plan.accepted_drift.filter(|&accepted| accepted > 0) {
        notes.push((
            "accepted_drift",
            format!(
                "this plan no longer has {} that the base branch would make",
                count(accepted, "change")
            ),
        ));
    }
    notes
}
