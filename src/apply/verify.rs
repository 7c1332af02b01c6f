//! Reads back what an apply wrote, and reports where Datadog stored something different.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use futures_util::future::try_join_all;

use super::lag::{LAG, NOT_STORED};
use super::{Outcome, Run};
use crate::config::Membership;
use crate::datadog::{ApiError, Fact, Sizes, Write};
use crate::diagnostic::Diagnostic;
use crate::model::{Principal, RoleRef, TeamMember, TeamRef};
use crate::operation::{Resource, Verb};
use crate::plan::State;
use crate::text::{name, phrase, some_of};

/// A difference between what the apply wrote and what the read-back shows.
struct Mismatch {
    target: Resource,
    /// The change that did not take effect, or `None` if Datadog did something that no change asked for.
    change: Option<usize>,
    diagnostic: Diagnostic,
}

/// Verifies every completed change and corrects the record. Mismatches are read again, in case the reads lag.
pub(super) async fn read_back(run: &mut Run<'_>) {
    let done =
        (0..run.plan.changes.len()).filter(|&change| run.progress.state(change) == State::Done);
    let mut writes: Vec<(usize, Write)> = Vec::new();
    for change in done {
        let own = run.calls.writes(&vec![change], 0, &run.progress);
        writes.extend(own.into_iter().map(|(_, write)| (change, write)));
    }
    let mut pauses = LAG.into_iter();
    let mismatches = loop {
        let mismatches = match compare(run, &writes).await {
            Ok(mismatches) => mismatches,
            Err(_) if run.reader.stop().is_raised() => return,
            Err(error) => {
                let mut diagnostic = Diagnostic::from(error);
                diagnostic.message =
                    phrase!("the writes were not read back: {}", diagnostic.message);
                return run.record.mismatches.push(diagnostic);
            }
        };
        let Some(pause) = pauses.next().filter(|_| !mismatches.is_empty()) else {
            break mismatches;
        };
        tracing::info!(
            "waiting {:.1} s for Datadog to show the changes",
            pause.as_secs_f32()
        );
        run.reader.stop().pause(pause).await;
        let unread: HashSet<&Resource> =
            mismatches.iter().map(|mismatch| &mismatch.target).collect();
        writes.retain(|(change, _)| unread.contains(&run.plan.changes[*change].operation.target));
    };
    run.record.verified = mismatches.is_empty() && !writes.is_empty();
    for Mismatch {
        change, diagnostic, ..
    } in mismatches
    {
        match change {
            Some(change) => {
                run.record.outcomes[change] = Outcome::Failed(diagnostic.message.to_string());
                run.record.advise(diagnostic.help);
            }
            None => run.record.mismatches.push(diagnostic),
        }
    }
}

async fn compare(run: &Run<'_>, writes: &[(usize, Write)]) -> Result<Vec<Mismatch>, ApiError> {
    let org = run.plan.access.org;
    let facts: Vec<&Fact> = writes.iter().map(|(_, write)| &write.fact).collect();
    let sizes = Sizes {
        roles: org.roles.len(),
        accounts: org.accounts.len(),
    };
    let observations = run.reader.read_back(&facts, sizes).await?;

    let (mut mismatches, mut stored) = (Vec::new(), BTreeMap::new());
    for ((change, write), observation) in writes.iter().zip(observations) {
        let target = &run.plan.changes[*change].operation.target;
        if !observation.is_confirmed {
            let message = observation
                .instead
                .map_or(NOT_STORED.to_owned(), |instead| {
                    format!("Datadog accepted it but stored {instead}")
                });
            mismatches.push(Mismatch {
                target: target.clone(),
                change: Some(*change),
                diagnostic: Diagnostic::new(message, write.fact.advice()),
            });
        }
        mismatches.extend(duplicate(run, *change, write).await?);
        stored.extend(target.role().zip(observation.permission_ids));
    }
    let created: BTreeSet<TeamRef> = writes
        .iter()
        .map(|(change, _)| &run.plan.changes[*change].operation)
        .filter(|operation| operation.key.action == Verb::Create)
        .filter_map(|operation| operation.role_or_team?.team())
        .collect();
    mismatches.extend(
        try_join_all(created.into_iter().map(|team| unasked_members(run, team)))
            .await?
            .into_iter()
            .flatten(),
    );
    for (role, ids) in stored {
        mismatches.extend(surprises(run, role, &ids));
    }
    Ok(mismatches)
}

