//! Tests each write to a role on a temporary scratch role, and then deletes that role. It never gets a member.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Check;
use crate::datadog::{ApiError, Client, Reader, RoleSettings, RoleTarget, Stop, Write, Writer};
use crate::model::{BUILT_IN_ROLES, Kind, LiveOrg, Role, is_sensitive};
use crate::text::count;

const NAME: &str = "ddroles doctor scratch (safe to delete)";
const RENAMED: &str = "ddroles doctor scratch, renamed (safe to delete)";
const COPY: &str = "ddroles doctor scratch, copy (safe to delete)";
const READ_ONLY_ROLE: &str = BUILT_IN_ROLES[2];

const PAUSE: Duration = Duration::from_millis(400);
/// How many pauses to wait for a write to become visible.
const PATIENCE: usize = 15;
/// How many pauses to wait for something that may never become visible.
const BRIEFLY: usize = 4;

struct Trial<'a> {
    reader: Reader,
    writer: Writer,
    org: &'a LiveOrg,
    /// Raised on an interrupt. The client has a separate signal, so that it can still send the cleanup calls.
    interrupt: &'a Stop,
    checks: &'a mut Vec<Check>,
    /// The ids of the roles that this run has made.
    made: Vec<String>,
    /// True if a create failed but may still have made a role.
    may_have_more: bool,
}

/// Deletes scratch roles left by an earlier run, tests the writes, and cleans up even if they fail.
pub async fn try_writes(client: &Client, org: &LiveOrg, interrupt: &Stop, checks: &mut Vec<Check>) {
    let mut trial = Trial {
        reader: client.reader(),
        writer: client.writer(),
        org,
        interrupt,
        checks,
        made: Vec::new(),
        may_have_more: false,
    };
    let left_over = match trial.left_over().await {
        Ok(ids) => ids,
        Err(refusal) => return trial.checks.push(refusal),
    };
    if !left_over.is_empty() {
        if let Err(failure) = trial.delete(&left_over, "leftovers").await {
            return trial.checks.push(failure);
        }
        trial.checks.push(Check::ok(
            "leftovers",
            format!(
                "deleted {} from an earlier run",
                count(left_over.len(), "scratch role")
            ),
        ));
    }
    if let Err(failure) = trial.run().await {
        trial.checks.push(failure);
    }
    let cleaned = trial.clean_up().await;
    trial.checks.push(cleaned.unwrap_or_else(|failure| failure));
}

fn is_scratch(role: &Role) -> bool {
    [NAME, RENAMED, COPY].contains(&role.name.as_str())
}

fn target(id: &str) -> RoleTarget {
    RoleTarget {
        id: id.to_owned(),
        name: NAME.to_owned(),
        size: 0,
    }
}

fn settings(name: &str, opts_out: bool, receives: bool) -> RoleSettings {
    RoleSettings {
        name: name.to_owned(),
        receives_from: Vec::from_iter(receives.then(|| READ_ONLY_ROLE.to_owned())),
        opts_out,
    }
}

fn holds(role: &Role, permission: &str) -> bool {
    role.permission_ids.iter().any(|id| id == permission)
}

