//! What is said about any list of members.

use jiff::{SignedDuration, Timestamp};

use crate::config::Until;
use crate::model::{Holder, Kind};
use crate::operation::{Heading, Milestone, Operation, Sign, Thing};
use crate::resolve::{Holders, Roster, Route, Standing, Wanted};
use crate::text::{Phrase, name, phrase};

/// So many removals pass whatever their share.
pub const FREE_REMOVALS: usize = 10;
/// So many pruned things pass whatever their share.
pub const FREE_PRUNES: usize = 2;
/// Why something goes that the files do not mention.
pub const NOT_LISTED: &str = "not listed";

/// " (via group:sre)", or nothing.
pub fn aside(reason: Option<&str>) -> String {
    reason
        .filter(|&reason| reason != NOT_LISTED)
        .map_or(String::new(), |reason| format!(" ({reason})"))
}

/// Whether an end is near enough to be noted: within a week.
pub fn ends_soon(until: &Until, now: Timestamp) -> bool {
    now.duration_until(until.ends) <= SignedDuration::from_hours(7 * 24)
}

/// The heading of everything that happens to one account.
pub fn heading(holder: Holder, holders: &Holders<'_>) -> Heading {
    Heading {
        kind: Kind::User,
        name: holders.label(holder).to_owned(),
        thing: Thing::Account(holder),
    }
}

/// Ties a change of membership to what happens to the account itself.
pub fn tie_to_account(operation: &mut Operation<'_>, holder: Holder, holders: &Holders<'_>) {
    let (key, line) = (&mut operation.key, &mut operation.line);
    key.member = Some(holders.address(holder).to_owned());
    key.member_id = holders.id(holder).map(str::to_owned);
    operation.holder = Some(holder);
    if key.action.sign() == Sign::Takes {
        operation.makes.push(Milestone::Left(holder));
    } else {
        // Whether a disabled account can join anything is unknown.
        operation
            .needs
            .push(Milestone::Exists(Thing::Account(holder)));
    }
    let is_joiner = matches!(holder, Holder::NewAccount(_)) || holders.is_returning(holder);
    if is_joiner || holders.is_leaving(holder) {
        line.heading = heading(holder, holders);
        line.last_edit = Default::default();
    }
    if holders.must_leave(holder) {
        line.reason = Some("the account is to be disabled".to_owned());
    }
}

/// What a line says of its own end and reason: ` until 2027-01-31 (the migration)`, or nothing.
pub fn terms(route: Option<Route<'_>>, now: Timestamp) -> Phrase {
    let Some(route) = route else {
        return Phrase::default();
    };
    let mut terms = match route.until {
        Some(until) if route.has_expired(now) => {
            return phrase!(" (expired {})", name(&until.written));
        }
        Some(until) => phrase!(" until {}", name(&until.written)),
        None => Phrase::default(),
    };
    if let Some(reason) = route.reason() {
        terms.push(phrase!(" ({})", name(reason)));
    }
    terms
}

/// A role or a team as someone joins or leaves it, with the terms of their line.
pub fn membership_gist(
    place: Phrase,
    roster: &Roster<'_>,
    holder: Holder,
    wanted: &Wanted<'_>,
) -> Phrase {
    if roster.exception(holder).is_some() {
        return phrase!("{} (in `except_members`)", place);
    }
    // A live account that ends sooner takes its memberships with it.
    let account_end = wanted
        .users
        .entries
        .get(&holder)
        .filter(|_| holder.account().is_some())
        .and_then(|claim| claim.route.until);
    let route = roster
        .route(holder)
        .filter(|_| !wanted.holders.must_leave(holder));
    let route = route.map(|route| {
        route.ending(
            account_end
                .filter(|end| end.ends < route.ends())
                .or(route.until),
        )
    });
    phrase!("{}{}", place, terms(route, wanted.scope.now))
}

/// The deletion of a role or a team in a few words, and the same from Datadog's side.
pub fn deletion_gist(
    standing: &Standing<'_>,
    members: &[Holder],
    wanted: &Wanted<'_>,
) -> (Phrase, Phrase) {
    let (mut gist, mut found): (Phrase, Phrase) = match standing.is_pruned() {
        true => (
            "deleted, since no file lists it".into(),
            "exists, and no file lists it".into(),
        ),
        false => (
            "deleted".into(),
            "exists, and is marked for deletion".into(),
        ),
    };
    if !members.is_empty() {
        let names = Phrase::some_of(
            members
                .iter()
                .map(|&holder| name(wanted.holders.label(holder))),
            5,
        );
        gist.push(phrase!("; taken from {}", &names));
        found.push(phrase!("; held by {}", names));
    }
    (gist, found)
}
