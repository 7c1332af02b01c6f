//! Deletes obsolete lines from the files, and verifies that no plan changes as a result.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::expiries::Expiries;
use super::{Pulled, displaced_comments, with_edited};
use crate::checks::{ObsoleteEntry, Wants};
use crate::config::edit::{Edited, Editor};
use crate::config::{Sources, load};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::operation::ChangeKey;
use crate::resolve::{DesiredState, Scope};
use crate::text::phrase;

/// The result of planning the files at one point in time.
#[derive(PartialEq, Eq)]
struct PlanResult {
    changes: HashSet<ChangeKey>,
    still_in: BTreeSet<String>,
    /// The number of watched differences and watched unlisted things.
    watched: usize,
}

impl PlanResult {
    fn of(changes: &Changes<'_>, _: &Diagnostics) -> Self {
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
            watched: crate::checks::watched(desired).len() + super::watched(desired).len(),
        }
    }
}

/// Compares edited files with the original files, by planning both for now and for each future expiry.
struct Verifier<'a> {
    original: &'a Sources,
    desired: &'a DesiredState<'a>,
    expiries: Expiries,
    /// The number of unused groups and permission sets in the original files.
    unused: usize,
    results: Vec<(Scope, Option<PlanResult>)>,
}

/// Deletes the obsolete lines that are safe to delete. `changes` is the diff of the `original` files.
pub fn tidy(original: &Sources, changes: &Changes<'_>) -> Pulled {
    let desired = changes.desired;
    let obsolete = crate::checks::obsolete(desired);
    let mut going = Vec::new();
    if !obsolete.is_empty() {
        Verifier::new(original, desired)
            .add_those_that_can_go(&Vec::from_iter(&obsolete), &mut going);
    }
    let edited = without(original, &going);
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
    editor.finish()
}

impl<'a> Verifier<'a> {
    fn new(original: &'a Sources, desired: &'a DesiredState<'a>) -> Self {
        let (config, now) = (desired.config, desired.scope.now);
        let lines = config
            .member_lists()
            .concat()
            .into_iter()
            .chain(config.member_lines());
        let dates: BTreeSet<Timestamp> = lines
            .filter_map(|line| Some(line.until.as_ref()?.expires_at.max(now)))
            .chain([now])
            .collect();
        let result = |now| {
            let scope = Scope {
                now,
                ..desired.scope.clone()
            };
            let result = with_edited(
                original,
                desired.principals.account_index,
                &scope,
                PlanResult::of,
            )
            .ok();
            (scope, result)
        };
        Self {
            original,
            desired,
            expiries: Expiries::of(desired),
            unused: count_unused(&load(original).diagnostics),
            results: dates.into_iter().map(result).collect(),
        }
    }

    /// Adds to `going` the candidates that are safe to delete. Usually all are, so it tries them together and bisects
    /// only if that fails.
    fn add_those_that_can_go<'s>(
        &self,
        candidates: &[&'s ObsoleteEntry],
        going: &mut Vec<&'s ObsoleteEntry>,
    ) {
        if self.is_safe_to_delete(&[going, candidates].concat()) {
            going.extend(candidates);
        } else if candidates.len() > 1 {
            let (first, second) = candidates.split_at(candidates.len() / 2);
            self.add_those_that_can_go(first, going);
            self.add_those_that_can_go(second, going);
        }
    }

    fn is_safe_to_delete(&self, going: &[&ObsoleteEntry]) -> bool {
        let (account_index, Some(edited)) = (
            self.desired.principals.account_index,
            without(self.original, going),
        ) else {
            return false;
        };
        // A new warning, such as one about a group that is now unused, would fail a CI run with `--strict`.
        let is_sound = |edited: &Changes<'_>, diagnostics: &Diagnostics| {
            self.expiries.lengthened_by(edited.desired).is_none()
                && count_unused(diagnostics) <= self.unused
        };
        with_edited(
            &edited.sources,
            account_index,
            &self.desired.scope,
            is_sound,
        )
        .unwrap_or(false)
            && self.results.iter().all(|(scope, before)| {
                with_edited(&edited.sources, account_index, scope, PlanResult::of).ok() == *before
            })
    }
}

fn count_unused(diagnostics: &Diagnostics) -> usize {
    diagnostics
        .warnings
        .iter()
        .filter(|warning| warning.code == Some(Code::Unused))
        .count()
}
