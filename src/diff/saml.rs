//! Builds the operations that create and delete SAML mappings. A mapping counts as a member of its role or team.

use super::members::NOT_LISTED;
use super::role_parts::role_wording;
use crate::datadog::{create_mapping, delete_mapping};
use crate::model::{
    AttributeIx, Kind, Mapping, MappingTarget, Principal, RoleOrTeam, RoleRef, missing_from,
};
use crate::operation::{
    Call, ChangeKey, Effect, Heading, Milestone, Operation, Resource, Verb, Wording,
};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{name, phrase};

/// One mapping to create or delete.
#[derive(Debug, Clone, Copy)]
pub struct MappingChange {
    pub role_or_team: RoleOrTeam,
    pub attribute: AttributeIx,
    pub is_added: bool,
}

/// Returns every difference, sorted by kind and then by the name of the role or team.
pub fn changes(desired: &DesiredState<'_>) -> Vec<MappingChange> {
    let mut roles_and_teams = Vec::from_iter(
        desired
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.mappings.live != role_or_team.mappings.desired),
    );
    roles_and_teams.sort_by_key(|role_or_team| {
        (
            role_or_team.kind(),
            role_or_team.name,
            role_or_team.live.map(|live| live.id),
        )
    });
    let mut changes = Vec::new();
    for DesiredRoleOrTeam {
        reference: role_or_team,
        mappings,
        ..
    } in roles_and_teams
    {
        let added =
            missing_from(&mappings.live, &mappings.desired).map(|attribute| (attribute, true));
        let removed =
            missing_from(&mappings.desired, &mappings.live).map(|attribute| (attribute, false));
        changes.extend(
            added
                .chain(removed)
                .map(|(attribute, is_added)| MappingChange {
                    role_or_team,
                    attribute,
                    is_added,
                }),
        );
    }
    changes
}

pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    changes(desired)
        .into_iter()
        .map(|change| operation(desired, change))
        .collect()
}

fn operation<'a>(desired: &'a DesiredState<'a>, change: MappingChange) -> Operation<'a> {
    let MappingChange {
        role_or_team,
        attribute,
        is_added,
    } = change;
    let (principal, pair, described) = (
        Principal::Attribute(attribute),
        &desired.principals.attributes[attribute],
        desired.role_or_team(role_or_team),
    );
    let live_id = described.live.map(|live| live.id);
    let mut key = ChangeKey::new(
        role_or_team.kind(),
        if is_added { Verb::Map } else { Verb::Unmap },
    )
    .with_role_or_team(described.name, live_id);
    (key.saml_key, key.saml_value) = (Some(pair.key.clone()), Some(pair.value.clone()));
    let resource = Resource::Mapping(role_or_team, principal);
    let mut operation = Operation::new(key, resource.clone(), wording(desired, change), Vec::new());
    (operation.role_or_team, operation.principal) = (Some(role_or_team), Some(principal));
    if is_added {
        operation.calls.push(Call::new(move |current| {
            let target = MappingTarget::new(
                role_or_team.kind(),
                current.id(&role_or_team.into(), live_id),
            );
            create_mapping(Mapping {
                id: current.id(&resource, None),
                key: pair.key.clone(),
                value: pair.value.clone(),
                target,
            })
        }));
        operation.needs.push(Milestone::Exists(role_or_team.into()));
        operation.makes.push(Milestone::Mapped(role_or_team));
    } else {
        let is_this = |live: &&Mapping| {
            Some(live.target.id()) == live_id && live.key == pair.key && live.value == pair.value
        };
        let duplicates = desired
            .org
            .mappings_to(role_or_team.kind())
            .unwrap_or_default()
            .iter()
            .filter(is_this);
        operation.calls.extend(
            duplicates.map(|duplicate| Call::new(move |_| delete_mapping(duplicate.clone()))),
        );
        // Create the new mappings first, so that someone who logs in during the apply matches the old or the new one.
        operation.needs.push(Milestone::Mapped(role_or_team));
        operation.makes.push(Milestone::Unmapped(role_or_team));
        operation.gap_if_early =
            Some("a login in between finds neither the old mapping nor the new one");
    }
    if let RoleOrTeam::Role(role) = role_or_team {
        add_effects_on_access(desired, role, principal, &mut operation);
    }
    operation
}

/// Adds the effects and dependencies of a membership change, because a mapping to a role also gives permissions.
fn add_effects_on_access(
    desired: &DesiredState<'_>,
    role: RoleRef,
    principal: Principal,
    operation: &mut Operation<'_>,
) {
    if operation.takes_away() {
        operation.effects.push(Effect::Remove(role, principal));
        // The replacement may map the same attribute to another role, so wait for those mappings too.
        operation.needs.insert(0, Milestone::HasRoles(principal));
    } else {
        operation.effects.push(Effect::Add(role, principal));
        operation
            .needs
            .extend(super::logs::before_first_member(desired, role));
        operation.makes.push(Milestone::HasRoles(principal));
    }
}

fn wording(
    desired: &DesiredState<'_>,
    MappingChange {
        role_or_team,
        attribute,
        is_added,
    }: MappingChange,
) -> Wording {
    let (described, pair) = (
        desired.role_or_team(role_or_team),
        &desired.principals.attributes[attribute],
    );
    let (subject, target) = (format!("{}={}", pair.key, pair.value), described.name);
    let (phrase, difference) = match is_added {
        true => (
            phrase!("map {} to {}", name(&subject), described.display_name()),
            format!("{subject} is listed but not mapped to {target}"),
        ),
        false => (
            phrase!("unmap {} from {}", name(&subject), described.display_name()),
            format!("{subject} is mapped to {target} but not listed"),
        ),
    };
    let wording = match role_or_team {
        RoleOrTeam::Role(role) => role_wording(desired, role, phrase),
        RoleOrTeam::Team(_) => Wording::new(
            Heading {
                kind: Kind::Team,
                name: target.to_owned(),
                resource: role_or_team.into(),
            },
            phrase,
        ),
    };
    Wording {
        short: described.display_name(),
        difference: described.live.map(|_| difference),
        reason: (!is_added).then(|| NOT_LISTED.to_owned()),
        ..wording
    }
}
