//! What the base branch's files would change, and what they manage that the newer ones do not.

use crate::config::Loaded;
use crate::config::{Description, Policy, Text};
use crate::operation::{ChangeKey, Drift};
use crate::problem::{Code, Findings};
use crate::resolve::{self, Scope, Wanted};
use crate::text::fold;

/// The base branch, as far as a plan is compared with it.
pub struct Base {
    pub drift: Drift,
    pub findings: Findings,
}

impl Base {
    /// Plans the base's files against the org that `wanted` was resolved in.
    pub fn new(mut base: Loaded, wanted: &Wanted<'_>) -> Self {
        catch_up(&mut base.description, wanted);
        let scope = Scope {
            may_select_nothing: true,
            invites_pending: false,
            ..wanted.scope.clone()
        };
        let resolved = match base.whole {
            true => resolve::resolve(
                &base.description,
                wanted.holders.people,
                &scope,
                base.problems.clone(),
            ),
            false => Err(base.problems.clone()),
        };
        let resolved = resolved
            .map_err(|problems| problems.errors.into_iter().next())
            .and_then(|earlier| match earlier.wrong_org {
                None => Ok(earlier),
                wrong_org => Err(wrong_org),
            });
        let mut findings = Findings::default();
        let earlier = match resolved {
            Ok(earlier) => earlier,
            // The pull request may be the one that mends the base, so a broken base cannot stop it.
            Err(problem) => {
                let why = problem.map(|problem| problem.message).unwrap_or_default();
                let message = format!("the base branch's files cannot be planned ({why})");
                findings.warn(
                    Code::BaseUnusable,
                    message,
                    "every change counts as part of this one, and none is held",
                );
                return Self {
                    drift: Drift::default(),
                    findings,
                };
            }
        };
        findings.extend(super::roles::no_longer_managed(&earlier, wanted));
        findings.extend(super::users::no_longer_managed(&earlier, wanted));
        findings.extend(super::teams::no_longer_managed(&earlier, wanted));
        let mut drift = Drift::default();
        for mut operation in super::operations(&earlier) {
            follow_renames(&mut operation.key, wanted);
            drift.changes.push(operation.key.without_new_name());
            drift.given.extend(operation.given(wanted.org));
        }
        Self { drift, findings }
    }
}

/// A role or team that is gone from Datadog has no id, so only `renamed_from` shows that the newer files mean it too.
fn follow_renames(key: &mut ChangeKey, wanted: &Wanted<'_>) {
    let is_among = |name: &Option<String>, earlier: &[Text]| {
        earlier.iter().any(|old| Some(&old.value) == name.as_ref())
    };
    if key.role_id.is_none() {
        let mut entries = wanted.roles.table.new.iter().filter_map(|role| role.entry);
        if let Some(entry) = entries.find(|entry| is_among(&key.role, &entry.renamed_from)) {
            key.role = Some(entry.name.value.clone());
        }
    }
    if key.team_id.is_none() {
        let mut entries = wanted.teams.table.new.iter().filter_map(|team| team.entry);
        if let Some(entry) = entries.find(|entry| is_among(&key.team, &entry.renamed_from)) {
            key.team = Some(entry.handle.value.clone());
        }
    }
}

/// An earlier run may have made the newer files' renames and deletes. The base must still mean the same things.
fn catch_up(base: &mut Description, wanted: &Wanted<'_>) {
    let org = wanted.org;
    // It makes no change, and may name a role that is gone.
    base.policy = Policy::default();
    let roles = org.roles.iter().zip(&wanted.roles.table.live);
    let roles = Vec::from_iter(roles.map(|(live, role)| Live {
        id: &live.id,
        name: &live.name,
        earlier: role.entry.map_or(&[], |entry| &entry.renamed_from),
    }));
    for entry in &mut base.roles {
        entry.id = id_now(&entry.name, entry.id.take(), &roles);
    }
    let teams = org.teams().iter().zip(&wanted.teams.table.live);
    let teams = Vec::from_iter(teams.map(|(live, team)| Live {
        id: &live.id,
        name: &live.handle,
        earlier: team.entry.map_or(&[], |entry| &entry.renamed_from),
    }));
    for entry in base.teams.iter_mut().flatten() {
        entry.id = id_now(&entry.handle, entry.id.take(), &teams);
    }
}

/// A live role or team, with the names that the newer files say it had.
struct Live<'a> {
    id: &'a str,
    name: &'a str,
    earlier: &'a [Text],
}

/// The id with which an entry of the base finds what it meant, if its name does not.
fn id_now(name: &Text, id: Option<Text>, all: &[Live<'_>]) -> Option<Text> {
    if let Some(id) = id {
        return all
            .iter()
            .any(|live| fold(live.id) == fold(&id.value))
            .then_some(id);
    }
    let renamed = all.iter().find(|live| {
        live.name != name.value
            && live
                .earlier
                .iter()
                .any(|earlier| earlier.value == name.value)
    })?;
    Some(Text {
        value: renamed.id.to_owned(),
        at: name.at,
    })
}
