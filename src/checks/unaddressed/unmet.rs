//! Compares what the files ask for with the org as it will be after the apply. Every report's conclusion uses this.

use std::cell::OnceCell;

use serde::Serialize;

use super::obstacles::{Obstacle, Obstacles, renamed};
use crate::checks::obstacle;
use crate::checks::typos::may_be_excepted_by;
use crate::config::MemberRef;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{AccountIx, Kind, Principal, RoleOrTeam};
use crate::renames::RenameCandidates;
use crate::resolve::{
    AccountMatch, DesiredRoleOrTeam, DesiredState, MemberPath, Outcome, Subject, UserSpec,
    meant_by_assignment,
};
use crate::text::{Phrase, code, name, phrase, quoted};

/// Only this many unmet lines get a suggestion, because each suggestion compares the line with every account.
const MAX_SUGGESTIONS: usize = 200;

/// Returns everything that the files ask for and the plan does not achieve. [`Wants::Out`] items come first.
pub fn unmet(desired: &DesiredState<'_>) -> Vec<Unmet> {
    let mut comparison = Comparison {
        desired,
        rename_candidates: OnceCell::new(),
        unmet: Vec::new(),
    };
    for (&principal, spec) in &desired.users.entries {
        if principal.account().is_some() || desired.principals.is_leaving(principal) {
            comparison.user_spec(&found_for(principal), spec);
        }
    }
    for (subject, spec) in &desired.users.unmanaged {
        let found = match subject {
            Subject::Account(account) => AccountMatch::One(*account),
            Subject::Unclear(candidates) => AccountMatch::Several(candidates.clone()),
            Subject::Missing(_) => AccountMatch::Nobody,
        };
        comparison.user_spec(&found, spec);
    }
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| !role_or_team.management.is_deleted())
    {
        comparison.list(&role_or_team);
        if let RoleOrTeam::Team(team) = role_or_team.reference {
            comparison.list(&desired.admins_of(team));
        }
    }
    for unknown in &desired.unknown_assignments {
        let Diagnostic { message, help, .. } = &unknown.diagnostic;
        let why = phrase!(
            "{}, so their `{}` removes nothing",
            message,
            unknown.entry.kind.section()
        );
        comparison.unmet.push(Unmet {
            role_or_team: Some((unknown.entry.kind, unknown.entry.name.value.clone())),
            ..Unmet::new(
                Wants::In,
                unknown.line,
                None,
                obstacle(Code::UnknownAssignment, why, help),
            )
        });
    }
    for (rule, unknown) in desired
        .rules
        .people
        .iter()
        .flat_map(|rule| rule.unknown.iter().map(move |unknown| (rule, unknown)))
    {
        let why = phrase!(
            "there is no such {}, so the rule {} cannot be judged and every gain is held",
            unknown.kind.noun(),
            quoted(&rule.name.value)
        );
        let advice = unknown.nearest.as_ref().map_or(
            "correct the name, or take it out of the rule".into(),
            |nearest| phrase!("did you mean {}?", code(nearest)),
        );
        let member = format!("{}:{}", unknown.kind.noun(), unknown.name.value);
        comparison.unmet.push(Unmet {
            wants: Wants::In,
            member,
            role_or_team: None,
            live_id: None,
            at: Some(unknown.name.at),
            obstacle: obstacle(Code::UnknownInRule, why, advice),
        });
    }
    let mut unmet = comparison.unmet;
    unmet.sort_by(|a, b| {
        (a.wants, &a.member, &a.role_or_team, a.at).cmp(&(
            b.wants,
            &b.member,
            &b.role_or_team,
            b.at,
        ))
    });
    unmet.dedup_by(|a, b| {
        (a.wants, &a.member, &a.role_or_team) == (b.wants, &b.member, &b.role_or_team)
    });
    unmet
}

fn found_for(principal: Principal) -> AccountMatch {
    principal
        .account()
        .map_or(AccountMatch::Nobody, AccountMatch::One)
}

struct Comparison<'w> {
    desired: &'w DesiredState<'w>,
    rename_candidates: OnceCell<RenameCandidates<'w>>,
    unmet: Vec<Unmet>,
}

