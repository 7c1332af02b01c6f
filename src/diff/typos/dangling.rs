//! Collects the references in the files that match nothing in the org.

use std::collections::HashSet;

use crate::config::{MemberRef, Nesting, PermissionRef, Text, Who, flattened};
use crate::model::{Holder, Kind, Place, RoleRef};
use crate::resolve::{Catalogue, Found, Wanted, WantedPlace};
use crate::text::Patterns;

/// A reference that matches nothing. It is out of date, or it is a slip.
pub enum Dangling<'a> {
    /// A line that lists someone.
    Member(&'a MemberRef),
    /// The name, or an earlier name, of a role or team that is to be created.
    NewName(Kind, &'a Text),
    /// An entry of `ignore.roles` or `ignore.teams`.
    IgnoredName(Kind, &'a Text),
    IgnoredMember(&'a MemberRef),
    /// A line of this role's or team's `except_members`.
    Exception(Place, &'a MemberRef),
    /// An entry of one role's `except`, or else of `ignore.permissions`.
    Permission(Option<RoleRef>, &'a PermissionRef),
}

/// Every such reference that bears on this run.
pub fn collect<'a>(wanted: &'a Wanted<'a>, catalogue: &Catalogue<'_>) -> Vec<Dangling<'a>> {
    let mut dangling = ignored_names(wanted);
    dangling.extend(ignored_members(wanted).map(Dangling::IgnoredMember));
    // A line that is out of date, or misspelt, must not keep access from expiring.
    if wanted.scope.only_expired {
        return dangling;
    }
    dangling.extend(members(wanted).into_iter().map(Dangling::Member));
    for place in wanted.places() {
        let unmatched = place
            .roster
            .exceptions
            .iter()
            .filter(|(excepted, _)| matches!(excepted, Ok(Holder::Waiting(_))));
        dangling.extend(unmatched.map(|(_, route)| Dangling::Exception(place.place, route.line)));
    }
    for new in wanted
        .places()
        .filter(WantedPlace::is_created)
        .filter_map(|place| place.entry)
    {
        dangling.extend(new.names().map(|name| Dangling::NewName(new.kind, name)));
    }
    let description = wanted.description;
    let exceptions = wanted
        .roles
        .iter()
        .filter_map(|(reference, role)| Some((Some(reference), &role.entry?.except)));
    for (role, references) in exceptions.chain([(None, &description.ignore.permissions)]) {
        let unknown = flattened(references, &description.permission_sets)
            .filter(|reference| !catalogue.is_plain(reference));
        dangling.extend(unknown.map(|reference| Dangling::Permission(role, reference)));
    }
    dangling
}

fn members<'a>(wanted: &Wanted<'a>) -> Vec<&'a MemberRef> {
    let holders = &wanted.holders;
    let mut lines = Vec::from_iter(holders.unmatched.iter().map(|unmatched| unmatched.entry));
    lines.extend(holders.new_accounts.iter().map(|account| account.entry));
    // An ignored role's list and an unused group are never followed, yet they keep people from being pruned.
    if wanted.description.prune.users {
        let mut seen: HashSet<&Who> = lines.iter().map(|line| &line.who).collect();
        let is_dangling = |line: &&MemberRef| {
            line.nested().is_none() && holders.people.find(&line.who) == Found::Nobody
        };
        lines.extend(
            wanted
                .description
                .member_entries()
                .filter(is_dangling)
                .filter(|line| seen.insert(&line.who)),
        );
    }
    lines
}

fn ignored_names<'a>(wanted: &'a Wanted<'a>) -> Vec<Dangling<'a>> {
    let mut dangling = Vec::new();
    for kind in [Kind::Role, Kind::Team]
        .into_iter()
        .filter(|&kind| !wanted.description.ignore.names(kind).is_empty())
    {
        let live = wanted
            .places()
            .filter(|place| place.kind() == kind && place.standing.is_ignored)
            .filter_map(|place| place.live);
        let mut names = Vec::from_iter(live.map(|live| live.name));
        names.extend(
            wanted
                .description
                .named(kind)
                .iter()
                .map(|entry| entry.name.value.as_str()),
        );
        for written in wanted.description.ignore.names(kind) {
            let pattern = Patterns::new([written.value.as_str()]);
            if !names.iter().any(|name| pattern.matches(name)) {
                dangling.push(Dangling::IgnoredName(kind, written));
            }
        }
    }
    dangling
}

fn ignored_members<'a>(wanted: &Wanted<'a>) -> impl Iterator<Item = &'a MemberRef> {
    let (description, people) = (wanted.description, wanted.holders.people);
    flattened(&description.ignore.members, &description.groups).filter(|member| {
        let written = member.who.to_string();
        if !written.contains('*') {
            return people.find(&member.who) == Found::Nobody;
        }
        let pattern = Patterns::new([written.as_str()]);
        !people
            .org
            .accounts
            .keys()
            .any(|account| people.fits(account, &pattern))
    })
}
