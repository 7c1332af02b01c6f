//! Deletes the lines that no longer do anything, and proves that no plan changes by it.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::ends::Ends;
use super::{Pulled, displaced_comments, with_wanted};
use crate::config::Sources;
use crate::config::edit::{Edited, Editor};
use crate::diff::{self, Spent};
use crate::operation::{ChangeKey, Wants};
use crate::problem::{Code, Problem};
use crate::resolve::{Scope, Wanted};
use crate::text::phrase;

/// What some files come to at one time.
#[derive(PartialEq, Eq)]
struct Outlook {
    changes: HashSet<ChangeKey>,
    still_in: BTreeSet<String>,
    /// What `watch` makes drift.
    watched: usize,
}

impl Outlook {
    fn of(wanted: &Wanted<'_>) -> Self {
        let unmet = diff::unmet(wanted)
            .into_iter()
            .filter(|unmet| unmet.wants == Wants::Out);
        Self {
            changes: diff::operations(wanted)
                .into_iter()
                .map(|operation| operation.key)
                .collect(),
            still_in: unmet.map(|unmet| unmet.sentence().to_string()).collect(),
            watched: diff::watched(wanted).len() + super::watched(wanted).len(),
        }
    }
}

/// The files before any edit, and what they come to today and at each of their end dates.
struct Proof<'a> {
    original: &'a Sources,
    wanted: &'a Wanted<'a>,
    ends: Ends,
    outlooks: Vec<(Scope, Option<Outlook>)>,
}

/// The files without the lines that can go. `wanted` is what the `original` files resolve to.
pub fn tidy(original: &Sources, wanted: &Wanted<'_>) -> Pulled {
    let spent = diff::spent(wanted);
    let mut going = Vec::new();
    if !spent.is_empty() {
        Proof::new(original, wanted).add_those_that_can_go(&Vec::from_iter(&spent), &mut going);
    }
    let edited = without(original, &going);
    let going_at: HashSet<_> = going.iter().map(|spent| spent.at).collect();
    let kept = |spent: &Spent| {
        let message = phrase!(
            "this line for {} stays, since deleting it would change something else",
            &spent.subject
        );
        Problem::coded(
            Code::Unused,
            message,
            "a YAML anchor may share it, or it is the last use of something; edit it by hand",
        )
        .placed(spent.at)
    };
    Pulled {
        accepted: going
            .iter()
            .map(|spent| {
                let (file, line) = original.place(spent.at);
                format!("{file}:{line}: {} ({})", spent.subject, spent.why)
            })
            .collect(),
        undecided: spent
            .iter()
            .filter(|spent| !going_at.contains(&spent.at))
            .map(kept)
            .collect(),
        warnings: edited
            .iter()
            .flat_map(|edited| displaced_comments(&edited.sources, &edited.displaced_comments))
            .collect(),
        sources: edited.map(|edited| edited.sources),
    }
}

/// `None` if there is nothing to delete, or something cannot be.
fn without(original: &Sources, going: &[&Spent]) -> Option<Edited> {
    let mut editor = Editor::new(original);
    for spent in going {
        match spent.key {
            Some((owner, key)) => editor.remove_key(owner, key).ok()?,
            None => editor.remove_items(&[spent.at]).ok()?,
        }
    }
    editor.finish()
}

impl<'a> Proof<'a> {
    fn new(original: &'a Sources, wanted: &'a Wanted<'a>) -> Self {
        let (description, now) = (wanted.description, wanted.scope.now);
        let lines = description
            .member_lists()
            .concat()
            .into_iter()
            .chain(description.member_entries());
        let dates: BTreeSet<Timestamp> = lines
            .filter_map(|line| Some(line.until.as_ref()?.ends.max(now)))
            .chain([now])
            .collect();
        let outlook = |now| {
            let scope = Scope {
                now,
                ..wanted.scope.clone()
            };
            let outlook = with_wanted(original, wanted.holders.people, &scope, Outlook::of).ok();
            (scope, outlook)
        };
        Self {
            original,
            wanted,
            ends: Ends::of(wanted),
            outlooks: dates.into_iter().map(outlook).collect(),
        }
    }

    /// Nearly always all can go. Otherwise each half is tried by itself.
    fn add_those_that_can_go<'s>(&self, candidates: &[&'s Spent], going: &mut Vec<&'s Spent>) {
        if self.holds_without(&[going, candidates].concat()) {
            going.extend(candidates);
        } else if candidates.len() > 1 {
            let (first, second) = candidates.split_at(candidates.len() / 2);
            self.add_those_that_can_go(first, going);
            self.add_those_that_can_go(second, going);
        }
    }

    fn holds_without(&self, going: &[&Spent]) -> bool {
        let (people, Some(edited)) = (self.wanted.holders.people, without(self.original, going))
        else {
            return false;
        };
        // A new warning, such as of a group that nothing uses any more, would stop a `--strict` pipeline.
        let unused = |wanted: &Wanted<'_>| {
            wanted
                .findings
                .warnings
                .iter()
                .filter(|warning| warning.code == Some(Code::Unused))
                .count()
        };
        let is_sound = |edited: &Wanted<'_>| {
            self.ends.lengthened_by(edited).is_none() && unused(edited) <= unused(self.wanted)
        };
        with_wanted(&edited.sources, people, &self.wanted.scope, is_sound).unwrap_or(false)
            && self.outlooks.iter().all(|(scope, before)| {
                with_wanted(&edited.sources, people, scope, Outlook::of).ok() == *before
            })
    }
}
