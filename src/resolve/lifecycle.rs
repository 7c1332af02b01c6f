//! What becomes of a role or a team as a whole: whether it is followed, ignored, created, pruned or deleted.

use std::borrow::Cow;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::pairing::{LiveName, Pairing};
use super::scope::Scope;
use crate::config::{Config, RoleOrTeamEntry};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{Kind, Table};
use crate::text::{composed, phrase};

/// Why something is deleted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deletion {
    Asked,
    Pruned,
}

impl Deletion {
    /// Completes "delete, because ...".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Asked => "the files say `delete: true`",
            Self::Pruned => "no file lists it and prune is on",
        }
    }
}

/// How the files and the run's scope bear on one role or team.
#[derive(Debug, Clone, Copy, Default)]
pub struct ManagementStatus<'a> {
    /// The entry that means it, with its position, whether or not the run follows that.
    pub paired: Option<(usize, RoleOrTeamEntry<'a>)>,
    /// `--role` does not leave it out.
    pub is_selected: bool,
    /// `ignore` covers it, so that even a leaver stays in it.
    pub is_ignored: bool,
    /// It is selected, and the files could list it but neither do nor ignore it.
    pub is_unlisted: bool,
    pub deletion: Option<Deletion>,
    /// It does not exist, and this run does not create it.
    pub is_deferred: bool,
}

impl<'a> ManagementStatus<'a> {
    /// The entry that means it.
    pub fn entry(&self) -> Option<RoleOrTeamEntry<'a>> {
        self.paired.map(|(_, entry)| entry)
    }

    /// Whether the run may change it.
    pub fn may_change(&self) -> bool {
        self.is_selected && !self.is_ignored
    }

    /// Whether the plan deletes it.
    pub fn is_deleted(&self) -> bool {
        self.deletion.is_some()
    }

    /// Whether the plan deletes it for not being listed.
    pub fn is_pruned(&self) -> bool {
        self.deletion == Some(Deletion::Pruned)
    }

    /// Whether it exists after the plan.
    pub fn remains(&self) -> bool {
        !self.is_deleted() && !self.is_deferred
    }
}

/// The standing of everything of one kind.
pub struct Lifecycle<'a, Ix> {
    pub table: Table<Ix, ManagementStatus<'a>>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<RoleOrTeamEntry<'a>>,
}

impl<'a, Ix: Copy + From<usize>> Lifecycle<'a, Ix>
where
    usize: From<Ix>,
{
    /// Decides each standing, and reports the pairing's problems as far as they matter to this run.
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
        // An entry that the run does not follow may still mean what is about to be pruned.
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
                .filter(|_| own.may_change() || prunes_any)
            {
                diagnostics.error(diagnostic.clone());
            }
            if live.is_none() && own.is_deleted() {
                lifecycle.already_deleted.push(entry);
            } else if live.is_none() && own.may_change() {
                // Naming it on a user never creates it.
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

/// The name that something has after the plan.
pub struct FinalName<'a> {
    pub name: &'a str,
    pub live_id: Option<&'a str>,
    /// Where the files give it this name, if it does not have it yet.
    pub given_at: Option<Span>,
    /// Its entry has an `id`.
    pub is_pinned: bool,
}

/// Refuses to give a name that something else keeps. Only roles that both have an `id` may be twins on purpose.
pub fn refuse_duplicates<'a>(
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
