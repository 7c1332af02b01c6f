//! One round of `pull`: the edits so far, and the means that every kind edits with.

use std::collections::HashSet;

use crate::config::edit::{Edited, Editor, Shared};
use crate::config::{RoleOrTeamEntry, Sources, Text};
use crate::diagnostic::{Diagnostic, Span};
use crate::diff::Changes;
use crate::model::{Kind, RoleOrTeam};
use crate::operation::{Operation, Resource};
use crate::renames::RenameCandidates;
use crate::resolve::{Catalogue, DesiredState};
use crate::text::{Phrase, some_of};

const SHARED_HELP: &str = "pull does not edit what a YAML anchor or alias may share: edit it by hand, or revert the drift with `ddroles apply`";

/// The values appended so far. One that comes up again had no effect, and would be appended forever.
pub type Tried = HashSet<(Resource, String, String)>;

/// An entry of the files that is being edited.
pub struct Owner<'a> {
    pub resource: Resource,
    pub name: &'a Text,
    /// The whole entry.
    pub at: Span,
}

/// Each method that edits returns whether it did. An entry gets at most one edit in a round.
pub struct Round<'a> {
    pub desired: &'a DesiredState<'a>,
    pub operations: &'a [Operation<'a>],
    pub catalogue: Catalogue<'a>,
    pub rename_candidates: RenameCandidates<'a>,
    pub editor: Editor<'a>,
    pub tried: &'a mut Tried,
    pub undecided: Vec<Diagnostic>,
    /// The entries that are not to be edited, because that would change what others mean.
    pub left_out: &'a HashSet<(Kind, String)>,
}

impl<'a> Owner<'a> {
    /// The entry of a role or a team.
    pub fn of(role_or_team: RoleOrTeam, entry: RoleOrTeamEntry<'a>) -> Self {
        Self {
            resource: role_or_team.into(),
            name: entry.name,
            at: entry.at,
        }
    }
}

impl<'a> Round<'a> {
    /// A round with no edit yet.
    pub fn new(
        changes: &'a Changes<'a>,
        sources: &'a Sources,
        tried: &'a mut Tried,
        left_out: &'a HashSet<(Kind, String)>,
    ) -> Self {
        let desired = changes.desired;
        Self {
            desired,
            operations: &changes.operations,
            left_out,
            catalogue: Catalogue::new(desired.org, desired.config),
            rename_candidates: RenameCandidates::new(desired),
            editor: Editor::new(sources),
            tried,
            undecided: Vec::new(),
        }
    }

    /// The edited sources, if anything could be edited, and what could not.
    pub fn finish(self) -> (Option<Edited>, Vec<Diagnostic>) {
        (self.editor.finish(), self.undecided)
    }

    /// Whether the entry with this name may be edited.
    pub fn may_edit(&self, kind: Kind, name: &str) -> bool {
        !self.left_out.contains(&(kind, name.to_owned()))
    }

    /// Leaves a difference to a person.
    pub fn decline(&mut self, at: Span, message: String, help: impl Into<Phrase>) {
        self.undecided.push(Diagnostic::at(at, message, help));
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
        let mark = |value: &String| (owner.resource.clone(), key.to_owned(), value.clone());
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
