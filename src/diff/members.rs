//! What is said about any list of members.

use jiff::{SignedDuration, Timestamp};

use crate::config::Until;
use crate::model::{Holder, Kind};
use crate::operation::{Heading, Milestone, Operation, Sign, Thing};
use crate::resolve::Holders;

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

/// Ties a change of membership to what happens to the account itself. `place` is `role "Ops"` or the like.
pub fn tie_to_account(
    operation: &mut Operation<'_>,
    holder: Holder,
    place: String,
    holders: &Holders<'_>,
) {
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
        (line.heading, line.subject) = (heading(holder, holders), Some(place));
        line.last_edit = Default::default();
    }
    if holders.must_leave(holder) {
        (line.reason, line.remark) = (
            Some("the account is to be disabled".to_owned()),
            String::new(),
        );
    }
}
