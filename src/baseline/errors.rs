//! Records which parts of the base have errors. Any access that those parts might have asked for is held.

use std::collections::HashMap;

use crate::config::{Config, RoleOrTeamEntry, Text};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::Kind;
use crate::operation::{Operation, Verb};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::without_spaces;

/// How much of a role or team an error in the base affects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Affects {
    Permissions,
    Everything,
}

/// The parts of the base that are unreliable because of errors.
#[derive(Default)]
pub struct BaseErrors {
    /// The message of the first error, not counting errors about permissions that Datadog has retired.
    pub cause: Option<String>,
    is_all: bool,
    /// Keyed by each current or earlier name of the role or team, normalized by [`without_spaces`].
    roles_and_teams: HashMap<(Kind, String), Affects>,
}

impl BaseErrors {
    /// Returns errors that affect the whole base.
    pub fn about_all(cause: &str) -> Self {
        Self {
            cause: Some(cause.to_owned()),
            is_all: true,
            ..Self::default()
        }
    }

    /// Works out what each error affects. `unreadable` are the errors from loading the base, and `unresolved` are the
    /// errors from resolving it against the org.
    pub fn new(
        base_state: &DesiredState<'_>,
        unreadable: &[Diagnostic],
        unresolved: &[Diagnostic],
    ) -> Self {
        let (config, mut errors) = (base_state.config, Self::default());
        for diagnostic in unreadable {
            errors.add(diagnostic, Affects::Everything, config);
        }
        for diagnostic in unresolved {
            let is_at = |at: Span| diagnostic.at == Some(at);
            let own = config
                .roles
                .iter()
                .flat_map(|role| role.permissions.iter().flatten());
            let mut permissions =
                own.chain(config.permission_sets.values().flat_map(|set| &set.items));
            let mut sources = config
                .roles
                .iter()
                .flat_map(|role| role.extends.iter().chain(&role.clone_from));
            if sources.any(|source| is_at(source.at)) {
                errors.add(diagnostic, Affects::Permissions, config);
            } else if !permissions.any(|permission| is_at(permission.at)) {
                errors.add(diagnostic, Affects::Everything, config);
            }
        }
        errors.spread_to_child_roles(config);
        for role_or_team in base_state.roles_and_teams() {
            let extent = role_or_team
                .management
                .entry()
                .and_then(|entry| errors.extent(entry.kind, &entry.name.value));
            if let Some((live, extent)) = role_or_team.live.zip(extent) {
                errors.mark(role_or_team.kind(), live.name, extent);
            }
        }
        errors
    }

    /// Applies the errors of `missing`, a role or team of the base that Datadog lacks, to its possible `successor`.
    pub fn copy_to_successor(
        &mut self,
        missing: &DesiredRoleOrTeam<'_>,
        successor: &DesiredRoleOrTeam<'_>,
    ) {
        if let Some(extent) = self.extent(missing.kind(), missing.name) {
            self.mark(successor.kind(), successor.name, extent);
        }
    }

    fn add(&mut self, diagnostic: &Diagnostic, extent: Affects, config: &Config) {
        self.cause
            .get_or_insert_with(|| diagnostic.message.to_string());
        match config
            .role_and_team_entries()
            .into_iter()
            .find(|entry| diagnostic.at.is_some_and(|at| entry.at.contains(at)))
        {
            Some(entry) => entry
                .names()
                .for_each(|name| self.mark(entry.kind, &name.value, extent)),
            None => self.is_all = true,
        }
    }

    fn mark(&mut self, kind: Kind, name: &str, extent: Affects) {
        let known = self
            .roles_and_teams
            .entry((kind, without_spaces(name)))
            .or_insert(extent);
        *known = extent.max(*known);
    }

    fn extent(&self, kind: Kind, name: &str) -> Option<Affects> {
        if self.roles_and_teams.is_empty() {
            return None;
        }
        self.roles_and_teams
            .get(&(kind, without_spaces(name)))
            .copied()
    }

    /// Marks the permissions of every role that extends an affected role as affected too.
    fn spread_to_child_roles(&mut self, config: &Config) {
        let is_affected =
            |errors: &Self, name: &Text| errors.extent(Kind::Role, &name.value).is_some();
        while let Some(child_role) = config.roles.iter().find(|role| {
            !is_affected(self, &role.name)
                && role.extends.iter().any(|parent| is_affected(self, parent))
        }) {
            self.mark(Kind::Role, &child_role.name.value, Affects::Permissions);
        }
    }

    /// True if a part of the base that has errors might also have asked for this operation.
    pub fn cover(&self, operation: &Operation<'_>, desired: &DesiredState<'_>) -> bool {
        let Some(role_or_team) = operation
            .role_or_team
            .filter(|_| !self.is_all)
            .map(|role_or_team| desired.role_or_team(role_or_team))
        else {
            return self.is_all;
        };
        let written = role_or_team
            .management
            .entry()
            .into_iter()
            .flat_map(RoleOrTeamEntry::names)
            .map(|name| name.value.as_str());
        let names = written.chain(role_or_team.live.map(|live| live.name));
        match names
            .filter_map(|name| self.extent(role_or_team.kind(), name))
            .max()
        {
            Some(Affects::Everything) => true,
            Some(Affects::Permissions) => operation.key.action == Verb::Grant,
            None => false,
        }
    }
}
