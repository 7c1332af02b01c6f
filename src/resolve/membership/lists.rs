//! Resolves a list of members in the files to the desired members of a role or team.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use crate::config::{Config, MemberRef, Membership, RoleOrTeamEntry, lists_used};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::Principal;
use crate::resolve::accounts::index::AccountMatch;
use crate::resolve::accounts::principals::Principals;
use crate::resolve::membership::desired::DesiredMembers;
use crate::resolve::membership::paths::{MemberPath, expand};
use crate::text::{code, fold, name, phrase};

/// Limits "did you mean" suggestions, because each one compares a name with every account.
const MAX_SUGGESTIONS: usize = 200;
/// Limits the lines after groups are expanded. Like a YAML alias, a large group in many roles multiplies the input.
const MAX_ENTRIES: usize = 5_000_000;

/// A list of members, together with the live members of its role or team.
pub struct List<'a, 'l> {
    pub owner: RoleOrTeamEntry<'a>,
    pub lines: Vec<&'a MemberRef>,
    pub membership: Membership,
    /// The live members, sorted.
    pub live: &'l [Principal],
    /// The disabled accounts in the role or team. They become members again when they are enabled.
    pub disabled_members: &'l [Principal],
    /// The members that only an outside source, such as SCIM, can change.
    pub externally_managed: &'l [Principal],
    /// If false, the list changes nobody and gives no warnings. It is still resolved, to find its unmet lines.
    pub is_managed: bool,
}

impl<'a, 'l> List<'a, 'l> {
    /// Returns the list of everyone whom the entry adds. Without a `members` key, the list is additive or watched.
    pub fn of(owner: RoleOrTeamEntry<'a>, live: &'l [Principal], is_managed: bool) -> Self {
        let membership = if owner.members.is_some() || owner.membership == Membership::Watch {
            owner.membership
        } else {
            Membership::Additive
        };
        Self {
            owner,
            lines: owner.member_lines().collect(),
            membership,
            live,
            disabled_members: &[],
            externally_managed: &[],
            is_managed,
        }
    }
}

/// Resolves lists of members one at a time, and warns about each line at most once.
pub struct Resolver<'a, 'h> {
    config: &'a Config,
    principals: &'h mut Principals<'a>,
    now: Timestamp,
    /// The lines already warned about. A line in a group would otherwise get a warning for each use of the group.
    warned: HashSet<Span>,
    entries_met: usize,
}

impl<'a, 'h> Resolver<'a, 'h> {
    /// Creates a resolver that treats lines with an expiry at or before `now` as expired.
    pub fn new(config: &'a Config, principals: &'h mut Principals<'a>, now: Timestamp) -> Self {
        Self {
            config,
            principals,
            now,
            warned: HashSet::new(),
            entries_met: 0,
        }
    }

