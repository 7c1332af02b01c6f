//! Finds the lines that no longer do anything. A plan counts them, and `tidy` deletes them.

use std::collections::{BTreeMap, HashSet};

use crate::config::{MemberRef, flattened};
use crate::model::{AccountIx, Holder};
use crate::problem::Span;
use crate::resolve::{Route, Wanted, WantedPlace, expand};
use crate::text::{Phrase, name};

/// One item of a list that can go.
pub struct Spent {
    pub at: Span,
    /// Whom or what it names.
    pub subject: Phrase,
    pub why: &'static str,
    /// The entry and the key, if the whole key goes and not only an item.
    pub key: Option<(Span, &'static str)>,
}

/// The lines of people who are out, the deletes that are done, and the renames that are.
pub fn spent(wanted: &Wanted<'_>) -> Vec<Spent> {
    // A part of the org cannot show that a line does nothing.
    if !wanted.scope.is_whole_org() || wanted.scope.only_expired {
        return Vec::new();
    }
    let line = |line: &MemberRef| {
        let why = if Route::of(line).has_expired(wanted.scope.now) {
            "expired"
        } else {
            "has left"
        };
        Spent {
            at: line.at,
            subject: name(&line.who),
            why,
            key: None,
        }
    };
    let deleted = wanted.already_deleted.iter().map(|entry| Spent {
        at: entry.at,
        subject: entry.mention(),
        why: "deleted",
        key: None,
    });
    let renamed = wanted.places().filter_map(|place| spent_rename(&place));
    spent_lines(wanted)
        .into_iter()
        .map(line)
        .chain(deleted)
        .chain(renamed)
        .collect()
}

fn spent_rename(place: &WantedPlace<'_>) -> Option<Spent> {
    let entry = place
        .entry
        .filter(|_| place.live.is_some_and(|live| live.name == place.name))?;
    Some(Spent {
        at: entry.renamed_from.first()?.at,
        subject: entry.mention(),
        why: "renamed",
        key: Some((entry.at, "renamed_from")),
    })
}

fn spent_lines<'w>(wanted: &'w Wanted<'w>) -> Vec<&'w MemberRef> {
    let description = wanted.description;
    let has_expired = |line: &MemberRef| Route::of(line).has_expired(wanted.scope.now);
    let exceptions = Vec::from_iter(
        description
            .places()
            .into_iter()
            .flat_map(|entry| entry.except_members),
    );
    let mut lines = description
        .member_entries()
        .chain(exceptions.iter().copied());
    if wanted.holders.fates.is_empty() && !lines.any(has_expired) {
        return Vec::new();
    }
    // A line in a group is spent only if it is so in every list that uses the group.
    let mut verdicts: BTreeMap<Span, (&MemberRef, bool)> = BTreeMap::new();
    let mut judge = |line: &'w MemberRef, is_spent: bool| {
        verdicts.entry(line.at).or_insert((line, true)).1 &= is_spent
    };
    for place in wanted.places() {
        let lines = place
            .standing
            .entry()
            .into_iter()
            .flat_map(|entry| entry.people());
        for route in expand(lines.map(Route::of), description) {
            let is_spent = place.entry.is_some() && does_nothing_for(&place, route, wanted);
            judge(
                route.line,
                is_spent && (has_expired(route.line) || has_left(route.line, wanted)),
            );
            if route.group().is_some() {
                judge(route.entry, is_spent && has_expired(route.entry));
            }
        }
    }
    let users = description.users.iter().flatten();
    let bare: HashSet<Span> = users
        .clone()
        .filter(|user| user.is_bare())
        .map(|user| user.member.at)
        .collect();
    for route in expand(users.map(|user| Route::of(&user.member)), description) {
        let stays_for_good = has_expired(route.line)
            && accounts(route.line, wanted)
                .iter()
                .all(|&account| is_kept_by_another_line(account, route.line, wanted));
        judge(
            route.line,
            (route.group().is_some() || bare.contains(&route.line.at))
                && (stays_for_good || has_left(route.line, wanted)),
        );
    }
    for &exception in &exceptions {
        judge(exception, has_expired(exception));
    }
    for route in expand(exceptions.into_iter().map(Route::of), description) {
        judge(route.line, has_expired(route.line));
    }
    for line in flattened(&description.ignore.members, &description.groups) {
        judge(line, false);
    }
    verdicts
        .into_values()
        .filter_map(|(line, is_spent)| is_spent.then_some(line))
        .collect()
}

fn accounts(line: &MemberRef, wanted: &Wanted<'_>) -> Vec<AccountIx> {
    wanted.holders.people.find(&line.who).accounts().to_vec()
}

fn is_kept_by_another_line(account: AccountIx, line: &MemberRef, wanted: &Wanted<'_>) -> bool {
    wanted
        .users
        .entries
        .get(&Holder::Account(account))
        .is_some_and(|claim| claim.route.line.at != line.at)
}

/// Whether the line names a leaver who is disabled by now, and another line says that they must stay so.
fn has_left(line: &MemberRef, wanted: &Wanted<'_>) -> bool {
    let is_gone = |&account: &AccountIx| {
        let holder = Holder::Account(account);
        wanted.holders.is_leaving(holder)
            && !wanted.holders.is_enabled_before(holder)
            && is_kept_by_another_line(account, line, wanted)
    };
    let accounts = accounts(line, wanted);
    !accounts.is_empty() && accounts.iter().all(is_gone)
}

/// Whether the role or team would fare the same without a line that leads nobody in any more.
fn does_nothing_for(place: &WantedPlace<'_>, route: Route<'_>, wanted: &Wanted<'_>) -> bool {
    if has_left(route.line, wanted) {
        return true;
    }
    let description = wanted.description;
    let is_settled = |&account: &AccountIx| {
        let holder = Holder::Account(account);
        let has_another_line = place
            .roster
            .route(holder)
            .is_some_and(|own| !own.has_expired(wanted.scope.now));
        // Being named anywhere keeps a person from counting as unlisted.
        let stays_listed = !(description.prune.users || description.watch.users)
            || is_kept_by_another_line(account, route.line, wanted);
        // Where others may be members too, only this line keeps them from coming back.
        let stays_out = wanted.is_exact_for(place, holder) && !place.has_now(holder);
        stays_listed && (has_another_line || stays_out)
    };
    let accounts = accounts(route.line, wanted);
    let may_mean = |holder: &Holder| {
        holder.account().is_some_and(|account| {
            wanted
                .holders
                .people
                .may_be_meant_by(account, &route.line.who)
        })
    };
    let is_in_doubt =
        place.live.is_none() || (accounts.is_empty() && place.live_members.iter().any(may_mean));
    route.has_expired(wanted.scope.now) && !is_in_doubt && accounts.iter().all(is_settled)
}
