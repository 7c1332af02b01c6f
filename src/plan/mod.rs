//! Live + wanted -> changes, their order, access and guards. Pure and synchronous.

mod access;
mod base;
mod change;
mod circles;
mod dependencies;
mod guards;
mod identity;
mod lookalike;
mod policy;
mod progress;
mod schedule;

use std::collections::BTreeMap;

pub use access::{AccessChange, is_sensitive};
pub use change::{Action, Change, Origin};
pub use identity::{ChangeKey, SavedPlan};
pub use progress::{Blocker, Progress, State};

use crate::config::{Description, Problem, Problems};
use crate::model::{AccountIx, Org, PermissionSet, RoleIx};
use crate::resolve::{self, People, Scope, Wanted};

pub struct Plan<'a> {
    pub org: &'a Org,
    pub people: &'a People<'a>,
    pub wanted: Wanted,
    /// By step, then action, then name.
    pub changes: Vec<Change>,
    /// Everyone whose roles, or whose roles' permissions, change.
    pub affected: BTreeMap<AccountIx, Person>,
    pub access: Vec<AccessChange>,
    pub warnings: Vec<Problem>,
    pub blocks: Vec<Problem>,
    pub fingerprint: String,
    /// A guard or a warning looked beyond the members of the listed roles.
    pub read_every_account: bool,
    /// The credentials belong to another org, so nothing was compared.
    pub wrong_org: bool,
    /// How many differences of the base branch this plan no longer has, once compared with one.
    pub accepted_drift: Option<usize>,
}

/// One person's access around the plan.
#[derive(Debug)]
pub struct Person {
    pub before: PermissionSet,
    pub after: PermissionSet,
    pub roles_after: Vec<RoleIx>,
}

impl<'a> Plan<'a> {
    /// `problems` holds what reading the files found. It comes back with more if there is any error.
    pub fn new(
        description: &Description,
        people: &'a People<'a>,
        scope: &Scope,
        mut problems: Problems,
    ) -> Result<Self, Problems> {
        let org = people.org;
        // First, since against another org every later message would mislead.
        let wrong_org = guards::wrong_org(description, org);
        let wanted = match wrong_org {
            Some(_) => Wanted::unchanged(org, 0),
            None => resolve::resolve(description, people, scope, &mut problems),
        };
        if problems.has_errors() {
            return Err(problems);
        }
        let changes = change::compare(org, &wanted);
        let mut plan = Self {
            org,
            people,
            affected: access::affected(org, &wanted, &changes),
            read_every_account: wanted.read_every_account,
            wanted,
            changes,
            access: Vec::new(),
            warnings: problems.warnings,
            wrong_org: wrong_org.is_some(),
            blocks: wrong_org.into_iter().collect(),
            fingerprint: String::new(),
            accepted_drift: None,
        };
        plan.warnings.sort_by_key(|warning| warning.at);
        plan.access = access::changes(&plan);
        plan.fingerprint = identity::fingerprint_of(&plan);
        schedule::into_steps(&mut plan);
        guards::check(&mut plan);
        policy::check(&mut plan);
        lookalike::check(&mut plan);
        Ok(plan)
    }

    pub fn role_name(&self, role: RoleIx) -> &str {
        &self.wanted.roles[role].name
    }

    /// The role's live name, if the plan renames it.
    pub fn old_name(&self, role: RoleIx) -> Option<&str> {
        self.org
            .roles
            .get(role)
            .map(|live| live.name.as_str())
            .filter(|&name| name != self.role_name(role))
    }

    pub fn live_members(&self, role: RoleIx) -> &[AccountIx] {
        self.org.members.get(role).map_or(&[], Vec::as_slice)
    }

    /// The role's permissions before any grant or revoke.
    pub fn starting_permissions(&self, role: RoleIx) -> &PermissionSet {
        change::starting_permissions(self.org, &self.wanted, role)
    }

    pub fn roles_after(&self, account: AccountIx) -> &[RoleIx] {
        self.affected
            .get(&account)
            .map_or(&self.org.held[account], |person| &person.roles_after)
    }

    pub fn steps(&self) -> usize {
        self.changes.last().map_or(0, |change| change.step)
    }

    pub fn has(&self, is_kind: impl Fn(Action) -> bool) -> bool {
        self.changes.iter().any(|change| is_kind(change.action))
    }

    /// Live roles that no file lists and that stay.
    pub fn unlisted_roles(&self) -> usize {
        self.org.unread_roles
            + self
                .wanted
                .roles
                .iter()
                .filter(|role| role.entry.is_none() && !role.is_deleted())
                .count()
    }
}
