//! Checks the roles and teams that users name: each must exist, or be in the files and stay.

use super::roles::built_in_meant_by;
use super::routes::Route;
use super::wanted::{Wanted, WantedPlace};
use crate::config::{MemberRef, Named};
use crate::model::{Holder, Place};
use crate::problem::{Problem, Problems};
use crate::text::{code, name, nearest, phrase};

/// Reports each line on a user that would lead someone into what is not there.
pub(super) fn check(wanted: &Wanted<'_>, problems: &mut Problems) {
    // A role that is gone must not keep access from expiring.
    if wanted.scope.only_expired {
        return;
    }
    let deleted = wanted
        .places()
        .filter(|place| place.standing.is_deleted())
        .filter_map(|place| place.standing.entry());
    for entry in deleted.chain(wanted.already_deleted.iter().copied()) {
        for line in in_force(entry, wanted) {
            let message = phrase!(
                "{} is given {}, which is marked `delete: true`",
                name(&line.who),
                entry.mention()
            );
            problems.error(Problem {
                also: Some((entry.name.at, "marked here")),
                ..Problem::at(line.at, message, "delete one of the two")
            });
        }
    }
    for place in wanted.places().filter(|place| place.live.is_none()) {
        let Some(entry) = place.entry.filter(|entry| entry.enrolment.is_whole_entry) else {
            continue;
        };
        // Pairing has already told the first line of a name that differs only by case or spacing.
        let is_told = |error: &Problem| error.at == Some(entry.name.at);
        let told = problems.errors.iter().any(is_told).then_some(entry.at);
        for line in in_force(entry, wanted) {
            if Some(line.at) != told {
                problems.error(unknown(entry, line, wanted));
            }
        }
    }
}

/// The lines that have not expired and are not a leaver's. The others are only out of date.
fn in_force<'a>(entry: Named<'a>, wanted: &Wanted<'_>) -> Vec<&'a MemberRef> {
    let holders = &wanted.holders;
    let is_a_leavers = |line: &MemberRef| match holders.people.find_user(&line.who).accounts() {
        [] => holders.created_for(line).is_none() && wanted.scope.is_whole_org(),
        accounts => accounts
            .iter()
            .all(|&account| holders.must_leave(Holder::Account(account))),
    };
    let lines = entry.enrolment.lines.iter();
    lines
        .filter(|line| !Route::of(line).has_expired(wanted.scope.now) && !is_a_leavers(line))
        .collect()
}

fn unknown(entry: Named<'_>, line: &MemberRef, wanted: &Wanted<'_>) -> Problem {
    let (kind, typed) = (entry.kind, entry.name.value.as_str());
    let message = phrase!(
        "there is no {} in Datadog or in the files",
        kind.titled(typed)
    );
    let help = match meant_on_a_user(entry, wanted) {
        Some(meant) => phrase!("did you mean {}?", code(meant.name)),
        None => phrase!(
            "correct it or, to create it, list it under `{}`",
            kind.section()
        ),
    };
    Problem::at(line.at, message, help)
}

/// The role or team that users may mean by a name that matches none: it had that name, or has nearly that one.
pub fn meant_on_a_user<'w>(entry: Named<'_>, wanted: &'w Wanted<'_>) -> Option<WantedPlace<'w>> {
    if !entry.enrolment.is_whole_entry {
        return None;
    }
    let typed = entry.name.value.as_str();
    let mut others = wanted
        .places()
        .filter(|place| place.kind() == entry.kind && place.standing.remains());
    let is_known_by_it = |place: &WantedPlace<'_>| {
        let entry = place.standing.entry();
        let earlier_names = entry.into_iter().flat_map(|entry| entry.renamed_from);
        let team_name = match place.place {
            Place::Team(team) => Some(wanted.teams[team].name.as_str()),
            Place::Role(_) => None,
        };
        earlier_names
            .map(|old| old.value.as_str())
            .chain(place.live.map(|live| live.name))
            .chain(team_name)
            .any(|other| other == typed)
    };
    others.clone().find(is_known_by_it).or_else(|| {
        let names = others.clone().map(|place| place.name);
        let meant = nearest(built_in_meant_by(typed).unwrap_or(typed), names)?;
        others.find(|place| place.name == meant)
    })
}
