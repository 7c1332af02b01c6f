//! Builds the operations that change a role's log restriction. Their effects are grants and revokes of log scopes.

mod reuse;
mod wording;

use super::role_parts::{by_name, role_key, starting_permissions, target};
use crate::datadog::{QueryTarget, Write};
use crate::model::{PermissionIx, PermissionSet, Query, READ_LOGS, RoleOrTeam, RoleRef};
use crate::operation::{Call, CurrentState, Effect, Milestone, Operation, Resource, Verb};
use crate::resolve::DesiredState;
use reuse::{own_edit, reused_id};
use wording::wording;

pub const MOVE_BY_HAND: &str = "if Datadog refuses a second query on a built-in role, running again will not help: move the role in Datadog, or give it a text that no other query has";

/// Returns the roles whose log restriction changes, sorted by name.
pub fn changes(desired: &DesiredState<'_>) -> Vec<RoleRef> {
    by_name(desired)
        .into_iter()
        .filter(|&role| is_changed(desired, role))
        .collect()
}

fn is_changed(desired: &DesiredState<'_>, role: RoleRef) -> bool {
    let restrictions = &desired.roles[role].restrictions;
    restrictions.live != restrictions.desired
}

fn read_logs(desired: &DesiredState<'_>) -> Option<PermissionIx> {
    desired
        .org
        .queries
        .as_ref()
        .and_then(|_| desired.org.permission_named(READ_LOGS))
}

fn live_query<'a>(desired: &DesiredState<'a>, role: RoleRef) -> Option<&'a Query> {
    desired.org.query_of(role.live()?)
}

/// Returns the role's log scopes before and after the plan.
pub(super) fn logs_given(desired: &DesiredState<'_>, reference: RoleRef) -> [PermissionSet; 2] {
    let role = &desired.roles[reference];
    let given = |permissions: &PermissionSet, query| match read_logs(desired) {
        Some(read_logs) if permissions.contains(read_logs) => desired.log_scopes.of(query),
        _ => PermissionSet::default(),
    };
    [
        given(
            starting_permissions(desired, reference),
            role.restrictions.live,
        ),
        given(&role.permissions, role.restrictions.desired),
    ]
}

fn log_effects(desired: &DesiredState<'_>, role: RoleRef) -> Vec<Effect> {
    let [start, end] = logs_given(desired, role);
    let grants = end.difference(&start).map(|part| Effect::Grant(role, part));
    grants
        .chain(
            start
                .difference(&end)
                .map(|part| Effect::Revoke(role, part)),
        )
        .collect()
}

/// Returns whether the role has `logs_read_data` before the plan, and whether it does after.
pub fn reads(desired: &DesiredState<'_>, role: RoleRef) -> [bool; 2] {
    let holds = |permissions: &PermissionSet| {
        read_logs(desired).is_some_and(|read_logs| permissions.contains(read_logs))
    };
    [
        holds(starting_permissions(desired, role)),
        holds(&desired.roles[role].permissions),
    ]
}

/// True if the plan attaches the role to a query. Attaching also grants `logs_read_data`.
pub fn is_attached(desired: &DesiredState<'_>, role: RoleRef) -> bool {
    is_changed(desired, role)
        && desired.roles[role].restrictions.desired.is_some()
        && own_edit(desired, role).is_none()
}

/// True if the permission needs no separate grant, because attaching the role to a query grants it.
pub(super) fn is_granted_by_attaching(
    desired: &DesiredState<'_>,
    role: RoleRef,
    permission: PermissionIx,
) -> bool {
    Some(permission) == read_logs(desired) && is_attached(desired, role)
}

/// Returns the milestone that new members must wait for, so that an empty role gets its first query before its first
/// member.
pub(super) fn before_first_member(desired: &DesiredState<'_>, role: RoleRef) -> Option<Milestone> {
    let described = &desired.roles[role];
    let is_empty = desired.org.members_of(role).is_empty() && described.mappings.live.is_empty();
    (is_empty && described.restrictions.live.is_none() && described.restrictions.desired.is_some())
        .then_some(Milestone::Restricted(role))
}

/// Extends a grant or revoke of `logs_read_data`: adds its effects on log scopes, and orders it relative to the change
/// of the role's query. Does nothing for other permissions.
pub(super) fn extend_permission_change<'a>(
    desired: &'a DesiredState<'a>,
    role: RoleRef,
    permission: PermissionIx,
    operation: &mut Operation<'a>,
) {
    if Some(permission) != read_logs(desired) {
        return;
    }
    operation.effects.extend(log_effects(desired, role));
    if operation.takes_away() {
        operation.makes.push(Milestone::LogsClosed(role));
    } else {
        operation.needs.push(Milestone::Restricted(role));
        let still_restricted = Call::if_needed(move |current| reattach(desired, role, current));
        operation.calls.insert(0, still_restricted);
    }
}

