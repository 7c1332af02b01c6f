//! Plans the base (the files as they were last applied) against the live org. Every change in that
//! plan is drift. This module does no I/O.

mod edits;
mod errors;
mod expiries;
mod unmanaged;

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use serde::Serialize;

use crate::checks::{BaseRules, watched};
use crate::config::{Config, Loaded, RoleOrTeamEntry, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::operations;
use crate::model::{Kind, LiveOrg, Principal, RoleOrTeam};
use crate::operation::{ChangeKey, Operation, Verb};
use crate::resolve::{AccountMatch, DesiredRoleOrTeam, DesiredState, Pairing, Scope, resolve};
use crate::text::{Phrase, name, phrase};
use errors::BaseErrors;
use expiries::expiry_changes;
use unmanaged::no_longer_managed;

pub use edits::{EditReview, EditSubject, IneffectiveEdit};
pub use expiries::ExpiryChange;

/// Whether a change comes from editing the files, or would be made without that edit too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeOrigin {
    Change,
    Drift,
}

/// The result of planning the base, reduced to what is needed to compare a plan with it.
#[derive(Default)]
pub struct Baseline {
    /// The changes that the base would make, each normalized by [`ChangeKey::without_new_name`].
    changes: HashSet<ChangeKey>,
    /// The access that the base would give, or may have been meant to give.
    given: HashSet<ChangeKey>,
    /// The live roles and teams that the base lists.
    listed: HashSet<RoleOrTeam>,
    errors: BaseErrors,
    pub diagnostics: Diagnostics,
    pub expiry_changes: Vec<ExpiryChange>,
    pub edits: EditReview,
    pub rules: Option<BaseRules>,
}

