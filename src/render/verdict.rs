//! What a report concludes. It claims only what was checked, and names what is knowingly left.

use super::{Checked, Report};
use crate::model::Kind;
use crate::operation::Unlisted;
use crate::plan::Plan;
use crate::problem::Code;
use crate::text::{count, some_of};

impl Report<'_> {
    /// Whether `drift` has something to report.
    pub fn finds_drift(&self) -> bool {
        self.plan.differs() || !self.watched().is_empty()
    }

    /// What `watch` makes drift, as phrases.
    pub(super) fn watched(&self) -> Vec<String> {
        let plan = self.plan;
        let mut phrases = Vec::new();
        for &kind in &plan.left.kinds {
            let watched = plan
                .left
                .unlisted
                .iter()
                .filter(|unlisted| unlisted.kind == kind && unlisted.is_watched)
                .count();
            phrases.extend(
                (watched > 0).then(|| count(watched, &format!("unlisted {}", kind.noun()))),
            );
        }
        phrases.extend(
            (self.watches_policy && plan.has(Code::Policy))
                .then(|| "the policy is breached".to_owned()),
        );
        phrases
    }

    /// The verdict on a plan without changes. `none` is "No changes" or "No drift"; `joint` goes between two clauses.
    pub(super) fn all_clear(&self, none: &str, joint: &str) -> String {
        if self.plan.leaves_someone_in() {
            return "Someone who is marked as out is, or may be, still in".to_owned();
        }
        let caveats = caveats(self.plan).join(", and ");
        match (self.checked, caveats.is_empty()) {
            (Checked::Expiries, _) => format!(
                "{none}{joint} Nobody's entry is past its end, and nothing else was checked"
            ),
            _ if self.plan.has(Code::Policy) => {
                format!("What the files list is in place, but {caveats}")
            }
            (Checked::Everything, true) => format!("{none}{joint} Datadog matches the files"),
            (Checked::Everything, false) => format!("{none} in what the files list, but {caveats}"),
            (Checked::Selection, true) => {
                format!("{none} in the roles that --role selects; nothing else was checked")
            }
            (Checked::Selection, false) => {
                format!("{none} in the roles that --role selects, but {caveats}")
            }
        }
    }
}

fn caveats(plan: &Plan<'_>) -> Vec<String> {
    let mut caveats = Vec::new();
    for (code, caveat) in [
        (Code::Policy, "the policy is breached"),
        (
            Code::Unmanaged,
            "access that the files no longer manage stays",
        ),
        (
            Code::AmbiguousMember,
            "an entry that fits several accounts was skipped",
        ),
    ] {
        caveats.extend(plan.has(code).then(|| caveat.to_owned()));
    }
    for &kind in &plan.left.kinds {
        let in_use = plan
            .left
            .unlisted
            .iter()
            .filter(|unlisted| unlisted.kind == kind && unlisted.access.is_some())
            .count();
        let verb = if in_use == 1 { "is" } else { "are" };
        caveats.extend((in_use > 0).then(|| {
            format!(
                "{} {verb} in use",
                count(in_use, &format!("unlisted {}", kind.noun()))
            )
        }));
    }
    let has_unknown_leaver = plan
        .findings
        .notes
        .iter()
        .any(|note| note.code == Some(Code::UnknownLeaver));
    caveats.extend(has_unknown_leaver.then(|| "a leaver's entry matches no account".to_owned()));
    caveats.extend(
        (!plan.left.unmet.is_empty())
            .then(|| format!("{} unmet", count(plan.left.unmet.len(), "line"))),
    );
    caveats
}

/// Sentences on what the plan leaves as it is. Of the unlisted things, at most `limit` are named.
pub(super) fn left_as_it_is(plan: &Plan<'_>, limit: usize) -> Vec<String> {
    let unmanaged = plan
        .findings
        .warnings
        .iter()
        .filter(|warning| warning.code == Some(Code::Unmanaged));
    let mut lines: Vec<String> = unmanaged.map(|warning| warning.sentence()).collect();
    let worth_naming: Vec<&Unlisted> = plan
        .left
        .unlisted
        .iter()
        .filter(|unlisted| unlisted.access.is_some() || unlisted.is_watched)
        .collect();
    // Files often list only some people, and the others would crowd out all else.
    let is_routine = |unlisted: &&Unlisted| {
        limit < usize::MAX
            && unlisted.kind == Kind::User
            && !unlisted.is_watched
            && !unlisted.is_privileged
    };
    let (routine, worth_naming): (Vec<&Unlisted>, Vec<&Unlisted>) =
        worth_naming.into_iter().partition(is_routine);
    for unlisted in worth_naming.iter().take(limit) {
        let access = unlisted.access.as_deref().unwrap_or(unlisted.if_idle);
        lines.push(format!(
            "unlisted {} \"{}\": {access}",
            unlisted.kind.noun(),
            unlisted.name
        ));
    }
    if worth_naming.len() > limit {
        lines.push(format!(
            "{} more that no file lists; -v names them all",
            worth_naming.len() - limit
        ));
    }
    if !routine.is_empty() {
        let names = some_of(routine.iter().map(|unlisted| &unlisted.name), 5);
        lines.push(format!(
            "{} with a role: {names}",
            count(routine.len(), "unlisted user")
        ));
    }
    lines.extend(
        plan.waiting().into_iter().map(|(member, role)| {
            format!("{member} has no account, and is waiting for \"{role}\"")
        }),
    );
    lines
}
