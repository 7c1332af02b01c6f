//! Works out who a list of members means.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::holders::Holders;
use super::people::Found;
use super::roster::Roster;
use super::routes::{Route, expand};
use crate::config::{Description, MemberRef, Membership, Named, lists_used};
use crate::model::Holder;
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{code, fold, name, phrase};

/// Each suggestion compares against every account.
const MAX_SUGGESTIONS: usize = 200;
/// A large group in many roles multiplies like an alias does.
const MAX_ENTRIES: usize = 5_000_000;

/// A list of members, and who is in its role or team now.
pub struct List<'a, 'l> {
    pub owner: Named<'a>,
    pub lines: Vec<&'a MemberRef>,
    pub membership: Membership,
    /// In order.
    pub live: &'l [Holder],
    /// The disabled accounts that are in it, and so would be again once they are enabled.
    pub dormant: &'l [Holder],
    /// Those whom only an outside source can change.
    pub fixed: &'l [Holder],
    /// Otherwise it changes nobody and warns of nothing. It is still resolved, to see what it leaves unmet.
    pub is_followed: bool,
}

impl<'a, 'l> List<'a, 'l> {
    /// Everyone whom an entry puts in its role or team. Without `members`, others may be in it too.
    pub fn of(owner: Named<'a>, live: &'l [Holder], is_followed: bool) -> Self {
        let membership = if owner.members.is_some() || owner.membership == Membership::Watch {
            owner.membership
        } else {
            Membership::Additive
        };
        Self {
            owner,
            lines: owner.people().collect(),
            membership,
            live,
            dormant: &[],
            fixed: &[],
            is_followed,
        }
    }
}

/// Resolves one list after another, and warns of each line once.
pub struct Resolver<'a, 'h> {
    description: &'a Description,
    holders: &'h mut Holders<'a>,
    now: Timestamp,
    /// The lines that have had their warning, which a group would otherwise repeat.
    warned: HashSet<Span>,
    entries_met: usize,
}

impl<'a, 'h> Resolver<'a, 'h> {
    /// A resolver for which entries that end by `now` have expired.
    pub fn new(description: &'a Description, holders: &'h mut Holders<'a>, now: Timestamp) -> Self {
        Self {
            description,
            holders,
            now,
            warned: HashSet::new(),
            entries_met: 0,
        }
    }