impl<'w> Comparison<'w> {
    fn push(
        &mut self,
        wants: Wants,
        line: &MemberRef,
        role_or_team: Option<&DesiredRoleOrTeam<'_>>,
        obstacle: Obstacle,
    ) {
        self.unmet
            .push(Unmet::new(wants, line, role_or_team, obstacle));
    }

    /// True if the run also checks who should have access, and not only who should have lost it.
    fn checks_who_is_in(&self) -> bool {
        !self.desired.scope.only_expired
    }

    fn obstacles(&self) -> Obstacles<'w> {
        Obstacles(self.desired)
    }

    /// Checks one user spec: the account must be enabled or disabled as `users` says.
    fn user_spec(&mut self, found: &AccountMatch, spec: &UserSpec<'_>) {
        let (desired, line) = (self.desired, spec.path.line);
        let is_enabled = |account: AccountIx| {
            desired
                .principals
                .is_enabled_after(Principal::Account(account))
        };
        let is_out = spec.is_out(desired.scope.now) || spec.contested_by.is_some();
        let obstacle = |account| self.obstacles().to_disabling(found, account, spec);
        if is_out && !desired.scope.is_unfiltered() {
            // A run with `--role` does not change accounts, so check only that the leaver is out of the selected roles.
            let selected = desired
                .roles_and_teams()
                .filter(|role_or_team| role_or_team.management.is_selected);
            let within = selected.filter_map(|role_or_team| {
                let account = self.suspect(
                    found,
                    line,
                    accounts(&role_or_team.members.after),
                    |account| desired.is_in_afterwards(&role_or_team, Principal::Account(account)),
                )?;
                let ignored = role_or_team.management.is_ignored.then(|| {
                    self.obstacles()
                        .to_removing(&role_or_team, Principal::Account(account))
                });
                Some((role_or_team, ignored.unwrap_or_else(|| obstacle(account))))
            });
            for (role_or_team, obstacle) in Vec::from_iter(within) {
                self.push(Wants::Out, line, Some(&role_or_team), obstacle);
            }
        } else if is_out
            && let Some(account) =
                self.suspect(found, line, desired.org.accounts.keys(), is_enabled)
        {
            let obstacle = obstacle(account);
            self.push(
                Wants::Out,
                spec.contested_by.map_or(line, |path| path.line),
                None,
                obstacle,
            );
        } else if !spec.is_out(desired.scope.now)
            && desired.scope.is_unfiltered()
            && self.checks_who_is_in()
        {
            let all_leave = !found.accounts().is_empty()
                && found
                    .accounts()
                    .iter()
                    .all(|&account| desired.principals.is_leaving(Principal::Account(account)));
            let person = match found {
                &AccountMatch::One(account) => Ok(Principal::Account(account)),
                unclear => Err(unclear.clone()),
            };
            if !all_leave {
                self.check_is_in(None, &desired.account_outcome(&person, spec.path), line);
            }
        }
    }

    fn check_is_in(
        &mut self,
        role_or_team: Option<&DesiredRoleOrTeam<'_>>,
        outcome: &Outcome<'_>,
        line: &MemberRef,
    ) {
        let may_suggest = self.unmet.len() < MAX_SUGGESTIONS;
        if let Some(obstacle) = self.obstacles().to_joining(outcome, line, may_suggest) {
            self.push(Wants::In, line, role_or_team, obstacle);
        }
    }

    /// Finds an account that the line matches, or may mean, and for which `is_in` is true.
    /// If the line matches no account, the candidates are the accounts in `near` that resemble the line.
    fn suspect(
        &self,
        found: &AccountMatch,
        line: &MemberRef,
        mut near: impl Iterator<Item = AccountIx>,
        is_in: impl Fn(AccountIx) -> bool,
    ) -> Option<AccountIx> {
        let guesses = &self.desired.principals.guesses;
        match found {
            AccountMatch::Nobody => {
                near.find(|&account| is_in(account) && guesses.may_be_meant_by(account, &line.who))
            }
            _ => found
                .accounts()
                .iter()
                .copied()
                .find(|&account| is_in(account)),
        }
    }

    /// Checks every line of a list of members, or of a team's `admins`.
    fn list(&mut self, role_or_team: &DesiredRoleOrTeam<'_>) {
        let (desired, members) = (self.desired, role_or_team.members);
        // A full run checks the exception that overrules a line. `--only-expired` skips exceptions, and checks the line.
        let overridden = members
            .overridden
            .iter()
            .filter(|_| desired.scope.only_expired);
        let identified = members
            .listed
            .iter()
            .chain(overridden)
            .map(|&(principal, path)| (Ok(principal), path));
        let unresolved = members
            .unresolved
            .iter()
            .map(|(found, path)| (Err(found.clone()), *path));
        for (person, path) in identified.chain(unresolved) {
            match desired.outcome(role_or_team, &person, path) {
                Outcome::Expired => self.expired(
                    role_or_team,
                    &person.map_or_else(|found| found, found_for),
                    path,
                ),
                outcome if self.checks_who_is_in() => {
                    self.check_is_in(Some(role_or_team), &outcome, path.line)
                }
                _ => {}
            }
        }
        for (excepted, path) in members
            .exceptions
            .iter()
            .filter(|_| !desired.scope.only_expired)
        {
            self.excepted(
                role_or_team,
                &excepted.clone().map_or_else(|found| found, found_for),
                *path,
            );
        }
    }

    /// Checks one expired line. Anyone who also has an unexpired line may stay, even if the expired line means them.
    fn expired(
        &mut self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        found: &AccountMatch,
        path: MemberPath<'_>,
    ) {
        let now = self.desired.scope.now;
        self.check_is_out(role_or_team, found, path, |own| !own.has_expired(now));
    }

    /// Checks one line of `except_members`.
    /// An exception overrules a group, but cannot mean someone who is listed by name.
    fn excepted(
        &mut self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        found: &AccountMatch,
        path: MemberPath<'_>,
    ) {
        let now = self.desired.scope.now;
        self.check_is_out(role_or_team, found, path, |own| {
            own.group().is_none() && path.group().is_none() && !own.has_expired(now)
        });
    }

    /// Checks that the line's person is out of the role or team. They may stay if `keeps_in` accepts their member path.
    fn check_is_out(
        &mut self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        found: &AccountMatch,
        path: MemberPath<'_>,
        keeps_in: impl Fn(MemberPath<'_>) -> bool,
    ) {
        let (desired, line) = (self.desired, path.line);
        let is_in = |account| {
            let principal = Principal::Account(account);
            let is_guess = *found == AccountMatch::Nobody && !path.has_expired(desired.scope.now);
            desired.is_in_afterwards(role_or_team, principal)
                && !role_or_team
                    .members
                    .path_of(principal)
                    .is_some_and(&keeps_in)
                && (!is_guess || may_be_excepted_by(desired, principal, line))
        };
        if let Some(account) =
            self.suspect(found, line, accounts(&role_or_team.members.after), is_in)
        {
            let obstacle = self.obstacles().to_matching(found, account, line);
            let obstacle = obstacle.unwrap_or_else(|| {
                self.obstacles()
                    .to_removing(role_or_team, Principal::Account(account))
            });
            self.push(Wants::Out, line, Some(role_or_team), obstacle);
        } else if let Some(obstacle) = self.under_another_name(role_or_team, found, path) {
            // Point at the expiry or the exception, which is the line to delete.
            // The person's line in a group may give them other access.
            let expired = path.until.filter(|_| path.has_expired(desired.scope.now));
            let at = expired.map_or(path.entry.at, |until| until.at);
            self.push(
                Wants::Out,
                &MemberRef::new(line.who.clone(), at),
                Some(role_or_team),
                obstacle,
            );
        }
    }

    /// Returns an obstacle if Datadog lacks the role or team, and the person is in another one that may be the same
    /// role or team, renamed or misspelt.
    fn under_another_name(
        &self,
        missing: &DesiredRoleOrTeam<'_>,
        found: &AccountMatch,
        path: MemberPath<'_>,
    ) -> Option<Obstacle> {
        let (desired, now) = (self.desired, self.desired.scope.now);
        let entry = missing
            .management
            .entry()
            .filter(|_| missing.live.is_none())?;
        let rename_candidates = self
            .rename_candidates
            .get_or_init(|| RenameCandidates::new(desired));
        let meant = meant_by_assignment(entry, desired);
        let other = found.accounts().iter().find_map(|&account| {
            let principal = Principal::Account(account);
            let is_in_unasked = |role_or_team: &DesiredRoleOrTeam<'_>| {
                desired.is_in_afterwards(role_or_team, principal)
                    && role_or_team
                        .members
                        .path_of(principal)
                        .is_none_or(|own| own.has_expired(now))
            };
            let unlisted = rename_candidates
                .likeliest_with_member(principal, missing)
                .into_iter()
                .filter(|&other| rename_candidates.may_be(missing, other));
            meant
                .into_iter()
                .chain(unlisted.map(|role_or_team| desired.role_or_team(role_or_team)))
                .find(is_in_unasked)
        })?;
        Some(renamed(missing, &other, path.has_expired(now)))
    }
}