/// Looks for a duplicate resource, if the change's create was sent more than once.
async fn duplicate(
    run: &Run<'_>,
    change: usize,
    write: &Write,
) -> Result<Option<Mismatch>, ApiError> {
    let Some(search) = write
        .search
        .as_ref()
        .filter(|_| run.may_have_duplicates.contains(&change))
    else {
        return Ok(None);
    };
    let operation = &run.plan.changes[change].operation;
    let found = run.reader.find(search).await?;
    let spare = found
        .iter()
        .find(|made| !run.calls.ids.values().any(|id| *id == made.id));
    Ok(spare.map(|spare| {
        let (noun, name) = (operation.key.kind.noun(), &operation.wording.heading.name);
        let message = format!(
            "a second {noun} named \"{name}\" now exists, with the id {}",
            spare.id
        );
        Mismatch {
            target: operation.target.clone(),
            change: None,
            diagnostic: Diagnostic::new(message, "delete that one in Datadog"),
        }
    }))
}

/// Finds the accounts that Datadog put in a new team against an exact list, as it may do with the team's creator.
async fn unasked_members(run: &Run<'_>, reference: TeamRef) -> Result<Vec<Mismatch>, ApiError> {
    let (desired, target) = (run.plan.desired, Resource::Team(reference));
    let team = &desired.teams[reference];
    let [has_exact_members, has_exact_admins] =
        [&team.members, &team.admins].map(|list| list.membership == Some(Membership::Exact));
    let Some(id) = run
        .calls
        .ids
        .get(&target)
        .filter(|_| has_exact_members || has_exact_admins)
    else {
        return Ok(Vec::new());
    };
    let mismatch = |member: TeamMember| {
        let principal = Principal::Account(
            desired
                .org
                .accounts
                .position(|account| account.id == member.account_id)?,
        );
        let what = if has_exact_admins && member.admin && !team.admins.has(principal) {
            "an admin"
        } else if has_exact_members && !team.members.has(principal) {
            "a member"
        } else {
            return None;
        };
        let message = phrase!(
            "Datadog made {} {} of the new team {}, which the plan did not ask for",
            name(desired.principals.label(principal)),
            what,
            name(&team.handle)
        );
        (!member.from_saml && !desired.principals.is_ignored(principal)).then(|| Mismatch {
            target: target.clone(),
            change: None,
            diagnostic: Diagnostic::new(message, "run the apply again to correct that"),
        })
    };
    Ok(run
        .reader
        .members_of_team(id, &team.handle)
        .await?
        .into_iter()
        .filter_map(mismatch)
        .collect())
}

/// Finds the permissions that Datadog added to or dropped from a role without being asked to.
fn surprises(run: &Run<'_>, role: RoleRef, stored_ids: &[String]) -> Vec<Mismatch> {
    let (org, planned) = (run.plan.access.org, &run.plan.access.roles[role]);
    let stored = org.set_of_ids(stored_ids);
    // Permissions that the plan grants or revokes are ignored.
    // Each was checked with its own change, or that change failed and the role may or may not have the permission.
    let (allowed, expected) = (
        &planned.permissions_before | &planned.permissions_after,
        &planned.permissions_before & &planned.permissions_after,
    );
    let mut mismatches = Vec::new();
    for (surprise, verb) in [
        (&stored - &allowed, "also stored"),
        (&expected - &stored, "dropped"),
    ] {
        let names = org.names(&surprise);
        if !names.is_empty() {
            let message = format!(
                "Datadog {verb} {} on \"{}\", which the plan did not ask for",
                some_of(names, 20),
                planned.name
            );
            mismatches.push(Mismatch {
                target: Resource::Role(role),
                change: None,
                diagnostic: Diagnostic::new(message, Fact::STORED_OTHERWISE),
            });
        }
    }
    mismatches
}
