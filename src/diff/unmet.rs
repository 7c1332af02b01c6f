//! Compares what the files ask for with the org as the plan leaves it. Every verdict rests on this.

use std::cell::OnceCell;

use super::lookalike::Lookalikes;
use super::obstacles::{Obstacles, renamed};
use crate::config::{MemberRef, Membership};
use crate::model::{AccountIx, Holder, Place};
use crate::operation::{Obstacle, Unmet, Wants};
use crate::resolve::{Claim, Found, Route, Subject, Wanted, WantedPlace, meant_on_a_user};

/// Each suggestion compares against every account.
const MAX_SUGGESTIONS: usize = 200;

/// All that the files ask for and the plan does not bring about, those who should be out first.
pub fn unmet(wanted: &Wanted<'_>) -> Vec<Unmet> {
    let mut comparison = Comparison {
        wanted,
        lookalikes: OnceCell::new(),
        unmet: Vec::new(),
    };
    for (&holder, claim) in &wanted.users.entries {
        if holder.account().is_some() || wanted.holders.is_leaving(holder) {
            comparison.claim(&found_for(holder), claim);
        }
    }
    for (subject, claim) in &wanted.users.unfollowed {
        let found = match subject {
            Subject::Account(account) => Found::One(*account),
            Subject::Unclear(candidates) => Found::Several(candidates.clone()),
            Subject::Missing(_) => Found::Nobody,
        };
        comparison.claim(&found, claim);
    }
    for place in wanted.places().filter(|place| !place.standing.is_deleted()) {
        comparison.list(&place);
        if let Place::Team(team) = place.place {
            comparison.list(&WantedPlace {
                roster: &wanted.teams[team].admins,
                ..place
            });
        }
    }
    let mut unmet = comparison.unmet;
    unmet.sort_by(|a, b| {
        (a.wants, &a.member, &a.place, a.at).cmp(&(b.wants, &b.member, &b.place, b.at))
    });
    unmet.dedup_by(|a, b| (a.wants, &a.member, &a.place) == (b.wants, &b.member, &b.place));
    unmet
}

fn found_for(holder: Holder) -> Found {
    holder.account().map_or(Found::Nobody, Found::One)
}

struct Comparison<'w> {
    wanted: &'w Wanted<'w>,
    lookalikes: OnceCell<Lookalikes<'w>>,
    unmet: Vec<Unmet>,
}

impl<'w> Comparison<'w> {
    fn push(
        &mut self,
        wants: Wants,
        line: &MemberRef,
        place: Option<&WantedPlace<'_>>,
        obstacle: Obstacle,
    ) {
        let place = place.map(|place| (place.kind(), place.name.to_owned()));
        self.unmet.push(Unmet {
            wants,
            member: line.who.to_string(),
            place,
            at: line.at,
            obstacle,
        });
    }

    /// Whether the run looks at who should be in, and not only at who should be out.
    fn checks_who_is_in(&self) -> bool {
        !self.wanted.scope.only_expired
    }

