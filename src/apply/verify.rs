//! Reads back what an apply touched, and names what Datadog stored otherwise.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use futures_util::future::try_join_all;

use super::perform::{LAG, STORED_OTHERWISE};
use super::{Outcome, Run};
use crate::datadog::{ApiError, ROLES_PER_PAGE, member_pages};
use crate::failure::Failure;
use crate::model::{Role, RoleIx, without};
use crate::plan::{Action, State};
use crate::resolve::sorted;
use crate::text::{composed, some_of};

pub(super) const NOT_STORED: &str = "Datadog accepted it but did not store it";
pub(super) const OTHER_WRITERS: &str =
    "check whether SAML mappings, SCIM or other automation write to this role too, then run again";

/// For each role, its changes that count as done.
type Touched = BTreeMap<RoleIx, Vec<usize>>;

struct Mismatch {
    role: RoleIx,
    change: Option<usize>,
    failure: Failure,
}

pub(super) async fn read_back(run: &mut Run<'_>) {
    let mut touched = Touched::new();
    for (ix, change) in run
        .plan
        .changes
        .iter()
        .enumerate()
        .filter(|(ix, _)| run.progress.state(*ix) == State::Done)
    {
        touched.entry(change.role).or_default().push(ix);
    }
    let mut pauses = LAG.into_iter();
    let mismatches = loop {
        let mismatches = match compare(run, &touched).await {
            Ok(mismatches) => mismatches,
            Err(_) if run.reader.stop().is_raised() => return,
            Err(error) => {
                let Failure { message, help } = error.into();
                return run.record.mismatches.push(Failure::new(
                    format!("the writes were not read back: {message}"),
                    help,
                ));
            }
        };
        let Some(milliseconds) = pauses.next().filter(|_| !mismatches.is_empty()) else {
            break mismatches;
        };
        tracing::info!(
            "waiting {:.1} s for Datadog to show the changes",
            milliseconds as f32 / 1000.0
        );
        run.reader
            .stop()
            .sleep(Duration::from_millis(milliseconds))
            .await;
        let doubtful: HashSet<RoleIx> = mismatches.iter().map(|mismatch| mismatch.role).collect();
        touched.retain(|role, _| doubtful.contains(role));
    };
    run.record.verified = mismatches.is_empty() && !touched.is_empty();
    for Mismatch {
        change, failure, ..
    } in mismatches
    {
        match change {
            Some(change) => {
                run.record.outcomes[change] = Outcome::Failed(failure.message);
                run.record.advise(failure.help);
            }
            None => run.record.mismatches.push(failure),
        }
    }
}

