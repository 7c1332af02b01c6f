//! The checks that refuse a plan, or warn about it, before the first write.

use super::{Action, Plan};
use crate::config::{Description, Problem};
use crate::model::{AccountIx, MANAGE_ACCESS, Org, Saml};
use crate::resolve::Fate;
use crate::text::{composed, count, some_of, trim};

/// Removals up to these counts pass whatever their share, so that small orgs are not nagged.
const FREE_REMOVALS: usize = 10;
const FREE_PRUNES: usize = 2;
/// Datadog lets a grant of these be limited to some log indexes or pipelines.
const SCOPABLE: [&str; 3] = [
    "logs_read_index_data",
    "logs_write_exclusion_filters",
    "logs_write_processors",
];

pub(super) fn wrong_org(description: &Description, org: &Org) -> Option<Problem> {
    let pinned = description.org.as_ref()?;
    let name = trim(&pinned.value);
    let message = match &org.identity {
        Some(live)
            if name == trim(&composed(&live.name))
                || name.eq_ignore_ascii_case(&live.public_id) =>
        {
            return None;
        }
        Some(live) => format!(
            "the files are for \"{name}\", but the credentials belong to \"{}\" (public id {})",
            live.name, live.public_id
        ),
        None => format!(
            "the files are for \"{name}\", but Datadog did not say which org the credentials belong to"
        ),
    };
    let help = "use that org's credentials and site, or correct `org:`";
    Some(Problem {
        at: Some(pinned.at),
        ..Problem::coded("wrong_org", message, help)
    })
}

pub(super) fn check(plan: &mut Plan<'_>) {
    if plan.changes.is_empty() {
        return;
    }
    lockout(plan);
    large_removal(plan);
    scoped_grants(plan);
}

fn lockout(plan: &mut Plan<'_>) {
    let org = plan.org;
    if org.caller.is_none() {
        let message = "the account behind these credentials could not be identified, so nothing stops it from removing its own access";
        plan.warnings.push(Problem::coded(
            "unknown_caller",
            message,
            "check that the credentials may call GET /api/v2/current_user",
        ));
    }
    let Some(manage) = org.manage_access() else {
        if plan.has(Action::takes_away) {
            let message = format!(
                "this org's catalogue lacks {MANAGE_ACCESS}, so a lockout cannot be ruled out"
            );
            plan.warnings.push(Problem::coded(
                "lockout_unchecked",
                message,
                "check the removals yourself",
            ));
        }
        return;
    };
    let losers = plan
        .affected
        .iter()
        .filter(|(_, person)| person.before.contains(manage) && !person.after.contains(manage));
    let losers: Vec<AccountIx> = losers.map(|(&account, _)| account).collect();
    if let Some(caller) = org.caller.filter(|caller| losers.contains(caller)) {
        let message = format!(
            "{}, the account behind these credentials, would lose {MANAGE_ACCESS}",
            plan.people.label(caller)
        );
        plan.blocks.push(Problem::coded(
            "lockout",
            message,
            "keep it in a role that has that permission, or use other credentials",
        ));
    }
    // A service account cannot log in to put things right.
    let is_person = |account: &&AccountIx| !org.accounts[**account].service;
    let people: Vec<&str> = losers
        .iter()
        .filter(is_person)
        .map(|&account| plan.people.label(account))
        .collect();
    plan.read_every_account |= !losers.is_empty();
    let mut holders = plan
        .wanted
        .roles
        .iter()
        .filter(|role| role.permissions.contains(manage))
        .flat_map(|role| &role.members);
    if !people.is_empty() && !holders.any(|account| is_person(&account)) {
        let message = format!(
            "no enabled person would be left with {MANAGE_ACCESS}: {} would lose it ({})",
            count(people.len(), "person"),
            some_of(&people, 5)
        );
        plan.blocks.push(Problem::coded(
            "lockout",
            message,
            "keep at least one person, not only a service account, in a role that has it",
        ));
    }
}

