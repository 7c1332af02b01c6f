//! The org that the sandbox starts with.

use jiff::Timestamp;

use super::org::{PracticeOrg, id};
use crate::model::{
    Account, BUILT_IN_ROLES, Extras, Identity, Inventory, Key, Permission, Role, Saml, Status,
    Template,
};

const DEFAULTS: &str = "dashboards_read monitors_read apm_read incident_read rum_apps_read notebooks_read slos_read \
    ci_visibility_read cd_visibility_read appsec_vm_read";
const ADMIN_GROUPS: [&str; 4] = [
    "Access Management",
    "API and Application Keys",
    "Billing and Usage",
    "Compliance",
];

const CUSTOM_ROLES: [(&str, &str); 5] = [
    (
        "Ops",
        "monitors_write dashboards_write logs_read_data logs_read_index_data logs_delete_data",
    ),
    (
        "Developers",
        "dashboards_write notebooks_write logs_read_data logs_live_tail error_tracking_read",
    ),
    (
        "Billing",
        "billing_read usage_read cloud_cost_management_read",
    ),
    ("Deployments", "ci_visibility_write monitors_downtime"),
    (
        "Access Automation",
        "user_access_manage user_access_invite service_account_write teams_manage",
    ),
];

const PEOPLE: [(&str, Status, &[&str]); 12] = [
    (
        "ana@example.com",
        Status::Active,
        &["Datadog Admin Role", "Ops"],
    ),
    ("bo@example.com", Status::Active, &["Ops", "Developers"]),
    ("cy@example.com", Status::Active, &["Developers"]),
    (
        "dee@example.com",
        Status::Active,
        &["Ops", "Datadog Read Only Role"],
    ),
    ("eli@example.com", Status::Active, &["Datadog Admin Role"]),
    ("fay@example.com", Status::Active, &["Billing"]),
    (
        "gus@example.com",
        Status::Active,
        &["Datadog Standard Role", "Developers"],
    ),
    (
        "hal@example.com",
        Status::Active,
        &["Datadog Standard Role"],
    ),
    ("ida@example.com", Status::Pending, &[]),
    ("jo@example.com", Status::Disabled, &["Ops"]),
    (
        "kit@example.com",
        Status::Pending,
        &["Datadog Read Only Role"],
    ),
    (
        "lee@vendor.example",
        Status::Active,
        &["Datadog Read Only Role"],
    ),
];

/// People who are not listed here have no recorded login.
const LAST_LOGINS: [(&str, &str); 6] = [
    ("ana@example.com", "2026-12-18T08:12:00Z"),
    ("bo@example.com", "2026-12-17T14:40:00Z"),
    ("cy@example.com", "2026-12-09T09:05:00Z"),
    ("dee@example.com", "2026-03-13T16:58:00Z"),
    ("eli@example.com", "2026-01-22T11:30:00Z"),
    ("gus@example.com", "2026-11-30T07:45:00Z"),
];
/// Each service account's name, email and role. The first is the caller.
/// The second shares a person's email, as real service accounts can.
const SERVICES: [(&str, &str, &str); 2] = [
    ("Access Bot", "platform@example.com", "Access Automation"),
    ("Deploy Bot", "eli@example.com", "Deployments"),
];

/// Each application key's name, owner's name, scopes and last use. An empty string means none.
const KEYS: [(&str, &str, &str, &str); 5] = [
    (
        "ddroles",
        "Access Bot",
        "user_access_read user_access_manage user_self_profile_read",
        "2026-12-18T09:00:00Z",
    ),
    (
        "old pipeline",
        "Deploy Bot",
        "monitors_downtime",
        "2026-02-02T03:00:00Z",
    ),
    ("laptop", "Ana", "", ""),
    (
        "production deploys",
        "Gus",
        "ci_visibility_write",
        "2026-12-18T17:20:00Z",
    ),
    ("notebook", "Cy", "dashboards_read", ""),
];