async fn compare(run: &Run<'_>, touched: &Touched) -> Result<Vec<Mismatch>, ApiError> {
    let (plan, org) = (run.plan, run.plan.org);
    let having = |of_members: bool| -> Vec<RoleIx> {
        let has = |changes: &Vec<usize>| {
            changes
                .iter()
                .any(|&ix| plan.changes[ix].action.account().is_some() == of_members)
        };
        touched
            .iter()
            .filter(|(_, changes)| has(changes))
            .map(|(&role, _)| role)
            .collect()
    };
    let (edited, staffed) = (having(false), having(true));
    let (roles, memberships) =
        tokio::try_join!(read_roles(run, &edited), read_memberships(run, &staffed))?;

    let mut mismatches = Vec::new();
    for (&role, changes) in touched {
        let (id, wanted) = (run.calls.role_id(role), &plan.wanted.roles[role]);
        let stored = roles.get(&id);
        let permissions = stored.map(|stored| org.set_of_ids(&stored.permission_ids));
        for &ix in changes {
            let action = plan.changes[ix].action;
            let is_stored = match action {
                Action::Create | Action::Update => stored.is_some_and(|stored| {
                    composed(&stored.name) == composed(&wanted.name)
                        && sorted(&stored.receives_from) == wanted.receives_from
                }),
                Action::Grant(permission) | Action::Revoke(permission) => {
                    permissions
                        .as_ref()
                        .is_some_and(|held| held.contains(permission))
                        != action.takes_away()
                }
                Action::Add(account) | Action::Remove(account) => {
                    memberships.contains(&(id.clone(), org.accounts[account].id.clone()))
                        != action.takes_away()
                }
                Action::Delete => stored.is_none(),
            };
            if !is_stored {
                let message = match stored
                    .filter(|_| matches!(action, Action::Create | Action::Update))
                {
                    Some(stored) => format!(
                        "Datadog accepted it but stored the name \"{}\" and receives_permissions_from [{}]",
                        stored.name,
                        stored.receives_from.join(", ")
                    ),
                    None => NOT_STORED.to_owned(),
                };
                let help = if action.permission().is_some() {
                    STORED_OTHERWISE
                } else {
                    OTHER_WRITERS
                };
                mismatches.push(Mismatch {
                    role,
                    change: Some(ix),
                    failure: Failure::new(message, help),
                });
            }
        }
        let is_twin = |other: &&Role| {
            other.id != id
                && other.name == wanted.name
                && org.roles.iter().all(|live| live.id != other.id)
        };
        if wanted.creation().is_some()
            && let Some(twin) = roles.values().find(is_twin)
        {
            let message = format!(
                "a second role named \"{}\" now exists, with the id {}",
                wanted.name, twin.id
            );
            mismatches.push(Mismatch {
                role,
                change: None,
                failure: Failure::new(message, "delete that one in Datadog"),
            });
        }
        let Some(mut stored) = permissions.filter(|_| !wanted.is_deleted()) else {
            continue;
        };
        // What a grant or revoke is about has been judged above, or has failed and may be either way.
        let mut expected = plan.starting_permissions(role).clone();
        for planned in expected
            .symmetric_difference(&wanted.permissions)
            .collect::<Vec<_>>()
        {
            expected.remove(planned);
            stored.remove(planned);
        }
        for (surprise, verb) in [
            (without(&stored, &expected), "also stored"),
            (without(&expected, &stored), "dropped"),
        ] {
            if org.names(&surprise).next().is_some() {
                let message = format!(
                    "Datadog {verb} {} on \"{}\", which the plan did not ask for",
                    some_of(org.names(&surprise), 20),
                    wanted.name
                );
                mismatches.push(Mismatch {
                    role,
                    change: None,
                    failure: Failure::new(message, STORED_OTHERWISE),
                });
            }
        }
    }
    Ok(mismatches)
}

/// One by one or as the whole list, whichever takes fewer calls.
async fn read_roles(run: &Run<'_>, roles: &[RoleIx]) -> Result<HashMap<String, Role>, ApiError> {
    let org = run.plan.org;
    let found = if !run.may_have_twins
        && roles.len() <= (org.roles.len() + org.unread_roles).div_ceil(ROLES_PER_PAGE)
    {
        let one = async |&role: &RoleIx| {
            run.reader
                .role(&run.calls.role_id(role), run.plan.role_name(role))
                .await
        };
        try_join_all(roles.iter().map(one))
            .await?
            .into_iter()
            .flatten()
            .collect()
    } else {
        run.reader.roles().await?
    };
    Ok(found
        .into_iter()
        .map(|role| (role.id.clone(), role))
        .collect())
}

/// Pairs of role id and account id, read by role or from all users, whichever takes fewer calls.
async fn read_memberships(
    run: &Run<'_>,
    roles: &[RoleIx],
) -> Result<HashSet<(String, String)>, ApiError> {
    let org = run.plan.org;
    let by_role: usize = roles
        .iter()
        .map(|&role| member_pages(run.plan.wanted.roles[role].members.len()))
        .sum();
    if by_role > (org.accounts.len() + org.unread_accounts).div_ceil(crate::datadog::USERS_PER_PAGE)
    {
        let accounts = run.reader.accounts().await?.into_iter();
        return Ok(accounts
            .flat_map(|account| {
                account
                    .role_ids
                    .into_iter()
                    .map(move |role| (role, account.id.clone()))
            })
            .collect());
    }
    let one = async |&role: &RoleIx| {
        let id = run.calls.role_id(role);
        let members = match run.reader.members_of(&id, run.plan.role_name(role)).await {
            Err(error) if error.is_missing() => Vec::new(),
            members => members?,
        };
        Ok::<_, ApiError>(
            members
                .into_iter()
                .map(move |member| (id.clone(), member.id)),
        )
    };
    Ok(try_join_all(roles.iter().map(one))
        .await?
        .into_iter()
        .flatten()
        .collect())
}
