//! One version of the files, resolved, with each person's lines and periods of access.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use super::OrgFacts;
use super::request::{Subject, Target};
use crate::config::{Loaded, MemberRef, RoleOrTeamEntry, UserEntry, Who};
use crate::diagnostic::Diagnostics;
use crate::model::{Kind, Principal};
use crate::resolve;
use crate::resolve::{
    Access, AccountMatch, DesiredRoleOrTeam, DesiredState, MemberPath, Timeline, UserSpec,
};
use crate::text::fold;

/// The list that a line is in.
#[derive(Debug, Clone)]
pub enum Place<'a> {
    /// A group, or the `members`, `admins` or assignments of a role or team.
    Members(Target),
    Exceptions(Target),
    Users(&'a UserEntry),
}

/// A line that names one person.
#[derive(Debug)]
pub struct Line<'a> {
    pub member: &'a MemberRef,
    pub place: Place<'a>,
}

pub struct View<'a> {
    pub desired: DesiredState<'a>,
    pub diagnostics: Diagnostics,
    pub timeline: Timeline,
    lines: BTreeMap<String, Vec<Line<'a>>>,
}

pub fn target_of(list: &DesiredRoleOrTeam<'_>) -> Target {
    Target::RoleOrTeam(list.kind(), list.name.to_owned())
}

impl<'a> View<'a> {
    pub fn new(loaded: &'a Loaded, facts: &OrgFacts<'a>) -> Self {
        let (config, mut diagnostics) = (&loaded.config, loaded.diagnostics.clone());
        let desired = resolve::resolve(config, facts.account_index, facts.scope, &mut diagnostics);
        diagnostics.errors.extend(desired.wrong_org.clone());
        let mut all = Vec::new();
        for (name, group) in &config.groups {
            all.extend(
                group
                    .items
                    .iter()
                    .map(|member| (member, Place::Members(Target::Group(name.clone())))),
            );
        }
        for entry in config.role_and_team_entries() {
            let own = desired.roles_and_teams().find(|list| {
                list.management
                    .entry()
                    .is_some_and(|paired| paired.at == entry.at)
            });
            let target = own.map_or_else(
                || Target::RoleOrTeam(entry.kind, entry.name.value.clone()),
                |list| target_of(&list),
            );
            all.extend(
                entry
                    .member_lines()
                    .map(|member| (member, Place::Members(target.clone()))),
            );
            all.extend(
                entry
                    .except_members
                    .iter()
                    .map(|member| (member, Place::Exceptions(target.clone()))),
            );
        }
        all.extend(
            config
                .users
                .iter()
                .flatten()
                .map(|user| (&user.member, Place::Users(user))),
        );
        let mut lines: BTreeMap<String, Vec<Line<'a>>> = BTreeMap::new();
        for (member, place) in all {
            // Under `users`, an address never means a service account.
            let is_about_nobody = matches!(place, Place::Users(_))
                && facts.account_index.find_user(&member.who) == AccountMatch::Nobody;
            let key = if is_about_nobody {
                Some(fold(&member.who.to_string()).into_owned())
            } else {
                key_of(&desired, member)
            };
            if let Some(key) = key.filter(|_| !matches!(member.who, Who::Group(_))) {
                lines.entry(key).or_default().push(Line { member, place });
            }
        }
        Self {
            timeline: resolve::timeline(&desired, |_| true),
            desired,
            diagnostics,
            lines,
        }
    }

    pub fn now(&self) -> Timestamp {
        self.desired.scope.now
    }

    pub fn lines_of(&self, key: &str) -> &[Line<'a>] {
        self.lines.get(key).map_or(&[], Vec::as_slice)
    }

    /// Returns the people whom the files name and who have no account.
    pub fn people_without_account(&self) -> impl Iterator<Item = &str> {
        let index = self.desired.principals.account_index;
        self.lines
            .iter()
            .filter(|(_, lines)| index.find(&lines[0].member.who) == AccountMatch::Nobody)
            .map(|(key, _)| key.as_str())
    }

