//! What the text and Markdown reports both say, before either escapes it.

use std::collections::BTreeMap;

use super::Report;
use crate::model::{Kind, PermissionSet};
use crate::operation::{Heading, Sign, Verb};
use crate::plan::{AccessChange, Change, Origin, Plan};
use crate::text::{count, some_of};

/// An apply of so many seconds is announced.
const LONG_SECONDS: u64 = 5;
/// How many names a list shows.
pub const LIST_LIMIT: usize = 30;
/// One permission that comes to or goes from so many roles is one line.
pub const MANY_ROLES: usize = 4;

/// The changes under one heading.
pub struct Block<'a> {
    pub sign: Sign,
    pub heading: &'a Heading,
    pub remark: &'a str,
    /// Left out when the plan has only one.
    pub step: Option<usize>,
    pub is_held: bool,
    pub rows: Vec<Row<'a>>,
}

/// One line of a block.
pub struct Row<'a> {
    pub sign: Sign,
    pub verb: &'static str,
    /// `None` when the remark says it all.
    pub subject: Option<&'a str>,
    pub remark: &'a str,
    pub step: Option<usize>,
    pub is_held: bool,
}

/// One permission that is granted to, or revoked from, many roles.
pub struct Widespread<'a> {
    pub verb: Verb,
    pub permission: &'a str,
    pub roles: Vec<&'a str>,
    pub is_held: bool,
}

impl Widespread<'_> {
    /// "to 12 roles: A, B and 10 more".
    pub fn extent(&self, report: Report<'_>) -> String {
        let joint = if self.verb.sign() == Sign::Takes {
            "from"
        } else {
            "to"
        };
        format!(
            "{joint} {}: {}",
            count(self.roles.len(), "role"),
            self.role_names(report)
        )
    }

    /// "12 roles have x, which the files do not give them: A, B and 10 more".
    pub fn difference(&self, report: Report<'_>) -> String {
        let (roles, permission, names) = (
            count(self.roles.len(), "role"),
            self.permission,
            self.role_names(report),
        );
        if self.verb.sign() == Sign::Takes {
            format!(
                "{roles} have {permission}, which the files do not give them (Datadog adds new permissions by itself): {names}"
            )
        } else {
            format!("{roles} lack {permission}, which the files give them: {names}")
        }
    }

    fn role_names(&self, report: Report<'_>) -> String {
        some_of(&self.roles, report.limit(LIST_LIMIT))
    }
}

/// Takes the changes that are alike in many roles out of `changes`.
pub fn take_widespread<'a>(changes: &mut Changes<'a>) -> Vec<Widespread<'a>> {
    let likeness = |change: &'a Change<'a>| {
        let key = &change.operation.key;
        Some((key.action, key.permission.as_deref()?, false))
    };
    let mut alike: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for &change in changes.iter() {
        if let Some(likeness) = likeness(change) {
            alike
                .entry(likeness)
                .or_default()
                .push(&change.operation.line.heading.name);
        }
    }
    alike.retain(|_, roles| roles.len() >= MANY_ROLES);
    changes.retain(|change| likeness(change).is_none_or(|likeness| !alike.contains_key(&likeness)));
    let gather = |((verb, permission, is_held), mut roles): (_, Vec<&'a str>)| {
        roles.sort_unstable();
        Widespread {
            verb,
            permission,
            roles,
            is_held,
        }
    };
    alike.into_iter().map(gather).collect()
}

/// "step 2", "held", or nothing.
pub fn timing(step: Option<usize>, is_held: bool) -> Option<String> {
    if is_held {
        Some("held".to_owned())
    } else {
        step.map(|step| format!("step {step}"))
    }
}

/// Some of a plan's changes.
pub type Changes<'a> = Vec<&'a Change<'a>>;