pub fn starting_org() -> PracticeOrg {
    let founded = Timestamp::from_second(1_736_150_400).ok();
    let permissions = permissions(founded);
    let roles = roles(&permissions, founded);
    let role_id = |name: &str| {
        roles
            .iter()
            .find(|role| role.name == name)
            .map(|role| role.id.clone())
    };
    let people = PEOPLE.iter().map(|&(email, status, roles)| Account {
        handle: email.to_owned(),
        email: email.to_owned(),
        name: if status == Status::Pending {
            String::new()
        } else {
            title(email.split('@').next().unwrap_or_default())
        },
        status,
        role_ids: roles.iter().filter_map(|name| role_id(name)).collect(),
        last_login: LAST_LOGINS
            .iter()
            .find(|(who, _)| *who == email)
            .and_then(|(_, time)| time.parse().ok()),
        ..Account::default()
    });
    let services = SERVICES.iter().map(|&(name, email, role)| Account {
        name: name.to_owned(),
        email: email.to_owned(),
        service: true,
        role_ids: role_id(role).into_iter().collect(),
        ..Account::default()
    });
    let mut accounts: Vec<Account> = services.chain(people).collect();
    for (number, account) in accounts.iter_mut().enumerate() {
        account.id = id('c', number);
        account.created_at = founded;
        if account.service {
            account.handle = account.id.clone();
        }
    }
    let saml = Saml {
        enforced: Some(false),
        mapped_role_ids: Some(role_id("Developers").into_iter().collect()),
        ..Saml::default()
    };
    let templates = [
        ("Incident Responder", "Runs incidents and mutes monitors."),
        ("Security Analyst", "Reads security signals and audit logs."),
    ];
    let templates = templates
        .iter()
        .enumerate()
        .map(|(number, &(name, description))| Template {
            id: id('d', number),
            name: name.to_owned(),
            description: description.to_owned(),
        });
    let identity = Some(Identity {
        name: "Example Corp".to_owned(),
        public_id: "examplecorp00001".to_owned(),
    });
    let state = Inventory {
        extras: Extras {
            lacks_tokens: false,
            keys: Some(keys(&accounts, founded)),
            ..Extras::default()
        },
        identity,
        caller_id: Some(id('c', 0)),
        permissions,
        roles,
        accounts,
        ..Inventory::default()
    };
    PracticeOrg::new(state, saml, templates.collect())
}

fn keys(accounts: &[Account], created_at: Option<Timestamp>) -> Vec<Key> {
    let key = |(number, (name, owner, scopes, last_used)): (usize, (&str, &str, &str, &str))| Key {
        id: id('1', number),
        name: name.to_owned(),
        owner_id: accounts
            .iter()
            .find(|account| account.name == owner)
            .map(|account| account.id.clone()),
        scopes: (!scopes.is_empty()).then(|| scopes.split(' ').map(str::to_owned).collect()),
        created_at,
        last_used: last_used.parse().ok(),
        ..Key::default()
    };
    KEYS.into_iter().enumerate().map(key).collect()
}

fn title(name: &str) -> String {
    let capitalized = |word: &str| word[..1].to_uppercase() + &word[1..];
    name.split('_')
        .map(capitalized)
        .collect::<Vec<_>>()
        .join(" ")
}

fn permissions(created_at: Option<Timestamp>) -> Vec<Permission> {
    // Each line has a name, a display name and a group.
    let lines = include_str!("catalogue.txt").lines();
    let names =
        lines.filter_map(|line| <[&str; 3]>::try_from(Vec::from_iter(line.split('|'))).ok());
    let permission = |(number, [name, display_name, group]): (usize, [&str; 3])| Permission {
        id: id('a', number),
        name: name.to_owned(),
        aliases: Vec::new(),
        display_name: display_name.to_owned(),
        group: group.to_owned(),
        description: format!("A permission in {group}."),
        default: DEFAULTS.split(' ').any(|default| default == name),
        created_at,
    };
    names.enumerate().map(permission).collect()
}

fn roles(permissions: &[Permission], created_at: Option<Timestamp>) -> Vec<Role> {
    let ids = |wanted: &dyn Fn(&Permission) -> bool| -> Vec<String> {
        permissions
            .iter()
            .filter(|permission| permission.default || wanted(permission))
            .map(|permission| permission.id.clone())
            .collect()
    };
    let is_everyday = |permission: &Permission| {
        !ADMIN_GROUPS.contains(&permission.group.as_str())
            && !permission.name.ends_with("admin")
            && !permission.name.ends_with("delete_data")
    };
    // As in real orgs, the admin role has a permission id that is not in the catalogue.
    let admin = [ids(&|_| true), vec![id('e', 0)]].concat();
    let built_in = [
        admin,
        ids(&is_everyday),
        ids(&|permission| is_everyday(permission) && permission.name.contains("_read")),
    ];
    let custom = CUSTOM_ROLES.map(|(name, listed)| {
        (
            name,
            ids(&|permission| listed.split(' ').any(|name| name == permission.name)),
        )
    });
    let role = |(number, (name, permission_ids)): (usize, (&str, Vec<String>))| Role {
        id: id('b', number),
        name: name.to_owned(),
        permission_ids,
        created_at,
        modified_at: created_at,
        modified_by: (number >= BUILT_IN_ROLES.len()).then(|| PEOPLE[0].0.to_owned()),
        ..Role::default()
    };
    BUILT_IN_ROLES
        .into_iter()
        .zip(built_in)
        .chain(custom)
        .enumerate()
        .map(role)
        .collect()
}
