//! Judges `policy.people` by what each person can do after the plan, whichever line or role gives it to them.

mod base;
mod memberships;
#[cfg(test)]
mod properties;
mod wording;

use std::cell::OnceCell;

use jiff::Timestamp;

use super::CheckInput;
use super::policy::Cause;
use crate::diagnostic::Diagnostics;
use crate::model::{PermissionSet, Principal, RoleOrTeam, RoleRef, Status, Table};
use crate::operation::Access;
use crate::resolve::{DesiredState, PeopleRule};
use memberships::{Memberships, after_every_expiry};
use wording::{Breach, Clause};

pub use base::BaseRules;

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    if desired.rules.people.is_empty() && input.base.is_none() {
        return;
    }
    let judge = Judge {
        desired,
        access: &input.changes.access,
        live: OnceCell::new(),
        planned: Memberships::planned(desired, desired),
    };
    let mut breaches = Vec::new();
    for rule in &desired.rules.people {
        for (clause, forbidden, time) in judge.prohibitions(rule) {
            breaches.extend(judge.forbidden(rule, clause, forbidden, time));
        }
        breaches.extend(judge.missing(rule));
    }
    if let Some(base) = input.base {
        base.add_breaches(&judge, &mut breaches);
    }
    wording::report(breaches, &judge, diagnostics);
}

/// Returns the names of the rules that cover the principal after the plan.
pub fn rules_covering<'w>(desired: &'w DesiredState<'_>, principal: Principal) -> Vec<&'w str> {
    if desired.rules.people.is_empty() || !desired.principals.is_enabled_after(principal) {
        return Vec::new();
    }
    let planned = Memberships::planned(desired, desired);
    desired
        .rules
        .people
        .iter()
        .filter(|rule| covers(rule, principal, desired.scope.now, &planned, desired))
        .map(|rule| rule.name.value.as_str())
        .collect()
}

/// Returns each SAML attribute that gives what a rule forbids to some people, with the rule's name.
///
/// Nobody can tell whether those people have the attribute.
pub fn unchecked_mappings(
    desired: &DesiredState<'_>,
    access: &Access<'_>,
) -> Vec<(String, String)> {
    let (principals, now, mut unchecked) = (&desired.principals, desired.scope.now, Vec::new());
    for rule in &desired.rules.people {
        let forbidden =
            PermissionSet::union([&rule.never, &rule.other_logs, &rule.only_temporarily]);
        let giving = desired.roles.iter().filter(|(reference, role)| {
            role.management.remains()
                && !role.mappings.desired.is_empty()
                && !access.roles[*reference]
                    .permissions_after
                    .is_disjoint(&forbidden)
        });
        for ix in std::collections::BTreeSet::from_iter(
            giving.flat_map(|(_, role)| &role.mappings.desired).copied(),
        ) {
            let is_in = |role_or_team: RoleOrTeam| {
                role_or_team
                    .role()
                    .is_some_and(|role| desired.roles[role].mappings.desired.contains(&ix))
            };
            if !rule.covers(Principal::Attribute(ix), now, is_in, principals)
                && !rule.excepts(Principal::Attribute(ix), now, is_in, principals)
            {
                unchecked.push((
                    format!(
                        "{}={}",
                        principals.attributes[ix].key, principals.attributes[ix].value
                    ),
                    rule.name.value.clone(),
                ));
            }
        }
    }
    unchecked
}

fn covers(
    rule: &PeopleRule,
    principal: Principal,
    time: Timestamp,
    memberships: &Memberships,
    desired: &DesiredState<'_>,
) -> bool {
    rule.covers(
        principal,
        time,
        |wanted| memberships.at(principal, time).any(|held| held == wanted),
        &desired.principals,
    )
}

/// Everyone's roles before and after the plan.
struct Judge<'a> {
    desired: &'a DesiredState<'a>,
    access: &'a Access<'a>,
    /// Built on first use, because most plans have no breach to compare with it.
    live: OnceCell<Memberships>,
    planned: Memberships,
}

