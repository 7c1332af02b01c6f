//! The `lockout` guard: refuses a plan that would leave nobody able to undo it.

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::Changes;
use crate::model::{MANAGE_ACCESS, PermissionIx, Principal};
use crate::operation::{Access, Effect};
use crate::text::{Phrase, name, phrase, some_of};

/// Refuses a plan after which the caller, or every person, could no longer manage access.
pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let Changes {
        access,
        affected,
        operations,
        ..
    } = input.changes;
    let principals = access.principals;
    if operations.is_empty() {
        return;
    }
    let (why_unidentified, remedy) = access.org.why_unidentified();
    let unidentified = phrase!(
        "the account behind these credentials could not be identified ({})",
        name(&why_unidentified)
    );
    if principals.caller().is_none() {
        diagnostics.warn(Code::UnknownCaller, unidentified.clone(), remedy);
    }
    let disables_caller = |caller| {
        operations
            .iter()
            .any(|operation| operation.effects.contains(&Effect::Disable(caller)))
    };
    if let Some(caller) = principals
        .caller()
        .filter(|&caller| disables_caller(caller))
    {
        let message = phrase!(
            "{}, the account behind these credentials, would be disabled",
            name(principals.label(caller))
        );
        diagnostics.refuse(Code::Lockout, message, "use other credentials");
    }
    let Some(manage) = access.org.permission_named(MANAGE_ACCESS) else {
        if operations.iter().any(|operation| operation.takes_away()) {
            let message = phrase!(
                "this org's catalogue lacks {}, so a lockout cannot be ruled out",
                MANAGE_ACCESS
            );
            diagnostics.warn(
                Code::LockoutUnchecked,
                message,
                "check the removals yourself",
            );
        }
        return;
    };
    let losers = affected
        .people
        .iter()
        .filter(|person| person.before.contains(manage) && !person.after.contains(manage));
    let losers: Vec<Principal> = losers.map(|person| person.principal).collect();
    if let Some(caller) = principals
        .caller()
        .filter(|&caller| losers.contains(&caller) && !disables_caller(caller))
    {
        let message = phrase!(
            "{}, the account behind these credentials, would lose {}",
            name(principals.label(caller)),
            MANAGE_ACCESS
        );
        let help = "keep it in a role that has that permission, or use other credentials";
        diagnostics.refuse(Code::Lockout, message, help);
    }
    if principals.caller().is_none() && !losers.is_empty() {
        let who = some_of(losers.iter().map(|&loser| principals.label(loser)), 5);
        diagnostics.refuse(
            Code::UnknownCaller,
            phrase!(
                "{}, and {} would lose {}",
                &unidentified,
                name(&who),
                MANAGE_ACCESS
            ),
            remedy,
        );
    }
    keep_an_active_admin(access, manage, &losers, diagnostics);
}

/// Refuses a plan that takes the `manage` permission from people and leaves no active person who has it.
fn keep_an_active_admin(
    access: &Access<'_>,
    manage: PermissionIx,
    losers: &[Principal],
    diagnostics: &mut Diagnostics,
) {
    let principals = access.principals;
    let people = losers.iter().filter(|&&loser| principals.is_person(loser));
    let people = Vec::from_iter(people.map(|&loser| principals.label(loser)));
    let managing = access
        .roles
        .values()
        .filter(|role| role.permissions_after.contains(manage));
    let mut keepers = managing.flat_map(|role| &role.principals_after);
    if people.is_empty()
        || keepers.any(|&keeper| {
            principals.is_active_person(keeper) && principals.is_enabled_after(keeper)
        })
    {
        return;
    }
    let message = phrase!(
        "no active person would be left with {}: {} would lose it ({})",
        MANAGE_ACCESS,
        Phrase::count(people.len(), "person"),
        name(some_of(&people, 5))
    );
    let help = "keep at least one person, not only a service account or an invitation, in a role that has it";
    diagnostics.refuse(Code::Lockout, message, help);
}
