//! Adds a note for each line that another line overrules or outlasts.

use crate::config::PermissionKind;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::diff::Changes;
use crate::model::{Principal, RoleOrTeam};
use crate::resolve::{
    Catalogue, DesiredRoleOrTeam, DesiredState, MemberPath, Outcome, PermissionOutcome, expand,
};
use crate::text::{Phrase, name, phrase, quoted};

pub fn check(changes: &Changes<'_>, diagnostics: &mut Diagnostics) {
    let desired = changes.desired;
    if desired.scope.only_expired {
        return;
    }
    let notes = &mut diagnostics.notes;
    for list in desired
        .roles_and_teams()
        .filter(|list| list.management.remains())
    {
        let admins = match list.reference {
            RoleOrTeam::Team(team) => Some(desired.admins_of(team)),
            RoleOrTeam::Role(_) => None,
        };
        // A temporary admin who stays a member afterwards is no contradiction, so admins are compared with admins.
        let is_admins = |path: MemberPath<'_>| {
            list.management
                .entry()
                .and_then(|entry| entry.admins)
                .is_some_and(|lines| lines.iter().any(|line| std::ptr::eq(line, path.entry)))
        };
        notes.extend(
            list.members
                .overridden
                .iter()
                .filter(|(_, path)| !is_admins(*path))
                .filter_map(|&(principal, path)| member(desired, &list, principal, path)),
        );
        notes.extend(admins.iter().flat_map(|admins| {
            admins
                .members
                .overridden
                .iter()
                .filter_map(|&(principal, path)| member(desired, admins, principal, path))
        }));
    }
    notes.extend(accounts(desired));
    notes.extend(permissions(desired));
}

fn note(code: Code, message: Phrase, at: Span, other: (Span, &'static str)) -> Diagnostic {
    Diagnostic {
        also: Some(other),
        ..Diagnostic::note(code, message).with_span(at)
    }
}

fn member(
    desired: &DesiredState<'_>,
    list: &DesiredRoleOrTeam<'_>,
    principal: Principal,
    path: MemberPath<'_>,
) -> Option<Diagnostic> {
    let who = || name(desired.principals.label(principal));
    match desired.outcome(list, &Ok(principal), path) {
        // Taking one person out of a group is what an exception is for.
        Outcome::Excepted(exception) if path.group().is_none() => {
            let message = phrase!(
                "{} is listed for {}, but `except_members` keeps them out",
                who(),
                list.display_name()
            );
            Some(note(
                Code::OverruledLine,
                message,
                path.line.at,
                (exception.entry.at, "overruled by"),
            ))
        }
        Outcome::Outlasted(other) => outlasted(
            phrase!("{} stays in {}", who(), list.display_name()),
            path,
            other,
        ),
        _ => None,
    }
}

fn outlasted(lead: Phrase, path: MemberPath<'_>, other: MemberPath<'_>) -> Option<Diagnostic> {
    let until = path.until?;
    let message = phrase!(
        "{} after {}, since another line lasts longer",
        lead,
        name(&until.written)
    );
    Some(note(
        Code::OutlastedUntil,
        message,
        until.at,
        (other.line.at, "outlasted by"),
    ))
}

/// Finds the entries of `users` whose `until` does not end the account.
///
/// An `until` inside a group is left out: listing the person under `users` too is how to end only what the group gives.
fn accounts(desired: &DesiredState<'_>) -> Vec<Diagnostic> {
    let dated = desired
        .config
        .users
        .iter()
        .flatten()
        .filter(|user| user.member.until.is_some());
    let paths = dated.flat_map(|user| {
        expand(
            std::iter::once(MemberPath::of(&user.member)),
            desired.config,
        )
    });
    let is_the_entrys = |path: &MemberPath<'_>| {
        path.until.map(|until| until.at) == path.entry.until.as_ref().map(|until| until.at)
    };
    let one = |path: MemberPath<'_>| match desired
        .account_outcome(&desired.principals.identify(path.line), path)
    {
        Outcome::Outlasted(other) => outlasted(
            phrase!("the account of {} stays", name(&path.line.who)),
            path,
            other,
        ),
        _ => None,
    };
    paths.filter(is_the_entrys).filter_map(one).collect()
}

/// Finds the permissions that a role both names and excepts. Excepting part of a set or a pattern is no contradiction.
fn permissions(desired: &DesiredState<'_>) -> Vec<Diagnostic> {
    let (mut notes, mut catalogue) = (Vec::new(), None);
    for (reference, role) in desired.roles.iter() {
        let Some(entry) = role
            .entry
            .filter(|entry| !entry.except.is_empty() && !entry.delete)
        else {
            continue;
        };
        let catalogue =
            catalogue.get_or_insert_with(|| Catalogue::new(desired.org, desired.config));
        for line in entry
            .permissions
            .iter()
            .flatten()
            .filter(|line| line.kind == PermissionKind::Name)
        {
            if let &[permission] = catalogue.named(&line.text)
                && let PermissionOutcome::Excepted(exception) =
                    desired.permission_outcome(catalogue, reference, permission)
            {
                let message = phrase!(
                    "{} is listed for {}, but `except` takes it out",
                    name(&line.text),
                    quoted(&role.name)
                );
                notes.push(note(
                    Code::OverruledLine,
                    message,
                    line.at,
                    (exception.at, "overruled by"),
                ));
            }
        }
    }
    notes
}