impl Baseline {
    /// Plans the base's `files` against the same org as `desired`. Errors in the base do not stop the run.
    pub fn new(mut files: Loaded, desired: &DesiredState<'_>) -> Self {
        if !files.is_complete {
            return Self::unreadable(files.diagnostics.errors.first(), desired);
        }
        // The policy causes no changes, and may name a role that has been deleted.
        let policy = std::mem::take(&mut files.config.policy);
        follow_applied_renames(&mut files.config, desired);
        let scope = Scope {
            roles: selection_in_base(&files.config, desired),
            may_select_nothing: true,
            invites_pending: false,
            ..desired.scope.clone()
        };
        let mut unresolved = Diagnostics::default();
        let base_state = resolve(
            &files.config,
            desired.principals.account_index,
            &scope,
            &mut unresolved,
        );
        if base_state.wrong_org.is_some() {
            return Self::unreadable(base_state.wrong_org.as_ref(), desired);
        }

        let mut base = Self::with_errors(BaseErrors::new(
            &base_state,
            &files.diagnostics.errors,
            &unresolved.errors,
        ));
        base.diagnostics.notes.append(&mut files.diagnostics.notes);
        base.rules = BaseRules::new(&policy.people, &base_state, desired);
        base.edits = EditReview::new(&base_state, desired);
        if base.errors.cause.is_none() {
            base.diagnostics.extend(no_longer_managed(
                &base_state,
                desired,
                &base.edits.still_in,
            ));
        }
        base.expiry_changes = expiry_changes(&base_state, desired);
        let listed = base_state.roles_and_teams().filter(|role_or_team| {
            role_or_team.live.is_some() && role_or_team.management.paired.is_some()
        });
        base.listed
            .extend(listed.map(|role_or_team| role_or_team.reference));
        let successors = Successors::new(desired, &base.listed);
        for missing in base_state
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.live.is_none())
        {
            for successor in successors.of(&missing) {
                base.errors.copy_to_successor(&missing, successor);
            }
        }
        base.record_changes(&base_state, desired, &successors);
        base.record_unapplied_lines(&base_state);
        base.record_unknown_assignments(&base_state, &successors);
        base
    }

    fn unreadable(cause: Option<&Diagnostic>, desired: &DesiredState<'_>) -> Self {
        let cause = cause
            .map(|diagnostic| diagnostic.message.to_string())
            .unwrap_or_default();
        Self {
            edits: EditReview::without_base(desired),
            ..Self::with_errors(BaseErrors::about_all(&cause))
        }
    }

    fn with_errors(errors: BaseErrors) -> Self {
        let mut base = Self {
            errors,
            ..Self::default()
        };
        if let Some(cause) = &base.errors.cause {
            base.diagnostics.warn(
                Code::BaseUnusable,
                phrase!("not all of the base can be planned ({})", name(cause)),
                "whatever that part might have asked for is held, until it is approved",
            );
        }
        base
    }

    fn record_changes<'w>(
        &mut self,
        base_state: &DesiredState<'_>,
        desired: &'w DesiredState<'w>,
        successors: &Successors<'w>,
    ) {
        for operation in operations(base_state) {
            let missing = operation
                .role_or_team
                .map(|role_or_team| base_state.role_or_team(role_or_team))
                .filter(|role_or_team| role_or_team.live.is_none());
            let Some(missing) = missing else {
                self.changes.insert(operation.key.without_new_name());
                self.given.extend(operation.given(desired.org));
                continue;
            };
            for successor in successors.of(&missing) {
                let key = addressed_to(&operation.key, successor);
                let grant = |permission: &String| ChangeKey {
                    permission: Some(permission.clone()),
                    ..addressed_to(&ChangeKey::new(Kind::Role, Verb::Grant), successor)
                };
                self.given.extend(
                    key.permissions
                        .iter()
                        .flatten()
                        .map(|permission| grant(permission).what_it_gives()),
                );
                self.given.insert(key.what_it_gives());
                self.changes.insert(key.without_new_name());
            }
        }
    }

    /// Adds to `given` the lines that ask for a member but cause no change: watched lines and ambiguous lines.
    fn record_unapplied_lines(&mut self, base_state: &DesiredState<'_>) {
        let mut asked = Vec::new();
        for role_or_team in base_state
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.entry.is_some())
        {
            let unclear = role_or_team
                .members
                .unresolved
                .iter()
                .filter(|(found, path)| {
                    matches!(found, AccountMatch::Several(_))
                        && !path.has_expired(base_state.scope.now)
                });
            let accounts = unclear.flat_map(|(found, _)| found.accounts());
            asked.extend(accounts.map(|&account| (role_or_team, Principal::Account(account))));
        }
        let missing = watched(base_state)
            .into_iter()
            .filter(|difference| !difference.is_extra && !difference.as_admin);
        asked.extend(missing.map(|difference| {
            (
                base_state.role_or_team(difference.role_or_team),
                difference.principal,
            )
        }));
        for (role_or_team, principal) in asked {
            self.record_addition(&role_or_team, base_state.principals.address(principal));
        }
    }

    /// Adds to `given` the assignments to an unknown name, for each role or team that the name may have become.
    fn record_unknown_assignments<'w>(
        &mut self,
        base_state: &'w DesiredState<'w>,
        successors: &Successors<'w>,
    ) {
        let missing = base_state.roles_and_teams().filter(|list| {
            list.live.is_none()
                && list
                    .entry
                    .is_some_and(|entry| entry.assignments.is_implicit)
        });
        for missing in missing {
            for &(principal, _) in missing
                .members
                .listed
                .iter()
                .filter(|(_, path)| !path.has_expired(base_state.scope.now))
            {
                for successor in successors.of(&missing) {
                    self.record_addition(successor, base_state.principals.address(principal));
                }
            }
        }
    }

    fn record_addition(&mut self, role_or_team: &DesiredRoleOrTeam<'_>, address: &str) {
        let addition = ChangeKey {
            member: Some(address.to_owned()),
            ..addressed_to(
                &ChangeKey::new(role_or_team.kind(), Verb::Add),
                role_or_team,
            )
        };
        self.given.insert(addition.what_it_gives());
    }

    /// True if the base would also give any of the access that this operation gives.
    pub fn gives_too(&self, operation: &Operation<'_>, org: &LiveOrg) -> bool {
        !self.given.is_empty()
            && operation
                .given(org)
                .iter()
                .any(|key| self.given.contains(key))
    }

    /// True if a part of the base that has errors might also have asked for this operation.
    pub fn errors_may_hide(&self, operation: &Operation<'_>, desired: &DesiredState<'_>) -> bool {
        self.errors.cover(operation, desired)
    }

    /// True if the base lists this live role or team.
    pub fn lists(&self, role_or_team: RoleOrTeam) -> bool {
        self.listed.contains(&role_or_team)
    }

    /// Returns `Drift` if the base would also make this change, and `Change` if only the edit causes it.
    pub fn origin(&self, operation: &Operation<'_>) -> ChangeOrigin {
        if self.changes.contains(&operation.key.without_new_name()) {
            ChangeOrigin::Drift
        } else {
            ChangeOrigin::Change
        }
    }

    /// Returns a note if the base would make changes that `operations` lacks, which means that the edit accepts that
    /// drift.
    pub fn accepted_drift<'o>(
        &self,
        operations: impl Iterator<Item = &'o ChangeKey>,
    ) -> Option<Diagnostic> {
        let made: HashSet<ChangeKey> = operations.map(ChangeKey::without_new_name).collect();
        let accepted = self.changes.difference(&made).count();
        let message = phrase!(
            "this plan no longer has {} that the base would make",
            Phrase::count(accepted, "change")
        );
        (accepted > 0).then(|| Diagnostic::note(Code::AcceptedDrift, message))
    }
}

/// For a role or team that the base lists and Datadog lacks, finds what it may correspond to in the current files.
struct Successors<'w> {
    by_name: HashMap<(Kind, Cow<'w, str>), DesiredRoleOrTeam<'w>>,
    /// The live roles and teams that the current files list and the base does not.
    /// Externally owned ones, such as built-in roles, are left out.
    newly_listed: Vec<DesiredRoleOrTeam<'w>>,
}

