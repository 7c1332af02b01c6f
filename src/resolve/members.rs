//! Works out who a list of members means.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use jiff::{SignedDuration, Timestamp};

use super::roster::{Expiry, Roster};
use super::{Found, Holders, People};
use crate::config::{Description, MemberRef, Membership, Text, Until, Who, flattened};
use crate::model::{AccountIx, Holder, missing_from};
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{Patterns, fold, some_of};

/// How long before its end an entry is noted.
pub const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(7 * 24);
/// Each suggestion compares against every account.
const MAX_SUGGESTIONS: usize = 200;
/// A large group in many roles multiplies like an alias does.
const MAX_ENTRIES: usize = 5_000_000;

/// A list of members, and what it is the list of.
pub struct List<'a> {
    pub owner: &'a Text,
    pub entries: Vec<&'a MemberRef>,
    pub membership: Membership,
}

/// Resolves one list after another, and warns of each line once.
pub struct Resolver<'a, 'h> {
    description: &'a Description,
    people: &'a People<'a>,
    holders: &'h mut Holders<'a>,
    now: Timestamp,
    ignored: Patterns,
    /// The entries that have had their warning, which a group would otherwise repeat.
    warned: HashSet<Span>,
    entries_met: usize,
}

/// How an entry reaches a role: through which group, and for how long.
#[derive(Clone, Copy, Default)]
pub struct Route<'a> {
    pub group: Option<&'a str>,
    pub until: Option<&'a Until>,
    pub reason: Option<&'a str>,
}

impl<'a> Route<'a> {
    /// The first instant at which it no longer leads in.
    pub fn ends(self) -> Timestamp {
        self.until.map_or(Timestamp::MAX, |until| until.ends)
    }

    /// Along a route, the earliest end counts.
    pub fn through(self, member: &'a MemberRef) -> Self {
        let until = member
            .until
            .as_deref()
            .filter(|until| until.ends < self.ends())
            .or(self.until);
        Self {
            until,
            reason: member.reason.as_deref().or(self.reason),
            ..self
        }
    }

    /// "via group:sre, left in March": the reason for an account's entry need not be a purpose.
    pub fn describe_account(self, until_word: &str) -> Option<String> {
        let route = Self {
            reason: None,
            ..self
        }
        .describe(until_word);
        let parts = Vec::from_iter(route.as_deref().into_iter().chain(self.reason));
        (!parts.is_empty()).then(|| parts.join(", "))
    }