    /// Returns the lines that name the person in the target itself, and not through a group.
    pub fn own_lines(&self, subject: &Subject, target: &Target) -> Vec<&'a MemberRef> {
        let lines = self.lines_of(&subject.key).iter();
        lines
            .filter(|line| matches!(&line.place, Place::Members(own) if own == target))
            .map(|line| line.member)
            .collect()
    }

    pub fn own_exceptions(&self, subject: &Subject, target: &Target) -> Vec<&'a MemberRef> {
        let lines = self.lines_of(&subject.key).iter();
        lines
            .filter(|line| matches!(&line.place, Place::Exceptions(own) if own == target))
            .map(|line| line.member)
            .collect()
    }

    /// Returns the person's own entries in `users`.
    pub fn own_entries(&self, subject: &Subject) -> Vec<&'a UserEntry> {
        let entry = |line: &Line<'a>| match line.place {
            Place::Users(entry) => Some(entry),
            _ => None,
        };
        self.lines_of(&subject.key)
            .iter()
            .filter_map(entry)
            .collect()
    }

    pub fn principal(&self, subject: &Subject) -> Option<Principal> {
        let without_account = || {
            self.desired
                .principals
                .principal_without_account(&Who::Account(subject.key.clone()))
        };
        subject
            .account
            .map(Principal::Account)
            .or_else(without_account)
    }

    pub fn spec(&self, subject: &Subject) -> Option<&UserSpec<'a>> {
        self.desired.users.spec_of(self.principal(subject)?)
    }

    /// True if the files disable the person, or their account is disabled and stays so.
    pub fn is_leaver(&self, subject: &Subject) -> bool {
        let principals = &self.desired.principals;
        self.spec(subject)
            .is_some_and(|spec| spec.is_out(self.now()) || spec.contested_by.is_some())
            || self.principal(subject).is_some_and(|principal| {
                !principals.is_enabled_before(principal) && !principals.is_returning(principal)
            })
    }

    pub fn period(&self, subject: &Subject, access: Access) -> Option<&Range<Timestamp>> {
        self.timeline.get(&(subject.key.clone(), access))
    }

    /// Returns when the person's account ends, which is never if they have none.
    pub fn end_of_account(&self, subject: &Subject) -> Timestamp {
        self.period(subject, Access::Account)
            .map_or(Timestamp::MAX, |period| period.end)
    }

    pub fn list(&self, target: &Target) -> Option<DesiredRoleOrTeam<'_>> {
        let Target::RoleOrTeam(kind, name) = target else {
            return None;
        };
        self.desired
            .roles_and_teams()
            .find(|list| list.kind() == *kind && list.name == name)
    }

    /// Returns the entry of a role or team, unless only assignments on users name it.
    pub fn entry(&self, target: &Target) -> Option<RoleOrTeamEntry<'_>> {
        self.list(target)?
            .management
            .entry()
            .filter(|entry| !entry.assignments.is_implicit)
    }

    /// Returns the longest unexpired path by which a group has the person.
    pub fn path_in_group(&self, subject: &Subject, group: &str) -> Option<MemberPath<'a>> {
        let config = self.desired.config;
        let own = self.lines_of(&subject.key);
        let paths = resolve::expand(
            config.groups.get(group)?.items.iter().map(MemberPath::of),
            config,
        )
        .into_iter();
        let theirs = paths.filter(|path| {
            own.iter().any(|line| std::ptr::eq(line.member, path.line))
                && !path.has_expired(self.now())
        });
        theirs.max_by_key(|path| path.expires_at())
    }

    /// Returns the time during which the person is in the target.
    pub fn period_in(&self, subject: &Subject, target: &Target) -> Option<Range<Timestamp>> {
        match target {
            Target::Group(group) => self
                .path_in_group(subject, group)
                .map(|path| self.now()..path.expires_at()),
            Target::RoleOrTeam(..) => self.period(subject, target.access()?).cloned(),
        }
    }

    /// True if an unexpired line of the role or team has the person, directly or through a group.
    pub fn is_listed(&self, subject: &Subject, list: &DesiredRoleOrTeam<'_>) -> bool {
        self.principal(subject).is_some_and(|principal| {
            list.members
                .paths_of(principal)
                .any(|path| !path.has_expired(self.now()))
        })
    }

    /// Returns the person's own entry in `users`, if it has a list of this kind.
    pub fn entry_with_assignments(&self, subject: &Subject, kind: Kind) -> Option<&'a UserEntry> {
        self.own_entries(subject)
            .into_iter()
            .find(|entry| entry.assignments(kind).is_some())
    }
}

/// Returns the timeline's name for the person on a line, or `None` if the line is ambiguous.
fn key_of(desired: &DesiredState<'_>, line: &MemberRef) -> Option<String> {
    let principals = &desired.principals;
    let label = match principals.identify(line) {
        Ok(principal) => principals.label(principal).to_owned(),
        Err(AccountMatch::Nobody) => line.who.to_string(),
        Err(AccountMatch::Disabled(accounts)) if accounts.len() == 1 => {
            principals.account_index.label(accounts[0]).to_owned()
        }
        Err(_) => return None,
    };
    Some(fold(&label).into_owned())
}
