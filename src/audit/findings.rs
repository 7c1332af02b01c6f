//! The checks that `review` runs. Each check reports only what the fetched data proves.

use indexmap::IndexMap;

use super::review::{Finding, Review};
use crate::model::{
    AccountIx, Key, LogAccess, MANAGE_ACCESS, READ_LOGS, RoleIx, Status, restricting_query,
};
use crate::text::{Phrase, day, name, phrase, quoted};

/// An invitation older than this many days is unlikely to be accepted.
const INVITATION_DAYS: u16 = 30;

/// One kind of finding.
pub struct Check {
    pub code: &'static str,
    pub title: &'static str,
    pub advice: &'static str,
    pub find: fn(&Review<'_>) -> Vec<Finding>,
}

/// The code of the check whose section also lists the privileged people with no recorded login.
pub const IDLE_PRIVILEGED: &str = "idle_privileged";

/// The code of the check whose advice depends on its findings.
pub const NOT_ON_ROSTER: &str = "not_on_roster";

/// Every check, the most serious first.
pub const CHECKS: [Check; 11] = [
    Check {
        code: NOT_ON_ROSTER,
        title: "Enabled people who are not on the staff list",
        advice: "",
        find: |review| {
            review
                .roster
                .iter()
                .flat_map(|roster| roster.findings(review))
                .collect()
        },
    },
    Check {
        code: "custom_admin",
        title: "Custom roles whose members can give themselves any access",
        advice: "Revoke `user_access_manage` from the role, or treat its members as admins.",
        find: custom_admin,
    },
    Check {
        code: IDLE_PRIVILEGED,
        title: "Privileged people who have not logged in lately",
        advice: "Ask whether they still need the role, and take it away if not.",
        find: idle_privileged,
    },
    Check {
        code: "escapes_restriction",
        title: "Log restrictions that another role undoes",
        advice: "Take them out of the other role, or restrict that role too.",
        find: escapes_restriction,
    },
    Check {
        code: "unscoped_key",
        title: "Unscoped keys, which can do all that a privileged account can",
        advice: "Give each key only the scopes that it needs, or revoke it.",
        find: unscoped_key,
    },
    Check {
        code: "disabled_privileged",
        title: "Disabled accounts that would come back privileged",
        advice: "Take them out of the role; `disabled: true` under `users` does that.",
        find: disabled_privileged,
    },
    Check {
        code: "personal_key",
        title: "Keys in use that stop when their owner leaves",
        advice: "If a system depends on one, give that system a service account's key.",
        find: personal_key,
    },
    Check {
        code: "idle_key",
        title: "Keys that have not been used lately",
        advice: "Ask the owner, then revoke it. Disable a service account that nothing uses.",
        find: idle_key,
    },
    Check {
        code: "stale_invitation",
        title: "Invitations that were never taken up, and have a role",
        advice: "Disable the account, or invite them again.",
        find: stale_invitation,
    },
    Check {
        code: "empty_role",
        title: "Custom roles that nobody has",
        advice: "Delete it, unless it is kept for emergencies or an asset's policy names it.",
        find: empty_role,
    },
    Check {
        code: "same_permissions",
        title: "Roles that give the same",
        advice: "Keep one, unless a dataset or an asset's policy tells them apart.",
        find: same_permissions,
    },
];

fn custom_admin(review: &Review<'_>) -> Vec<Finding> {
    let org = review.audit.org;
    let manage = org.permission_named(MANAGE_ACCESS);
    let can_manage =
        |&role: &RoleIx| manage.is_some_and(|manage| org.grants[role].contains(manage));
    let finding = |role: RoleIx| {
        let members = review.members(role);
        let mappings = Vec::from_iter(
            review
                .audit
                .mappings(role)
                .into_iter()
                .map(|attribute| phrase!("anyone with {}", name(attribute))),
        );
        let holders = Phrase::join(
            [review.names(&members), review.listing(mappings.into_iter())],
            ", and to ",
        );
        let held_by = if holders.is_empty() {
            "nobody".into()
        } else {
            holders
        };
        Finding::new(
            phrase!(
                "{} can manage access, and is given to {}",
                review.role_names(&[role]),
                held_by
            ),
            members,
            vec![role],
        )
    };
    review
        .custom_roles()
        .filter(can_manage)
        .map(finding)
        .collect()
}

fn idle_privileged(review: &Review<'_>) -> Vec<Finding> {
    let logins = review
        .privileged_people()
        .filter_map(|account| Some((review.audit.org.accounts[account].last_login?, account)));
    let mut idle = Vec::from_iter(logins.filter(|&(login, _)| review.is_long_ago(login)));
    idle.sort_unstable();
    let finding = |(login, account)| {
        let roles = review.privileged_roles(account);
        let message = phrase!(
            "{} last logged in on {}, and has {}",
            review.names(&[account]),
            day(login),
            review.role_names(&roles)
        );
        Finding::new(message, vec![account], roles)
    };
    idle.into_iter().map(finding).collect()
}

fn escapes_restriction(review: &Review<'_>) -> Vec<Finding> {
    let audit = review.audit;
    let finding = |role: RoleIx| {
        restricting_query(audit.query(role))?;
        let members = review.members(role);
        let reads_all = |&account: &AccountIx| audit.logs(account) == Some(LogAccess::All);
        let escaping = Vec::from_iter(members.iter().copied().filter(reads_all));
        let mut through = Vec::from_iter(
            escaping
                .iter()
                .flat_map(|&account| audit.unrestricted_roles(account)),
        );
        through.sort_unstable();
        through.dedup();
        let message = phrase!(
            "{} is restricted, but {} of its {} can read all logs through {}: {}",
            review.role_names(&[role]),
            escaping.len(),
            Phrase::count(members.len(), "member"),
            review.role_names(&through),
            review.names(&escaping)
        );
        through.insert(0, role);
        (!escaping.is_empty()).then(|| Finding::new(message, escaping, through))
    };
    let mut findings = Vec::from_iter(audit.org.roles.keys().filter_map(finding));
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.members.len()));
    findings
}

