//! Decides whether each role or team is managed, ignored, created, pruned or deleted.

use std::borrow::Cow;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::pairing::{LiveName, Pairing};
use super::scope::Scope;
use crate::config::{Config, RoleOrTeamEntry};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{Kind, Table};
use crate::text::{composed, phrase};

/// Why a role or team is deleted, or an account is disabled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deletion {
    Asked,
    Pruned,
}

impl Deletion {
    /// Returns the text that completes "delete, because ...".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Asked => "the files say `delete: true`",
            Self::Pruned => "no file lists it and prune is on",
        }
    }
}

/// What this run may do with one role or team, according to the files and the scope.
#[derive(Debug, Clone, Copy, Default)]
pub struct ManagementStatus<'a> {
    /// The paired entry and its position in the config. Set even if this run does not manage the entry.
    pub paired: Option<(usize, RoleOrTeamEntry<'a>)>,
    /// True unless `--role` excludes the role or team.
    pub is_selected: bool,
    /// True if `ignore` covers the role or team. Even a leaver then stays a member.
    pub is_ignored: bool,
    /// True if the role or team is selected and not externally owned, and the files neither list nor ignore it.
    pub is_unlisted: bool,
    pub deletion: Option<Deletion>,
    /// True if the role or team does not exist and this run does not create it.
    pub is_deferred: bool,
}

impl<'a> ManagementStatus<'a> {
    /// Returns the paired entry.
    pub fn entry(&self) -> Option<RoleOrTeamEntry<'a>> {
        self.paired.map(|(_, entry)| entry)
    }

    pub fn may_change(&self) -> bool {
        self.is_selected && !self.is_ignored
    }

    /// True if the plan deletes the role or team.
    pub fn is_deleted(&self) -> bool {
        self.deletion.is_some()
    }

    /// True if the plan deletes the role or team because no file lists it.
    pub fn is_pruned(&self) -> bool {
        self.deletion == Some(Deletion::Pruned)
    }

    /// True if the role or team exists after the plan.
    pub fn remains(&self) -> bool {
        !self.is_deleted() && !self.is_deferred
    }
}

/// The management status of every role, or of every team.
pub struct Lifecycle<'a, Ix> {
    pub table: Table<Ix, ManagementStatus<'a>>,
    /// The entries that have `delete: true` and match nothing in the org.
    pub already_deleted: Vec<RoleOrTeamEntry<'a>>,
}

impl<'a, Ix: Copy + From<usize>> Lifecycle<'a, Ix>
where
    usize: From<Ix>,
{
    /// Decides each management status, and reports the pairing errors that affect this run.
    pub fn new(
        pairing: &Pairing<'a, Ix>,
        config: &Config,
        scope: &Scope,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let (ignored, selection) = (config.ignore.patterns(pairing.kind), scope.selection());
        let prunes = config.prune.has(pairing.kind);
        let management = |live: Option<LiveName<'_>>, position: Option<usize>| {
            let entry = position.map(|position| pairing.entries[position]);
            let mut names = live
                .map(|live| live.name)
                .into_iter()
                .chain(entry.map(|entry| entry.name.value.as_str()));
            let mut management = ManagementStatus {
                paired: position.zip(entry),
                is_selected: names.clone().any(|name| selection.selects(name)),
                is_ignored: names.any(|name| ignored.matches(name)),
                ..ManagementStatus::default()
            };
            if management.may_change() {
                management.is_unlisted =
                    entry.is_none() && live.is_some_and(|live| !live.is_externally_owned);
                if entry.is_some_and(|entry| entry.delete) {
                    management.deletion = Some(Deletion::Asked);
                } else if management.is_unlisted && prunes {
                    management.deletion = Some(Deletion::Pruned);
                }
            }
            management
        };

        let live = pairing
            .live
            .iter_enumerated()
            .map(|(ix, live)| management(Some(*live), pairing.entry_of(ix)));
        let mut lifecycle = Self {
            table: Table::of_live(live),
            already_deleted: Vec::new(),
        };
        // When pruning, every pairing error matters: an unmanaged entry may refer to the role or team being pruned.
        let prunes_any = lifecycle.table.values().any(ManagementStatus::is_pruned);
        for (position, &entry) in pairing.entries.iter().enumerate() {
            let live = pairing.live_of(position);
            let own = live.map_or_else(
                || management(None, Some(position)),
                |live| lifecycle.table.live[live],
            );
            if own.is_selected && own.is_ignored {
                diagnostics.warn_once(Code::Ignored, left_alone(entry));
            }
            if let Some(diagnostic) = pairing
                .diagnostic(position)
                .filter(|_| (own.may_change() || prunes_any) && !entry.assignments.is_implicit)
            {
                diagnostics.error(diagnostic.clone());
            }
            if live.is_none() && own.is_deleted() {
                lifecycle.already_deleted.push(entry);
            } else if live.is_none() && own.may_change() {
                // A role or team that only assignments name is never created.
                lifecycle.table.new.push(ManagementStatus {
                    is_deferred: entry.assignments.is_implicit,
                    ..own
                });
            }
        }
        lifecycle
    }
}

fn left_alone(entry: RoleOrTeamEntry<'_>) -> Diagnostic {
    let message = phrase!(
        "{} is left alone because `ignore.{}` covers it",
        entry.display_name(),
        entry.kind.section()
    );
    Diagnostic::at(
        entry.name.at,
        message,
        phrase!(
            "remove the {} here, or the pattern there",
            entry.kind.noun()
        ),
    )
}

/// The name or handle that a role or team has after the plan.
pub struct FinalName<'a> {
    pub name: &'a str,
    pub live_id: Option<&'a str>,
    /// The position of the name in the files. `None` if the role or team already has this name.
    pub given_at: Option<Span>,
    /// True if the entry has an `id`.
    pub is_pinned: bool,
}

/// Reports an error if the plan gives a role or team a name that another one also has afterwards.
///
/// Roles may share a name if each of their entries has an `id`.
pub fn check_duplicates<'a>(
    kind: Kind,
    key: &'static str,
    all: impl Iterator<Item = FinalName<'a>>,
    diagnostics: &mut Diagnostics,
) {
    let mut by_name: IndexMap<Cow<'a, str>, SmallVec<[FinalName<'a>; 1]>> = IndexMap::new();
    for each in all {
        by_name.entry(composed(each.name)).or_default().push(each);
    }
    for namesakes in by_name.values().filter(|namesakes| namesakes.len() > 1) {
        let is_on_purpose = kind == Kind::Role && namesakes.iter().all(|each| each.is_pinned);
        let Some(at) = namesakes
            .iter()
            .rev()
            .find_map(|each| each.given_at)
            .filter(|_| !is_on_purpose)
        else {
            continue;
        };
        let keeper = namesakes
            .iter()
            .find(|each| each.given_at.is_none())
            .and_then(|each| each.live_id);
        let (noun, name) = (kind.noun(), namesakes[0].name);
        let message = match keeper {
            Some(id) => format!("another {noun}, with id {id}, keeps the {key} \"{name}\""),
            None => format!("two {noun}s would have the {key} \"{name}\""),
        };
        let help = phrase!(
            "choose another {}, or rename or delete that {} in the same run; if it is this one, write `renamed_from`",
            key,
            noun
        );
        diagnostics.error(Diagnostic::at(at, message, help));
    }
}
