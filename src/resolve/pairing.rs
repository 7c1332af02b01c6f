//! Pairs each entry with a live role or team. No other module compares an entry's name or id with the org.

use std::borrow::Cow;
use std::collections::HashMap;

use typed_index_collections::TiVec;

use super::name_index::NameIndex;
use crate::config::{Config, RoleOrTeamEntry, Text};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Kind, Role, RoleIx, Team, TeamIx};
use crate::text::{count, fold};

/// The fields of a live role or team that pairing needs.
#[derive(Clone, Copy)]
pub struct LiveName<'a> {
    pub id: &'a str,
    pub name: &'a str,
    /// True if Datadog or an outside source owns the role or team. It is then never renamed or pruned.
    pub is_externally_owned: bool,
}

impl<'a> LiveName<'a> {
    pub fn of_role(role: &'a Role) -> Self {
        Self {
            id: &role.id,
            name: &role.name,
            is_externally_owned: role.is_built_in(),
        }
    }

    pub fn of_team(team: &'a Team) -> Self {
        Self {
            id: &team.id,
            name: &team.handle,
            is_externally_owned: team.managed,
        }
    }
}

/// Records which live role or team each entry refers to. An entry is identified by its position in `entries`.
pub struct Pairing<'a, Ix> {
    pub kind: Kind,
    pub entries: Vec<RoleOrTeamEntry<'a>>,
    pub live: TiVec<Ix, LiveName<'a>>,
    names: NameIndex<'a, Ix>,
    live_of_entry: Vec<Option<Ix>>,
    entry_of_live: TiVec<Ix, Option<usize>>,
    /// Errors by entry. They are reported later, because an entry that `--role` excludes must not stop the run.
    diagnostics: HashMap<usize, Diagnostic>,
}

impl<'a> Pairing<'a, RoleIx> {
    /// Pairs the role entries in `config` with the live `roles`.
    pub fn of_roles(config: &'a Config, roles: &'a [Role]) -> Self {
        Self::new(
            Kind::Role,
            config,
            roles.iter().map(LiveName::of_role).collect(),
        )
    }
}

impl<'a> Pairing<'a, TeamIx> {
    /// Pairs the team entries in `config` with the live `teams`.
    pub fn of_teams(config: &'a Config, teams: &'a [Team]) -> Self {
        Self::new(
            Kind::Team,
            config,
            teams.iter().map(LiveName::of_team).collect(),
        )
    }
}

