//! What is said about any list of members.

use crate::model::Holder;
use crate::operation::{Heading, Kind, Milestone, Operation, Sign, Thing};
use crate::problem::{Code, Findings};
use crate::resolve::{Holders, Roster};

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

/// Notes the entries that have ended or end within a week. `place` completes "ana in ...".
pub fn note_expiries(
    place: &str,
    roster: &Roster,
    live: &[Holder],
    holders: &Holders<'_>,
    findings: &mut Findings,
) {
    for &holder in &roster.overruled {
        findings.note(
            Code::Overruled,
            format!(
                "{} is to be disabled, so their entry for {place} can be deleted",
                holders.label(holder)
            ),
        );
    }
    for expiry in &roster.expiries {
        let (who, until) = (holders.label(expiry.holder), &expiry.until);
        let reason = aside(expiry.reason.as_deref());
        if !expiry.expired {
            findings.note(
                Code::ExpiresSoon,
                format!("{who} in {place} expires within a week, on {until}{reason}"),
            );
            continue;
        }
        let is_gone = live.binary_search(&expiry.holder).is_err();
        let advice = if is_gone {
            "; the entry can be deleted"
        } else {
            ""
        };
        findings.note(
            Code::Expired,
            format!("{who} in {place} expired {until}{reason}{advice}"),
        );
    }
}

/// Says who stays in `place` although a change has deleted their line, or its end date.
pub fn no_longer_listed(
    place: &str,
    earlier: &Roster,
    now: &Roster,
    holders: &Holders<'_>,
    findings: &mut Findings,
) {
    for &holder in earlier
        .listed
        .iter()
        .filter(|&&holder| now.has(holder) && !now.ends.contains_key(&holder))
    {
        let (who, is_listed) = (
            holders.label(holder),
            now.listed.binary_search(&holder).is_ok(),
        );
        let remedy = "list them with an `until` that has passed, or make the membership `exact`";
        match (earlier.ends.get(&holder).map(|until| &until.written), is_listed) {
            (Some(end), false) => {
                let message = format!("{who} was in {place} until {end}; without that line they stay for good");
                findings.warn(Code::Unmanaged, message, format!("to remove them, {remedy}"));
            }
            (Some(end), true) => findings.note(Code::Unmanaged, format!("{who} was in {place} until {end}, and now has no end date")),
            (None, false) if now.is_managed => findings.note(Code::Unmanaged, format!("{who} is no longer listed for {place}, and stays in it; to remove them, {remedy}")),
            (None, _) => {}
        }
    }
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
    if holders.is_leaving(holder) {
        (line.reason, line.remark) = (
            Some("the account is to be disabled".to_owned()),
            String::new(),
        );
    }
}