/// Returns a call that reattaches the role's query if an update detached it. It is not known whether Datadog does that.
pub(super) fn repair_after_update<'a>(
    desired: &'a DesiredState<'a>,
    role: RoleRef,
) -> Option<Call<'a>> {
    let read_logs = read_logs(desired)?;
    // Attaching grants `logs_read_data`, so skip it if the role does not have that permission at this point.
    Some(Call::if_needed(move |current| {
        reattach(desired, role, current).filter(|_| current.permissions[role].contains(read_logs))
    }))
}

/// Returns a write that attaches the role to the query that it should have at this point of the apply. The write is
/// sent only if a read shows that the role is detached.
fn reattach(
    desired: &DesiredState<'_>,
    role: RoleRef,
    current: &CurrentState<'_>,
) -> Option<Write> {
    let has_changed =
        is_changed(desired, role) && (current.has_reached)(&Milestone::Restricted(role));
    let id = if has_changed {
        let text = desired.roles[role].restrictions.desired?;
        current.id(&Resource::Query(text.to_owned()), reused_id(desired, text))
    } else {
        live_query(desired, role)?.id.clone()
    };
    Some(Write {
        is_repair: true,
        ..QueryTarget(id).set_role(target(desired, role, current).id, true)
    })
}

pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    changes(desired)
        .into_iter()
        .map(|role| operation(desired, role))
        .collect()
}

fn operation<'a>(desired: &'a DesiredState<'a>, role: RoleRef) -> Operation<'a> {
    let restrictions = &desired.roles[role].restrictions;
    let mut key = role_key(
        desired,
        role,
        if restrictions.desired.is_some() {
            Verb::Restrict
        } else {
            Verb::Unrestrict
        },
    );
    key.query = restrictions
        .desired
        .or(restrictions.live)
        .map(str::to_owned);
    let mut operation = Operation::new(
        key,
        Resource::Role(role),
        wording(desired, role),
        Vec::new(),
    );
    operation.role_or_team = Some(RoleOrTeam::Role(role));
    operation.locks.push(Resource::Role(role));
    operation.makes.push(Milestone::Restricted(role));
    // Attaching grants `logs_read_data`, and a clone of this role must not copy that permission.
    operation.needs.push(Milestone::Copied(role));
    match (restrictions.desired, own_edit(desired, role)) {
        (Some(text), Some(query)) => edit(desired, query, text, &mut operation),
        (Some(text), None) => {
            attach(desired, role, text, &mut operation);
            operation.help_if_incomplete =
                is_built_in_changing_query(desired, role).then_some(MOVE_BY_HAND);
        }
        (None, _) => detach(desired, role, &mut operation),
    }
    operation
}

/// Makes the operation edit the query's text in place. That one call affects every role of the query, so the operation
/// gets the effects on all of those roles.
fn edit<'a>(
    desired: &'a DesiredState<'a>,
    query: &'a Query,
    text: &'a str,
    operation: &mut Operation<'a>,
) {
    let sharing = desired
        .org
        .roles
        .keys()
        .filter(|&role| query.role_ids.contains(&desired.org.roles[role].id))
        .map(RoleRef::Live);
    operation
        .effects
        .extend(sharing.flat_map(|role| log_effects(desired, role)));
    (operation.target, operation.shares_call) = (Resource::Query(text.to_owned()), true);
    operation
        .makes
        .push(Milestone::Exists(operation.target.clone()));
    operation
        .calls
        .push(Call::new(move |_| QueryTarget(query.id.clone()).edit(text)));
}

fn attach<'a>(
    desired: &'a DesiredState<'a>,
    role: RoleRef,
    text: &'a str,
    operation: &mut Operation<'a>,
) {
    let resource = Resource::Query(text.to_owned());
    let live_id = reused_id(desired, text);
    operation.needs.push(Milestone::Exists(resource.clone()));
    operation.effects.extend(
        read_logs(desired)
            .filter(|_| !reads(desired, role)[0])
            .map(|read_logs| Effect::Grant(role, read_logs)),
    );
    operation.effects.extend(log_effects(desired, role));
    if live_id.is_none() {
        // Several roles may need this new query. The first of their operations to run creates it.
        operation.locks.push(resource.clone());
        let own = resource.clone();
        let build = move |current: &CurrentState<'_>| {
            (!current.ids.contains_key(&own))
                .then(|| QueryTarget(current.id(&own, None)).create(text))
        };
        operation.calls.push(Call {
            build: Box::new(build),
            creates: Some(resource.clone()),
        });
    }
    operation.calls.push(Call::new(move |current| {
        let role_id = target(desired, role, current).id;
        let mut attach =
            QueryTarget(current.id(&resource, live_id)).set_role(role_id.clone(), true);
        // If Datadog refuses a second query, detach the old query first. Revoke `logs_read_data` before that, so that
        // the role is never unrestricted.
        if let Some((old, revoke)) =
            live_query(desired, role).zip(set_read_logs(desired, role, false, current))
        {
            attach.fallback = vec![
                revoke,
                QueryTarget(old.id.clone()).set_role(role_id, false),
                attach.clone(),
            ];
        }
        attach
    }));
    operation.calls.push(keep_read_logs(desired, role));
}

