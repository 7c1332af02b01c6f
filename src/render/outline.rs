//! What the text and Markdown reports both say, before either escapes it.

use std::collections::BTreeMap;

use crate::model::PermissionSet;
use crate::operation::{Heading, Kind, Sign, Verb};
use crate::plan::{AccessChange, Change, Origin, Plan};

/// The changes under one heading.
pub struct Block<'a> {
    pub sign: Sign,
    pub heading: &'a Heading,
    pub remark: &'a str,
    /// Left out when the plan has only one.
    pub step: Option<usize>,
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
            Some("Drift that merging would also revert"),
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
        rows: Vec::new(),
    };
    let mut details = Vec::new();
    for change in changes {
        let (verb, line) = (change.operation.key.action, &change.operation.line);
        let step = shows_steps.then_some(change.step);
        details.extend(line.details.iter().map(|detail| Row {
            sign: Sign::Gives,
            verb: "with",
            subject: detail.subject.as_deref(),
            remark: &detail.remark,
            step: None,
        }));
        match &line.subject {
            Some(subject) => block.rows.push(Row {
                sign: verb.sign(),
                verb: verb.word(),
                subject: Some(subject),
                remark: &line.remark,
                step,
            }),
            None => (block.sign, block.remark, block.step) = (verb.sign(), &line.remark, step),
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
        .map(|((kind, verb), number)| kind.total(verb, number))
        .collect();
    totals.join(", ")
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

/// Sensitive gains, which are never cut, then other gains and losses.
pub fn access_lists<'a>(plan: &Plan<'a>, access: &AccessChange, limit: usize) -> [NameList<'a>; 3] {
    let ordinary = &access.gains - &access.sensitive;
    [
        NameList::of_permissions(plan, &access.sensitive, usize::MAX),
        NameList::of_permissions(plan, &ordinary, limit),
        NameList::of_permissions(plan, &access.loses, limit),
    ]
}

/// "reads all logs (was: team:payments)".
pub fn reach_change(plan: &Plan<'_>, [before, after]: &[PermissionSet; 2]) -> String {
    let scopes = plan.access.scopes;
    format!(
        "reads {} (was: {})",
        scopes.reach(after).words(),
        scopes.reach(before).brief()
    )
}