    pub fn principals(&self) -> &Principals<'a> {
        self.principals
    }

    pub fn principals_mut(&mut self) -> &mut Principals<'a> {
        self.principals
    }

    /// Returns the desired members for one list.
    pub fn resolve(
        &mut self,
        list: &List<'a, '_>,
        diagnostics: &mut Diagnostics,
    ) -> DesiredMembers<'a> {
        let mut desired_members = DesiredMembers::unchanged(list.live);
        for path in self.paths(&list.lines, diagnostics) {
            match self.identify(path.line, list.is_managed, diagnostics) {
                Ok(principal) => desired_members.listed.push((principal, path)),
                Err(found) => desired_members.unresolved.push((found, path)),
            }
        }
        self.take_out_exceptions(list, &mut desired_members, diagnostics);
        // If several lines name one person, keep the line that expires last.
        desired_members.listed.sort_by_key(|(principal, path)| {
            (
                *principal,
                Reverse(path.expires_at()),
                path.group().is_some(),
            )
        });
        desired_members.listed.dedup_by(|shorter, longest| {
            let is_duplicate = shorter.0 == longest.0;
            if is_duplicate && shorter.1.expires_at() < longest.1.expires_at() {
                desired_members.overridden.push(*shorter);
            }
            is_duplicate
        });
        desired_members
            .overridden
            .sort_by_key(|(principal, _)| *principal);
        desired_members.listed.shrink_to_fit();
        if list.is_managed {
            self.decide_members(list, &mut desired_members, diagnostics);
        }
        desired_members
    }

    /// Records the exceptions and removes the excepted people from `listed`.
    ///
    /// An exception overrides a group. It is an error to both list and except a person directly, or through one group.
    fn take_out_exceptions(
        &mut self,
        list: &List<'a, '_>,
        desired_members: &mut DesiredMembers<'a>,
        diagnostics: &mut Diagnostics,
    ) {
        if list.owner.except_members.is_empty() {
            return;
        }
        for path in self.paths(&Vec::from_iter(list.owner.except_members), diagnostics) {
            if path.has_expired(self.now) {
                continue;
            }
            // An exception for a disabled account is not obsolete: it applies when the account is enabled again.
            let excepted = match self.principals.find(&path.line.who) {
                disabled @ AccountMatch::Disabled(_)
                    if self.principals.created_for(path.line).is_none() =>
                {
                    Err(disabled)
                }
                _ => self.identify(path.line, list.is_managed, diagnostics),
            };
            desired_members.exceptions.push((excepted, path));
        }
        let excepted: HashMap<Principal, MemberPath<'a>> = desired_members
            .exceptions
            .iter()
            .filter_map(|(principal, path)| Some((*principal.as_ref().ok()?, *path)))
            .collect();
        for (principal, path) in desired_members.listed.iter().filter(|(principal, path)| {
            list.is_managed && self.principals.may_join(*principal) && !path.has_expired(self.now)
        }) {
            let is_the_same_entry = |exception: &&MemberPath<'_>| exception.group() == path.group();
            if let Some(exception) = excepted.get(principal).filter(is_the_same_entry) {
                let message = phrase!(
                    "{} is both listed for {} and in its `except_members`",
                    name(&path.entry.who),
                    list.owner.display_name()
                );
                diagnostics.error(Diagnostic {
                    also: Some((path.entry.at, "listed here")),
                    ..Diagnostic::at(exception.entry.at, message, "delete one of the two")
                });
            }
        }
        let overruled = desired_members
            .listed
            .extract_if(.., |(principal, _)| excepted.contains_key(principal));
        desired_members.overridden.extend(overruled);
        let mut unresolved = std::mem::take(&mut desired_members.unresolved);
        unresolved.retain(|(found, _)| desired_members.unclear_exception(found).is_none());
        desired_members.unresolved = unresolved;
    }

    /// Decides which members stay, which are removed and which are added.
    fn decide_members(
        &self,
        list: &List<'a, '_>,
        desired_members: &mut DesiredMembers<'a>,
        diagnostics: &mut Diagnostics,
    ) {
        let principals = &*self.principals;

        let mut members = Vec::with_capacity(desired_members.listed.len());
        for &principal in list.live {
            let path = desired_members.path_of(principal);
            let is_excepted = desired_members.exception(principal).is_some();
            let is_managed = !principals.is_ignored(principal)
                && (list.membership == Membership::Exact || path.is_some() || is_excepted);
            let is_listed = path.is_some_and(|path| !path.has_expired(self.now));
            desired_members.managed_count += usize::from(is_managed);
            if is_listed
                || !is_managed
                || (!is_excepted && desired_members.may_be_listed(principal))
                || list.externally_managed.contains(&principal)
            {
                members.push(principal);
            }
        }
        for &(principal, path) in &desired_members.listed {
            let is_in = list.live.binary_search(&principal).is_ok()
                || list.externally_managed.contains(&principal);
            if is_in
                || path.has_expired(self.now)
                || !principals.may_join(principal)
                || may_be_excepted(desired_members, principal)
            {
                continue;
            }
            if list.membership == Membership::Watch {
                members.extend(
                    list.disabled_members
                        .contains(&principal)
                        .then_some(principal),
                );
                continue;
            }
            match (principal, principals.is_ignored(principal)) {
                (Principal::Unmatched(_), true) => {}
                (Principal::Unmatched(_), false) => desired_members.waiting.push(principal),
                (_, false) => members.push(principal),
                (_, true) => {
                    let message = phrase!(
                        "{} is not added to {}, because `ignore.members` covers them",
                        name(principals.label(principal)),
                        list.owner.display_name()
                    );
                    diagnostics.warn_once(
                        Code::Ignored,
                        Diagnostic::at(path.line.at, message, "remove them from one of the two"),
                    );
                }
            }
        }
        members.sort_unstable();
        (desired_members.after, desired_members.membership) = (members, Some(list.membership));
    }

    fn paths(
        &mut self,
        lines: &[&'a MemberRef],
        diagnostics: &mut Diagnostics,
    ) -> Vec<MemberPath<'a>> {
        if self.entries_met > MAX_ENTRIES {
            return Vec::new();
        }
        let paths = expand(lines.iter().copied().map(MemberPath::of), self.config);
        let groups = &self.config.groups;
        let used = lists_used(lines.iter().copied(), groups);
        let in_groups: usize = used.iter().map(|&group| groups[group].items.len()).sum();
        self.entries_met += paths.len().max(lines.len() + in_groups);
        if self.entries_met > MAX_ENTRIES {
            let message = phrase!(
                "with groups expanded, the roles list more than the limit of {} members",
                MAX_ENTRIES
            );
            diagnostics.error(Diagnostic::new(
                message,
                "check for a very large group that many roles use",
            ));
        }
        paths
    }

    /// Returns the principal that a line names. If there is no single principal, `Err` has the result of the lookup.
    fn identify(
        &mut self,
        line: &'a MemberRef,
        is_managed: bool,
        diagnostics: &mut Diagnostics,
    ) -> Result<Principal, AccountMatch> {
        let found = match self.principals.identify(line) {
            Ok(Principal::Unmatched(_)) => AccountMatch::Nobody,
            Ok(principal) => return Ok(principal),
            Err(found) => found,
        };
        // An assignment gets no warning here, because resolving `users` has already warned about that user.
        if is_managed && !line.is_on_user && self.warned.insert(line.at) {
            self.report(line, &found, diagnostics);
        }
        match found {
            AccountMatch::Nobody if is_managed => Ok(self.principals.without_account(line)),
            found => Err(found),
        }
    }

    fn report(&self, line: &MemberRef, found: &AccountMatch, diagnostics: &mut Diagnostics) {
        let (who, account_index) = (&line.who, self.principals.account_index);
        let (code, message, help) = match found {
            AccountMatch::One(_) => return,
            AccountMatch::Several(accounts) => (
                Code::AmbiguousMember,
                phrase!(
                    "{}, so it adds and removes nobody",
                    account_index.ambiguity(who, accounts)
                ),
                account_index.how_to_choose(accounts),
            ),
            AccountMatch::Disabled(_) => (
                Code::DisabledMember,
                phrase!("{} is a disabled account, and is skipped", name(who)),
                "remove the entry".into(),
            ),
            // This is an error, because skipping malformed lines with a warning could empty the role.
            AccountMatch::Nobody if !who.is_well_formed() => {
                return diagnostics.error(self.malformed(line));
            }
            AccountMatch::Nobody => {
                let help = if self.warned.len() <= MAX_SUGGESTIONS {
                    self.principals.guesses.advice_for_nobody(who)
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
        diagnostics.warn_once(code, Diagnostic::at(line.at, message, help));
    }

    fn malformed(&self, line: &MemberRef) -> Diagnostic {
        let written = line.who.to_string();
        if let Some(group) = self
            .config
            .groups
            .keys()
            .find(|group| fold(group) == written)
        {
            return Diagnostic::at(
                line.at,
                phrase!("{} is a group, not an account", code(&written)),
                format!("write `group:{group}`"),
            );
        }
        let mut diagnostic = line.malformed();
        if let Some(close) = self.principals.guesses.nearest(&line.who) {
            diagnostic.help = phrase!("did you mean {}?", name(close));
        }
        diagnostic
    }
}

/// True if an exception that names no single enabled account may refer to the principal.
fn may_be_excepted(desired_members: &DesiredMembers<'_>, principal: Principal) -> bool {
    desired_members
        .unclear_exceptions()
        .flatten()
        .any(|&account| principal == Principal::Account(account))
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
