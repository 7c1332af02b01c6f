//! What the files as last applied would write to the org as it is. All of that is drift.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::doubts::Doubts;
use super::later::moved_ends;
use crate::config::{Description, Loaded, Named, Policy, Text};
use crate::diff::{no_longer_managed, operations, watched};
use crate::model::{Holder, Kind, Org, Place};
use crate::operation::{ChangeKey, Operation, Verb};
use crate::plan::{Later, Origin};
use crate::problem::{Code, Findings, Problem, Problems};
use crate::resolve::{Found, Pairing, Scope, Wanted, WantedPlace, resolve};
use crate::text::{Phrase, name, phrase};

/// The base, as far as a plan is compared with it.
#[derive(Default)]
pub struct Base {
    /// Its changes, each [`ChangeKey::without_new_name`].
    changes: HashSet<ChangeKey>,
    /// What its changes give, or may have been meant to give.
    given: HashSet<ChangeKey>,
    /// The live roles and teams that it lists.
    listed: HashSet<Place>,
    doubts: Doubts,
    pub findings: Findings,
    pub later: Vec<Later>,
}

impl Base {
    /// Plans the base's files against the org that `wanted` was resolved in. No error in them stops the run.
    pub fn new(mut files: Loaded, wanted: &Wanted<'_>) -> Self {
        if !files.whole {
            return Self::unreadable(files.problems.errors.first());
        }
        catch_up(&mut files.description, wanted);
        let scope = Scope {
            roles: selection_in_base(&files.description, wanted),
            may_select_nothing: true,
            invites_pending: false,
            ..wanted.scope.clone()
        };
        let mut unresolved = Problems::default();
        let earlier = resolve(
            &files.description,
            wanted.holders.people,
            &scope,
            &mut unresolved,
        );
        if earlier.wrong_org.is_some() {
            return Self::unreadable(earlier.wrong_org.as_ref());
        }

        let mut base = Self::with_doubts(Doubts::new(
            &earlier,
            &files.problems.errors,
            &unresolved.errors,
        ));
        if base.doubts.cause.is_none() {
            base.findings.extend(no_longer_managed(&earlier, wanted));
        }
        base.later = moved_ends(&earlier, wanted);
        let listed = earlier
            .places()
            .filter(|place| place.live.is_some() && place.standing.paired.is_some());
        base.listed.extend(listed.map(|place| place.place));
        let successors = Successors::new(wanted, &base.listed);
        for missing in earlier.places().filter(|place| place.live.is_none()) {
            for successor in successors.of(&missing) {
                base.doubts.pass_on(&missing, successor);
            }
        }
        base.record_changes(&earlier, wanted, &successors);
        base.record_unapplied_lines(&earlier);
        base
    }

    fn unreadable(cause: Option<&Problem>) -> Self {
        Self::with_doubts(Doubts::about_all(
            &cause
                .map(|problem| problem.message.to_string())
                .unwrap_or_default(),
        ))
    }

    fn with_doubts(doubts: Doubts) -> Self {
        let mut base = Self {
            doubts,
            ..Self::default()
        };
        if let Some(cause) = &base.doubts.cause {
            base.findings.warn(
                Code::BaseUnusable,
                phrase!("not all of the base can be planned ({})", name(cause)),
                "whatever that part might have asked for is held, until it is approved",
            );
        }
        base
    }

