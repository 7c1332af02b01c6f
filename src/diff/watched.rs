//! Compares the lists with `membership: watch` with the org. An apply leaves these differences, and `drift` reports them.

use crate::config::Membership;
use crate::model::{Holder, Place};
use crate::operation::Watched;
use crate::resolve::{Roster, Wanted, WantedPlace};

/// Every difference that is left once those who are marked as out have gone.
pub fn watched(wanted: &Wanted<'_>) -> Vec<Watched> {
    let mut watched = Vec::new();
    for place in wanted
        .places()
        .filter(|place| place.standing.remains() && !wanted.scope.only_expired)
    {
        let mut own = differences(&place, place.roster, false, wanted);
        if let Place::Team(team) = place.place {
            let mut of_admins = differences(&place, &wanted.teams[team].admins, true, wanted);
            // Someone who is missing altogether is told once, and an extra admin is told as that.
            of_admins.retain(|admin| place.roster.has(admin.holder));
            own.retain(|member| of_admins.iter().all(|admin| admin.holder != member.holder));
            own.extend(of_admins);
        }
        watched.extend(own);
    }
    watched
}

fn differences(
    place: &WantedPlace<'_>,
    roster: &Roster<'_>,
    as_admin: bool,
    wanted: &Wanted<'_>,
) -> Vec<Watched> {
    if roster.membership != Some(Membership::Watch) {
        return Vec::new();
    }
    let holders = &wanted.holders;
    let is_unnamed = |&holder: &Holder| {
        roster.route(holder).is_none()
            && roster.exception(holder).is_none()
            && !roster.is_undecided(holder)
    };
    let extra = roster
        .members
        .iter()
        .copied()
        .filter(is_unnamed)
        .map(|holder| (holder, true));
    let current = roster
        .listed
        .iter()
        .filter(|(_, route)| !route.has_expired(wanted.scope.now));
    let missing = current
        .filter(|(holder, _)| !matches!(holder, Holder::Waiting(_)) && !roster.has(*holder))
        .map(|(holder, _)| (*holder, false));
    let counts = |(holder, _): &(Holder, bool)| {
        holders.is_enabled_after(*holder)
            && holders.may_join(*holder)
            && !holders.is_ignored(*holder)
    };
    let describe = |(holder, is_extra)| Watched {
        holder,
        place: place.place,
        name: place.name.to_owned(),
        is_extra,
        as_admin,
    };
    extra.chain(missing).filter(counts).map(describe).collect()
}
