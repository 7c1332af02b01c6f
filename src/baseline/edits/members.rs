//! Finds the edits to the members of roles and teams that have no effect.

use std::collections::HashSet;

use super::routes::{ChangedGroups, PathChanges};
use super::{Cause, EditReview, EditSubject, IneffectiveEdit, cause};
use crate::checks::{Obstacles, Unmet, Wants, obstacle};
use crate::config::write::{expired_line, scalar};
use crate::config::{MemberRef, Membership, RoleOrTeamEntry};
use crate::diagnostic::{Code, Span};
use crate::model::{Principal, RoleOrTeam};
use crate::resolve::{DesiredRoleOrTeam, DesiredState, MemberPath, Outcome};
use crate::text::{Phrase, code, name, phrase};

/// The lines in groups whose deletion or `until` takes a role or team from their person.
#[derive(Default)]
pub struct EffectiveLines {
    /// These point into the base.
    deleted: HashSet<Span>,
    pub dated: HashSet<Span>,
}

/// Adds the findings for every role and team to `review`.
pub fn review<'a>(
    base: &'a DesiredState<'a>,
    desired: &'a DesiredState<'a>,
    groups: &ChangedGroups<'a>,
    review: &mut EditReview,
) -> EffectiveLines {
    let mut findings = Findings::default();
    for list in desired
        .roles_and_teams()
        .filter(|list| list.management.is_selected && list.management.remains())
    {
        let was = base.counterpart(&list);
        ListEdit {
            base,
            desired,
            was,
            list,
            is_admins: false,
        }
        .review(groups, &mut findings);
        if let RoleOrTeam::Team(team) = list.reference {
            let was = was.and_then(|was| match was.reference {
                RoleOrTeam::Team(old) => Some(base.admins_of(old)),
                RoleOrTeam::Role(_) => None,
            });
            ListEdit {
                base,
                desired,
                was,
                list: desired.admins_of(team),
                is_admins: true,
            }
            .review(groups, &mut findings);
        }
    }
    // Someone who leaves a group and loses some of its roles may keep others by a second route.
    let kept = findings
        .kept
        .into_iter()
        .filter(|(line, _)| !findings.effective.deleted.contains(line));
    review.ineffective = findings.ineffective;
    review.ineffective.extend(kept.map(|(_, edit)| edit));
    review.still_in = findings.still_in;
    review
        .still_in
        .dedup_by(|a, b| (&a.member, &a.live_id) == (&b.member, &b.live_id));
    findings.effective
}

#[derive(Default)]
struct Findings {
    ineffective: Vec<IneffectiveEdit>,
    /// Deletions that a second route undoes, each with the deleted line.
    kept: Vec<(Span, IneffectiveEdit)>,
    still_in: Vec<Unmet>,
    effective: EffectiveLines,
}

/// One list of members or admins, before and after the edit.
struct ListEdit<'a> {
    base: &'a DesiredState<'a>,
    desired: &'a DesiredState<'a>,
    was: Option<DesiredRoleOrTeam<'a>>,
    list: DesiredRoleOrTeam<'a>,
    is_admins: bool,
}

impl<'a> ListEdit<'a> {
    fn entries(&self) -> [Option<RoleOrTeamEntry<'a>>; 2] {
        [
            self.was.and_then(|was| was.management.entry()),
            self.list.management.entry(),
        ]
    }

    fn review(&self, groups: &ChangedGroups<'a>, findings: &mut Findings) {
        let now = self.desired.scope.now;
        let [old, new] = self.entries().map(|entry| match entry {
            Some(entry) if self.is_admins => Vec::from_iter(entry.admins.into_iter().flatten()),
            entry => entry
                .into_iter()
                .flat_map(RoleOrTeamEntry::member_lines)
                .collect(),
        });
        let lines = groups.compare_with_admins(&old, &new, |line| self.is_admin_line(line));
        let [old, new] = self
            .entries()
            .map(|entry| Vec::from_iter(entry.into_iter().flat_map(|entry| entry.except_members)));
        let exceptions = groups.compare(&old, &new);
        for (person, changes) in &lines {
            let is_newly_excepted = exceptions
                .get(person)
                .is_some_and(|exception| exception.listing(now).is_some());
            // A line and an exception that come together ask for the exception.
            if let Some(path) = changes.listing(now).filter(|_| !is_newly_excepted) {
                findings.ineffective.extend(self.listing(path));
            }
            if let Some(path) = changes
                .deletion()
                .filter(|path| !self.is_admin_line(path.entry))
            {
                self.deletion(path, findings);
            }
            if let Some(path) = changes
                .new_expiry()
                .filter(|path| !self.is_admin_line(path.entry))
            {
                self.expiry(path, findings);
            }
        }
        for (person, changes) in exceptions.iter().filter(|_| !self.is_admins) {
            // Deleting someone's line together with their exception asks for nothing.
            if !lines.contains_key(person) {
                findings.ineffective.extend(self.deleted_exception(changes));
            }
        }
    }

