//! Judges the org as an apply leaves it while some changes are held. The other guards see only the whole plan.

use super::policy;
use crate::operation::{Access, Effect, Operation};
use crate::problem::{Code, Findings};
use crate::resolve::Rules;

/// What is wrong only as long as these operations are held. Nothing is refused, since that would hold up a removal.
///
/// `of_whole_plan` is what the policy found there. A plan that it refuses needs no second verdict.
pub(super) fn check(
    access: &Access<'_>,
    rules: &Rules,
    held: &[&Operation<'_>],
    of_whole_plan: &Findings,
) -> Findings {
    let mut findings = Findings::default();
    if held.is_empty() {
        return findings;
    }
    let meanwhile = without(access, held);
    if of_whole_plan.blocks.is_empty() {
        for breach in policy::check(&meanwhile, rules).blocks {
            findings.warn(
                Code::Policy,
                format!("while changes are held, {}", breach.message),
                "let them through, or change the files",
            );
        }
    }
    let holders = access.holders;
    for (reference, role) in access.roles.iter() {
        let is_deserted = !holders.has_active(&meanwhile.roles[reference].holders_after);
        if is_deserted
            && holders.has_active(&role.holders_before)
            && holders.has_active(&role.holders_after)
        {
            let message = format!(
                "while changes are held, \"{}\" has no active member, so assets that only it may edit lose their editors",
                role.name
            );
            findings.note(Code::NoActiveMember, message);
        }
    }
    findings
}

/// Access afterwards, if these operations are left out.
fn without<'a>(access: &Access<'a>, operations: &[&Operation<'_>]) -> Access<'a> {
    let mut access = access.clone();
    for &effect in operations.iter().flat_map(|operation| &operation.effects) {
        match effect {
            Effect::Grant(role, permission) => access.roles[role].end.remove(permission),
            Effect::Revoke(role, permission) => access.roles[role].end.insert(permission),
            Effect::Add(role, holder) => {
                access.roles[role]
                    .holders_after
                    .retain(|&other| other != holder);
            }
            Effect::Remove(role, holder) => {
                let holders = &mut access.roles[role].holders_after;
                if let Err(place) = holders.binary_search(&holder) {
                    holders.insert(place, holder);
                }
            }
            Effect::Enable(holder) => {
                for role in access.roles.live.iter_mut().chain(&mut access.roles.new) {
                    role.holders_after.retain(|&other| other != holder);
                }
            }
            // The removals that go with these have effects of their own.
            Effect::Dissolve(_) | Effect::Disable(_) => {}
        }
    }
    access
}