fn disabled_privileged(review: &Review<'_>) -> Vec<Finding> {
    let mut by_role: IndexMap<RoleIx, Vec<AccountIx>> = IndexMap::new();
    for account in review.accounts_that(|account| !account.is_enabled()) {
        for role in review.privileged_roles(account) {
            by_role.entry(role).or_default().push(account);
        }
    }
    by_role.sort_keys();
    let finding = |(role, accounts): (RoleIx, Vec<AccountIx>)| {
        let message = phrase!(
            "{} still lists the disabled {}",
            review.role_names(&[role]),
            review.names(&accounts)
        );
        Finding::new(message, accounts, vec![role])
    };
    by_role.into_iter().map(finding).collect()
}

fn stale_invitation(review: &Review<'_>) -> Vec<Finding> {
    let audit = review.audit;
    let finding = |account: AccountIx| {
        let created = audit.org.accounts[account].created_at?;
        let roles = audit.org.roles_of[account].clone();
        let message = phrase!(
            "{} has been pending since {}, with {}",
            review.names(&[account]),
            day(created),
            review.role_names(&roles)
        );
        (audit.is_older(created, INVITATION_DAYS) && !roles.is_empty())
            .then(|| Finding::new(message, vec![account], roles))
    };
    review
        .accounts_that(|account| account.status == Status::Pending && !account.service)
        .filter_map(finding)
        .collect()
}