    /// True for a line of `admins` while the members are compared. It is judged when the admins are.
    fn is_admin_line(&self, line: &MemberRef) -> bool {
        let mut lists = self
            .entries()
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.admins);
        !self.is_admins
            && lists.any(|admins| admins.as_ptr_range().contains(&std::ptr::from_ref(line)))
    }

    fn edit(
        &self,
        line: &MemberRef,
        wants: Wants,
        result: &'static str,
        (obstacle, winner): Cause,
    ) -> IneffectiveEdit {
        IneffectiveEdit {
            subject: EditSubject::Member(line.who.to_string()),
            role_or_team: Some((self.list.kind(), self.list.name.to_owned())),
            wants,
            result,
            obstacle,
            winner,
        }
    }

    fn is_in(&self, line: &MemberRef) -> Option<Principal> {
        self.desired
            .principals
            .identify(line)
            .ok()
            .filter(|&principal| self.desired.is_in_afterwards(&self.list, principal))
    }

    /// Checks a line that should give the person the role or team.
    fn listing(&self, path: MemberPath<'_>) -> Option<IneffectiveEdit> {
        let (desired, line) = (self.desired, path.line);
        let person = desired.principals.identify(line);
        let longest = person
            .as_ref()
            .ok()
            .and_then(|&principal| self.list.members.path_of(principal));
        let cause = match desired.outcome(&self.list, &person, longest.unwrap_or(path)) {
            // They are in against the exception, which is reported as unmet.
            Outcome::Excepted(_) if !self.is_admins && self.is_in(line).is_some() => return None,
            Outcome::Excepted(exception) => excepted(exception),
            Outcome::Leaver(by) => leaver(line, by),
            Outcome::Watched => {
                let advice = "add them in Datadog or in your identity provider, or change `membership` to `additive`";
                cause(
                    "`membership: watch` adds nobody",
                    advice,
                    self.list
                        .management
                        .entry()
                        .and_then(|entry| entry.membership_at),
                )
            }
            // Any other outcome is effective, or unmet.
            _ => return None,
        };
        Some(self.edit(
            line,
            Wants::In,
            if self.is_admins {
                "not made an admin of"
            } else {
                "not added to"
            },
            cause,
        ))
    }

    fn stays(&self) -> &'static str {
        if self.is_admins {
            "still an admin of"
        } else {
            "still in"
        }
    }

    /// Checks a path of the base that the edit deleted.
    fn deletion(&self, path: MemberPath<'_>, findings: &mut Findings) {
        let (base, desired, line) = (self.base, self.desired, path.line);
        let (Some(was), Ok(before)) = (self.was, base.principals.identify(line)) else {
            return;
        };
        let outcome = base.outcome(&was, &Ok(before), path);
        if !matches!(outcome, Outcome::Counts | Outcome::Expired)
            || base.stop(&was, before).is_some()
        {
            return;
        }
        let Some(principal) = self.is_in(line) else {
            findings.effective.deleted.insert(line.at);
            return;
        };
        let has_expired = matches!(outcome, Outcome::Expired);
        if let Some(other) = self.list.members.path_of(principal) {
            if !has_expired && !other.has_expired(desired.scope.now) {
                findings.kept.push((
                    line.at,
                    self.edit(
                        line,
                        Wants::Out,
                        self.stays(),
                        second_route(other, "delete that line too"),
                    ),
                ));
            }
            return;
        }
        let [old, new] = self.entries();
        let account_expiry = base
            .users
            .spec_of(before)
            .filter(|_| desired.users.spec_of(principal).is_none())
            .and_then(|spec| spec.path.until);
        let has_list = new.is_some_and(|entry| {
            if self.is_admins {
                entry.admins.is_some()
            } else {
                entry.members.is_some() || line.is_on_user
            }
        });
        let is_watched = has_list
            && old
                .iter()
                .chain(&new)
                .any(|entry| entry.membership == Membership::Watch);
        let why = match path.until.or(account_expiry) {
            Some(until) => phrase!(
                "deleting their line, which had {}, removes nobody here",
                code(format!("until: {}", until.written))
            ),
            None if is_watched => "deleting a line from a watched list removes nobody".into(),
            None => {
                // In every other case, `unmanaged` already says that they stay.
                let has_own_list = desired
                    .principals
                    .exact
                    .contains(&(self.list.kind(), principal));
                if self.list.members.membership.is_none() && line.is_on_user && has_own_list {
                    let cause = cause(
                        phrase!(
                            "their own `{}` does not remove them from it",
                            self.list.kind().section()
                        ),
                        self.how_to_remove(line),
                        new.map(|entry| entry.name.at),
                    );
                    findings
                        .ineffective
                        .push(self.edit(line, Wants::Out, self.stays(), cause));
                }
                return;
            }
        };
        let unmet = Unmet::new(
            Wants::Out,
            line,
            Some(&self.list),
            obstacle(Code::Unmanaged, why, self.how_to_remove(line)),
        );
        findings.still_in.push(Unmet {
            at: new.map(|entry| entry.name.at),
            ..unmet
        });
    }

    fn how_to_remove(&self, line: &MemberRef) -> Phrase {
        let key = if self.is_admins { "admins" } else { "members" };
        let additive = match self
            .list
            .management
            .entry()
            .is_some_and(|entry| entry.members.is_some() || self.is_admins)
        {
            true => "",
            false => ", with `membership: additive`",
        };
        phrase!(
            "list {} under its `{}`{}",
            code(expired_line(&line.who.to_string(), self.desired.scope.now)),
            key,
            additive
        )
    }

    /// Checks a path whose `until` is new or shorter.
    fn expiry(&self, path: MemberPath<'_>, findings: &mut Findings) {
        let (desired, line) = (self.desired, path.line);
        let ends_with_account = |&principal: &Principal| {
            desired
                .users
                .entries
                .get(&principal)
                .is_some_and(|spec| spec.path.expires_at() <= path.expires_at())
        };
        let cause = self
            .is_in(line)
            .filter(|principal| !ends_with_account(principal))
            .and_then(
                |principal| match desired.outcome(&self.list, &Ok(principal), path) {
                    Outcome::Outlasted(other) => Some(second_route(
                        other,
                        "give that line the same `until`, or delete it",
                    )),
                    _ => desired
                        .stop(&self.list, principal)
                        .map(|stop| (Obstacles(desired).of_stop(&stop), None)),
                },
            );
        match cause {
            Some(cause) => findings.ineffective.push(self.edit(
                line,
                Wants::Out,
                if self.is_admins {
                    "after the `until`, still an admin of"
                } else {
                    "after the `until`, still in"
                },
                cause,
            )),
            None => drop(findings.effective.dated.insert(line.at)),
        }
    }

    /// Checks an exception that the edit deleted, or made expire.
    fn deleted_exception(&self, changes: &PathChanges<'_>) -> Option<IneffectiveEdit> {
        let (base, desired, now) = (self.base, self.desired, self.desired.scope.now);
        let line = changes
            .deleted
            .iter()
            .find(|path| !path.has_expired(now))
            .filter(|_| changes.added.iter().all(|path| path.has_expired(now)))?
            .line;
        let (was, before) = (self.was?, base.principals.identify(line).ok()?);
        let principal = desired.principals.identify(line).ok()?;
        if base.principals.must_leave(before) || self.is_in(line).is_some() {
            return None;
        }
        if let Some(path) = self
            .list
            .members
            .paths_of(principal)
            .find(|path| !path.has_expired(now))
        {
            return self.listing(path).map(|edit| IneffectiveEdit {
                subject: EditSubject::Member(line.who.to_string()),
                ..edit
            });
        }
        // An exact list keeps out whomever it does not name, so there the exception did not count.
        let has_counted = principal.account().is_some()
            && self.list.entry.is_some()
            && !base.is_exact_for(&was, before);
        has_counted.then(|| {
            self.edit(
                line,
                Wants::In,
                "not added to",
                cause(
                    "no line lists them",
                    "list them under its `members`",
                    self.list.entry.map(|entry| entry.name.at),
                ),
            )
        })
    }
}

