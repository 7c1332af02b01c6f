//! Finds the ends that an edit moves. They take no write today, so no change would show them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::config::Until;
use crate::model::{Holder, Place};
use crate::plan::Later;
use crate::resolve::{Roster, Route, Wanted, WantedPlace};

/// Every end of someone who stays for now that differs between the `earlier` files and the newer ones.
pub fn moved_ends(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Vec<Later> {
    let mut later = accounts(earlier, wanted);
    let before: HashMap<Place, WantedPlace<'_>> =
        earlier.places().map(|place| (place.place, place)).collect();
    for place in wanted
        .places()
        .filter(|place| place.live.is_some() && place.entry.is_some())
    {
        let old = before.get(&place.place).map(|old| old.roster);
        let mut moved = members(old, place.roster, place.live_members, &place, wanted);
        if let (Place::Team(team), Some(_)) = (place.place, old) {
            let admins = &wanted.teams[team];
            let mut as_admins = members(
                Some(&earlier.teams[team].admins),
                &admins.admins,
                &admins.live.admins,
                &place,
                wanted,
            );
            as_admins.retain(|admin| !moved.iter().any(|member| member.at == admin.at));
            moved.extend(as_admins);
        }
        later.extend(moved);
    }
    for place in wanted.places().filter(|place| place.entry.is_some()) {
        let old = before.get(&place.place).filter(|_| place.live.is_some());
        later.extend(exceptions(old.map(|old| old.roster), &place, wanted));
    }
    later
}

/// The move from one route's end to another's, if there is any.
fn moved(
    holder: Holder,
    old: Option<Route<'_>>,
    new: Route<'_>,
    wanted: &Wanted<'_>,
) -> Option<Later> {
    let was = old.and_then(|old| old.until);
    let written = |until: Option<&Until>| until.map(|until| until.written.clone());
    (was.map(|until| until.ends) != new.until.map(|until| until.ends)).then(|| Later {
        member: wanted.holders.address(holder).to_owned(),
        place: None,
        ends: written(new.until),
        was: written(was),
        is_exception: false,
        at: new.line.at,
        takes: Vec::new(),
        through: None,
    })
}

fn members(
    old: Option<&Roster<'_>>,
    new: &Roster<'_>,
    live: &[Holder],
    place: &WantedPlace<'_>,
    wanted: &Wanted<'_>,
) -> Vec<Later> {
    let stays = |holder: Holder| {
        live.binary_search(&holder).is_ok() && new.has(holder) && place.roster.has(holder)
    };
    let staying = new.listed.iter().filter(|(holder, _)| stays(*holder));
    let moves = staying.filter_map(|&(holder, route)| {
        moved(holder, old.and_then(|old| old.route(holder)), route, wanted)
    });
    moves
        .map(|later| Later {
            place: Some((place.kind(), place.name.to_owned())),
            ..later
        })
        .collect()
}

/// An exception that is given an end lets someone in later, with no further review.
fn exceptions(
    old: Option<&Roster<'_>>,
    place: &WantedPlace<'_>,
    wanted: &Wanted<'_>,
) -> Vec<Later> {
    let excepted = place
        .roster
        .exceptions
        .iter()
        .filter_map(|(holder, _)| holder.as_ref().ok().copied());
    let moves = BTreeSet::from_iter(excepted)
        .into_iter()
        .filter_map(|holder| {
            moved(
                holder,
                old.and_then(|old| old.exception(holder)),
                place.roster.exception(holder)?,
                wanted,
            )
        });
    moves
        .map(|later| Later {
            place: Some((place.kind(), place.name.to_owned())),
            is_exception: true,
            ..later
        })
        .collect()
}

fn accounts(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Vec<Later> {
    let mut later = BTreeMap::new();
    for (&holder, claim) in &wanted.users.entries {
        if holder.account().is_none()
            || !wanted.holders.is_enabled_before(holder)
            || !wanted.holders.is_enabled_after(holder)
        {
            continue;
        }
        let old = earlier.users.entries.get(&holder).map(|claim| claim.route);
        let Some(moved) = moved(holder, old, claim.route, wanted) else {
            continue;
        };
        let takes = wanted
            .places()
            .filter(|place| wanted.is_in_afterwards(place, holder))
            .map(|place| place.mention());
        let through = claim
            .route
            .group()
            .filter(|_| claim.ends_with_group_line())
            .map(str::to_owned);
        later.insert(
            holder,
            Later {
                takes: takes.collect(),
                through,
                ..moved
            },
        );
    }
    later.into_values().collect()
}
