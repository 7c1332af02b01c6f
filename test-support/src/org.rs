//! Small orgs for tests, as snapshots. A person `ana` is ana@example.com; ids are derived from names.

use std::collections::BTreeSet;

use serde_json::{Value, json};

pub const MANAGE: &str = "user_access_manage";

#[derive(Clone, Debug)]
pub struct Org(pub Value);

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

impl Default for Org {
    fn default() -> Self {
        Self::new()
    }
}

impl Org {
    /// Creates an org with two admins: `root`, who is the caller, and `boss`. The default permissions are `view_a` and
    /// `view_b`.
    pub fn new() -> Self {
        let state = json!({"org": {"name": "Acme", "public_id": "acme01"}, "caller_id": "u-root", "permissions": [], "roles": [], "accounts": []});
        let saml = json!({"enforced": false, "mapped_role_ids": []});
        let mut org = Self(
            json!({"format": 1, "taken_at": "2026-01-01T00:00:00Z", "state": state, "saml": saml, "templates": []}),
        );
        for name in words("view_a view_b p1 p2 p3 p4 p5 p6 user_access_manage") {
            org = org.permission(name, json!({"default": name.starts_with("view")}));
        }
        org.role(
            "Datadog Admin Role",
            "view_a view_b p1 p2 p3 p4 p5 p6 user_access_manage",
            "root boss",
        )
    }

    /// Creates an org with the two admins, and the roles Ops (ana, bo) and Billing (cy).
    pub fn usual() -> Self {
        Self::new()
            .role("Ops", "view_a view_b p1 p2", "ana bo")
            .role("Billing", "view_a view_b p3", "cy")
    }

    fn push(mut self, list: &str, mut item: Value, overrides: Value) -> Self {
        item.as_object_mut()
            .unwrap()
            .extend(overrides.as_object().unwrap().clone());
        self.0["state"][list].as_array_mut().unwrap().push(item);
        self
    }

    pub fn list(&self, list: &str) -> &[Value] {
        self.0["state"][list].as_array().unwrap()
    }

    pub fn permission(self, name: &str, overrides: Value) -> Self {
        self.push(
            "permissions",
            json!({"id": format!("p-{name}"), "name": name, "created_at": "2020-01-01T00:00:00Z"}),
            overrides,
        )
    }

    pub fn account(self, name: &str, overrides: Value) -> Self {
        let email = format!("{name}@example.com");
        self.push("accounts", json!({"id": format!("u-{name}"), "handle": email, "email": email, "name": name, "status": "active", "role_ids": []}), overrides)
    }

    pub fn people(self, names: &str) -> Self {
        words(names).into_iter().fold(self, |org, name| {
            match org
                .list("accounts")
                .iter()
                .any(|account| account["id"] == format!("u-{name}"))
            {
                true => org,
                false => org.account(name, json!({})),
            }
        })
    }

    pub fn service(self, key: &str, name: &str, email: &str) -> Self {
        self.account(
            key,
            json!({"handle": format!("u-{key}"), "name": name, "email": email, "service": true}),
        )
    }

    /// Adds a role whose id is `r-` and its position, from 0. It has exactly `permissions`: no default is added.
    pub fn role(self, name: &str, permissions: &str, members: &str) -> Self {
        self.role_with(name, permissions, members, json!({}))
    }

    pub fn role_with(self, name: &str, permissions: &str, members: &str, overrides: Value) -> Self {
        let id = format!("r-{}", self.list("roles").len());
        let permission_ids: Vec<String> = words(permissions)
            .iter()
            .map(|name| format!("p-{name}"))
            .collect();
        let role = json!({"id": id, "name": name, "permission_ids": permission_ids, "created_at": "2024-01-01T00:00:00Z", "modified_at": "2025-02-03T04:05:06Z"});
        let mut org = self.people(members).push("roles", role, overrides);
        for account in org.0["state"]["accounts"].as_array_mut().unwrap() {
            if words(members)
                .iter()
                .any(|name| account["id"] == format!("u-{name}"))
            {
                account["role_ids"].as_array_mut().unwrap().push(json!(id));
            }
        }
        org
    }

    fn push_extra(mut self, list: &str, item: Value) -> Self {
        let mut items = self.extra(list).to_vec();
        items.push(item);
        self.0["state"][list] = items.into();
        self
    }