fn large_removal(plan: &mut Plan<'_>) {
    let (mut memberships, mut grants, mut pruned) = (0, 0, 0);
    for change in &plan.changes {
        match (change.action, &plan.wanted.roles[change.role].fate) {
            (Action::Remove(_), _) => memberships += 1,
            (Action::Revoke(_), Fate::Stays) => grants += 1,
            (Action::Delete, _) => {
                memberships += plan.live_members(change.role).len();
                pruned += usize::from(plan.wanted.roles[change.role].is_pruned());
            }
            _ => {}
        }
    }
    let roles = &plan.wanted.roles;
    let percent = plan.wanted.max_removed_percent;
    let measures = [
        (
            memberships,
            roles.iter().map(|role| role.managed_members).sum(),
            FREE_REMOVALS,
            "managed memberships would go",
        ),
        (
            grants,
            roles.iter().map(|role| role.managed_grants).sum(),
            FREE_REMOVALS,
            "managed grants would go",
        ),
        (
            pruned,
            plan.org
                .roles
                .iter()
                .filter(|role| !role.is_built_in())
                .count(),
            FREE_PRUNES,
            "custom roles would be pruned",
        ),
    ];
    for (going, total, free, what) in measures {
        if going > free && going * 100 > total * percent {
            let share = (going * 100).div_ceil(total.max(1));
            let message = format!(
                "{going} of {total} {what} ({share}%), over the limit of {percent}% and more than {free}"
            );
            plan.blocks.push(Problem::coded(
                "large_removal",
                message,
                plan.approval_help(),
            ));
        }
    }
}

/// Taking a default away rewrites the role's whole list, and Datadog does not say what that does to scopes.
fn scoped_grants(plan: &mut Plan<'_>) {
    let org = plan.org;
    let scopable = org.permissions_where(|permission| SCOPABLE.contains(&permission.name.as_str()));
    for (live, role) in org.grants.iter().zip(&plan.wanted.roles) {
        let at_stake = &(live & &scopable) & &role.permissions;
        if !at_stake.is_clear()
            && live
                .difference(&role.permissions)
                .any(|revoked| org.defaults.contains(revoked))
        {
            let names = some_of(org.names(&at_stake), SCOPABLE.len());
            let message = format!(
                "taking a default from \"{}\" rewrites its whole permission list, which may reset a scope on {names}",
                role.name
            );
            plan.warnings.push(Problem::coded(
                "scoped_grants",
                message,
                "if it is limited to some log indexes or pipelines, check that afterwards",
            ));
        }
    }
}

impl Plan<'_> {
    fn approval_help(&self) -> String {
        format!(
            "if this is intended, run `ddroles apply --approve {}`",
            self.fingerprint
        )
    }

    pub fn needs_saml_mappings(&self) -> bool {
        self.has(|action| action == Action::Delete)
    }

    pub fn needs_saml_enforcement(&self) -> bool {
        self.has(|action| action.account().is_some())
    }

    /// Apart from the other guards, because SAML settings are read only for plans that need them.
    pub fn check_saml(&mut self, saml: &Saml) {
        if self.needs_saml_enforcement() && saml.enforced == Some(true) {
            let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
            self.warnings.push(Problem::coded(
                "saml_enforced",
                message,
                "change people's memberships in your identity provider instead",
            ));
        }
        let Some(mapped) = &saml.mapped_role_ids else {
            if self.needs_saml_mappings() {
                let message = "the SAML mappings could not be read, so a role to be deleted may still be in use";
                self.warnings.push(Problem::coded(
                    "saml_unknown",
                    message,
                    "check the mappings in Datadog before you apply",
                ));
            }
            return;
        };
        for change in self
            .changes
            .iter()
            .filter(|change| change.action == Action::Delete)
        {
            let role = &self.org.roles[change.role];
            let uses = mapped.iter().filter(|&id| *id == role.id).count();
            if uses > 0 {
                let message = format!(
                    "\"{}\" is to be deleted, but is the target of {}",
                    role.name,
                    count(uses, "SAML mapping")
                );
                self.blocks.push(Problem::coded(
                    "role_in_use",
                    message,
                    format!("remove the mapping first or, {}", self.approval_help()),
                ));
            }
        }
    }
}
