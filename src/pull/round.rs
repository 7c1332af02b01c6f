//! The state of one round of `pull`, and the editing helpers that roles, teams and users share.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use crate::config::edit::{Declined, Editor, NewValue};
use crate::config::{RoleOrTeamEntry, Sources, Text, lists_used};
use crate::diagnostic::{Diagnostic, Span};
use crate::diff::Changes;
use crate::model::{Kind, RoleOrTeam, Saml};
use crate::operation::{Operation, Resource};
use crate::renames::RenameCandidates;
use crate::resolve::{Catalogue, DesiredState};
use crate::text::{Phrase, phrase, some_of};

const SHARED_HELP: &str = "pull does not edit what a YAML anchor or alias may share: edit it by hand, or revert the drift with `ddroles apply`";

/// The values appended so far, as (resource, key, value). If a value comes up again, appending it had no effect, and
/// repeating that would loop forever.
pub type Tried = HashSet<(Resource, String, String)>;

/// An entry of the files that is being edited.
pub struct Owner<'a> {
    pub resource: Resource,
    pub name: &'a Text,
    /// The span of the whole entry.
    pub at: Span,
    /// `None` for an entry of `users`.
    pub entry: Option<RoleOrTeamEntry<'a>>,
}

/// One round of edits. An entry gets at most one edit in a round. Each editing method returns true if it made an edit.
pub struct Round<'a> {
    pub desired: &'a DesiredState<'a>,
    pub operations: &'a [Operation<'a>],
    pub catalogue: Catalogue<'a>,
    pub saml: &'a Saml,
    pub rename_candidates: RenameCandidates<'a>,
    pub editor: Editor<'a>,
    pub tried: &'a mut Tried,
    pub undecided: Vec<Diagnostic>,
    /// For each group, the number of lists that use it.
    group_uses: OnceCell<HashMap<&'a str, usize>>,
    /// The entries that must not be edited, because that would change the meaning of other entries.
    pub left_out: &'a HashSet<(Kind, String)>,
}

impl<'a> Owner<'a> {
    pub fn of(role_or_team: RoleOrTeam, entry: RoleOrTeamEntry<'a>) -> Self {
        Self {
            resource: role_or_team.into(),
            name: entry.name,
            at: entry.at,
            entry: Some(entry),
        }
    }
}

impl<'a> Round<'a> {
    pub fn new(
        changes: &'a Changes<'a>,
        sources: &'a Sources,
        saml: &'a Saml,
        tried: &'a mut Tried,
        left_out: &'a HashSet<(Kind, String)>,
    ) -> Self {
        let desired = changes.desired;
        Self {
            desired,
            operations: &changes.operations,
            left_out,
            saml,
            catalogue: Catalogue::new(desired.org, desired.config),
            rename_candidates: RenameCandidates::new(desired),
            editor: Editor::new(sources),
            tried,
            undecided: Vec::new(),
            group_uses: OnceCell::new(),
        }
    }

    pub fn may_edit(&self, kind: Kind, name: &str) -> bool {
        !self.left_out.contains(&(kind, name.to_owned()))
    }

    /// Takes the leavers out of the members of a new entry, where their lines would have no effect.
    pub fn drop_leavers(&self, members: &mut Option<Vec<String>>) {
        let principals = &self.desired.principals;
        let is_leaver = |label: &str| {
            crate::config::parse_who(label, false).is_ok_and(|who| matches!(principals.find(&who), crate::resolve::AccountMatch::One(account) if principals.must_leave(crate::model::Principal::Account(account))))
        };
        members
            .iter_mut()
            .for_each(|labels| labels.retain(|label| !is_leaver(label)));
    }

    /// True if more than one list uses the group.
    pub fn is_shared_group(&self, group: &str) -> bool {
        let count = || {
            let (config, mut uses) = (self.desired.config, HashMap::new());
            for used in config
                .member_lists()
                .into_iter()
                .flat_map(|list| lists_used(list, &config.groups))
            {
                *uses.entry(used).or_default() += 1;
            }
            uses
        };
        self.group_uses
            .get_or_init(count)
            .get(group)
            .is_some_and(|&uses| uses > 1)
    }

    /// Records a difference that a person must decide about.
    pub fn decline(&mut self, at: Span, message: String, help: impl Into<Phrase>) {
        self.undecided.push(Diagnostic::at(at, message, help));
    }

    /// Returns true if the edit succeeded. Otherwise records `difference` for a person to decide about.
    pub fn attempt(&mut self, result: Result<(), Declined>, at: Span, difference: String) -> bool {
        match result {
            Ok(()) => {}
            Err(Declined::Shared) => self.decline(at, difference, SHARED_HELP),
            Err(declined) => self.decline(
                at,
                difference,
                phrase!(
                    "{}: edit it by hand, or revert the drift with `ddroles apply`",
                    declined.reason()
                ),
            ),
        }
        result.is_ok()
    }

    /// Adds values to one of an entry's lists.
    pub fn append(&mut self, owner: &Owner<'_>, key: &str, values: &[String]) -> bool {
        self.append_with(owner, key, values, |editor| {
            editor.append(owner.at, key, NewValue::texts(values))
        })
    }

    /// Adds members to one of an entry's lists, each with an `until`.
    pub fn append_timed(&mut self, owner: &Owner<'_>, key: &str, members: &[(&str, &str)]) -> bool {
        let labels = Vec::from_iter(members.iter().map(|(label, _)| (*label).to_owned()));
        self.append_with(owner, key, &labels, |editor| {
            let line = |&(who, until): &(&str, &str)| {
                NewValue::Map(vec![
                    ("user".into(), NewValue::text(who)),
                    ("until".into(), NewValue::Time(until.to_owned())),
                ])
            };
            editor.append(owner.at, key, members.iter().map(line).collect())
        })
    }

    fn append_with(
        &mut self,
        owner: &Owner<'_>,
        key: &str,
        values: &[String],
        edit: impl FnOnce(&mut Editor<'a>) -> Result<(), Declined>,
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
            Err(Declined::Shared)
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
