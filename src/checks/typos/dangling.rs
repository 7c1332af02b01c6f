//! Collects the references in the files that match nothing in the org.

use std::collections::HashSet;

use crate::config::{MemberRef, Nesting, PermissionRef, RoleOrTeamEntry, Text, Who, flattened};
use crate::model::{Kind, Principal, RoleOrTeam, RoleRef};
use crate::resolve::{AccountMatch, Catalogue, DesiredRoleOrTeam, DesiredState};
use crate::text::Patterns;

/// A reference that matches nothing. It is either out of date or a typo.
pub enum Dangling<'a> {
    /// A line that lists someone.
    Member(&'a MemberRef),
    /// The name, or a `renamed_from` name, of a role or team that the plan creates.
    NewName(Kind, &'a Text),
    /// An item of `ignore.roles` or `ignore.teams`.
    IgnoredName(Kind, &'a Text),
    IgnoredMember(&'a MemberRef),
    /// An entry with `delete: true`.
    Deletion(RoleOrTeamEntry<'a>),
    /// A line of this role's or team's `except_members`.
    Exception(RoleOrTeam, &'a MemberRef),
    /// An item of the given role's `except`, or of `ignore.permissions` if the role is `None`.
    Permission(Option<RoleRef>, &'a PermissionRef),
}

/// Returns every dangling reference that is relevant to this run.
pub fn collect<'a>(desired: &'a DesiredState<'a>, catalogue: &Catalogue<'_>) -> Vec<Dangling<'a>> {
    let mut dangling = ignored_names(desired);
    dangling.extend(ignored_members(desired).map(Dangling::IgnoredMember));
    // An outdated or misspelt line must not stop access from expiring.
    if desired.scope.only_expired {
        return dangling;
    }
    dangling.extend(members(desired).into_iter().map(Dangling::Member));
    for role_or_team in desired.roles_and_teams() {
        let unmatched = role_or_team
            .members
            .exceptions
            .iter()
            .filter(|(excepted, _)| matches!(excepted, Ok(Principal::Unmatched(_))));
        dangling.extend(
            unmatched.map(|(_, path)| Dangling::Exception(role_or_team.reference, path.line)),
        );
    }
    for new in desired
        .roles_and_teams()
        .filter(DesiredRoleOrTeam::is_created)
        .filter_map(|role_or_team| role_or_team.entry)
    {
        dangling.extend(new.names().map(|name| Dangling::NewName(new.kind, name)));
    }
    dangling.extend(
        desired
            .already_deleted
            .iter()
            .copied()
            .map(Dangling::Deletion),
    );
    let config = desired.config;
    let exceptions = desired
        .roles
        .iter()
        .filter_map(|(reference, role)| Some((Some(reference), &role.entry?.except)));
    for (role, references) in exceptions.chain([(None, &config.ignore.permissions)]) {
        let unknown = flattened(references, &config.permission_sets)
            .filter(|reference| !catalogue.is_resolvable(reference));
        dangling.extend(unknown.map(|reference| Dangling::Permission(role, reference)));
    }
    dangling
}

fn members<'a>(desired: &DesiredState<'a>) -> Vec<&'a MemberRef> {
    let principals = &desired.principals;
    let mut lines = Vec::from_iter(principals.unmatched.iter().map(|unmatched| unmatched.entry));
    lines.extend(principals.new_accounts.iter().map(|account| account.entry));
    // An ignored role's list and an unused group are never resolved, but their lines still protect people from pruning.
    if desired.config.prune.users {
        let mut seen: HashSet<&Who> = lines.iter().map(|line| &line.who).collect();
        let is_dangling = |line: &&MemberRef| {
            line.nested().is_none()
                && principals.account_index.find(&line.who) == AccountMatch::Nobody
        };
        lines.extend(
            desired
                .config
                .member_lines()
                .filter(is_dangling)
                .filter(|line| seen.insert(&line.who)),
        );
    }
    lines
}

fn ignored_names<'a>(desired: &'a DesiredState<'a>) -> Vec<Dangling<'a>> {
    let mut dangling = Vec::new();
    for kind in [Kind::Role, Kind::Team]
        .into_iter()
        .filter(|&kind| !desired.config.ignore.names(kind).is_empty())
    {
        let live = desired
            .roles_and_teams()
            .filter(|role_or_team| {
                role_or_team.kind() == kind && role_or_team.management.is_ignored
            })
            .filter_map(|role_or_team| role_or_team.live);
        let mut names = Vec::from_iter(live.map(|live| live.name));
        names.extend(
            desired
                .config
                .entries(kind)
                .iter()
                .map(|entry| entry.name.value.as_str()),
        );
        for written in desired.config.ignore.names(kind) {
            let pattern = Patterns::new([written.value.as_str()]);
            if !names.iter().any(|name| pattern.matches(name)) {
                dangling.push(Dangling::IgnoredName(kind, written));
            }
        }
    }
    dangling
}

fn ignored_members<'a>(desired: &DesiredState<'a>) -> impl Iterator<Item = &'a MemberRef> {
    let (config, account_index) = (desired.config, desired.principals.account_index);
    flattened(&config.ignore.members, &config.groups).filter(|member| {
        let written = member.who.to_string();
        if !written.contains('*') {
            return account_index.find(&member.who) == AccountMatch::Nobody;
        }
        let pattern = Patterns::new([written.as_str()]);
        !account_index
            .org
            .accounts
            .keys()
            .any(|account| account_index.fits(account, &pattern))
    })
}