fn empty_role(review: &Review<'_>) -> Vec<Finding> {
    let org = review.audit.org;
    let is_empty = |&role: &RoleIx| {
        let is_unmapped = review
            .mapped_role_ids
            .as_ref()
            .is_some_and(|ids| !ids.contains(org.roles[role].id.as_str()));
        org.members[role].is_empty() && is_unmapped && org.roles[role].team_count == 0
    };
    let finding = |role: RoleIx| {
        let message = phrase!(
            "{} has no enabled member, mapping or team",
            review.role_names(&[role])
        );
        Finding::new(message, Vec::new(), vec![role])
    };
    review
        .custom_roles()
        .filter(is_empty)
        .map(finding)
        .collect()
}

fn same_permissions(review: &Review<'_>) -> Vec<Finding> {
    let (audit, org) = (review.audit, review.audit.org);
    let mut alike: IndexMap<_, Vec<RoleIx>> = IndexMap::new();
    // If the restriction queries were not fetched, two roles that read logs may differ in a way we cannot see.
    let unknown = org
        .permission_named(READ_LOGS)
        .filter(|_| org.queries.is_none());
    for (role, grants) in org.grants.iter_enumerated() {
        if unknown.is_some_and(|read_logs| grants.contains(read_logs)) {
            continue;
        }
        alike
            .entry((grants, restricting_query(audit.query(role))))
            .or_default()
            .push(role);
    }
    let has_a_spare = |roles: &Vec<RoleIx>| {
        roles.len() > 1 && roles.iter().any(|&role| !org.roles[role].is_built_in())
    };
    let finding = |roles: Vec<RoleIx>| {
        let permissions = Phrase::count(audit.org.names(&org.grants[roles[0]]).len(), "permission");
        Finding::new(
            phrase!(
                "{} have the same {}",
                review.role_names(&roles),
                permissions
            ),
            Vec::new(),
            roles,
        )
    };
    alike
        .into_values()
        .filter(has_a_spare)
        .map(finding)
        .collect()
}

fn unscoped_key(review: &Review<'_>) -> Vec<Finding> {
    let finding = |(account, keys): (AccountIx, Vec<&Key>)| {
        let roles = review.privileged_roles(account);
        let message = phrase!(
            "{} has {}, and owns the unscoped {}",
            review.names(&[account]),
            review.role_names(&roles),
            review.listing(keys.iter().map(|key| phrase!(
                "{} {}",
                key.kind.noun(),
                quoted(&key.name)
            )))
        );
        (!roles.is_empty()).then(|| Finding::new(message, vec![account], roles))
    };
    review
        .keys_that(|key| key.scopes.is_none())
        .filter_map(finding)
        .collect()
}

fn personal_key(review: &Review<'_>) -> Vec<Finding> {
    let finding = |(account, keys): (AccountIx, Vec<&Key>)| {
        let message = phrase!(
            "{} owns {}",
            review.names(&[account]),
            with_last_use(review, &keys)
        );
        Finding::new(message, vec![account], Vec::new())
    };
    review
        .keys_that(|key| key.last_used.is_some_and(|used| !review.is_long_ago(used)))
        .filter(|(account, _)| !review.audit.org.accounts[*account].service)
        .map(finding)
        .collect()
}

fn idle_key(review: &Review<'_>) -> Vec<Finding> {
    let finding = |(account, keys): (AccountIx, Vec<&Key>)| {
        let mut message = phrase!(
            "{} owns {}",
            review.names(&[account]),
            with_last_use(review, &keys)
        );
        if review.audit.org.accounts[account].service
            && keys.len() == review.working_keys(account).count()
        {
            message.push(", and no other");
        }
        Finding::new(message, vec![account], Vec::new())
    };
    review
        .keys_that(|key| key.last_used.is_some_and(|used| review.is_long_ago(used)))
        .map(finding)
        .collect()
}

fn with_last_use(review: &Review<'_>, keys: &[&Key]) -> Phrase {
    let describe = |key: &&Key| {
        let last_use = key.last_used.map_or_else(|| name(""), day);
        phrase!(
            "the {} {} (last used {})",
            key.kind.noun(),
            quoted(&key.name),
            last_use
        )
    };
    review.listing(keys.iter().map(describe))
}
