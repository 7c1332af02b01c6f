//! Finds what only a base shows: an edit that breaches a rule at a later date, or lifts a rule and uses that.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::memberships::{Memberships, after_every_expiry};
use super::wording::{Breach, Clause};
use super::{Judge, covers};
use crate::checks::policy::Cause;
use crate::config::PeopleRuleEntry;
use crate::diagnostic::Diagnostics;
use crate::model::{PermissionSet, Principal};
use crate::resolve::{DesiredState, PeopleRule, resolve_people_rules};

/// The base's rules and memberships, for the principals and roles of the current files.
pub struct BaseRules {
    rules: Vec<PeopleRule>,
    memberships: Memberships,
}

impl BaseRules {
    /// Returns `None` if neither version of the files has a rule.
    pub fn new(
        entries: &[PeopleRuleEntry],
        base: &DesiredState<'_>,
        desired: &DesiredState<'_>,
    ) -> Option<Self> {
        let is_needed = !desired.scope.only_expired
            && (!entries.is_empty() || !desired.rules.people.is_empty());
        is_needed.then(|| Self {
            rules: resolve_people_rules(entries, base, desired, &mut Diagnostics::default()),
            memberships: Memberships::planned(base, desired),
        })
    }

    pub(super) fn add_breaches<'r>(&'r self, judge: &Judge<'r>, breaches: &mut Vec<Breach<'r>>) {
        let refused = |breaches: &[Breach<'r>]| -> HashSet<(&'r str, Clause, Principal)> {
            breaches
                .iter()
                .filter(|breach| breach.cause == Cause::Plan)
                .map(|breach| {
                    (
                        breach.rule.name.value.as_str(),
                        breach.clause,
                        breach.principal,
                    )
                })
                .collect()
        };
        let today = refused(breaches);
        for rule in &judge.desired.rules.people {
            for (clause, forbidden, _) in judge.prohibitions(rule) {
                let suspects = judge
                    .suspects(forbidden)
                    .into_iter()
                    .filter(|&principal| !today.contains(&(&rule.name.value, clause, principal)));
                breaches.extend(
                    suspects.flat_map(|principal| {
                        self.later(judge, rule, clause, forbidden, principal)
                    }),
                );
            }
        }
        let refused = refused(breaches);
        // A breach that the edit makes is no longer one that was already there.
        breaches.retain(|breach| {
            breach.cause == Cause::Plan
                || breach.clause != Clause::OnlyTemporarily
                || !refused.contains(&(&breach.rule.name.value, breach.clause, breach.principal))
        });
        let people: HashSet<(Clause, Principal)> = refused
            .into_iter()
            .map(|(_, clause, principal)| (clause, principal))
            .collect();
        for rule in &self.rules {
            for (clause, forbidden, time) in judge.prohibitions(rule) {
                let suspects = judge
                    .suspects(forbidden)
                    .into_iter()
                    .filter(|&principal| !people.contains(&(clause, principal)));
                breaches.extend(suspects.flat_map(|principal| {
                    self.lifted(judge, rule, clause, forbidden, principal, time)
                }));
            }
        }
    }

    /// Finds the first later time at which the principal breaches the rule, and would not have under the base.
    fn later<'r>(
        &self,
        judge: &Judge<'_>,
        rule: &'r PeopleRule,
        clause: Clause,
        forbidden: &PermissionSet,
        principal: Principal,
    ) -> Vec<Breach<'r>> {
        let (desired, now) = (judge.desired, judge.desired.scope.now);
        let old = self
            .rules
            .iter()
            .find(|old| old.name.value == rule.name.value)
            .unwrap_or(rule);
        let times: BTreeSet<Timestamp> = match clause {
            Clause::OnlyTemporarily => BTreeSet::from([after_every_expiry()]),
            _ => judge
                .planned
                .changes(principal)
                .chain(self.memberships.changes(principal))
                .chain(rule.expiries(principal))
                .chain(old.expiries(principal))
                .filter(|&time| now < time && time < Timestamp::MAX)
                .collect(),
        };
        // A rule that starts to cover someone today finds a breach that is already there, as a new rule does.
        let is_newly_covered = || {
            judge.covers_after(rule, principal, now)
                && !covers(old, principal, now, &self.memberships, desired)
        };
        let breaches = times
            .into_iter()
            .filter(|&time| judge.covers_after(rule, principal, time))
            .map(|time| {
                let mut new = &judge.permissions_after(principal, time) & forbidden;
                if covers(old, principal, time, &self.memberships, desired) || is_newly_covered() {
                    new.remove_all(&judge.live_permissions(&self.memberships, principal, time));
                    // The base may take away what is there in Datadog, so an edit that accepts drift makes nothing worse.
                    if self
                        .memberships
                        .of(principal)
                        .iter()
                        .all(|(_, period)| period.end == Timestamp::MAX)
                        && covers(old, principal, now, &self.memberships, desired)
                    {
                        new.remove_all(&judge.permissions_before(principal, time));
                    }
                }
                let from = Some(time).filter(|_| clause != Clause::OnlyTemporarily);
                judge.through_roles(
                    Breach {
                        from,
                        ..Breach::new(rule, clause, principal, new, Cause::Plan)
                    },
                    time,
                )
            });
        breaches
            .into_iter()
            .find(|breaches| !breaches.is_empty())
            .unwrap_or_default()
    }

    /// Finds what the principal gains although a rule of the base forbids it.
    fn lifted<'r>(
        &self,
        judge: &Judge<'_>,
        rule: &'r PeopleRule,
        clause: Clause,
        forbidden: &PermissionSet,
        principal: Principal,
        time: Timestamp,
    ) -> Vec<Breach<'r>> {
        let starts = judge
            .planned
            .of(principal)
            .iter()
            .map(|(_, period)| period.start.max(time));
        let breaches = BTreeSet::from_iter(starts)
            .into_iter()
            .filter(|&time| {
                // If the base also takes them out of the rule, it is not this edit that does.
                let is_covered_by_base =
                    covers(rule, principal, time, &self.memberships, judge.desired);
                (is_covered_by_base && judge.covers_before(rule, principal, time))
                    || judge.covers_after(rule, principal, time)
            })
            .map(|time| {
                let mut had = judge.permissions_before(principal, time);
                if time > judge.desired.scope.now {
                    let under_base = judge.live_permissions(&self.memberships, principal, time);
                    had = if clause == Clause::OnlyTemporarily {
                        &had & &under_base
                    } else {
                        &had | &under_base
                    };
                }
                let gains = &(&judge.permissions_after(principal, time) & forbidden) - &had;
                judge.through_roles(
                    Breach {
                        is_lifted: true,
                        ..Breach::new(rule, clause, principal, gains, Cause::Plan)
                    },
                    time,
                )
            });
        let current = judge
            .desired
            .rules
            .people
            .iter()
            .filter(|current| current.name.value == rule.name.value);
        // If the rule still forbids it, the rule itself has already judged it.
        let is_still_forbidden = |breach: &Breach<'_>| {
            current.clone().any(|current| {
                judge.covers_after(current, principal, time)
                    && judge.prohibitions(current).any(|(own, forbidden, _)| {
                        own == clause && breach.permissions.is_subset(forbidden)
                    })
            })
        };
        let mut first = breaches
            .into_iter()
            .find(|breaches| !breaches.is_empty())
            .unwrap_or_default();
        first.retain(|breach| !is_still_forbidden(breach));
        first
    }
}