fn accounts(principals: &[Principal]) -> impl Iterator<Item = AccountIx> + '_ {
    principals
        .iter()
        .filter_map(|principal| principal.account())
}

/// Whether the files want someone to have access or not. Unwanted access is more serious, so `Out` sorts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Wants {
    Out,
    In,
}

/// Someone whose membership or account will not, or may not, be as the files ask after the apply.
#[derive(Debug, Clone)]
pub struct Unmet {
    pub wants: Wants,
    /// The person, as written in the files.
    pub member: String,
    /// The kind and name of the role or team. `None` if the line is about the account itself.
    pub role_or_team: Option<(Kind, String)>,
    /// The position of the unmet line or, if an edit deleted that, of its entry.
    pub at: Option<Span>,
    pub obstacle: Obstacle,
    /// The id of the role or team, which stays the same when an edit renames it.
    pub live_id: Option<String>,
}

impl Unmet {
    pub fn new(
        wants: Wants,
        line: &MemberRef,
        role_or_team: Option<&DesiredRoleOrTeam<'_>>,
        obstacle: Obstacle,
    ) -> Self {
        Self {
            wants,
            member: line.who.to_string(),
            role_or_team: role_or_team.map(|list| (list.kind(), list.name.to_owned())),
            live_id: role_or_team.and_then(|list| Some(list.live?.id.to_owned())),
            at: Some(line.at),
            obstacle,
        }
    }