impl Trial<'_> {
    /// Returns the ids of existing scratch roles. Fails if any is in use, because deleting it would be unsafe.
    async fn left_over(&self) -> Result<Vec<String>, Check> {
        let org = self.org;
        let found = Vec::from_iter(
            org.roles
                .iter_enumerated()
                .filter(|(_, role)| is_scratch(role)),
        );
        if found.is_empty() {
            return Ok(Vec::new());
        }
        let mapped = self
            .reader
            .saml_mapped_ids(Kind::Role)
            .await
            .ok()
            .flatten()
            .unwrap_or_default();
        let is_in_use = |(ix, role): &(_, &Role)| {
            role.team_count > 0
                || mapped.contains(&role.id)
                || org.roles_of.iter().any(|roles| roles.contains(ix))
        };
        if found.iter().any(is_in_use) {
            let help =
                "look for \"ddroles doctor scratch\" in Datadog, and rename or delete that role";
            return Err(Check::failed(
                "leftovers",
                "a role with the scratch role's name is in use, so nothing was written",
                help,
            ));
        }
        Ok(found.into_iter().map(|(_, role)| role.id.clone()).collect())
    }

    async fn run(&mut self) -> Result<(), Check> {
        let org = self.org;
        let harmless = org
            .permissions
            .iter()
            .filter(|permission| !permission.default && !is_sensitive(&permission.name));
        let Some(permission) = harmless
            .min_by_key(|permission| !permission.name.ends_with("_read"))
            .map(|permission| &permission.id)
        else {
            return Err(Check::failed(
                "create",
                "the catalogue has no harmless permission to try",
                "please report this",
            ));
        };
        let defaults = org.ids_of(&org.defaults);
        let write = target("").create(settings(NAME, false, false), &[], Vec::new());
        let id = &self.create("create", &write).await?;
        let is_at_once = self
            .reader
            .role(id, NAME)
            .await
            .is_ok_and(|role| role.is_some());
        let role = self.shown("create", id, |role| role.name == NAME).await?;
        let given = defaults
            .iter()
            .filter(|default| holds(&role, default))
            .count();
        let found = if is_at_once {
            "at once"
        } else {
            "only after a moment"
        };
        self.pass(
            "create",
            format!(
                "found {found}, with {given} of the {} and {} more",
                count(defaults.len(), "default"),
                role.permission_ids.len().saturating_sub(given)
            ),
        );

        self.change(
            "grant",
            id,
            target(id).set_permission(permission, true),
            |role| holds(role, permission),
        )
        .await?;
        self.pass("grant", "stored");
        self.change(
            "revoke",
            id,
            target(id).set_permission(permission, false),
            |role| !holds(role, permission),
        )
        .await?;
        self.pass("revoke", "stored");
        self.change(
            "rename",
            id,
            target(id).update(settings(RENAMED, false, false), None),
            |role| role.name == RENAMED,
        )
        .await?;
        self.pass("rename", "stored, under the same id");

        match defaults.split_first() {
            Some((default, others)) => self.take_default(id, default, others).await?,
            None => self.checks.push(Check::note(
                "take_default",
                "not tried, since this org has no defaults",
            )),
        }
        self.make_copy(id, defaults.first()).await?;
        self.leave_settings_out(id, defaults.first()).await?;
        self.checks.push(Check::note("not_tried", "what needs a person or a log index: changes of members, and whether an update keeps scoped grants"));
        Ok(())
    }

    async fn take_default(
        &mut self,
        id: &str,
        default: &str,
        others: &[String],
    ) -> Result<(), Check> {
        self.go_on()?;
        let seen = match self
            .writer
            .send(&target(id).set_permission(default, false))
            .await
        {
            Err(error) => format!("is refused: it {}", error.anonymous()),
            Ok(_)
                if self
                    .look(id, BRIEFLY, |role| !holds(role, default))
                    .await
                    .is_ok_and(|role| role.is_some()) =>
            {
                "takes it away".to_owned()
            }
            Ok(_) => "is accepted, and does nothing".to_owned(),
        };
        self.checks.push(Check::note(
            "revoke_default",
            format!("a revoke call on a default {seen}"),
        ));
        // The revoke may already have removed the default, so the name changes too, to show that this write is stored.
        let write = target(id).keep_only(
            &settings(NAME, true, false),
            others,
            vec![default.to_owned()],
        );
        self.change("take_default", id, write, |role| {
            role.name == NAME && !holds(role, default)
        })
        .await?;
        self.pass(
            "take_default",
            "an update with the opt-out and the whole list takes it away",
        );
        Ok(())
    }

    async fn make_copy(&mut self, id: &str, taken: Option<&String>) -> Result<(), Check> {
        let write = target("").clone_from(id, settings(COPY, false, false), Vec::new());
        let copy_id = self.create("clone", &write).await?;
        let copy = self
            .shown("clone", &copy_id, |role| role.name == COPY)
            .await?;
        self.pass(
            "clone",
            match taken {
                Some(default) if holds(&copy, default) => {
                    "stored; the copy got back the default that its source lacks"
                }
                Some(_) => "stored; the copy lacks the default that its source lacks",
                None => "stored",
            },
        );
        Ok(())
    }

    async fn leave_settings_out(&mut self, id: &str, taken: Option<&String>) -> Result<(), Check> {
        let write = target(id).update(settings(RENAMED, true, true), None);
        let before = self
            .change("update", id, write, |role| role.name == RENAMED)
            .await?;
        let write = target(id).rename_only(settings(NAME, true, true));
        let after = self
            .change("update", id, write, |role| role.name == NAME)
            .await?;
        let mut seen = BTreeMap::new();
        if let Some(default) = taken {
            let effect = match (holds(&before, default), holds(&after, default)) {
                (true, _) => "could not be told apart: the default came back even with it",
                (false, true) => "brings the defaults back",
                (false, false) => "keeps it",
            };
            seen.insert(
                "omitted_opt_out",
                format!("an update that leaves out the opt-out {effect}"),
            );
        }
        let effect = match (
            before.receives_from.is_empty(),
            after.receives_from.is_empty(),
        ) {
            (true, _) => "could not be told apart: a read does not show the setting",
            (false, true) => "resets it",
            (false, false) => "keeps it",
        };
        seen.insert(
            "omitted_receives",
            format!("an update that leaves out receives_permissions_from {effect}"),
        );
        self.checks.extend(
            seen.into_iter()
                .map(|(check, message)| Check::note(check, message)),
        );
        Ok(())
    }

    fn pass(&mut self, check: &'static str, message: impl Into<String>) {
        self.checks.push(Check::ok(check, message));
    }

    fn go_on(&self) -> Result<(), Check> {
        match self.interrupt.is_raised() {
            true => Err(Check::failed(
                "interrupted",
                "the remaining writes were not tried",
                "run it again",
            )),
            false => Ok(()),
        }
    }

    /// Creates a role and returns its id. A failed create is not sent again, because that could make a duplicate.
    async fn create(&mut self, check: &'static str, write: &Write) -> Result<String, Check> {
        self.go_on()?;
        let made = self.writer.create(write).await.map_err(|error| {
            self.may_have_more |= !matches!(error.status(), Some(401 | 403));
            Check::of_error(check, "the call", &error)
        })?;
        self.made.push(made.id.clone());
        Ok(made.id)
    }

    /// Sends a write, and returns the role once a read of it satisfies `is_confirmed`.
    async fn change(
        &self,
        check: &'static str,
        id: &str,
        write: Write,
        is_confirmed: impl Fn(&Role) -> bool,
    ) -> Result<Role, Check> {
        self.go_on()?;
        self.send(&write)
            .await
            .map_err(|error| Check::of_error(check, "the call", &error))?;
        self.shown(check, id, is_confirmed).await
    }

    /// Sends a write and retries on 404, which Datadog can briefly answer for a new role.
    async fn send(&self, write: &Write) -> Result<(), ApiError> {
        for _ in 0..PATIENCE {
            match self.writer.send(write).await {
                Err(error) if error.is_missing() => {
                    self.reader.stop().pause(PAUSE).await;
                }
                answer => return answer.map(drop),
            }
        }
        self.writer.send(write).await.map(drop)
    }

    async fn shown(
        &self,
        check: &'static str,
        id: &str,
        is_confirmed: impl Fn(&Role) -> bool,
    ) -> Result<Role, Check> {
        let role = self
            .look(id, PATIENCE, is_confirmed)
            .await
            .map_err(|error| Check::of_error(check, "reading it back", &error))?;
        role.ok_or_else(|| {
            Check::failed(
                check,
                "Datadog accepted it, but no read shows it",
                "please report this; an apply would fail on the same write",
            )
        })
    }

    async fn look(
        &self,
        id: &str,
        pauses: usize,
        is_confirmed: impl Fn(&Role) -> bool,
    ) -> Result<Option<Role>, ApiError> {
        for _ in 0..pauses {
            if let Some(role) = self.reader.role(id, NAME).await?.filter(&is_confirmed) {
                return Ok(Some(role));
            }
            self.reader.stop().pause(PAUSE).await;
        }
        Ok(None)
    }

    async fn clean_up(&self) -> Result<Check, Check> {
        let mut ids = self.made.clone();
        for _ in (0..BRIEFLY).filter(|_| self.may_have_more) {
            self.reader.stop().pause(PAUSE).await;
            let roles = self
                .reader
                .roles()
                .await
                .map_err(|error| not_deleted("delete", &error.anonymous()))?;
            let is_new = |role: &Role| {
                is_scratch(role)
                    && !ids.contains(&role.id)
                    && !self.org.roles.iter().any(|old| old.id == role.id)
            };
            ids.extend(Vec::from_iter(
                roles.into_iter().filter(is_new).map(|role| role.id),
            ));
        }
        self.delete(&ids, "delete").await?;
        Ok(match ids.len() {
            0 => Check::note("delete", "no scratch role was made"),
            number => Check::ok(
                "delete",
                format!(
                    "deleted {}, and none is left",
                    count(number, "scratch role")
                ),
            ),
        })
    }

    /// Deletes these roles. A failure on one role does not stop the deletion of the others.
    async fn delete(&self, ids: &[String], check: &'static str) -> Result<(), Check> {
        let mut outcome = Ok(());
        for id in ids {
            // A persistent 404 means that the role is gone, perhaps deleted by a call whose response was lost.
            let refusal = self
                .send(&target(id).delete())
                .await
                .err()
                .filter(|error| !error.is_missing());
            if let Some(error) = refusal {
                outcome = Err(not_deleted(check, &error.anonymous()));
            } else if !self.is_gone(id).await {
                outcome = Err(not_deleted(
                    check,
                    "was accepted, but a read still shows the role",
                ));
            }
        }
        outcome
    }

    async fn is_gone(&self, id: &str) -> bool {
        for _ in 0..PATIENCE {
            if matches!(self.reader.role(id, NAME).await, Ok(None)) {
                return true;
            }
            self.reader.stop().pause(PAUSE).await;
        }
        false
    }
}

fn not_deleted(check: &'static str, why: &str) -> Check {
    let help = "run `ddroles doctor --write` again, or delete the roles named \"ddroles doctor scratch\" in Datadog";
    Check::failed(
        check,
        format!("a scratch role may be left: the call {why}"),
        help,
    )
}
