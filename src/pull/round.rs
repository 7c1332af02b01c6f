//! One round of `pull`: the edits so far, and the means that every kind edits with.

use std::collections::HashSet;

use crate::config::edit::{Edited, Editor, Shared};
use crate::config::{Named, Sources, Text};
use crate::diff::Lookalikes;
use crate::model::{Kind, Place};
use crate::operation::Thing;
use crate::problem::{Problem, Span};
use crate::resolve::{Catalogue, Wanted};
use crate::text::{Phrase, some_of};

const SHARED_HELP: &str = "pull does not edit what a YAML anchor or alias may share: edit it by hand, or revert the drift with `ddroles apply`";

/// The values appended so far. One that comes up again had no effect, and would be appended forever.
pub type Tried = HashSet<(Thing, String, String)>;

/// An entry of the files that is being edited.
pub struct Owner<'a> {
    pub thing: Thing,
    pub name: &'a Text,
    /// The whole entry.
    pub at: Span,
}

/// Each method that edits returns whether it did. An entry gets at most one edit in a round.
pub struct Round<'a> {
    pub wanted: &'a Wanted<'a>,
    pub catalogue: Catalogue<'a>,
    pub lookalikes: Lookalikes<'a>,
    pub editor: Editor<'a>,
    pub tried: &'a mut Tried,
    pub undecided: Vec<Problem>,
    /// The entries that are not to be edited, because that would change what others mean.
    pub left_out: &'a HashSet<(Kind, String)>,
}

impl<'a> Owner<'a> {
    /// The entry of a role or a team.
    pub fn of(place: Place, entry: Named<'a>) -> Self {
        Self {
            thing: place.into(),
            name: entry.name,
            at: entry.at,
        }
    }
}

impl<'a> Round<'a> {
    /// A round with no edit yet.
    pub fn new(
        wanted: &'a Wanted<'a>,
        sources: &'a Sources,
        tried: &'a mut Tried,
        left_out: &'a HashSet<(Kind, String)>,
    ) -> Self {
        Self {
            wanted,
            left_out,
            catalogue: Catalogue::new(wanted.org, wanted.description),
            lookalikes: Lookalikes::new(wanted),
            editor: Editor::new(sources),
            tried,
            undecided: Vec::new(),
        }
    }

    /// The edited sources, if anything could be edited, and what could not.
    pub fn finish(self) -> (Option<Edited>, Vec<Problem>) {
        (self.editor.finish(), self.undecided)
    }

    /// Whether the entry with this name may be edited.
    pub fn may_edit(&self, kind: Kind, name: &str) -> bool {
        !self.left_out.contains(&(kind, name.to_owned()))
    }

    /// Leaves a difference to a person.
    pub fn decline(&mut self, at: Span, message: String, help: impl Into<Phrase>) {
        self.undecided.push(Problem::at(at, message, help));
    }

    /// Whether an edit was made. If it could not be, `difference` is left to a person.
    pub fn attempt(&mut self, result: Result<(), Shared>, at: Span, difference: String) -> bool {
        if result.is_err() {
            self.decline(at, difference, SHARED_HELP);
        }
        result.is_ok()
    }

    /// Adds values to one of an entry's lists.
    pub fn append(&mut self, owner: &Owner<'_>, key: &str, values: &[String]) -> bool {
        self.append_with(owner, key, values, |editor| {
            editor.append(owner.at, key, values)
        })
    }

    /// Adds members to one of an entry's lists, each with an `until`.
    pub fn append_timed(&mut self, owner: &Owner<'_>, key: &str, members: &[(&str, &str)]) -> bool {
        let labels = Vec::from_iter(members.iter().map(|(label, _)| (*label).to_owned()));
        self.append_with(owner, key, &labels, |editor| {
            editor.append_timed(owner.at, key, members)
        })
    }

    fn append_with(
        &mut self,
        owner: &Owner<'_>,
        key: &str,
        values: &[String],
        edit: impl FnOnce(&mut Editor<'a>) -> Result<(), Shared>,
    ) -> bool {
        if values.is_empty() {
            return false;
        }
        let mark = |value: &String| (owner.thing.clone(), key.to_owned(), value.clone());
        let is_new = values
            .iter()
            .all(|value| !self.tried.contains(&mark(value)));
        let result = if is_new {
            edit(&mut self.editor)
        } else {
            Err(Shared)
        };
        if result.is_ok() {
            self.tried.extend(values.iter().map(mark));
        }
        let difference = format!(
            "`{key}` of \"{}\" needs {} to match Datadog",
            owner.name.value,
            some_of(values, 10)
        );
        self.attempt(result, owner.name.at, difference)
    }
}