/// The plan's changes under titles: one part, or with `--base` two.
pub fn parts<'a>(plan: &'a Plan<'a>) -> Vec<(Option<&'static str>, Changes<'a>)> {
    let titles = [
        (None, None),
        (Some(Origin::Change), Some("Changed by this pull request")),
        (
            Some(Origin::Drift),
            Some(if plan.held.first().is_some() {
                "Drift that merging would revert or hold"
            } else {
                "Drift that merging would also revert"
            }),
        ),
    ];
    let mut parts = Vec::new();
    for (origin, title) in titles {
        let changes: Changes<'a> = plan
            .changes
            .iter()
            .filter(|change| change.origin == origin)
            .collect();
        if !changes.is_empty() {
            parts.push((title, changes));
        }
    }
    parts
}

/// Grouped by heading, then by sort and subject.
pub fn by_heading<'a>(
    changes: impl IntoIterator<Item = &'a Change<'a>>,
) -> BTreeMap<&'a Heading, Changes<'a>> {
    let mut groups: BTreeMap<&Heading, Changes<'a>> = BTreeMap::new();
    for change in changes {
        groups
            .entry(&change.operation.line.heading)
            .or_default()
            .push(change);
    }
    for group in groups.values_mut() {
        group.sort_by_key(|change| (change.operation.sort(), &change.operation.line.subject));
    }
    groups
}

/// A block for each heading among the changes.
pub fn blocks<'a>(plan: &Plan<'_>, changes: Changes<'a>) -> Vec<Block<'a>> {
    let shows_steps = plan.steps() > 1;
    by_heading(changes)
        .into_iter()
        .map(|(heading, changes)| block(heading, &changes, shows_steps))
        .collect()
}

fn block<'a>(heading: &'a Heading, changes: &[&'a Change<'a>], shows_steps: bool) -> Block<'a> {
    let mut block = Block {
        sign: Sign::Alters,
        heading,
        remark: "",
        step: None,
        is_held: false,
        rows: Vec::new(),
    };
    let mut details = Vec::new();
    for change in changes {
        let (verb, line) = (change.operation.key.action, &change.operation.line);
        let (step, is_held) = (shows_steps.then_some(change.step), false);
        details.extend(line.details.iter().map(|detail| Row {
            sign: Sign::Gives,
            verb: "with",
            subject: detail.subject.as_deref(),
            remark: &detail.remark,
            step: None,
            is_held: false,
        }));
        match &line.subject {
            Some(subject) => block.rows.push(Row {
                sign: verb.sign(),
                verb: verb.word(),
                subject: Some(subject),
                remark: &line.remark,
                step,
                is_held,
            }),
            None => {
                (block.sign, block.remark) = (verb.sign(), &line.remark);
                (block.step, block.is_held) = (step, is_held);
            }
        }
    }
    block.rows.splice(..0, details);
    block
}

/// "1 to create, 2 to grant".
pub fn totals(plan: &Plan<'_>) -> String {
    let mut counts: BTreeMap<(Kind, Verb), usize> = BTreeMap::new();
    for operation in plan.operations() {
        *counts.entry(operation.sort()).or_default() += 1;
    }
    let totals: Vec<String> = counts
        .into_iter()
        .map(|((kind, verb), number)| match kind {
            Kind::Role => format!("{number} to {}", verb.word()),
            _ => format!("{} to {}", count(number, kind.noun()), verb.word()),
        })
        .collect();
    totals.join(", ")
}

/// What is said of a plan that has changes and alters nobody's permissions.
pub fn unaltered(plan: &Plan<'_>) -> Option<&'static str> {
    // A team or an account can give access in ways that no role shows.
    let is_about_roles = plan
        .operations()
        .all(|operation| operation.key.kind == Kind::Role);
    let sentence = if is_about_roles {
        "Nobody's access changes."
    } else {
        "Nobody's permissions change."
    };
    (!plan.changes.is_empty() && plan.access_changes.is_empty()).then_some(sentence)
}

/// How long the rate limit will make an apply take, if that is long.
pub fn duration(report: Report<'_>) -> Option<String> {
    let limit = report
        .rate_limit
        .filter(|_| matches!(report.occasion, super::Occasion::Plan))?;
    let calls = report.plan.changes.len();
    let time = match limit.time_for(calls).as_secs() {
        0..LONG_SECONDS => return None,
        seconds @ ..120 => format!("{seconds} seconds"),
        seconds => format!("{} minutes", seconds.div_ceil(60)),
    };
    Some(format!(
        "Datadog allows {} calls in {} s here, so the apply will take about {time} if writes share that limit.",
        limit.calls, limit.seconds
    ))
}

/// Names to list, and phrases for what is only counted.
pub struct NameList<'a> {
    pub names: Vec<&'a str>,
    pub counted: Vec<String>,
}

