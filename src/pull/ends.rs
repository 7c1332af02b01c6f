//! An edit never lengthens access: nobody may keep or regain what an `until` or a `disabled: true` would have ended.
//!
//! Access only ever ends at one of those, so comparing each end covers today and every later date.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use crate::diff::Lookalikes;
use crate::model::{AccountIx, Holder, Place, TeamRef};
use crate::problem::Problem;
use crate::resolve::{Roster, Wanted, meant_on_a_user};

/// Something that an account can have, and lose on a date.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Holding {
    Account,
    Member(Place),
    Admin(TeamRef),
    /// Being in this unlisted role or team, which may be the listed one of this name, renamed.
    Perhaps(Place, String),
}

/// Every end that some files give.
pub struct Ends(BTreeMap<(Holding, AccountIx), Timestamp>);

impl Ends {
    /// Those of the files before an edit.
    pub fn of(wanted: &Wanted<'_>) -> Self {
        let mut holdings = BTreeSet::new();
        let claimed = wanted
            .users
            .claims()
            .filter(|(_, claim)| claim.route.until.is_some() || claim.disabled == Some(true));
        holdings.extend(claimed.map(|(account, _)| (Holding::Account, account)));
        for place in wanted.places().filter(|place| place.live.is_some()) {
            holdings
                .extend(timed(place.roster).map(|account| (Holding::Member(place.place), account)));
            if let Place::Team(team) = place.place {
                holdings.extend(
                    timed(&wanted.teams[team].admins)
                        .map(|account| (Holding::Admin(team), account)),
                );
            }
        }
        holdings.extend(perhaps_meant(wanted));
        for missing in wanted.places().filter(|place| place.live.is_none()) {
            let entry = missing.standing.entry();
            let meant = entry.and_then(|entry| meant_on_a_user(entry, wanted));
            if let Some(meant) = meant.filter(|meant| meant.live.is_some()) {
                let holding = |account| (Holding::Member(meant.place), account);
                holdings.extend(timed(missing.roster).map(holding));
            }
        }
        let mut ends = BTreeMap::from_iter(holdings.into_iter().map(|(holding, account)| {
            let end = end_of(wanted, &holding, account);
            ((holding, account), end)
        }));

        ends.extend(under_other_names(wanted));
        Self(ends)
    }

    /// The first thing that lasts longer under the `edited` files, and what to do about it.
    pub fn lengthened_by(&self, edited: &Wanted<'_>) -> Option<Problem> {
        let now = edited.scope.now;
        // An edit must not hide a possible rename either, or the next pull would list its members for good.
        let carried_over = under_other_names(edited);
        let lasts_longer = |(key, end): &(&(Holding, AccountIx), &Timestamp)| {
            let new_end = carried_over.get(key).copied();
            new_end.unwrap_or_else(|| end_of(edited, &key.0, key.1)) > now.max(**end)
        };
        let ((holding, account), _) = self.0.iter().find(lasts_longer)?;
        let what = match holding {
            Holding::Account => "their account".to_owned(),
            Holding::Member(place) | Holding::Perhaps(place, _) => {
                edited.place(*place).mention().to_string()
            }
            Holding::Admin(team) => {
                format!("being an admin of team {}", edited.teams[*team].handle)
            }
        };
        let message = format!(
            "the edit would let {} keep {what} past the end that the files give it",
            edited.holders.people.label(*account)
        );
        let otherwise = match holding {
            Holding::Perhaps(_, name) => {
                format!("if it is \"{name}\" under a new name, write that name in its entry")
            }
            _ => "otherwise check its spelling, and run `ddroles apply`".to_owned(),
        };
        Some(Problem::new(
            message,
            format!("if that is meant, edit the line that ends it yourself; {otherwise}"),
        ))
    }
}

/// What an unclear line may have been meant to end: the access of twins whom it fits, or of someone with nearly its address.
fn perhaps_meant(wanted: &Wanted<'_>) -> Vec<(Holding, AccountIx)> {
    let holders = &wanted.holders;
    let unmatched = |holder: Holder| match holder {
        Holder::Waiting(line) => Some(&holders.unmatched[line].entry.who),
        _ => None,
    };
    let leavers = wanted
        .users
        .entries
        .keys()
        .filter(|&&holder| holders.is_leaving(holder));
    let leavers = Vec::from_iter(leavers.filter_map(|&holder| unmatched(holder)));
    let mut holdings = Vec::new();
    for place in wanted.places() {
        let twins = place.roster.unclear_exceptions().flatten().copied();
        let inside = twins.filter(|&account| place.has_now(Holder::Account(account)));
        holdings.extend(inside.map(|account| (Holding::Member(place.place), account)));
        let own = place
            .roster
            .kept_out()
            .filter_map(|(holder, _)| unmatched(holder));
        for who in own.chain(leavers.iter().copied()) {
            let going = place
                .live_members
                .iter()
                .filter(|&&member| !place.roster.has(member));
            let near = going
                .filter_map(|member| member.account())
                .filter(|&account| holders.people.may_be_meant_by(account, who));
            holdings.extend(near.map(|account| (Holding::Member(place.place), account)));
        }
    }
    holdings
}

/// The ends in each listed role or team, carried over to the unlisted ones that it may have been renamed to.
fn under_other_names(wanted: &Wanted<'_>) -> BTreeMap<(Holding, AccountIx), Timestamp> {
    let lookalikes = Lookalikes::new(wanted);
    let mut ends = BTreeMap::new();
    for listed in wanted.places() {
        let former_selves = LazyCell::new(|| lookalikes.former_selves(&listed));
        for (holder, end) in listed.roster.kept_out() {
            let Some(account) = holder.account() else {
                continue;
            };
            let may_be_it = |other: &Place| {
                listed.live.is_none() || (!listed.has_now(holder) && former_selves.contains(other))
            };
            for other in lookalikes.around(holder, listed.kind()).filter(may_be_it) {
                let holding = Holding::Perhaps(other, listed.name.to_owned());
                ends.insert((holding, account), end);
            }
        }
    }
    ends
}

fn timed<'r>(roster: &'r Roster<'_>) -> impl Iterator<Item = AccountIx> + 'r {
    roster.ends().filter_map(|(holder, _)| holder.account())
}

/// The first instant at which the files no longer leave the account this.
fn end_of(wanted: &Wanted<'_>, holding: &Holding, account: AccountIx) -> Timestamp {
    let holder = Holder::Account(account);
    let of_account = match wanted.users.claim_of(holder) {
        Some(claim) if claim.disabled == Some(true) => Timestamp::MIN,
        Some(claim) => claim.route.ends(),
        None if wanted.holders.is_enabled_after(holder) => Timestamp::MAX,
        None => Timestamp::MIN,
    };
    let in_roster = |roster: &Roster<'_>| match roster.route(holder) {
        Some(route) => route.ends(),
        None if roster.has(holder) => Timestamp::MAX,
        None => Timestamp::MIN,
    };
    of_account.min(match holding {
        Holding::Account => Timestamp::MAX,
        Holding::Member(place) | Holding::Perhaps(place, _) => {
            in_roster(wanted.place(*place).roster)
        }
        Holding::Admin(team) => in_roster(&wanted.teams[*team].admins),
    })
}