    /// Everyone who may be a member.
    pub fn holders(&self) -> &Holders<'a> {
        self.holders
    }

    /// Who should be a member, given the list.
    pub fn resolve(&mut self, list: &List<'a, '_>, problems: &mut Problems) -> Roster<'a> {
        let mut roster = Roster::unchanged(list.live);
        for route in self.routes(&list.lines, problems) {
            match self.identify(route.line, list.is_followed, problems) {
                Ok(holder) => roster.listed.push((holder, route)),
                Err(found) => roster.unresolved.push((found, route)),
            }
        }
        self.take_out_exceptions(list, &mut roster, problems);
        // Of several entries for one person, the longest keeps them in.
        roster.listed.sort_by_key(|(holder, route)| {
            (*holder, Reverse(route.ends()), route.group().is_some())
        });
        roster.listed.dedup_by_key(|(holder, _)| *holder);
        roster.listed.shrink_to_fit();
        if list.is_followed {
            self.follow(list, &mut roster, problems);
        }
        roster
    }

    /// An exception wins over a group. Two lines that both name the person themselves contradict each other.
    fn take_out_exceptions(
        &mut self,
        list: &List<'a, '_>,
        roster: &mut Roster<'a>,
        problems: &mut Problems,
    ) {
        if list.owner.except_members.is_empty() {
            return;
        }
        for route in self.routes(&Vec::from_iter(list.owner.except_members), problems) {
            if route.has_expired(self.now) {
                continue;
            }
            // An exception for a disabled account is not out of date: it keeps them out when they return.
            let excepted = match self.holders.find(&route.line.who) {
                disabled @ Found::Disabled(_) if self.holders.created_for(route.line).is_none() => {
                    Err(disabled)
                }
                _ => self.identify(route.line, list.is_followed, problems),
            };
            roster.exceptions.push((excepted, route));
        }
        let excepted: HashMap<Holder, Route<'a>> = roster
            .exceptions
            .iter()
            .filter_map(|(holder, route)| Some((*holder.as_ref().ok()?, *route)))
            .collect();
        for (holder, route) in roster.listed.iter().filter(|(holder, route)| {
            list.is_followed && self.holders.may_join(*holder) && !route.has_expired(self.now)
        }) {
            let is_the_same_entry = |exception: &&Route<'_>| exception.group() == route.group();
            if let Some(exception) = excepted.get(holder).filter(is_the_same_entry) {
                let message = phrase!(
                    "{} is both listed for {} and in its `except_members`",
                    name(&route.entry.who),
                    list.owner.mention()
                );
                problems.error(Problem {
                    also: Some((route.entry.at, "listed here")),
                    ..Problem::at(exception.entry.at, message, "delete one of the two")
                });
            }
        }
        roster
            .listed
            .retain(|(holder, _)| !excepted.contains_key(holder));
        // A group's line and an exception that fit the same disabled account, or the same twins, mean the same person.
        let unclear = Vec::from_iter(roster.unclear_exceptions().map(<[_]>::to_vec));
        roster.unresolved.retain(|(found, _)| {
            *found == Found::Nobody || !unclear.iter().any(|same| same == found.accounts())
        });
    }

    /// Decides who stays, who goes and who joins.
    fn follow(&self, list: &List<'a, '_>, roster: &mut Roster<'a>, problems: &mut Problems) {
        let holders = &*self.holders;

        let mut members = Vec::with_capacity(roster.listed.len());
        for &holder in list.live {
            let route = roster.route(holder);
            let is_excepted = roster.exception(holder).is_some();
            let is_governed = !holders.is_ignored(holder)
                && (list.membership == Membership::Exact || route.is_some() || is_excepted);
            let is_wanted = route.is_some_and(|route| !route.has_expired(self.now));
            roster.managed += usize::from(is_governed);
            if is_wanted
                || !is_governed
                || (!is_excepted && roster.is_undecided(holder))
                || list.fixed.contains(&holder)
            {
                members.push(holder);
            }
        }
        for &(holder, route) in &roster.listed {
            let is_in = list.live.binary_search(&holder).is_ok() || list.fixed.contains(&holder);
            if is_in
                || route.has_expired(self.now)
                || !holders.may_join(holder)
                || may_be_excepted(roster, holder)
            {
                continue;
            }
            if list.membership == Membership::Watch {
                members.extend(list.dormant.contains(&holder).then_some(holder));
                continue;
            }
            match (holder, holders.is_ignored(holder)) {
                (Holder::Waiting(_), true) => {}
                (Holder::Waiting(_), false) => roster.waiting.push(holder),
                (_, false) => members.push(holder),
                (_, true) => {
                    let message = phrase!(
                        "{} is not added to {}, because `ignore.members` covers them",
                        name(holders.label(holder)),
                        list.owner.mention()
                    );
                    problems.warn(
                        Code::Ignored,
                        Problem::at(route.line.at, message, "remove them from one of the two"),
                    );
                }
            }
        }
        members.sort_unstable();
        (roster.members, roster.membership) = (members, Some(list.membership));
    }

    fn routes(&mut self, lines: &[&'a MemberRef], problems: &mut Problems) -> Vec<Route<'a>> {
        if self.entries_met > MAX_ENTRIES {
            return Vec::new();
        }
        let routes = expand(lines.iter().copied().map(Route::of), self.description);
        let groups = &self.description.groups;
        let used = lists_used(lines.iter().copied(), groups);
        self.entries_met += lines.len()
            + used
                .iter()
                .map(|&group| groups[group].items.len())
                .sum::<usize>();
        if self.entries_met > MAX_ENTRIES {
            let message = phrase!(
                "with groups expanded, the roles list more than the limit of {} members",
                MAX_ENTRIES
            );
            problems.error(Problem::new(
                message,
                "check for a very large group that many roles use",
            ));
        }
        routes
    }

    /// The one holder that a line names, or else what it found.
    fn identify(
        &mut self,
        line: &'a MemberRef,
        is_followed: bool,
        problems: &mut Problems,
    ) -> Result<Holder, Found> {
        if let Some(holder) = self.holders.created_for(line) {
            return Ok(holder);
        }
        let means_no_person =
            line.is_on_user && self.holders.people.find_user(&line.who) == Found::Nobody;
        let found = if means_no_person {
            Found::Nobody
        } else {
            self.holders.find(&line.who)
        };
        if let Found::One(account) = found {
            return Ok(Holder::Account(account));
        }
        // A user's own entry has had its warning.
        if is_followed && !line.is_on_user && self.warned.insert(line.at) {
            self.report(line, &found, problems);
        }
        match found {
            Found::Nobody if is_followed => Ok(self.holders.without_account(line)),
            found => Err(found),
        }
    }

    fn report(&self, line: &MemberRef, found: &Found, problems: &mut Problems) {
        let (who, people) = (&line.who, self.holders.people);
        let (code, message, help) = match found {
            Found::One(_) => return,
            Found::Several(accounts) => (
                Code::AmbiguousMember,
                phrase!(
                    "{}, so it adds and removes nobody",
                    people.ambiguity(who, accounts)
                ),
                people.how_to_choose(accounts),
            ),
            Found::Disabled(_) => (
                Code::DisabledMember,
                phrase!("{} is a disabled account, and is skipped", name(who)),
                "remove the entry".into(),
            ),
            // As a warning, these would empty the role.
            Found::Nobody if !who.is_well_formed() => return problems.error(self.malformed(line)),
            Found::Nobody => {
                let help = if self.warned.len() <= MAX_SUGGESTIONS {
                    people.advice_for_nobody(who)
                } else {
                    "check the spelling".into()
                };
                (
                    Code::UnknownMember,
                    phrase!("no account matches {}, so it is skipped", name(who)),
                    help,
                )
            }
        };
        problems.warn(code, Problem::at(line.at, message, help));
    }

    fn malformed(&self, line: &MemberRef) -> Problem {
        let written = line.who.to_string();
        if let Some(group) = self
            .description
            .groups
            .keys()
            .find(|group| fold(group) == written)
        {
            return Problem::at(
                line.at,
                phrase!("{} is a group, not an account", code(&written)),
                format!("write `group:{group}`"),
            );
        }
        let mut problem = line.malformed();
        if let Some(close) = self.holders.people.nearest(&line.who) {
            problem.help = phrase!("did you mean {}?", name(close));
        }
        problem
    }
}

/// Whether an exception that fits several accounts may be meant for the holder.
fn may_be_excepted(roster: &Roster<'_>, holder: Holder) -> bool {
    roster
        .unclear_exceptions()
        .flatten()
        .any(|&account| holder == Holder::Account(account))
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
