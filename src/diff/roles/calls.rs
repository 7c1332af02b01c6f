//! Builds the API write for each change to a role.

use super::changes::{Action, RoleChange};
use crate::datadog::{AccountTarget, RoleSettings, Write};
use crate::diff::role_parts::target;
use crate::model::{PermissionSet, RoleRef};
use crate::operation::{CurrentState, Effect, Milestone, Resource};
use crate::resolve::DesiredState;
use crate::text::composed;

/// If the org has Minimal Access Roles on, opting out of the defaults also removes these permissions, unless the same
/// call lists them.
/// The catalogue may or may not include them.
const MINIMAL_ACCESS: [&str; 9] = [
    "built_in_features",
    "metrics_read",
    "timeseries_query",
    "events_read",
    "hosts_read",
    "user_self_profile_read",
    "user_self_profile_write",
    "static_analysis_settings_read",
    "appsec_vm_library_read",
];

/// Builds the write for a change, from what has succeeded so far in the apply.
pub fn write(
    desired: &DesiredState<'_>,
    RoleChange { role, action }: RoleChange,
    current: &CurrentState<'_>,
) -> Write {
    let (org, target) = (desired.org, target(desired, role, current));
    let member_id = |principal| {
        current.id(
            &Resource::Account(principal),
            desired.principals.id(principal),
        )
    };
    match action {
        Action::Create => create(desired, role, current),
        Action::Update => {
            let (settings, permissions) =
                (settings(desired, role, current), &current.permissions[role]);
            let is_minimal = org
                .names(permissions)
                .iter()
                .any(|name| MINIMAL_ACCESS.contains(name));
            let opt_out_may_take =
                settings.opts_out && (is_minimal || !permissions.is_disjoint(&org.uncatalogued));
            target.update(
                settings,
                opt_out_may_take.then(|| org.ids_of(permissions)).as_deref(),
            )
        }
        Action::Grant(permission) => target.set_permission(org.permission_id(permission), true),
        Action::Revoke(permission) if org.defaults.contains(permission) => {
            revoke_defaults(desired, role, current)
        }
        Action::Revoke(permission) => target.set_permission(org.permission_id(permission), false),
        Action::Add(principal) => target.set_member(&member_id(principal), true),
        Action::Remove(principal) if !desired.principals.is_enabled_before(principal) => {
            let role_id = target.id.clone();
            AccountTarget(member_id(principal))
                .checking_removal(target.set_member(&member_id(principal), false), role_id)
        }
        Action::Remove(principal) => target.set_member(&member_id(principal), false),
        Action::Delete => target.delete(),
    }
}

fn settings(desired: &DesiredState<'_>, role: RoleRef, current: &CurrentState<'_>) -> RoleSettings {
    let (defaults, described) = (&desired.org.defaults, &desired.roles[role]);
    // Also opt out while a default is still to be granted. Otherwise an update would grant it before its step.
    let lacks_default = !defaults.is_subset(&current.permissions[role])
        || !defaults.is_subset(&described.permissions);
    RoleSettings {
        name: described.name.clone(),
        receives_from: described.receives_from.clone(),
        opts_out: described.declines_defaults || lacks_default,
    }
}

fn create(desired: &DesiredState<'_>, role: RoleRef, current: &CurrentState<'_>) -> Write {
    let (org, target, settings) = (
        desired.org,
        target(desired, role, current),
        settings(desired, role, current),
    );
    // Any live role whose old or new name matches may have this name at some moment of the apply. Its id must not be
    // mistaken for the new role's.
    let namesakes = org.roles.iter().zip(&desired.roles.live);
    let namesakes = namesakes.filter(|(live, other)| {
        composed(&live.name) == settings.name || other.name == settings.name
    });
    let old_ids = namesakes.map(|(live, _)| live.id.clone()).collect();
    if let Some(source) = desired.roles[role]
        .creation
        .as_ref()
        .and_then(|creation| creation.clone_of)
    {
        return target.clone_from(&org.roles[source].id, settings, old_ids);
    }
    let mut listed = current.permissions[role].clone();
    if !settings.opts_out {
        listed.remove_all(&org.defaults);
    }
    target.create(settings, &org.ids_of(&listed), old_ids)
}

/// Revokes default permissions by updating the role with its full permission list. No other way is known to work.
fn revoke_defaults(desired: &DesiredState<'_>, role: RoleRef, current: &CurrentState<'_>) -> Write {
    let (org, mut settings) = (desired.org, settings(desired, role, current));
    let is_updated = (current.has_reached)(&Milestone::Updated(Resource::Role(role)));
    if let Some(live) = role.live().filter(|_| !is_updated) {
        settings.name.clone_from(&org.roles[live].name);
        settings
            .receives_from
            .clone_from(&org.roles[live].receives_from);
    }
    let mut going = PermissionSet::default();
    for effect in &current.effects {
        if let Effect::Revoke(_, permission) = effect {
            going.insert(*permission);
        }
    }
    let kept = &current.permissions[role] - &going;
    target(desired, role, current).keep_only(&settings, &org.ids_of(&kept), org.ids_of(&going))
}