impl Judge<'_> {
    fn live(&self) -> &Memberships {
        self.live.get_or_init(|| Memberships::live(self.desired))
    }

    /// Returns what the rule forbids, each with the time at which it is judged.
    fn prohibitions<'r>(
        &self,
        rule: &'r PeopleRule,
    ) -> impl Iterator<Item = (Clause, &'r PermissionSet, Timestamp)> + use<'r> {
        let now = self.desired.scope.now;
        let all = [
            (Clause::Never, &rule.never, now),
            (Clause::LogsOnly, &rule.other_logs, now),
            (
                Clause::OnlyTemporarily,
                &rule.only_temporarily,
                after_every_expiry(),
            ),
        ];
        all.into_iter()
            .filter(|(_, forbidden, _)| !forbidden.is_empty())
    }

    /// Returns everyone who, at any time after the plan, has a role with one of these permissions.
    fn suspects(&self, permissions: &PermissionSet) -> Vec<Principal> {
        let gives: Table<_, bool> = self
            .access
            .roles
            .map(|_, role| !role.permissions_after.is_disjoint(permissions));
        if !gives.values().any(|&gives| gives) {
            return Vec::new();
        }
        let has_one = |held: &[(RoleOrTeam, _)]| {
            held.iter()
                .any(|(held, _)| held.role().is_some_and(|role| gives[role]))
        };
        self.planned
            .iter()
            .filter(|(_, held)| has_one(held))
            .map(|(principal, _)| principal)
            .collect()
    }

    fn roles(&self, principal: Principal, time: Timestamp) -> impl Iterator<Item = RoleRef> {
        self.planned
            .at(principal, time)
            .filter_map(RoleOrTeam::role)
    }

    fn permissions_after(&self, principal: Principal, time: Timestamp) -> PermissionSet {
        PermissionSet::union(
            self.roles(principal, time)
                .map(|role| &self.access.roles[role].permissions_after),
        )
    }

    /// Returns what these memberships give at `time`, with each role as it is in Datadog.
    fn live_permissions(
        &self,
        memberships: &Memberships,
        principal: Principal,
        time: Timestamp,
    ) -> PermissionSet {
        let roles = memberships
            .at(principal, time)
            .filter_map(RoleOrTeam::role)
            .filter(|role| role.live().is_some());
        PermissionSet::union(roles.map(|role| &self.access.roles[role].permissions_before))
    }

    /// Returns the permissions that the principal has in Datadog. For a later `time`, leaves out what expires by then.
    fn permissions_before(&self, principal: Principal, time: Timestamp) -> PermissionSet {
        self.live_permissions(
            self.live(),
            principal,
            if time > self.desired.scope.now {
                time
            } else {
                Timestamp::MIN
            },
        )
    }

    /// True if the rule covers the principal without this plan, or would once the expired memberships are removed.
    fn covers_before(&self, rule: &PeopleRule, principal: Principal, time: Timestamp) -> bool {
        let is_in_datadog = |wanted| {
            self.live()
                .at(principal, Timestamp::MIN)
                .any(|held| held == wanted)
        };
        covers(rule, principal, time, self.live(), self.desired)
            || rule.covers(principal, time, is_in_datadog, &self.desired.principals)
    }

    fn covers_after(&self, rule: &PeopleRule, principal: Principal, time: Timestamp) -> bool {
        covers(rule, principal, time, &self.planned, self.desired)
    }

    /// Returns a breach for each role that gives the principal some of `permissions` at `time`.
    fn through_roles<'r>(&self, template: Breach<'r>, time: Timestamp) -> Vec<Breach<'r>> {
        let through = |role: RoleRef| Breach {
            role: Some(role),
            permissions: &self.access.roles[role].permissions_after & &template.permissions,
            ..template.clone()
        };
        self.roles(template.principal, time)
            .map(through)
            .filter(|breach| !breach.permissions.is_empty())
            .collect()
    }

    /// Finds the people whom the rule covers and who have something that it forbids.
    fn forbidden<'r>(
        &self,
        rule: &'r PeopleRule,
        clause: Clause,
        forbidden: &PermissionSet,
        time: Timestamp,
    ) -> Vec<Breach<'r>> {
        let mut breaches = Vec::new();
        for principal in self
            .suspects(forbidden)
            .into_iter()
            .filter(|&principal| self.covers_after(rule, principal, time))
        {
            let has = &self.permissions_after(principal, time) & forbidden;
            let new = match self.covers_before(rule, principal, time) {
                true => &has - &self.permissions_before(principal, time),
                false => has.clone(),
            };
            let (cause, permissions) = if new.is_empty() {
                (Cause::Org, has)
            } else {
                (Cause::Plan, new)
            };
            breaches.extend(self.through_roles(
                Breach::new(rule, clause, principal, permissions, cause),
                time,
            ));
        }
        breaches
    }

    /// Finds the people whom the rule covers and who lack something that it demands.
    fn missing<'r>(&self, rule: &'r PeopleRule) -> Vec<Breach<'r>> {
        let (org, principals, now) = (
            self.desired.org,
            &self.desired.principals,
            self.desired.scope.now,
        );
        if rule.always.is_empty() {
            return Vec::new();
        }
        // Most people have a role that gives it all, and that is quicker to see than whether the rule covers them.
        let gives_all: Table<_, bool> = self
            .access
            .roles
            .map(|_, role| (&rule.always - &role.permissions_after).is_empty());
        let has_logged_in = org
            .accounts
            .keys()
            .filter(|&account| org.accounts[account].status != Status::Pending)
            .map(Principal::Account);
        let mut breaches = Vec::new();
        for principal in has_logged_in.filter(|&principal| {
            !self.roles(principal, now).any(|role| gives_all[role])
                && self.covers_after(rule, principal, now)
                && principals.is_enabled_after(principal)
                && !principals.must_leave(principal)
        }) {
            let lacks = &rule.always - &self.permissions_after(principal, now);
            if lacks.is_empty() {
                continue;
            }
            let was_covered = self.covers_before(rule, principal, now);
            let unexpired = self
                .live()
                .at(principal, now)
                .filter_map(RoleOrTeam::role)
                .filter(|_| was_covered);
            let taken = |role: RoleRef| Breach {
                role: Some(role),
                ..Breach::new(
                    rule,
                    Clause::Always,
                    principal,
                    &lacks & &self.access.roles[role].permissions_before,
                    Cause::Plan,
                )
            };
            let count = breaches.len();
            breaches.extend(
                unexpired
                    .map(taken)
                    .filter(|breach| !breach.permissions.is_empty()),
            );
            if breaches.len() == count {
                let has_expired =
                    was_covered && !lacks.is_disjoint(&self.permissions_before(principal, now));
                breaches.push(Breach::new(
                    rule,
                    Clause::Always,
                    principal,
                    lacks,
                    if has_expired {
                        Cause::Expiry
                    } else {
                        Cause::Org
                    },
                ));
            }
        }
        breaches
    }
}
