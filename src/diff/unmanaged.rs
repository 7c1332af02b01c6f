//! Taking something out of the files looks like a removal, and removes nothing. This says so.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::model::Place;
use crate::problem::{Code, Findings, Problem};
use crate::resolve::{Wanted, WantedPlace};
use crate::text::{name, phrase};

/// What the `earlier` files managed and the newer ones leave as it is.
pub fn no_longer_managed(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    if earlier.description.teams.is_some() && !wanted.description.covers_teams() {
        findings.warn(
            Code::Unmanaged,
            "teams are no longer managed, which takes nobody out of them",
            "to delete a team, list it with `delete: true`",
        );
    }
    let by_place: HashMap<Place, WantedPlace<'_>> =
        earlier.places().map(|place| (place.place, place)).collect();
    for now in wanted
        .places()
        .filter(|place| place.live.is_some() && place.standing.remains())
    {
        let Some(was) = by_place
            .get(&now.place)
            .filter(|was| was.entry.is_some_and(|entry| !entry.delete))
        else {
            continue;
        };
        dropped_lines(was, &now, wanted, &mut findings);
        // What only users named was never managed as a whole.
        if was
            .entry
            .is_some_and(|entry| entry.enrolment.is_whole_entry)
        {
            continue;
        }
        for (what, help) in dropped_keys(was, &now, earlier, wanted) {
            findings.warn(Code::Unmanaged, phrase!("{} {}", now.mention(), what), help);
        }
    }
    dropped_users(earlier, wanted, &mut findings);
    dropped_holdings(earlier, wanted, &mut findings);
    findings
}

/// For each key that has gone, what that leaves, and what to write instead.
fn dropped_keys(
    was: &WantedPlace<'_>,
    now: &WantedPlace<'_>,
    earlier: &Wanted<'_>,
    wanted: &Wanted<'_>,
) -> Vec<(&'static str, &'static str)> {
    let Some((old, new)) = was.entry.zip(now.entry) else {
        let help = match now.live.is_some_and(|live| live.is_fixed) {
            true => "to empty it, list it with `members: []`",
            false => "to delete it, list it with `delete: true`; to empty it, with `members: []`",
        };
        return vec![(
            "is no longer managed, which takes nobody's access away",
            help,
        )];
    };
    let mut keys = vec![
        (
            old.members.is_some() && new.members.is_none(),
            "no longer has `members`, which takes nobody's access away",
            "to remove everyone, write `members: []`",
        ),
        (
            old.is_mapped() && new.saml.is_none(),
            "no longer has `saml`, which removes no mapping",
            "to remove them, write `saml: {}`",
        ),
    ];
    if let Some(role) = now.place.role()
        && let Some((old, new)) = earlier.roles[role].entry.zip(wanted.roles[role].entry)
    {
        keys.extend([
            (
                old.query().is_some() && new.log_restriction.is_none(),
                "no longer has `log_restriction`, which leaves its query attached",
                "to lift it, write `log_restriction: false`",
            ),
            (
                old.manages_permissions() && !new.manages_permissions(),
                "no longer has `permissions`, which revokes nothing",
                "to revoke them, write `permissions: []`",
            ),
        ]);
    }
    keys.into_iter()
        .filter(|(has_gone, ..)| *has_gone)
        .map(|(_, what, help)| (what, help))
        .collect()
}

/// Says who stays although their line, or its end date, has been deleted.
fn dropped_lines(
    was: &WantedPlace<'_>,
    now: &WantedPlace<'_>,
    wanted: &Wanted<'_>,
    findings: &mut Findings,
) {
    const REMEDY: &str =
        "to remove them, list them with an `until` that has passed, or make the membership `exact`";
    for &(holder, old) in was
        .roster
        .listed
        .iter()
        .filter(|(holder, _)| holder.account().is_some() && now.roster.has(*holder))
    {
        let (who, place) = (|| wanted.holders.label(holder), || now.mention());
        match (
            old.until.map(|until| &until.written),
            now.roster.route(holder),
        ) {
            (Some(end), None) => findings.warn(
                Code::Unmanaged,
                phrase!(
                    "{} was in {} until {}; without that line they stay for good",
                    name(who()),
                    place(),
                    name(end)
                ),
                REMEDY,
            ),
            (Some(end), Some(new)) if new.until.is_none() => {
                let message = phrase!(
                    "{} was in {} until {}, and now has no end date",
                    name(who()),
                    place(),
                    name(end)
                );
                findings
                    .notes
                    .push(Problem::note(Code::Unmanaged, message).placed(new.line.at));
            }
            (None, None) if now.roster.membership.is_some() => findings.note(
                Code::Unmanaged,
                phrase!(
                    "{} is no longer listed for {}, and stays in it; {}",
                    name(who()),
                    place(),
                    REMEDY
                ),
            ),
            _ => {}
        }
    }
}

/// Deleting a person's entry disables nobody, and deleting its end date keeps them for good.
fn dropped_users(earlier: &Wanted<'_>, wanted: &Wanted<'_>, findings: &mut Findings) {
    let staying = earlier.users.entries.iter().filter(|(holder, _)| {
        holder.account().is_some() && wanted.holders.is_enabled_after(**holder)
    });
    for (&holder, old) in BTreeMap::from_iter(staying) {
        let who = || wanted.holders.label(holder);
        match (old.route.until, wanted.users.entries.get(&holder)) {
            (_, None) => findings.warn(
                Code::Unmanaged,
                phrase!(
                    "{} is no longer in `users`, which does not disable the account",
                    name(who())
                ),
                "to disable it, list them with `disabled: true`",
            ),
            (Some(until), Some(new)) if new.route.until.is_none() => {
                let message = phrase!(
                    "the account of {} was to end on {}, and now has no end date",
                    name(who()),
                    name(&until.written)
                );
                findings
                    .notes
                    .push(Problem::note(Code::Unmanaged, message).placed(new.route.line.at));
            }
            _ => {}
        }
    }
}

/// Deleting `roles` or `teams` from a person's entry takes nothing from them.
fn dropped_holdings(earlier: &Wanted<'_>, wanted: &Wanted<'_>, findings: &mut Findings) {
    let dropped = BTreeSet::from_iter(earlier.holders.exact.difference(&wanted.holders.exact));
    for &(kind, holder) in dropped.into_iter().filter(|(_, holder)| {
        wanted.holders.is_enabled_after(*holder) && wanted.users.claim_of(*holder).is_some()
    }) {
        let message = phrase!(
            "{} no longer has `{}`, which takes them out of none but those with an exact list of members",
            name(wanted.holders.label(holder)),
            kind.section()
        );
        findings.warn(
            Code::Unmanaged,
            message,
            phrase!("to take them out, write `{}: []`", kind.section()),
        );
    }
}