fn detach<'a>(desired: &'a DesiredState<'a>, role: RoleRef, operation: &mut Operation<'a>) {
    operation.needs.push(Milestone::LogsClosed(role));
    // A role that reads no logs afterwards gains nothing by losing its query. Other roles get effects below.
    operation.widens = false;
    operation
        .calls
        .extend(live_query(desired, role).map(|query| {
            Call::new(move |current| {
                QueryTarget(query.id.clone()).set_role(target(desired, role, current).id, false)
            })
        }));
    if reads(desired, role) == [true, true] {
        operation.effects.extend(log_effects(desired, role));
        operation.calls.push(keep_read_logs(desired, role));
    }
}

/// Returns a write that grants or revokes `logs_read_data`. Returns `None` for a built-in role, which allows neither.
fn set_read_logs(
    desired: &DesiredState<'_>,
    role: RoleRef,
    present: bool,
    current: &CurrentState<'_>,
) -> Option<Write> {
    let id = desired
        .org
        .permission_id(read_logs(desired).filter(|_| !is_built_in(desired, role))?);
    Some(target(desired, role, current).set_permission(id, present))
}

fn keep_read_logs<'a>(desired: &'a DesiredState<'a>, role: RoleRef) -> Call<'a> {
    Call::if_needed(move |current| {
        Some(Write {
            is_repair: true,
            ..set_read_logs(desired, role, true, current)?
        })
    })
}

pub fn is_built_in(desired: &DesiredState<'_>, role: RoleRef) -> bool {
    role.live()
        .is_some_and(|role| desired.org.roles[role].is_built_in())
}

/// True if a built-in role moves from one query to another. If Datadog refuses the second query, there is no safe
/// fallback, because `logs_read_data` cannot be revoked from a built-in role even briefly.
pub fn is_built_in_changing_query(desired: &DesiredState<'_>, role: RoleRef) -> bool {
    is_built_in(desired, role)
        && desired.roles[role].restrictions.live.is_some()
        && is_attached(desired, role)
}

#[cfg(test)]
mod tests {
    use crate::model::{Inventory, Query};
    use crate::testing::{org, plan};

    fn restricted() -> Inventory {
        let mut org = org();
        org.roles[1].permission_ids.push("logs_read_data".into());
        org.extras.queries = Some(vec![Query {
            id: "q".into(),
            text: "team:a ".into(),
            role_ids: vec!["Ops".into()],
        }]);
        org
    }

    #[test]
    fn outer_spaces_are_no_difference() {
        assert_eq!(
            plan(
                restricted(),
                "roles: [{name: Ops, log_restriction: 'team:a'}]"
            )
            .changes,
            [""; 0]
        );
    }

    #[test]
    fn a_new_role_gets_its_query_before_its_first_member() {
        let planned = plan(
            restricted(),
            "roles: [{name: New, permissions: [logs_read_data], log_restriction: 'team:b', members: cy@example.com}]",
        );
        assert_eq!(
            planned.changes,
            [
                "1 create \"New\"",
                "2 restrict \"New\" to team:b",
                "3 add cy@example.com to \"New\""
            ]
        );
    }

    #[test]
    fn reading_is_revoked_before_a_detach() {
        let planned = plan(
            restricted(),
            "roles: [{name: Ops, permissions: [alpha, beta], log_restriction: false}]",
        );
        assert_eq!(
            planned.changes,
            [
                "1 revoke logs_read_data from \"Ops\"",
                "2 unrestrict \"Ops\""
            ]
        );
    }

    #[test]
    fn a_role_that_reads_no_logs_is_attached_anew_in_one_change() {
        let mut org = restricted();
        org.roles[1].permission_ids.pop();
        let planned = plan(org, "roles: [{name: Ops, log_restriction: 'team:b'}]");
        assert_eq!(planned.changes, ["1 restrict \"Ops\" to team:b"]);
    }

    #[test]
    fn a_leaver_goes_before_the_logs_widen() {
        let planned = plan(
            restricted(),
            "roles: [{name: Ops, log_restriction: false, members: ana@example.com}]",
        );
        assert_eq!(
            planned.changes,
            [
                "1 remove bo@example.com from \"Ops\"",
                "2 unrestrict \"Ops\""
            ]
        );
    }
}
