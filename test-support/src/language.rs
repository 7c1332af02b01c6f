//! Generates random orgs, and random files that use every key of the file format.

use std::collections::BTreeSet;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::dice::{Dice, generated};
use super::org::Org;

const PEOPLE: [&str; 5] = ["amelia", "bruno", "chandra", "dmitri", "esther"];
const NEWCOMER: &str = "farouk";
const ROLES: [&str; 4] = ["Platform", "Billing", "Support", "Security"];
const TEAMS: [&str; 3] = ["checkout", "infra", "mobile"];
const PERMISSIONS: [&str; 5] = [
    "cases_write",
    "monitors_write",
    "usage_read",
    "logs_read_data",
    "logs_live_tail",
];
const ATTRIBUTES: [&str; 3] = ["staff", "oncall", "Contractors"];
const QUERIES: [&str; 3] = ["team:payments", "env:staging", "service:web"];

#[derive(Clone)]
pub struct Case {
    pub org: Org,
    pub file: Value,
    /// `--role` and its value, or an empty string.
    pub options: String,
}

/// Prints compact JSON, so that a failing case can be pasted into a test.
impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "file {}\norg {}\n{}",
            self.file, self.org.0, self.options
        )
    }
}

impl Case {
    /// True if any role entry has this key.
    pub fn uses(&self, key: &str) -> bool {
        self.file["roles"]
            .as_array()
            .unwrap()
            .iter()
            .any(|role| !role[key].is_null())
    }
}

pub fn cases() -> impl Strategy<Value = Case> {
    generated(Dice::case)
}

fn address(name: &str) -> String {
    format!("{name}@example.com")
}

