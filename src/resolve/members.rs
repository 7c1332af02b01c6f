//! Works out who should hold each listed role.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use jiff::{SignedDuration, Timestamp};

use super::{Expiry, Found, People, WantedRole};
use crate::config::{
    Description, MemberRef, Membership, Problem, Problems, RoleEntry, Span, Until, Who, flattened,
};
use crate::model::AccountIx;
use crate::text::{Patterns, fold, some_of};

const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(7 * 24);
/// Each suggestion compares against every account.
const MAX_SUGGESTIONS: usize = 200;
/// A large group in many roles multiplies like an alias does.
const MAX_ENTRIES: usize = 5_000_000;

pub struct Resolver<'a> {
    description: &'a Description,
    people: &'a People<'a>,
    now: Timestamp,
    ignored: Patterns,
    /// The entries that have had their warning, which a group would otherwise repeat.
    warned: HashSet<Span>,
    missed_someone: bool,
    entries_met: usize,
}

/// How an entry reaches a role: through which group, and for how long.
#[derive(Clone, Copy, Default)]
struct Route<'a> {
    group: Option<&'a str>,
    until: Option<&'a Until>,
    reason: Option<&'a str>,
}

impl<'a> Route<'a> {
    fn ends(self) -> Timestamp {
        self.until.map_or(Timestamp::MAX, |until| until.ends)
    }

    /// Along a route, the earliest end counts.
    fn through(self, member: &'a MemberRef) -> Self {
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

    fn describe(self, until_word: &str) -> Option<String> {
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
    routes: Vec<(AccountIx, Route<'a>)>,
    /// Accounts that an ambiguous entry may mean, which are neither added nor removed by it.
    undecided: HashSet<AccountIx>,
    groups_seen: HashMap<&'a str, Timestamp>,
}

impl<'a> Resolver<'a> {
    pub fn new(description: &'a Description, people: &'a People<'a>, now: Timestamp) -> Self {
        let ignored = flattened(&description.ignore.members, &description.groups);
        let ignored: Vec<String> = ignored.map(|member| member.who.to_string()).collect();
        let ignored = Patterns::new(ignored.iter().map(String::as_str));
        Self {
            description,
            people,
            now,
            ignored,
            warned: HashSet::new(),
            missed_someone: false,
            entries_met: 0,
        }
    }

    pub fn missed_someone(&self) -> bool {
        self.missed_someone
    }

    fn is_ignored(&self, account: AccountIx) -> bool {
        self.people.fits(account, &self.ignored)
    }

    pub fn resolve(
        &mut self,
        entry: &'a RoleEntry,
        role: &mut WantedRole,
        problems: &mut Problems,
    ) {
        let Some(members) = &entry.members else {
            return;
        };
        let mut listing = Listing::default();
        self.collect(members, Route::default(), &mut listing, problems);
        // Of several entries for one person, the longest keeps them in.
        listing.routes.sort_by_key(|(account, route)| {
            (*account, Reverse(route.ends()), route.group.is_some())
        });
        listing.routes.dedup_by_key(|(account, _)| *account);

        let live = std::mem::take(&mut role.members);
        for &(account, route) in &listing.routes {
            let (holds, expired) = (
                live.binary_search(&account).is_ok(),
                route.ends() <= self.now,
            );
            if self.is_ignored(account) {
                if !holds && !expired {
                    let message = format!(
                        "{} is not added to \"{}\", because `ignore.members` covers them",
                        self.people.label(account),
                        role.name
                    );
                    problems.warn(
                        "ignored",
                        Problem::at(entry.name.at, message, "remove them from one of the two"),
                    );
                }
                continue;
            }
            if let Some(until) = route
                .until
                .filter(|until| self.now.duration_until(until.ends) <= EXPIRY_NOTICE)
            {
                role.expiries.push(Expiry {
                    account,
                    until: until.written.clone(),
                    reason: route.reason.map(str::to_owned),
                    expired,
                });
            }
            if holds == expired {
                role.member_reasons.extend(
                    route
                        .describe(if expired { "expired" } else { "until" })
                        .map(|reason| (account, reason)),
                );
            }
            if !expired {
                role.members.push(account);
            }
        }
        for &account in &live {
            let is_ignored = self.is_ignored(account);
            let is_listed = || {
                listing
                    .routes
                    .binary_search_by_key(&account, |(listed, _)| *listed)
                    .is_ok()
            };
            let is_managed = !is_ignored && (entry.membership == Membership::Exact || is_listed());
            role.managed_members += usize::from(is_managed);
            if !is_managed || listing.undecided.contains(&account) {
                role.members.push(account);
            }
        }
        role.members.sort_unstable();
        role.members.dedup();
    }

    fn collect(
        &mut self,
        members: &'a [MemberRef],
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
                        &group.items,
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
            let found = self.people.find(&member.who);
            match &found {
                Found::One(account) => listing.routes.push((*account, route)),
                Found::Several(accounts) => listing.undecided.extend(accounts),
                _ => {}
            }
            self.warn_about(member, &found, problems);
        }
    }

    fn warn_about(&mut self, member: &MemberRef, found: &Found, problems: &mut Problems) {
        if matches!(found, Found::One(_)) || !self.warned.insert(member.at) {
            return;
        }
        let who = &member.who;
        self.missed_someone |= !matches!(found, Found::Disabled(_));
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
                    "ambiguous_member",
                    message,
                    format!("write one of {labels}"),
                )
            }
            Found::Disabled(_) => (
                "disabled_member",
                format!("{who} is a disabled account, and is skipped"),
                "remove the entry".to_owned(),
            ),
            _ => (
                "unknown_member",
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
        match (self.warned.len() <= MAX_SUGGESTIONS)
            .then(|| self.people.nearest(who))
            .flatten()
        {
            Some(close) => {
                format!(
                    "the nearest is {close}; with SSO, a person has no account before their first login"
                )
            }
            None => {
                "check the spelling; with SSO, a person has no account before their first login"
                    .to_owned()
            }
        }
    }
}