    /// Returns the org's list of this name, such as `teams`. Returns an empty list if the org lacks it.
    pub fn extra(&self, list: &str) -> &[Value] {
        self.0["state"][list].as_array().map_or(&[], Vec::as_slice)
    }

    /// Adds a team whose id is `t-` and its handle. A member with a `*` after their name is an admin.
    pub fn team(self, handle: &str, members: &str) -> Self {
        let member = |name: &str| json!({"account_id": format!("u-{}", name.trim_end_matches('*')), "admin": name.ends_with('*')});
        let team = json!({"id": format!("t-{handle}"), "handle": handle, "name": handle, "manage_membership": "organization", "members": Value::from_iter(words(members).into_iter().map(member))});
        self.people(&members.replace('*', ""))
            .push_extra("teams", team)
    }

    pub fn mapping(self, value: &str, role: &str) -> Self {
        let mapping = json!({"id": format!("m-{}", self.extra("mappings").len()), "key": "memberOf", "value": value, "role_id": self.named(role)[0]["id"]});
        self.push_extra("mappings", mapping)
    }

    pub fn team_mapping(self, value: &str, handle: &str) -> Self {
        let id = format!("tm-{}", self.extra("team_mappings").len());
        self.push_extra(
            "team_mappings",
            json!({"id": id, "key": "memberOf", "value": value, "team_id": format!("t-{handle}")}),
        )
    }

    pub fn query(self, text: &str, roles: &[&str]) -> Self {
        let role_ids = Value::from_iter(roles.iter().map(|role| self.named(role)[0]["id"].clone()));
        let query = json!({"id": format!("q-{}", self.extra("queries").len()), "text": text, "role_ids": role_ids});
        self.push_extra("queries", query)
    }

    /// Adds an application key. It is unscoped and has no recorded use, unless `overrides` says otherwise.
    pub fn key(self, name: &str, owner: &str, overrides: Value) -> Self {
        let mut key = json!({"id": format!("k-{}", self.extra("keys").len()), "kind": "application_key", "name": name, "owner_id": format!("u-{owner}")});
        key.as_object_mut()
            .unwrap()
            .extend(overrides.as_object().unwrap().clone());
        self.push_extra("keys", key)
    }

    /// Returns the account with this email or name. Panics unless there is exactly one.
    #[track_caller]
    pub fn account_of(&self, who: &str) -> &Value {
        let mut fitting = self
            .list("accounts")
            .iter()
            .filter(|account| account["email"] == who || account["name"] == who);
        let (only, twin) = (fitting.next().unwrap(), fitting.next());
        assert!(twin.is_none(), "{who} has a twin");
        only
    }

    pub fn set(mut self, pointer: &str, value: Value) -> Self {
        *self.0.pointer_mut(pointer).unwrap() = value;
        self
    }

    /// Sets a key in the object at this JSON pointer.
    pub fn put(mut self, pointer: &str, key: &str, value: impl Into<Value>) -> Self {
        self.0.pointer_mut(pointer).unwrap()[key] = value.into();
        self
    }

    pub fn named(&self, name: &str) -> Vec<&Value> {
        self.list("roles")
            .iter()
            .filter(|role| role["name"] == name)
            .collect()
    }

    /// Describes the only role with this name as "permissions | members".
    #[track_caller]
    pub fn describe(&self, name: &str) -> String {
        let [role] = self.named(name)[..] else {
            panic!("not exactly one role is named {name}")
        };
        let holders = self.list("accounts").iter().filter(|account| {
            account["role_ids"]
                .as_array()
                .unwrap()
                .contains(&role["id"])
        });
        let joined = |ids: Vec<&Value>| {
            Vec::from_iter(
                ids.iter()
                    .map(|id| &id.as_str().unwrap()[2..])
                    .collect::<BTreeSet<_>>(),
            )
            .join(" ")
        };
        format!(
            "{} | {}",
            joined(role["permission_ids"].as_array().unwrap().iter().collect()),
            joined(holders.map(|account| &account["id"]).collect())
        )
    }
}

/// Returns numbered names, such as "x0 x1 x2".
pub fn numbered(prefix: &str, range: std::ops::Range<usize>) -> String {
    range
        .map(|number| format!("{prefix}{number}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Turns "ana bo" into "[ana@example.com, bo@example.com]".
pub fn addresses(names: &str) -> String {
    format!(
        "[{}]",
        words(names)
            .iter()
            .map(|name| format!("{name}@example.com"))
            .collect::<Vec<_>>()
            .join(", ")
    )
}