impl<'a> NameList<'a> {
    /// Up to `limit` names, and a count of the rest.
    pub fn new(mut names: Vec<&'a str>, limit: usize) -> Self {
        let more = names.len().saturating_sub(limit);
        names.truncate(limit);
        Self {
            names,
            counted: Vec::from_iter((more > 0).then(|| format!("{more} more"))),
        }
    }

    /// Permissions, with the defaults and those outside the catalogue as counts.
    pub fn of_permissions(plan: &Plan<'a>, set: &PermissionSet, limit: usize) -> Self {
        let org = plan.access.org;
        let folds_defaults = org.defaults.len() > 1 && org.defaults.is_subset(set);
        let named = if folds_defaults {
            set - &org.defaults
        } else {
            set.clone()
        };
        let mut list = Self::new(org.names(&named), limit);
        if folds_defaults {
            list.counted
                .push(format!("the {} defaults", org.defaults.len()));
        }
        let uncatalogued = (set & &org.uncatalogued).len();
        if uncatalogued > 0 {
            list.counted
                .push(format!("{uncatalogued} outside the catalogue"));
        }
        list
    }

    /// Whether there is nothing to say.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.counted.is_empty()
    }
}

/// How a list of permissions bears on a person.
#[derive(Clone, Copy)]
pub enum Bearing {
    Alarming,
    Gives,
    Takes,
}

/// The title of the access summary.
pub fn access_title(report: Report<'_>) -> &'static str {
    match (report.is_drift(), report.plan.held.first()) {
        (true, _) => "Access in Datadog, against the files",
        (false, Some(_)) => "Access afterwards, once what is held is let through",
        (false, None) => "Access afterwards",
    }
}

/// What some people gain and lose or, in drift, hold and lack. The sensitive part comes first, and is never cut.
pub fn access_lists<'a>(
    report: Report<'a>,
    access: &AccessChange,
) -> Vec<(Bearing, &'static str, NameList<'a>)> {
    let lists = if report.is_drift() {
        let alarming = &access.loses & &report.plan.access.privileges.sensitive;
        let ordinary = &access.loses - &alarming;
        [
            (Bearing::Alarming, "extra and SENSITIVE", alarming),
            (Bearing::Gives, "extra", ordinary),
            (Bearing::Takes, "missing", access.gains.clone()),
        ]
    } else {
        let ordinary = &access.gains - &access.sensitive;
        [
            (
                Bearing::Alarming,
                "gains SENSITIVE",
                access.sensitive.clone(),
            ),
            (Bearing::Gives, "gains", ordinary),
            (Bearing::Takes, "loses", access.loses.clone()),
        ]
    };
    let named = lists.map(|(bearing, lead, set)| {
        let limit = if matches!(bearing, Bearing::Alarming) {
            usize::MAX
        } else {
            report.limit(LIST_LIMIT)
        };
        (
            bearing,
            lead,
            NameList::of_permissions(report.plan, &set, limit),
        )
    });
    named
        .into_iter()
        .filter(|(_, _, list)| !list.is_empty())
        .collect()
}

/// Completes "reads ...": "all logs (was: team:payments)".
pub fn reach_change(report: Report<'_>, [before, after]: &[PermissionSet; 2]) -> String {
    let scopes = report.plan.access.log_parts;
    let (before, after) = (scopes.reach(before), scopes.reach(after));
    if report.is_drift() {
        format!("{} (the files say: {})", before.words(), after.brief())
    } else {
        format!("{} (was: {})", after.words(), before.brief())
    }
}