    fn record_changes<'w>(
        &mut self,
        earlier: &Wanted<'_>,
        wanted: &'w Wanted<'w>,
        successors: &Successors<'w>,
    ) {
        for operation in operations(earlier) {
            let missing = operation
                .place
                .map(|place| earlier.place(place))
                .filter(|place| place.live.is_none());
            let Some(missing) = missing else {
                self.changes.insert(operation.key.without_new_name());
                self.given.extend(operation.given(wanted.org));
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

    /// Some lines ask for a member and lead to no change: watched ones, and those that fit several accounts.
    fn record_unapplied_lines(&mut self, earlier: &Wanted<'_>) {
        let mut asked = Vec::new();
        for place in earlier.places().filter(|place| place.entry.is_some()) {
            let unclear = place.roster.unresolved.iter().filter(|(found, route)| {
                matches!(found, Found::Several(_)) && !route.has_expired(earlier.scope.now)
            });
            let accounts = unclear.flat_map(|(found, _)| found.accounts());
            asked.extend(accounts.map(|&account| (place, Holder::Account(account))));
        }
        let missing = watched(earlier)
            .into_iter()
            .filter(|difference| !difference.is_extra && !difference.as_admin);
        asked
            .extend(missing.map(|difference| (earlier.place(difference.place), difference.holder)));
        for (place, holder) in asked {
            let addition = ChangeKey {
                member: Some(earlier.holders.address(holder).to_owned()),
                ..addressed_to(&ChangeKey::new(place.kind(), Verb::Add), &place)
            };
            self.given.insert(addition.what_it_gives());
        }
    }

    /// Whether the base would give what this operation gives.
    pub fn gives_too(&self, operation: &Operation<'_>, org: &Org) -> bool {
        !self.given.is_empty()
            && operation
                .given(org)
                .iter()
                .any(|key| self.given.contains(key))
    }

    /// Whether an unreadable part of the base might have asked for it.
    pub fn is_in_doubt_about(&self, operation: &Operation<'_>, wanted: &Wanted<'_>) -> bool {
        self.doubts.cover(operation, wanted)
    }

    /// Whether the base lists this live role or team.
    pub fn lists(&self, place: Place) -> bool {
        self.listed.contains(&place)
    }

    /// Whether the operation comes from the edit, or the base would make it too.
    pub fn origin(&self, operation: &Operation<'_>) -> Origin {
        if self.changes.contains(&operation.key.without_new_name()) {
            Origin::Drift
        } else {
            Origin::Change
        }
    }

    /// A note if the base has drift that these operations leave out.
    pub fn accepted_drift<'o>(
        &self,
        operations: impl Iterator<Item = &'o ChangeKey>,
    ) -> Option<Problem> {
        let made: HashSet<ChangeKey> = operations.map(ChangeKey::without_new_name).collect();
        let accepted = self.changes.difference(&made).count();
        let message = phrase!(
            "this plan no longer has {} that the base would make",
            Phrase::count(accepted, "change")
        );
        (accepted > 0).then(|| Problem::note(Code::AcceptedDrift, message))
    }
}

/// What the newer files may mean by a role or team of the base that Datadog lacks.
struct Successors<'w> {
    by_name: HashMap<(Kind, Cow<'w, str>), WantedPlace<'w>>,
    /// Live, not built in, and listed only by the newer files.
    newly_listed: Vec<WantedPlace<'w>>,
}

impl<'w> Successors<'w> {
    fn new(wanted: &'w Wanted<'w>, listed_in_base: &HashSet<Place>) -> Self {
        let mut successors = Self {
            by_name: HashMap::new(),
            newly_listed: Vec::new(),
        };
        for place in wanted.places() {
            let Some(entry) = place.entry else { continue };
            // An entry's own name wins over another's earlier one.
            successors.by_name.insert(
                (entry.kind, entry.kind.comparable(&entry.name.value)),
                place,
            );
            for old in entry.renamed_from {
                successors
                    .by_name
                    .entry((entry.kind, entry.kind.comparable(&old.value)))
                    .or_insert(place);
            }
            if place.live.is_some_and(|live| !live.is_fixed)
                && !listed_in_base.contains(&place.place)
            {
                successors.newly_listed.push(place);
            }
        }
        successors
    }

    /// If no entry has its name, it may have been renamed in Datadog and the files may have followed.
    fn of<'s>(&'s self, missing: &'s WantedPlace<'w>) -> Vec<&'s WantedPlace<'w>> {
        let kind = missing.kind();
        match self.by_name.get(&(kind, kind.comparable(missing.name))) {
            Some(named) => vec![named],
            None => self
                .newly_listed
                .iter()
                .filter(|place| place.kind() == kind)
                .chain([missing])
                .collect(),
        }
    }
}

/// The same change, to another role or team.
fn addressed_to(key: &ChangeKey, place: &WantedPlace<'_>) -> ChangeKey {
    key.to_place(place.name, place.live.map(|live| live.id))
}

/// What `--role` selects, also under the names that the base may have for those roles.
fn selection_in_base(base: &Description, wanted: &Wanted<'_>) -> Vec<String> {
    let mut patterns = wanted.scope.roles.clone();
    if patterns.is_empty() {
        return patterns;
    }
    let mut current_names = HashSet::new();
    for place in wanted.places() {
        let entry = place.standing.entry();
        current_names.extend(entry.map(|entry| entry.name.value.as_str()));
        if place.standing.is_selected {
            patterns.extend(place.live.map(|live| live.name.to_owned()));
            patterns.extend(
                entry
                    .into_iter()
                    .flat_map(Named::names)
                    .map(|name| name.value.clone()),
            );
        }
    }
    // One that neither Datadog nor the newer files have may be a selected one, renamed in Datadog.
    for (role, is_found) in base
        .roles
        .iter()
        .zip(Pairing::of_roles(base, &wanted.org.roles.raw).found())
    {
        if !is_found && !current_names.contains(role.name.value.as_str()) {
            patterns.push(role.name.value.clone());
        }
    }
    patterns
}

/// An earlier run may have made the newer files' renames and deletes. The base must still mean the same things.
fn catch_up(base: &mut Description, wanted: &Wanted<'_>) {
    // It makes no change, and may name a role that is gone.
    base.policy = Policy::default();
    let mut renamed: HashMap<(Kind, Cow<'_, str>), &str> = HashMap::new();
    for place in wanted.places() {
        let Some((entry, live)) = place.standing.entry().zip(place.live) else {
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
    let found_roles = Pairing::of_roles(base, &wanted.org.roles.raw).found();
    let found_teams = Pairing::of_teams(base, &wanted.org.teams().raw).found();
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
