//! Deletes obsolete lines from the files, and verifies that no plan changes as a result.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::expiries::Expiries;
use super::{Pulled, displaced_comments, with_edited};
use crate::checks::{ObsoleteEntry, Wants};
use crate::config::Sources;
use crate::config::edit::{Edited, Editor};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::operation::ChangeKey;
use crate::resolve::{DesiredState, Timeline, timeline};
use crate::text::phrase;

/// What the files do today, and what they will do as time passes.
#[derive(PartialEq, Eq)]
struct PlanResult {
    changes: HashSet<ChangeKey>,
    still_in: BTreeSet<String>,
    /// The number of watched differences and watched unlisted things.
    watched: usize,
    /// The access that starts or ends later.
    later: Timeline,
}

impl PlanResult {
    fn of(changes: &Changes<'_>) -> Self {
        let desired = changes.desired;
        let unmet = crate::checks::unmet(desired)
            .into_iter()
            .filter(|unmet| unmet.wants == Wants::Out);
        Self {
            changes: changes
                .operations
                .iter()
                .map(|operation| operation.key.clone())
                .collect(),
            still_in: unmet.map(|unmet| unmet.sentence().to_string()).collect(),
            watched: crate::checks::watched(desired).len() + super::start::watched(desired).len(),
            later: timeline(desired, |period| {
                *period != (desired.scope.now..Timestamp::MAX)
            }),
        }
    }
}

/// Compares edited files with the original files.
struct Verifier<'a> {
    original: &'a Sources,
    desired: &'a DesiredState<'a>,
    expiries: Expiries,
    /// The number of unused groups and permission sets in the original files.
    unused: usize,
    result: PlanResult,
}

/// Deletes the obsolete lines that are safe to delete. `changes` is the diff of the `original` files.
pub fn tidy(original: &Sources, changes: &Changes<'_>, diagnostics: &Diagnostics) -> Pulled {
    let desired = changes.desired;
    let obsolete = crate::checks::obsolete(desired);
    let (mut going, mut edited) = (Vec::new(), None);
    if !obsolete.is_empty() {
        let verifier = Verifier {
            original,
            desired,
            expiries: Expiries::of(desired),
            unused: count_unused(diagnostics),
            result: PlanResult::of(changes),
        };
        verifier.add_those_that_can_go(&Vec::from_iter(&obsolete), &mut going, &mut edited);
    }
    let going_at: HashSet<_> = going.iter().map(|obsolete| obsolete.at).collect();
    let kept = |obsolete: &ObsoleteEntry| {
        let message = phrase!(
            "this line for {} stays, since deleting it would change something else",
            &obsolete.subject
        );
        Diagnostic::coded(
            Code::Unused,
            message,
            "a YAML anchor may share it, or it is the last use of something; edit it by hand",
        )
        .with_span(obsolete.at)
    };
    Pulled {
        accepted: going
            .iter()
            .map(|obsolete| {
                let (file, line) = original.file_and_line(obsolete.at);
                format!("{file}:{line}: {} ({})", obsolete.subject, obsolete.why)
            })
            .collect(),
        undecided: obsolete
            .iter()
            .filter(|obsolete| !going_at.contains(&obsolete.at))
            .map(kept)
            .collect(),
        warnings: edited
            .iter()
            .flat_map(|edited| displaced_comments(&edited.sources, &edited.displaced_comments))
            .collect(),
        sources: edited.map(|edited| edited.sources),
    }
}

/// Deletes the `going` lines. Returns `None` if there are none, or if one of them cannot be deleted.
fn without(original: &Sources, going: &[&ObsoleteEntry]) -> Option<Edited> {
    let mut editor = Editor::new(original);
    for obsolete in going {
        match obsolete.key {
            Some((owner, key)) => editor.remove_key(owner, key).ok()?,
            None => editor.remove_items(&[obsolete.at]).ok()?,
        }
    }
    editor.finish().ok()?
}

impl<'a> Verifier<'a> {
    /// Adds to `going` the candidates that are safe to delete. Usually all are, so it tries them together and bisects
    /// only if that fails.
    fn add_those_that_can_go<'s>(
        &self,
        candidates: &[&'s ObsoleteEntry],
        going: &mut Vec<&'s ObsoleteEntry>,
        edited: &mut Option<Edited>,
    ) {
        if let Some(further) = self.safely_without(&[going, candidates].concat()) {
            going.extend(candidates);
            *edited = Some(further);
        } else if candidates.len() > 1 {
            let (first, second) = candidates.split_at(candidates.len() / 2);
            self.add_those_that_can_go(first, going, edited);
            self.add_those_that_can_go(second, going, edited);
        }
    }

    /// Returns the files without the `going` lines, if that changes nothing today or later.
    fn safely_without(&self, going: &[&ObsoleteEntry]) -> Option<Edited> {
        let edited = without(self.original, going)?;
        // A new warning, such as one about a group that is now unused, would fail a CI run with `--strict`.
        let is_sound = |changes: &Changes<'_>, diagnostics: &Diagnostics| {
            count_unused(diagnostics) <= self.unused
                && self.expiries.lengthened_by(changes.desired).is_none()
                && PlanResult::of(changes) == self.result
        };
        with_edited(
            &edited.sources,
            self.desired.principals.account_index,
            &self.desired.scope,
            is_sound,
        )
        .ok()?
        .then_some(edited)
    }
}

fn count_unused(diagnostics: &Diagnostics) -> usize {
    diagnostics
        .warnings
        .iter()
        .filter(|warning| warning.code == Some(Code::Unused))
        .count()
}