fn excepted(exception: MemberPath<'_>) -> Cause {
    match exception.group() {
        Some(group) => {
            let group = name(format!("group:{group}"));
            cause(
                phrase!("`except_members` has {}, which they are in", &group),
                phrase!("take them out of {}, or delete that exception", group),
                Some(exception.entry.at),
            )
        }
        None => cause(
            "`except_members` names them",
            "delete that exception",
            Some(exception.line.at),
        ),
    }
}

/// Explains that the person is a leaver by the path `by`, and how to rehire them.
pub fn leaver(line: &MemberRef, by: Option<MemberPath<'_>>) -> Cause {
    let entry = code(format!(
        "{{user: {}, disabled: false}}",
        scalar(&line.who.to_string())
    ));
    let advice = match by.and_then(MemberPath::group) {
        Some(group) => phrase!(
            "to rehire them, take them out of {} and add {} to `users`",
            name(format!("group:{group}")),
            entry
        ),
        None => phrase!("to rehire them, make their entry in `users` read {}", entry),
    };
    cause(
        "`users` makes them a leaver",
        advice,
        by.map(|path| path.line.at),
    )
}

/// Explains that another path gives the person the same. `if_direct` is the advice if that path has no group.
pub fn second_route(other: MemberPath<'_>, if_direct: &'static str) -> Cause {
    match other.group() {
        Some(group) => {
            let group = name(format!("group:{group}"));
            cause(
                phrase!("{} lists them too", &group),
                phrase!(
                    "make the same edit in {}, or add them to `except_members`",
                    group
                ),
                Some(other.line.at),
            )
        }
        None => cause(
            "another line lists them too",
            if_direct,
            Some(other.line.at),
        ),
    }
}