impl<'a, Ix: Copy + From<usize>> Pairing<'a, Ix>
where
    usize: From<Ix>,
{
    /// Pairs by `id`, then by `renamed_from`, then by name.
    fn new(kind: Kind, config: &'a Config, live: TiVec<Ix, LiveName<'a>>) -> Self {
        let entries = config.entries(kind);
        let mut pairing = Self {
            kind,
            names: NameIndex::new(
                kind,
                live.iter_enumerated().map(|(ix, live)| (ix, live.name)),
            ),
            live_of_entry: vec![None; entries.len()],
            entry_of_live: vec![None; live.len()].into(),
            diagnostics: HashMap::new(),
            entries,
            live,
        };
        pairing.by_id();
        // Pairing one entry can free a name for the next rename in a chain, so repeat until nothing changes.
        while pairing.by_earlier_name() {}
        pairing.by_name();
        pairing.check_each(|pairing, position| pairing.match_error(position));
        pairing
    }

    /// Returns the live role or team that the entry is paired with.
    pub fn live_of(&self, entry: usize) -> Option<Ix> {
        self.live_of_entry[entry]
    }

    /// Returns, for each entry, whether it is paired.
    pub fn found(&self) -> Vec<bool> {
        self.live_of_entry.iter().map(Option::is_some).collect()
    }

    /// Returns the position of the entry that the live role or team is paired with.
    pub fn entry_of(&self, live: Ix) -> Option<usize> {
        self.entry_of_live[live]
    }

    /// Returns the entry's pairing error, if it has one.
    pub fn diagnostic(&self, entry: usize) -> Option<&Diagnostic> {
        self.diagnostics.get(&entry)
    }

    /// Returns the live roles or teams that have exactly this name.
    pub fn named(&self, name: &str) -> &[Ix] {
        self.names.named(name)
    }

    /// Runs `check` on each entry and records the error. An entry that already has an error keeps the earlier one.
    pub fn check_each(&mut self, check: impl Fn(&Self, usize) -> Option<Diagnostic>) {
        for position in 0..self.entries.len() {
            if let Some(diagnostic) = check(self, position) {
                self.diagnostics.entry(position).or_insert(diagnostic);
            }
        }
    }

    fn unpaired(&self, name: &str) -> Vec<Ix> {
        self.named(name)
            .iter()
            .copied()
            .filter(|&live| self.entry_of(live).is_none())
            .collect()
    }

    fn pair(&mut self, entry: usize, live: Ix) {
        self.live_of_entry[entry] = Some(live);
        self.entry_of_live[live] = Some(entry);
    }

    /// Returns the entries that have no `id`, are not paired yet and have no error.
    fn open_entries(&self) -> Vec<(usize, RoleOrTeamEntry<'a>)> {
        let is_open = |(position, entry): &(usize, RoleOrTeamEntry<'_>)| {
            entry.id.is_none()
                && self.live_of(*position).is_none()
                && self.diagnostic(*position).is_none()
        };
        self.entries
            .iter()
            .copied()
            .enumerate()
            .filter(is_open)
            .collect()
    }

    fn ids(&self, resources: &[Ix]) -> String {
        Vec::from_iter(resources.iter().map(|&live| self.live[live].id)).join(", ")
    }

    fn by_id(&mut self) {
        let by_id: HashMap<Cow<'a, str>, Ix> = self
            .live
            .iter_enumerated()
            .map(|(ix, live)| (fold(live.id), ix))
            .collect();
        for position in 0..self.entries.len() {
            if let Some(&live) = self.entries[position]
                .id
                .and_then(|id| by_id.get(&*fold(&id.value)))
            {
                self.pair(position, live);
            }
        }
    }

    /// Pairs entries by `renamed_from`. Returns true if any entry was paired.
    fn by_earlier_name(&mut self) -> bool {
        let mut has_paired = false;
        for (position, entry) in self.open_entries() {
            let mut candidates = Vec::from_iter(
                entry
                    .renamed_from
                    .iter()
                    .flat_map(|old| self.unpaired(&old.value)),
            );
            candidates.dedup_by_key(|live| usize::from(*live));
            if candidates.is_empty() || !self.unpaired(&entry.name.value).is_empty() {
                continue;
            }
            has_paired |= self.pair_if_unique(
                position,
                &candidates,
                entry.renamed_from[0].at,
                "`renamed_from`",
            );
        }
        has_paired
    }

    fn by_name(&mut self) {
        for (position, entry) in self.open_entries() {
            let candidates = self.unpaired(&entry.name.value);
            if !candidates.is_empty() {
                self.pair_if_unique(
                    position,
                    &candidates,
                    entry.name.at,
                    &format!("\"{}\"", entry.name.value),
                );
            }
        }
    }

    /// Pairs the entry and returns true if there is exactly one candidate. Otherwise records an error.
    fn pair_if_unique(&mut self, entry: usize, candidates: &[Ix], at: Span, written: &str) -> bool {
        if let &[only] = candidates {
            self.pair(entry, only);
            return true;
        }
        let message = format!(
            "{written} fits {}, with the ids {}",
            count(candidates.len(), self.kind.noun()),
            self.ids(candidates)
        );
        self.diagnostics.insert(
            entry,
            Diagnostic::at(at, message, "add `id:` with the one that you mean"),
        );
        false
    }

    fn match_error(&self, position: usize) -> Option<Diagnostic> {
        let entry = self.entries[position];
        match (entry.id, self.live_of(position)) {
            (Some(id), live) => self.id_error(entry, id, live),
            (None, Some(_)) => self.rename_error(entry),
            (None, None) => entry
                .names()
                .find_map(|name| self.spelling_error(entry, name)),
        }
    }

    fn id_error(
        &self,
        entry: RoleOrTeamEntry<'_>,
        id: &Text,
        live: Option<Ix>,
    ) -> Option<Diagnostic> {
        let (noun, key) = (self.kind.noun(), self.kind.name_key());
        if !entry.delete {
            let help = format!(
                "correct it, or remove `id` to match by {key} and create the {noun} if it is gone"
            );
            return live.is_none().then(|| {
                Diagnostic::at(
                    id.at,
                    format!("no {noun} in this org has the id {}", id.value),
                    help,
                )
            });
        }
        // It is an error if the deletion would leave behind an unpaired role or team with the entry's name.
        let namesakes = self.unpaired(&entry.name.value);
        let has_the_name =
            live.is_some_and(|live| self.kind.comparable(self.live[live].name) == entry.name.value);
        let message = format!(
            "{} exists under another id: {}",
            entry.display_name(),
            self.ids(&namesakes)
        );
        let help = format!(
            "correct the id to delete that {noun}; to keep it, remove this entry or list the {noun} with its id"
        );
        (!namesakes.is_empty() && !has_the_name).then(|| Diagnostic::at(id.at, message, help))
    }

    fn rename_error(&self, entry: RoleOrTeamEntry<'_>) -> Option<Diagnostic> {
        let old = entry
            .renamed_from
            .iter()
            .find(|old| !self.unpaired(&old.value).is_empty())?;
        let message = format!(
            "both {} and {} exist, so it is unclear which one is meant",
            self.kind.display_name(&old.value),
            entry.display_name()
        );
        Some(Diagnostic::at(
            old.at,
            message,
            "remove `renamed_from` if the rename is done, or add `id:`",
        ))
    }

    fn spelling_error(&self, entry: RoleOrTeamEntry<'_>, name: &Text) -> Option<Diagnostic> {
        let alike = self
            .names
            .alike(&name.value)
            .iter()
            .find(|&&live| self.entry_of(live).is_none())?;
        let LiveName {
            name: live,
            is_externally_owned,
            ..
        } = self.live[*alike];
        let message = format!(
            "\"{}\" differs from the live {} \"{live}\" only by case or spacing",
            name.value,
            self.kind.noun()
        );
        let may_be_a_rename = name.at == entry.name.at && !is_externally_owned && !entry.delete;
        let help = if may_be_a_rename {
            format!("write \"{live}\", or add `renamed_from: \"{live}\"` to rename it")
        } else {
            format!("write \"{live}\"")
        };
        Some(Diagnostic::at(name.at, message, help))
    }
}