    fn obstacles(&self) -> Obstacles<'w> {
        Obstacles(self.wanted)
    }

    /// One claim under `users`.
    fn claim(&mut self, found: &Found, claim: &Claim<'_>) {
        let (wanted, line) = (self.wanted, claim.route.line);
        let is_enabled =
            |account: AccountIx| wanted.holders.is_enabled_after(Holder::Account(account));
        let is_out = claim.is_out(wanted.scope.now) || claim.contested_by.is_some();
        let obstacle = |account| self.obstacles().to_disabling(found, account, claim);
        if is_out && !wanted.scope.is_whole_org() {
            // `--role` leaves accounts alone, and answers only for the roles that it selects.
            let selected = wanted.places().filter(|place| place.standing.is_selected);
            let within = selected.filter_map(|place| {
                let account =
                    self.suspect(found, line, accounts(&place.roster.members), |account| {
                        wanted.is_in_afterwards(&place, Holder::Account(account))
                    })?;
                let ignored = place.standing.is_ignored.then(|| {
                    self.obstacles()
                        .to_changing(&place, Holder::Account(account))
                });
                Some((place, ignored.unwrap_or_else(|| obstacle(account))))
            });
            for (place, obstacle) in Vec::from_iter(within) {
                self.push(Wants::Out, line, Some(&place), obstacle);
            }
        } else if is_out
            && let Some(account) = self.suspect(found, line, wanted.org.accounts.keys(), is_enabled)
        {
            let obstacle = obstacle(account);
            self.push(
                Wants::Out,
                claim.contested_by.map_or(line, |route| route.line),
                None,
                obstacle,
            );
        } else if !claim.is_out(wanted.scope.now)
            && wanted.scope.is_whole_org()
            && self.checks_who_is_in()
        {
            let is_met = match found {
                Found::One(account) => {
                    is_enabled(*account) || wanted.holders.has_fate(Holder::Account(*account))
                }
                _ => {
                    !found.accounts().is_empty()
                        && found
                            .accounts()
                            .iter()
                            .all(|&account| wanted.holders.is_leaving(Holder::Account(account)))
                }
            };
            if !is_met {
                self.push(
                    Wants::In,
                    line,
                    None,
                    self.obstacles()
                        .to_having_an_account(found, line, self.may_suggest()),
                );
            }
        }
    }

    fn may_suggest(&self) -> bool {
        self.unmet.len() < MAX_SUGGESTIONS
    }

    /// An account that the line means, or may mean, and that is still in. A line that matches nobody may
    /// mean any `near` one.
    fn suspect(
        &self,
        found: &Found,
        line: &MemberRef,
        mut near: impl Iterator<Item = AccountIx>,
        is_in: impl Fn(AccountIx) -> bool,
    ) -> Option<AccountIx> {
        let people = self.wanted.holders.people;
        match found {
            Found::Nobody => {
                near.find(|&account| is_in(account) && people.may_be_meant_by(account, &line.who))
            }
            _ => found
                .accounts()
                .iter()
                .copied()
                .find(|&account| is_in(account)),
        }
    }

    /// Every line of a list of members, or of a team's admins.
    fn list(&mut self, place: &WantedPlace<'_>) {
        let (wanted, roster) = (self.wanted, place.roster);
        for &(holder, route) in &roster.listed {
            if route.has_expired(wanted.scope.now) {
                self.expired(place, &found_for(holder), route);
                continue;
            }
            // A leaver's lines are overruled on purpose, and what is not created yet is held.
            let is_settled = roster.has(holder)
                || wanted.holders.must_leave(holder)
                || place.standing.is_put_off
                || wanted.holders.is_put_off(holder);
            if is_settled || !self.checks_who_is_in() {
                continue;
            }
            let obstacle = match holder {
                _ if roster.membership == Some(Membership::Watch)
                    && !matches!(holder, Holder::Waiting(_)) =>
                {
                    None
                }
                Holder::Waiting(_) => Some(self.obstacles().to_having_an_account(
                    &Found::Nobody,
                    route.line,
                    self.may_suggest(),
                )),
                _ => self.obstacles().to_joining(place, holder),
            };
            if let Some(obstacle) = obstacle {
                self.push(Wants::In, route.line, Some(place), obstacle);
            }
        }
        // An exception is no expiry.
        for (excepted, route) in roster
            .exceptions
            .iter()
            .filter(|_| !wanted.scope.only_expired)
        {
            self.excepted(
                place,
                &excepted.clone().map_or_else(|found| found, found_for),
                *route,
            );
        }
        for (found, route) in &roster.unresolved {
            if route.has_expired(wanted.scope.now) {
                self.expired(place, found, *route);
            } else if self.checks_who_is_in() {
                self.push(
                    Wants::In,
                    route.line,
                    Some(place),
                    self.obstacles()
                        .to_having_an_account(found, route.line, self.may_suggest()),
                );
            }
        }
    }

    /// One line whose time is up. Someone whom another line keeps in would stay even if this one meant them.
    fn expired(&mut self, place: &WantedPlace<'_>, found: &Found, route: Route<'_>) {
        let now = self.wanted.scope.now;
        self.marked_as_out(place, found, route, |own| !own.has_expired(now));
    }

    /// One line of `except_members`. It overrules a group, but cannot mean someone who is listed by name.
    fn excepted(&mut self, place: &WantedPlace<'_>, found: &Found, route: Route<'_>) {
        let now = self.wanted.scope.now;
        self.marked_as_out(place, found, route, |own| {
            own.group().is_none() && route.group().is_none() && !own.has_expired(now)
        });
    }

    /// One line whose person must not be in the role or team, unless their own route `keeps_in`.
    fn marked_as_out(
        &mut self,
        place: &WantedPlace<'_>,
        found: &Found,
        route: Route<'_>,
        keeps_in: impl Fn(Route<'_>) -> bool,
    ) {
        let (wanted, line) = (self.wanted, route.line);
        let is_in = |account| {
            let holder = Holder::Account(account);
            wanted.is_in_afterwards(place, holder)
                && !place.roster.route(holder).is_some_and(&keeps_in)
        };
        if let Some(account) = self.suspect(found, line, accounts(&place.roster.members), is_in) {
            let obstacle = self.obstacles().of_the_line(found, account, line);
            let obstacle = obstacle.unwrap_or_else(|| {
                self.obstacles()
                    .to_changing(place, Holder::Account(account))
            });
            self.push(Wants::Out, line, Some(place), obstacle);
        } else if let Some(obstacle) = self.under_another_name(place, found, route) {
            // The line to delete is the one that marks them as out. Theirs in a group may give them other access.
            let expired = route.until.filter(|_| route.has_expired(wanted.scope.now));
            let at = expired.map_or(route.entry.at, |until| until.at);
            self.push(
                Wants::Out,
                &MemberRef::new(line.who.clone(), at),
                Some(place),
                obstacle,
            );
        }
    }

    /// A role or team that Datadog lacks may have been renamed or misspelt, and its members be in another one.
    fn under_another_name(
        &self,
        missing: &WantedPlace<'_>,
        found: &Found,
        route: Route<'_>,
    ) -> Option<Obstacle> {
        let (wanted, now) = (self.wanted, self.wanted.scope.now);
        let entry = missing
            .standing
            .entry()
            .filter(|_| missing.live.is_none())?;
        let lookalikes = self.lookalikes.get_or_init(|| Lookalikes::new(wanted));
        let meant = meant_on_a_user(entry, wanted);
        let other = found.accounts().iter().find_map(|&account| {
            let holder = Holder::Account(account);
            let is_in_unasked = |place: &WantedPlace<'_>| {
                wanted.is_in_afterwards(place, holder)
                    && place
                        .roster
                        .route(holder)
                        .is_none_or(|own| own.has_expired(now))
            };
            let unlisted = lookalikes
                .likeliest_around(holder, missing)
                .into_iter()
                .filter(|&other| lookalikes.may_be(missing, other));
            meant
                .into_iter()
                .chain(unlisted.map(|place| wanted.place(place)))
                .find(is_in_unasked)
        })?;
        Some(renamed(missing, &other, route.has_expired(now)))
    }
}

fn accounts(holders: &[Holder]) -> impl Iterator<Item = AccountIx> + '_ {
    holders.iter().filter_map(|holder| holder.account())
}
