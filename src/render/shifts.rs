//! Who gains and loses what through which role, with people who fare alike together.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::outline::MANY_ROLES;
use crate::model::{Holder, PermissionSet, RoleRef};
use crate::plan::{Person, Plan};

/// What happens to a person and a role.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Way {
    /// Their account is disabled.
    Disabled,
    /// They join or leave the role.
    Membership,
    /// They stay, and the role's permissions change.
    Permissions,
}

/// One gain or loss, whoever has it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Shift<'a> {
    pub way: Way,
    pub roles: Vec<RoleRef>,
    /// Of a role that is joined or left, only the sensitive ones.
    pub permissions: PermissionSet,
    /// As the files write it.
    pub until: Option<&'a str>,
    pub leaves_no_role: bool,
}

/// Each shift with its people, in the order of the first of them.
pub type Shifts<'a> = IndexMap<Shift<'a>, Vec<Holder>>;

/// The plan's shifts, apart from those that are held.
#[derive(Default)]
pub struct Sorted<'a> {
    pub sensitive_gains: Shifts<'a>,
    pub other_gains: Shifts<'a>,
    pub losses: Shifts<'a>,
}

/// Sorts everyone's gains and losses.
pub fn of<'a>(plan: &'a Plan<'a>) -> Sorted<'a> {
    let (sensitive, mut sorted) = (plan.access.privileges.sensitive.clone(), Sorted::default());
    let scopes = plan.access.log_parts.all();
    for person in plan.people() {
        for shift in gains(plan, person, &scopes, &sensitive) {
            let list = if shift.permissions.is_disjoint(&sensitive) {
                &mut sorted.other_gains
            } else {
                &mut sorted.sensitive_gains
            };
            list.entry(shift).or_default().push(person.holder);
        }
        for shift in losses(plan, person, &scopes, &sensitive) {
            sorted.losses.entry(shift).or_default().push(person.holder);
        }
    }
    for list in [
        &mut sorted.sensitive_gains,
        &mut sorted.other_gains,
        &mut sorted.losses,
    ] {
        *list = merge_widespread(std::mem::take(list));
        list.sort_by_cached_key(|shift, _| (shift.permissions.is_disjoint(&sensitive), shift.way));
    }
    sorted
}

fn gains<'a>(
    plan: &'a Plan<'a>,
    person: &Person,

    scopes: &PermissionSet,
    sensitive: &PermissionSet,
) -> Vec<Shift<'a>> {
    let (access, holder) = (&plan.access, person.holder);
    let gained = &(&person.after - &person.before) - scopes;
    if gained.is_empty() {
        return Vec::new();
    }
    let mut shifts = Vec::new();
    for &role in person.roles_after.iter() {
        let given = &gained & &access.roles[role].end;
        if given.is_empty() {
            continue;
        }
        let joins =
            !person.roles_before.contains(&role) || !access.holders.is_enabled_before(holder);
        let alarming = &given & sensitive;
        shifts.push(Shift {
            way: if joins {
                Way::Membership
            } else {
                Way::Permissions
            },
            roles: vec![role],
            permissions: if joins || !alarming.is_empty() {
                alarming
            } else {
                given
            },
            until: access
                .end_of(role, holder)
                .map(|until| until.written.as_str()),
            leaves_no_role: false,
        });
    }
    shifts
}

fn losses<'a>(
    plan: &'a Plan<'a>,
    person: &Person,

    scopes: &PermissionSet,
    sensitive: &PermissionSet,
) -> Vec<Shift<'a>> {
    let (access, holder) = (&plan.access, person.holder);
    if !access.holders.is_enabled_before(holder) {
        return Vec::new();
    }
    let lost = &(&person.before - &person.after) - scopes;
    let is_disabled = !access.holders.is_enabled_after(holder);
    if lost.is_empty() && !is_disabled && !person.roles_after.is_empty() {
        return Vec::new();
    }
    let (kept, left): (Vec<RoleRef>, Vec<RoleRef>) = person
        .roles_before
        .iter()
        .partition(|role| !is_disabled && person.roles_after.contains(role));

    let through_left =
        &lost & &PermissionSet::union(left.iter().map(|&role| &access.roles[role].start));
    let leaves_no_role = !is_disabled && person.roles_after.is_empty() && !left.is_empty();
    let mut shifts = Vec::new();
    if is_disabled || leaves_no_role || !through_left.is_empty() {
        shifts.push(Shift {
            way: if is_disabled {
                Way::Disabled
            } else {
                Way::Membership
            },
            roles: left,
            permissions: &through_left & sensitive,
            until: None,
            leaves_no_role,
        });
    }
    for role in kept {
        let permissions = &lost & &access.roles[role].start;
        if !permissions.is_empty() {
            shifts.push(Shift {
                way: Way::Permissions,
                roles: vec![role],
                permissions,
                until: None,
                leaves_no_role: false,
            });
        }
    }
    shifts
}

/// Datadog adds a new permission to many roles at once, which is one thing to tell.
fn merge_widespread(shifts: Shifts<'_>) -> Shifts<'_> {
    let may_merge = |shift: &Shift<'_>| shift.way == Way::Permissions && shift.until.is_none();
    let mut roles: HashMap<PermissionSet, Vec<RoleRef>> = HashMap::new();
    for shift in shifts.keys().filter(|shift| may_merge(shift)) {
        roles
            .entry(shift.permissions.clone())
            .or_default()
            .extend(&shift.roles);
    }
    let mut merged = Shifts::new();
    for (mut shift, people) in shifts {
        if let Some(all) = roles
            .get(&shift.permissions)
            .filter(|all| may_merge(&shift) && all.len() >= MANY_ROLES)
        {
            shift.roles.clone_from(all);
        }
        merged.entry(shift).or_default().extend(people);
    }
    for people in merged.values_mut() {
        people.sort_unstable();
        people.dedup();
    }
    merged
}

/// The logs that some people read before and after, and the role that opens all logs to them if one does.
pub type LogShift = ([PermissionSet; 2], Option<RoleRef>);

/// Those who read logs now and will read others.
pub fn log_readers(plan: &Plan<'_>) -> IndexMap<LogShift, Vec<Holder>> {
    let (access, whole) = (&plan.access, plan.access.log_parts.whole());
    let mut readers: IndexMap<LogShift, Vec<Holder>> = IndexMap::new();
    for person in plan
        .people()
        .iter()
        .filter(|person| access.holders.is_enabled_after(person.holder))
    {
        let Some(sides) = person.logs(access) else {
            continue;
        };
        let route = person
            .roles_after
            .iter()
            .copied()
            .find(|&role| whole.is_subset(&access.roles[role].end));
        if route.is_some() || !sides[0].is_empty() {
            readers
                .entry((sides, route))
                .or_default()
                .push(person.holder);
        }
    }
    readers
}