    /// True if `apply` exits 1 because of this line.
    pub fn fails_apply(&self) -> bool {
        self.wants == Wants::Out || self.is_unknown_name()
    }

    pub fn is_unknown_name(&self) -> bool {
        matches!(
            self.obstacle.code,
            Code::UnknownAssignment | Code::UnknownInRule
        )
    }

    /// Returns what the files ask for, without the person's name: `should be out of "Ops"`.
    pub fn asked(&self) -> Phrase {
        match (self.wants, &self.role_or_team) {
            (Wants::Out, Some((kind, name))) => {
                phrase!("should be out of {}", kind.display_name(name))
            }
            (Wants::Out, None) => "should be disabled".into(),
            (Wants::In, Some((kind, name))) => phrase!("should be in {}", kind.display_name(name)),
            (Wants::In, None) if self.obstacle.code == Code::UnknownInRule => {
                "is named in the policy".into()
            }
            (Wants::In, None) => "should have an account".into(),
        }
    }

    /// Returns [`Self::sentence`] as a diagnostic that points at the line.
    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic {
            at: self.at,
            ..Diagnostic::new(self.sentence(), &self.obstacle.advice)
        }
    }

    /// Returns a sentence that says who should be where, and why they are not.
    pub fn sentence(&self) -> Phrase {
        phrase!(
            "{} {}, but {}",
            name(&self.member),
            self.asked(),
            &self.obstacle.why
        )
    }
}
