//! What a plan says of roles and teams alike.

use super::lookalike::warn_of_renames;
use super::members::ends_soon;
use crate::model::{Dataset, Place, RoleRef};
use crate::problem::{Code, Findings};
use crate::resolve::{Wanted, WantedPlace};
use crate::text::{Phrase, name, phrase, quoted};

/// The refusals, warnings and notes that do not depend on the kind.
pub fn findings(wanted: &Wanted<'_>, datasets: Option<&[Dataset]>) -> Findings {
    let mut findings = Findings::default();
    warn_of_renames(wanted, &mut findings);
    let mut places = Vec::from_iter(wanted.places());
    places.sort_by_key(|place| (place.kind(), place.name));
    for place in &places {
        note_lines(place, wanted, &mut findings);
        note_exceptions(place, wanted, &mut findings);
        if place.standing.is_deleted() {
            refuse_if_in_use(place, wanted, datasets, &mut findings);
        }
    }
    for entry in &wanted.already_deleted {
        findings.note(
            Code::AlreadyDeleted,
            phrase!(
                "{} does not exist, so there is nothing to delete",
                entry.mention()
            ),
        );
    }
    findings
}

/// Notes the lines that have ended, end within a week, or name a leaver.
fn note_lines(place: &WantedPlace<'_>, wanted: &Wanted<'_>, findings: &mut Findings) {
    let (holders, now) = (&wanted.holders, wanted.scope.now);
    for &(holder, route) in place.roster.listed.iter().filter(|_| place.entry.is_some()) {
        if holders.must_leave(holder) {
            findings.note(
                Code::Overruled,
                phrase!(
                    "{} is to be disabled, so their entry for {} can be deleted",
                    name(holders.label(holder)),
                    place.mention()
                ),
            );
            continue;
        }
        let Some(until) = route
            .until
            .filter(|until| ends_soon(until, now) && !holders.is_ignored(holder))
        else {
            continue;
        };
        let (who, reason) = (
            holders.label(holder),
            route
                .reason()
                .map(|reason| phrase!(" ({})", name(reason)))
                .unwrap_or_default(),
        );
        if route.has_expired(now) {
            let advice = if place.has_now(holder) {
                ""
            } else {
                "; the entry can be deleted"
            };
            findings.note(
                Code::Expired,
                phrase!(
                    "{} in {} expired {}{}{}",
                    name(who),
                    place.mention(),
                    name(&until.written),
                    reason,
                    advice
                ),
            );
        } else {
            findings.note(
                Code::ExpiresSoon,
                phrase!(
                    "{} in {} expires within a week, on {}{}",
                    name(who),
                    place.mention(),
                    name(&until.written),
                    reason
                ),
            );
        }
    }
}

/// Notes the exceptions that end within a week, after which a group may let the person in.
fn note_exceptions(place: &WantedPlace<'_>, wanted: &Wanted<'_>, findings: &mut Findings) {
    for (_, route) in place
        .roster
        .exceptions
        .iter()
        .filter(|_| place.entry.is_some())
    {
        if let Some(until) = route
            .until
            .filter(|until| ends_soon(until, wanted.scope.now))
        {
            let message = phrase!(
                "the exception for {} in {} expires within a week, on {}",
                name(&route.line.who),
                place.mention(),
                name(&until.written)
            );
            findings.note(Code::ExpiresSoon, message);
        }
    }
}

/// Refuses to delete what something else depends on. A new one of the same name would get none of it back.
fn refuse_if_in_use(
    place: &WantedPlace<'_>,
    wanted: &Wanted<'_>,
    datasets: Option<&[Dataset]>,
    findings: &mut Findings,
) {
    let Some(live) = place.live else { return };
    let lead = phrase!("{} is to be deleted, but", place.mention());
    let code = Code::in_use(place.kind());
    if let Place::Role(RoleRef::Live(role)) = place.place
        && let teams @ 1.. = wanted.org.roles[role].team_count
    {
        findings.block(
            code,
            phrase!("{} is linked to {}", &lead, Phrase::count(teams, "team")),
            "unlink it in Datadog first",
        );
    }
    let Some(datasets) = datasets else {
        return findings.note(
            Code::DatasetsUnknown,
            phrase!(
                "{} the datasets could not be read, so one may still name it",
                &lead
            ),
        );
    };
    let using = datasets
        .iter()
        .filter(|dataset| dataset.names(place.kind(), live.id));
    let names = Phrase::some_of(using.map(|dataset| quoted(&dataset.name)), 5);
    if !names.is_empty() {
        findings.block(
            code,
            phrase!("{} is a principal of the dataset {}", lead, names),
            "take it out of the dataset first",
        );
    }
}