impl Dice {
    pub fn case(&mut self) -> Case {
        let (org, live_roles, live_teams) = self.org();
        let mut file = json!({"version": 1, "org": "Acme", "limits": {"max_removed_percent": 100, "max_disabled": 20}});
        self.maybe(20, &mut file["limits"], "max_removed_percent_each", |_| {
            json!(50)
        });
        file["permission_sets"] = json!({"basics": self.some(&PERMISSIONS, 40)});
        file["groups"] = json!({"crew": ["group:leads", address(self.one(&PEOPLE))]});
        file["groups"]["leads"] = self.people(30);
        file["ignore"] = json!({"members": ["boss@example.com"]});
        self.maybe(8, &mut file["ignore"], "members", |dice| {
            json!(["boss@example.com", address(dice.one(&PEOPLE))])
        });
        self.maybe(15, &mut file["ignore"], "roles", |dice| {
            json!([dice.one(&ROLES)])
        });
        self.maybe(15, &mut file["ignore"], "teams", |_| json!(["mob*"]));
        self.maybe(15, &mut file["ignore"], "permissions", |_| {
            json!(["usage_read"])
        });
        self.maybe(30, &mut file, "policy", |_| json!({
            "reserved_permissions": {"user_access_manage": ["Datadog Admin Role"]}, "email_domains": ["example.com"],
            "max_members": {"Datadog Admin Role": 2}, "min_members": {"Datadog Admin Role": 2},
            "max_until_days": {"*": 36500}, "exclusive_roles": [["Datadog Admin Role", "Anchor"]],
            "people": [{
                "name": "Admins", "who": ["root@example.com", "boss@example.com"], "except": "service:*",
                "always": "user_access_manage", "never": "usage_read", "only_temporarily": "logs_live_tail", "logs_only": [],
            }],
        }));
        if self.maybe(70, &mut file, "users", Self::users)
            && self.maybe(20, &mut file["groups"], "leavers", |dice| {
                dice.addresses(20)
            })
        {
            file["users"]
                .as_array_mut()
                .unwrap()
                .push(json!({"user": "group:leavers", "disabled": true}));
        }
        let has_teams = self.maybe(60, &mut file, "teams", |dice| dice.teams(&live_teams));
        let kinds = &["roles", "users", "teams"][..if has_teams { 3 } else { 2 }];
        self.maybe(25, &mut file, "prune", |dice| json!(dice.some(kinds, 50)));
        self.maybe(25, &mut file, "watch", |dice| json!(dice.some(kinds, 50)));
        file["roles"] = self.roles(&live_roles);
        // An ignored role is never created, so its source would have to exist for ever.
        let ignored = file["ignore"]["roles"][0].clone();
        for role in file["roles"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .filter(|role| role["name"] == ignored)
        {
            role.as_object_mut().unwrap().remove("clone_from");
        }
        self.enrol(&mut file, &live_roles, &live_teams);
        let options = if self.chance(10) {
            "--role *t*".to_owned()
        } else {
            String::new()
        };
        Case { org, file, options }
    }

    /// Adds random assignments to some users. They name roles and teams that the file lists and does not delete, or
    /// live ones that the file does not list.
    fn enrol(
        &mut self,
        file: &mut Value,
        live_roles: &BTreeSet<&str>,
        live_teams: &BTreeSet<&str>,
    ) {
        for (section, key, live) in [
            ("roles", "name", live_roles),
            ("teams", "handle", live_teams),
        ] {
            let entries = file[section].as_array().cloned().unwrap_or_default();
            let is_open =
                |entry: &&Value| entry["delete"] != true && entry["except_members"].is_null();
            let listed = entries
                .iter()
                .filter(is_open)
                .map(|entry| entry[key].as_str().unwrap());
            let unlisted = live.iter().copied().filter(|name| {
                entries
                    .iter()
                    .all(|entry| entry[key] != *name && entry["renamed_from"] != *name)
            });
            let names = Vec::from_iter(listed.chain(unlisted));
            let users = file
                .get_mut("users")
                .and_then(Value::as_array_mut)
                .into_iter()
                .flatten();
            for user in
                users.filter(|user| user["user"].as_str().is_some_and(|who| who.contains('@')))
            {
                self.maybe(20, user, section, |dice| {
                let timed = |dice: &mut Self, name| json!({section.trim_end_matches('s'): name, "until": dice.one(&["2020-01-01", "2099-01-01"])});
                dice.some(&names, 35).into_iter().map(|name| if dice.chance(25) { timed(dice, name) } else { json!(name) }).collect()
            });
            }
        }
    }

    /// Randomly adds `membership` and `except_members` to an entry that has `members`.
    fn qualify_members(&mut self, entry: &mut Value) {
        self.maybe(30, entry, "membership", |dice| {
            json!(dice.one(&["additive", "watch"]))
        });
        let (name, own_lines) = (
            self.one(&PEOPLE),
            format!("{}{}", entry["members"], entry["admins"]),
        );
        let excepted = if own_lines.contains(name) {
            "group:leads".to_owned()
        } else {
            address(name)
        };
        self.maybe(20, entry, "except_members", |_| json!([excepted]));
    }

    /// Returns a random org, with the names of its roles and the handles of its teams.
    fn org(&mut self) -> (Org, BTreeSet<&'static str>, BTreeSet<&'static str>) {
        let mut org = PERMISSIONS
            .iter()
            .fold(Org::new(), |org, name| org.permission(name, json!({})));
        for name in PEOPLE {
            let mut account =
                json!({"status": self.one(&["active", "active", "active", "pending", "disabled"])});
            // When an email address changes, Datadog keeps the old address as the handle.
            self.maybe(15, &mut account, "handle", |_| {
                json!(format!("formerly.{name}@example.com"))
            });
            org = org.account(name, account);
        }
        org = org.service("robot", "Deploy Robot", &address(self.one(&PEOPLE)));
        if self.chance(15) {
            let status = self.one(&["active", "disabled"]);
            org = org.account(
                "namesake",
                json!({"email": address("esther"), "status": status}),
            );
        }
        org = org.role("Anchor", "view_a view_b cases_write usage_read", "");
        let (roles, teams) = (self.some(&ROLES, 75), self.some(&TEAMS, 60));
        let mut attached: [Vec<&str>; 2] = Default::default();
        for &role in &roles {
            let permissions = format!("view_a view_b {}", self.some(&PERMISSIONS, 50).join(" "));
            org = org.role(role, &permissions, &self.some(&PEOPLE, 40).join(" "));
            org = self
                .some(&ATTRIBUTES, 20)
                .into_iter()
                .fold(org, |org, value| org.mapping(value, role));
            if self.chance(50) {
                attached[usize::from(self.chance(40))].push(role);
            }
        }
        for &team in &teams {
            let members = Vec::from_iter(
                self.some(&PEOPLE, 40)
                    .into_iter()
                    .map(|name| format!("{name}{}", self.one(&["", "", "*"]))),
            );
            org = org.team(team, &members.join(" "));
            org = self
                .some(&ATTRIBUTES, 12)
                .into_iter()
                .fold(org, |org, value| org.team_mapping(value, team));
        }
        org = org
            .query(QUERIES[0], &attached[0])
            .query(QUERIES[1], &attached[1])
            .team("scim-owned", "amelia")
            .mapping("admins", "Datadog Admin Role");
        org.0["state"]["teams"][teams.len()]["managed"] = json!(true);
        org.0["state"]["team_mappings"] = org.extra("team_mappings").into();
        (
            org,
            roles.into_iter().collect(),
            teams.into_iter().collect(),
        )
    }

    fn addresses(&mut self, percent: u32) -> Value {
        self.some(&PEOPLE, percent)
            .into_iter()
            .map(address)
            .collect()
    }

    /// Returns member lines for some of the people. A few lines have an expiry.
    fn people(&mut self, percent: u32) -> Value {
        let mut members = Vec::new();
        for name in self.some(&PEOPLE, percent) {
            let timed = json!({"user": address(name), "until": self.one(&["2020-01-01", "2099-01-01"]), "reason": "cover"});
            members.push(if self.chance(25) {
                timed
            } else {
                json!(address(name))
            });
        }
        members.into()
    }

    fn members(&mut self) -> Value {
        let mut members = self.people(35).as_array().unwrap().clone();
        members.extend(
            self.some(&["formerly.bruno@example.com"], 3)
                .into_iter()
                .map(Value::from),
        );
        members.extend(
            self.some(
                &["group:crew", "service:Deploy Robot", "farouk@example.com"],
                25,
            )
            .into_iter()
            .map(Value::from),
        );
        members.into()
    }

    fn users(&mut self) -> Value {
        let mut users = Vec::from_iter(self.chance(30).then(|| json!("group:crew")));
        for name in self.some(&PEOPLE, 50) {
            let mut user = json!({"user": address(name)});
            if !self.maybe(50, &mut user, "disabled", |dice| json!(dice.chance(45))) {
                self.maybe(40, &mut user, "until", |dice| {
                    json!(dice.one(&["2020-01-01", "2099-01-01"]))
                });
            }
            self.maybe(10, &mut user, "distinct_from", |_| {
                json!([address("bruna")])
            });
            users.push(user);
        }
        if self.chance(50) {
            users.push(
                json!({"user": address(NEWCOMER), "name": "Farouk", "invite": self.chance(50)}),
            );
        }
        if self.chance(20) {
            users.push(json!({"user": "service:Backup Agent", "email": address("amelia")}));
        }
        users.into()
    }

    fn teams(&mut self, live: &BTreeSet<&str>) -> Value {
        let mut teams = Vec::new();
        for handle in self.some(&TEAMS, 70) {
            let mut team = json!({"handle": handle});
            self.maybe(
                if live.contains(handle) { 15 } else { 0 },
                &mut team,
                "id",
                |_| json!(format!("t-{handle}")),
            );
            if !self.maybe(12, &mut team, "delete", |_| json!(true)) {
                if self.maybe(15, &mut team, "renamed_from", |_| json!(handle)) {
                    team["handle"] = json!(format!("renamed-{handle}"));
                }
                self.maybe(30, &mut team, "name", |_| json!(handle.to_uppercase()));
                self.maybe(30, &mut team, "description", |_| json!("Keeps it running"));
                self.maybe(30, &mut team, "manage_membership", |dice| {
                    json!(dice.one(&["admins", "members"]))
                });
                self.maybe(50, &mut team, "admins", |dice| dice.people(25));
                if self.maybe(75, &mut team, "members", Self::members) {
                    self.qualify_members(&mut team);
                }
                self.maybe(
                    25,
                    &mut team,
                    "saml",
                    |dice| json!({"memberOf": dice.some(&ATTRIBUTES, 35)}),
                );
            }
            teams.push(team);
        }
        teams.into()
    }

    fn roles(&mut self, live: &BTreeSet<&str>) -> Value {
        let (mut roles, mut parents, mut sources) = (
            vec![json!({"name": "Anchor"})],
            vec!["Anchor"],
            vec!["Anchor"],
        );
        for name in self.some(&ROLES, 80) {
            let mut role = json!({"name": name});
            if self.maybe(10, &mut role, "delete", |_| json!(true)) {
                role["saml"] = json!({});
            } else {
                self.describe_role(&mut role, &parents, &sources);
                if self.maybe(12, &mut role, "renamed_from", |_| json!(name)) {
                    role["name"] = json!(format!("New {name}"));
                } else {
                    parents.push(name);
                }
            }
            if live.contains(name) || parents.contains(&name) {
                sources.push(name);
            }
            roles.push(role);
        }
        roles.into()
    }

    fn describe_role(&mut self, role: &mut Value, parents: &[&str], sources: &[&str]) {
        let permissions = |dice: &mut Self| {
            json!(
                [
                    dice.some(&PERMISSIONS, 40),
                    dice.some(&["set:basics", "logs_*"], 20)
                ]
                .concat()
            )
        };
        let lists = self.maybe(70, role, "permissions", permissions);
        let extends = self.maybe(20, role, "extends", |dice| json!([dice.one(parents)]));
        if lists || extends {
            self.maybe(25, role, "except", |dice| {
                json!([dice.one(&["cases_write", "monitors_write", "view_a"])])
            });
        }
        self.maybe(20, role, "default_permissions", |_| json!(false));
        self.maybe(25, role, "clone_from", |dice| json!(dice.one(sources)));
        self.maybe(10, role, "receives_permissions_from", |_| {
            json!("Datadog Admin Role")
        });
        if self.maybe(75, role, "members", Self::members) {
            self.qualify_members(role);
        }
        self.maybe(
            35,
            role,
            "saml",
            |dice| json!({"memberOf": dice.some(&ATTRIBUTES, 35)}),
        );
        self.maybe(45, role, "log_restriction", |dice| {
            if dice.chance(25) {
                json!(false)
            } else {
                json!(dice.one(&QUERIES))
            }
        });
    }
}