    /// "via group:sre, until 2027-01-31".
    pub fn describe(self, until_word: &str) -> Option<String> {
        let group = self.group.map(|group| format!("via group:{group}"));
        let until = self
            .until
            .map(|until| format!("{until_word} {}", until.written));
        let parts: Vec<String> = [
            group,
            until,
            self.reason.map(|reason| format!("for {reason}")),
        ]
        .into_iter()
        .flatten()
        .collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

#[derive(Default)]
struct Listing<'a> {
    routes: Vec<(Holder, Route<'a>)>,
    /// Accounts that an ambiguous entry may mean, which are neither added nor removed by it.
    undecided: HashSet<Holder>,
    /// Expired entries that name no single account.
    vague_expiries: Vec<&'a MemberRef>,
    groups_seen: HashMap<&'a str, Timestamp>,
}

impl<'a, 'h> Resolver<'a, 'h> {
    /// A resolver for which entries that end by `now` have expired.
    pub fn new(description: &'a Description, holders: &'h mut Holders<'a>, now: Timestamp) -> Self {
        let ignored = ignored_members(description);
        Self {
            description,
            people: holders.people,
            holders,
            now,
            ignored,
            warned: HashSet::new(),
            entries_met: 0,
        }
    }

    fn is_ignored(&self, holder: Holder) -> bool {
        match holder.account() {
            Some(account) => self.people.fits(account, &self.ignored),
            None => self.ignored.matches(self.holders.label(holder)),
        }
    }

    /// Everyone who may be a member.
    pub fn holders(&self) -> &Holders<'a> {
        self.holders
    }

    /// Who should be a member, given the list and the `live` members in order.
    pub fn resolve(&mut self, list: &List<'a>, live: &[Holder], problems: &mut Problems) -> Roster {
        let mut listing = Listing::default();
        self.collect(
            list.entries.iter().copied(),
            Route::default(),
            &mut listing,
            problems,
        );
        // Of several entries for one person, the longest keeps them in.
        listing
            .routes
            .sort_by_key(|(holder, route)| (*holder, Reverse(route.ends()), route.group.is_some()));
        listing.routes.dedup_by_key(|(holder, _)| *holder);

        let mut roster = Roster {
            is_managed: true,
            is_exact: list.membership == Membership::Exact,
            ..Roster::default()
        };
        for &(holder, route) in &listing.routes {
            let is_member = live.binary_search(&holder).is_ok();
            let expired = route.ends() <= self.now;
            let (joins, leaves) = (!is_member && !expired, is_member && expired);
            if self.holders.is_leaving(holder) || (joins && self.holders.barred.contains(&holder)) {
                roster.overruled.push(holder);
                continue;
            }
            roster
                .ends
                .extend(route.until.map(|until| (holder, until.clone())));
            if matches!(holder, Holder::Waiting(_)) {
                roster
                    .waiting
                    .extend((!expired && !self.is_ignored(holder)).then_some(holder));
                continue;
            }
            roster.listed.push(holder);

            if self.is_ignored(holder) {
                if leaves {
                    let message = format!(
                        "{} has expired in \"{}\", but `ignore.members` keeps them in",
                        self.holders.label(holder),
                        list.owner.value
                    );
                    roster.unchecked.push(Problem::at(
                        list.owner.at,
                        message,
                        "take them out of `ignore.members`, or delete the entry",
                    ));
                }
                if joins {
                    let message = format!(
                        "{} is not added to \"{}\", because `ignore.members` covers them",
                        self.holders.label(holder),
                        list.owner.value
                    );
                    problems.warn(
                        Code::Ignored,
                        Problem::at(list.owner.at, message, "remove them from one of the two"),
                    );
                }
                continue;
            }
            let ends_soon = |until: &&Until| self.now.duration_until(until.ends) <= EXPIRY_NOTICE;
            if let Some(until) = route.until.filter(ends_soon) {
                roster.expiries.push(Expiry {
                    holder,
                    until: until.written.clone(),
                    reason: route.reason.map(str::to_owned),
                    expired,
                });
            }
            if joins || leaves {
                let reason = route.describe(if expired { "expired" } else { "until" });
                roster.reasons.extend(reason.map(|reason| (holder, reason)));
            }
            if !expired {
                roster.members.push(holder);
            }
        }
        for &holder in live {
            let is_listed = || {
                listing
                    .routes
                    .binary_search_by_key(&holder, |(listed, _)| *listed)
                    .is_ok()
            };
            let is_managed =
                !self.is_ignored(holder) && (list.membership == Membership::Exact || is_listed());
            roster.managed += usize::from(is_managed);
            if !is_managed || listing.undecided.contains(&holder) {
                roster.members.push(holder);
            }
        }
        roster.members.sort_unstable();
        roster.members.dedup();
        for entry in listing.vague_expiries {
            let candidates = self.people.find(&entry.who).accounts();
            let may_be_meant = |&account: &AccountIx| {
                candidates.contains(&account)
                    || (candidates.is_empty() && self.people.is_nearly(account, &entry.who))
            };
            let unlisted = missing_from(&roster.listed, live)
                .filter_map(Holder::account)
                .find(may_be_meant);
            if let Some(account) = unlisted {
                let message = format!(
                    "the entry for {} has expired, and may mean {}, who stays in \"{}\"",
                    entry.who,
                    self.people.label(account),
                    list.owner.value
                );
                roster.unchecked.push(Problem::at(
                    entry.at,
                    message,
                    "write the entry so that it names one account",
                ));
            }
        }
        roster
    }

    fn collect(
        &mut self,
        members: impl ExactSizeIterator<Item = &'a MemberRef>,
        route: Route<'a>,
        listing: &mut Listing<'a>,
        problems: &mut Problems,
    ) {
        if self.entries_met > MAX_ENTRIES {
            return;
        }
        self.entries_met += members.len();
        if self.entries_met > MAX_ENTRIES {
            let message = format!(
                "with groups expanded, the roles list more than the limit of {MAX_ENTRIES} members"
            );
            return problems.error(Problem::new(
                message,
                "check for a very large group that many roles use",
            ));
        }
        for member in members {
            let route = route.through(member);
            if let Who::Group(name) = &member.who {
                let adds_time = listing
                    .groups_seen
                    .get(name.as_str())
                    .is_none_or(|&seen| seen < route.ends());
                if let Some(group) = self.description.groups.get(name).filter(|_| adds_time) {
                    listing.groups_seen.insert(name, route.ends());
                    self.collect(
                        group.items.iter(),
                        Route {
                            group: route.group.or(Some(name)),
                            ..route
                        },
                        listing,
                        problems,
                    );
                }
                continue;
            }
            if let Some(holder) = self.holders.created_for(member) {
                listing.routes.push((holder, route));
                continue;
            }
            let found = match self.people.find(&member.who) {
                // What `users` enables or disables needs no warning about being disabled.
                Found::Disabled(accounts) => match accounts
                    .iter()
                    .find(|account| self.holders.fates.contains_key(account))
                {
                    Some(&account) => Found::One(account),
                    None => Found::Disabled(accounts),
                },
                found => found,
            };
            match &found {
                Found::One(account) => listing.routes.push((Holder::Account(*account), route)),
                Found::Several(accounts) => listing
                    .undecided
                    .extend(accounts.iter().copied().map(Holder::Account)),
                Found::Nobody => listing
                    .routes
                    .push((self.holders.without_account(member), route)),
                Found::Disabled(_) => {}
            }
            if route.ends() <= self.now && matches!(found, Found::Several(_) | Found::Nobody) {
                listing.vague_expiries.push(member);
            }
            self.warn_about(member, &found, problems);
        }
    }

    fn warn_about(&mut self, member: &MemberRef, found: &Found, problems: &mut Problems) {
        if matches!(found, Found::One(_)) || !self.warned.insert(member.at) {
            return;
        }
        let who = &member.who;

        // As a warning, this would empty the role.
        if *found == Found::Nobody
            && let Some(group) = self.group_meant_by(who)
        {
            return problems.error(Problem::at(
                member.at,
                format!("`{who}` is a group, not an account"),
                format!("write `group:{group}`"),
            ));
        }
        if *found == Found::Nobody && !who.is_well_formed() {
            let mut problem = member.malformed();
            if let Some(close) = self.people.nearest(who) {
                problem.help = format!("did you mean {close}?");
            }
            return problems.error(problem);
        }
        let (code, message, help) = match found {
            Found::Several(accounts) => {
                let labels = some_of(
                    accounts.iter().map(|&account| self.people.label(account)),
                    10,
                );
                let message = format!(
                    "{who} fits {} accounts, so none of them is added or removed",
                    accounts.len()
                );
                (
                    Code::AmbiguousMember,
                    message,
                    format!("write one of {labels}"),
                )
            }
            Found::Disabled(_) => (
                Code::DisabledMember,
                format!("{who} is a disabled account, and is skipped"),
                "remove the entry".to_owned(),
            ),
            _ => (
                Code::UnknownMember,
                format!("no account matches {who}, so it is skipped"),
                self.advice(who),
            ),
        };
        problems.warn(code, Problem::at(member.at, message, help));
    }

    fn group_meant_by(&self, who: &Who) -> Option<&String> {
        match who {
            Who::Account(word) if !word.contains('@') => self
                .description
                .groups
                .keys()
                .find(|group| fold(group) == *word),
            _ => None,
        }
    }

    fn advice(&self, who: &Who) -> String {
        if self.warned.len() <= MAX_SUGGESTIONS {
            nobody_advice(self.people, who)
        } else {
            "check the spelling".to_owned()
        }
    }
}

/// What to do about an entry that matches no account.
pub(super) fn nobody_advice(people: &People<'_>, who: &Who) -> String {
    let lead = people
        .nearest(who)
        .map_or("check the spelling".to_owned(), |close| {
            format!("the nearest is {close}")
        });
    format!("{lead}; with SSO, a person has no account before their first login")
}

/// What `ignore.members` covers, with its groups expanded.
pub(super) fn ignored_members(description: &Description) -> Patterns {
    let entries = flattened(&description.ignore.members, &description.groups);
    let written: Vec<String> = entries.map(|member| member.who.to_string()).collect();
    Patterns::new(written.iter().map(String::as_str))
}

#[cfg(test)]
mod tests {
    use crate::testing::{org, plan};

    fn changes(members: &str) -> Vec<String> {
        plan(
            org(),
            &format!("roles: [{{name: Ops, membership: additive, members: {members}}}]"),
        )
        .changes
    }

    #[test]
    fn a_date_lasts_through_its_day() {
        assert_eq!(
            changes("[{user: bo@example.com, until: 2026-01-01}]"),
            [""; 0]
        );
        assert_eq!(
            changes("[{user: bo@example.com, until: 2025-12-31}]"),
            ["1 remove bo@example.com from \"Ops\""]
        );
    }

    #[test]
    fn the_longest_entry_keeps_a_person_in() {
        assert_eq!(
            changes("[{user: bo@example.com, until: 2020-01-01}, bo@example.com]"),
            [""; 0]
        );
    }
}