impl<'w> Successors<'w> {
    fn new(desired: &'w DesiredState<'w>, listed_in_base: &HashSet<RoleOrTeam>) -> Self {
        let mut successors = Self {
            by_name: HashMap::new(),
            newly_listed: Vec::new(),
        };
        for role_or_team in desired.roles_and_teams() {
            let Some(entry) = role_or_team.entry else {
                continue;
            };
            // An entry's own name takes priority over another entry's `renamed_from`.
            successors.by_name.insert(
                (entry.kind, entry.kind.comparable(&entry.name.value)),
                role_or_team,
            );
            for old in entry.renamed_from {
                successors
                    .by_name
                    .entry((entry.kind, entry.kind.comparable(&old.value)))
                    .or_insert(role_or_team);
            }
            if role_or_team
                .live
                .is_some_and(|live| !live.is_externally_owned)
                && !listed_in_base.contains(&role_or_team.reference)
            {
                successors.newly_listed.push(role_or_team);
            }
        }
        successors
    }

    /// Returns the role or team whose entry has the name of `missing`. If there is none, `missing` may have been
    /// renamed both in Datadog and in the files, so this returns it and every newly listed role or team of its kind.
    fn of<'s>(&'s self, missing: &'s DesiredRoleOrTeam<'w>) -> Vec<&'s DesiredRoleOrTeam<'w>> {
        let kind = missing.kind();
        match self.by_name.get(&(kind, kind.comparable(missing.name))) {
            Some(named) => vec![named],
            None => self
                .newly_listed
                .iter()
                .filter(|role_or_team| role_or_team.kind() == kind)
                .chain([missing])
                .collect(),
        }
    }
}

/// Returns the same change key with `role_or_team` as its target.
fn addressed_to(key: &ChangeKey, role_or_team: &DesiredRoleOrTeam<'_>) -> ChangeKey {
    key.with_role_or_team(role_or_team.name, role_or_team.live.map(|live| live.id))
}

/// Returns the `--role` patterns for the base: the given patterns, plus every name that the base may use for the
/// selected roles.
fn selection_in_base(base: &Config, desired: &DesiredState<'_>) -> Vec<String> {
    let mut patterns = desired.scope.roles.clone();
    if patterns.is_empty() {
        return patterns;
    }
    let mut current_names = HashSet::new();
    for role_or_team in desired.roles_and_teams() {
        let entry = role_or_team.management.entry();
        current_names.extend(entry.map(|entry| entry.name.value.as_str()));
        if role_or_team.management.is_selected {
            patterns.extend(role_or_team.live.map(|live| live.name.to_owned()));
            patterns.extend(
                entry
                    .into_iter()
                    .flat_map(RoleOrTeamEntry::names)
                    .map(|name| name.value.clone()),
            );
        }
    }
    // A role of the base that neither Datadog nor the current files have may be a selected role, renamed in Datadog.
    for (role, is_found) in base
        .roles
        .iter()
        .zip(Pairing::of_roles(base, &desired.org.roles.raw).found())
    {
        if !is_found && !current_names.contains(role.name.value.as_str()) {
            patterns.push(role.name.value.clone());
        }
    }
    patterns
}

/// Adjusts the base so that its entries still match the same live roles and teams.
/// An earlier run may already have applied the renames and deletes of the current files.
fn follow_applied_renames(base: &mut Config, desired: &DesiredState<'_>) {
    let mut renamed: HashMap<(Kind, Cow<'_, str>), &str> = HashMap::new();
    for role_or_team in desired.roles_and_teams() {
        let Some((entry, live)) = role_or_team.management.entry().zip(role_or_team.live) else {
            continue;
        };
        let earlier = entry
            .renamed_from
            .iter()
            .map(|old| entry.kind.comparable(&old.value));
        renamed.extend(
            earlier
                .filter(|old| *old != entry.kind.comparable(live.name))
                .map(|old| ((entry.kind, old), live.id)),
        );
    }
    let found_roles = Pairing::of_roles(base, &desired.org.roles.raw).found();
    let found_teams = Pairing::of_teams(base, &desired.org.teams().raw).found();
    let roles = base
        .roles
        .iter_mut()
        .map(|role| (Kind::Role, &role.name, &mut role.id))
        .zip(found_roles);
    let teams = base
        .teams
        .iter_mut()
        .flatten()
        .map(|team| (Kind::Team, &team.handle, &mut team.id))
        .zip(found_teams);
    for ((kind, name, id), is_found) in roles.chain(teams) {
        if id.is_none() || !is_found {
            *id = renamed
                .get(&(kind, kind.comparable(&name.value)))
                .map(|&id| Text {
                    value: id.to_owned(),
                    at: name.at,
                });
        }
    }
}
