//! Generates rules about people, and finds their breaches in a test org. It uses none of the product's logic.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::dice::Dice;
use crate::language::Case;
use crate::oracle::{Oracle, items};
use crate::org::Org;

/// A person's id or a SAML value, a rule's key, and a permission or a query.
pub type Breach = (String, &'static str, String);

/// The queries of the generator, and a name for the logs that none of them lets through.
const LOGS: [&str; 4] = ["team:payments", "env:staging", "service:web", "other logs"];

impl Dice {
    /// Returns a case whose policy is one random rule.
    pub fn case_with_rule(&mut self) -> Case {
        let mut case = self.case();
        let selectors = [
            "everyone",
            "*r*@example.com",
            "group:crew",
            "group:leads",
            "role:Anchor",
            "role:Datadog Admin Role",
            "saml:memberOf=staff",
            "service:Deploy Robot",
            "amelia@example.com",
            "farouk@example.com",
            "team:scim-owned",
        ];
        let mut rule = json!({"name": "Rule", "who": [self.one(&selectors), self.one(&selectors)]});
        self.maybe(30, &mut rule, "except", |dice| {
            json!([dice.one(&selectors[1..10])])
        });
        let permission = json!([self.one(&["cases_write", "monitors_write", "logs_live*"])]);
        match self.one(&["never", "always", "only_temporarily", "logs_only"]) {
            "logs_only" => rule["logs_only"] = json!(self.some(&LOGS[..3], 50)),
            key => rule[key] = permission,
        }
        case.file["policy"] = json!({"people": [rule]});
        case.file["roles"][0]["members"] = json!(["group:leads"]);
        case
    }
}

/// One enabled account or SAML value, with its roles.
pub struct Person<'a> {
    pub id: String,
    /// Null for a SAML value.
    pub account: &'a Value,
    pub roles: Vec<&'a Value>,
}

pub fn people(org: &Org) -> Vec<Person<'_>> {
    let roles = |has: &dyn Fn(&Value) -> bool| {
        org.list("roles")
            .iter()
            .filter(|role| has(&role["id"]))
            .collect()
    };
    let accounts = org
        .list("accounts")
        .iter()
        .filter(|account| account["status"] != "disabled");
    let mut people = Vec::from_iter(accounts.map(|account| Person {
        id: account["id"].as_str().unwrap().to_owned(),
        account,
        roles: roles(&|id| items(&account["role_ids"]).contains(id)),
    }));
    let mappings = org.extra("mappings");
    for value in BTreeSet::from_iter(
        mappings
            .iter()
            .map(|mapping| mapping["value"].as_str().unwrap()),
    ) {
        people.push(Person {
            id: format!("saml:memberOf={value}"),
            account: &Value::Null,
            roles: roles(&|id| {
                mappings
                    .iter()
                    .any(|mapping| mapping["value"] == value && mapping["role_id"] == *id)
            }),
        });
    }
    people
}

impl Person<'_> {
    fn is_selected(&self, selector: &Value, files: Oracle<'_>, by_old_handle: bool) -> bool {
        let text = selector.as_str().unwrap();
        let has_an_r = |key: &str| {
            self.account[key]
                .as_str()
                .and_then(|address| address.strip_suffix("@example.com"))
                .is_some_and(|local| local.contains('r'))
        };
        match text.split_once(':') {
            _ if text == "everyone" || text == self.id => true,
            Some(("role", name)) => self.roles.iter().any(|role| role["name"] == name),
            Some(("team", handle)) => files.org.extra("teams").iter().any(|team| {
                team["handle"] == handle
                    && items(&team["members"])
                        .iter()
                        .any(|member| member["account_id"] == *self.id)
            }),
            _ if text.starts_with('*') => {
                has_an_r("email") || (by_old_handle && has_an_r("handle"))
            }
            _ => !self.account.is_null() && files.lists(selector, self.account),
        }
    }

    pub fn is_covered(&self, rule: &Value, files: Oracle<'_>) -> bool {
        items(&rule["who"])
            .iter()
            .any(|selector| self.is_selected(selector, files, true))
            && !items(&rule["except"])
                .iter()
                .any(|selector| self.is_selected(selector, files, false))
    }

    pub fn has(&self, permission: &str) -> bool {
        let id = json!(format!("p-{}", permission.replace('*', "_tail")));
        self.roles
            .iter()
            .any(|role| items(&role["permission_ids"]).contains(&id))
    }

    fn reads(&self, logs: &str, org: &Org) -> bool {
        let query = |role: &Value| {
            org.extra("queries")
                .iter()
                .find(|query| items(&query["role_ids"]).contains(&role["id"]))
        };
        self.roles.iter().any(|role| {
            items(&role["permission_ids"]).contains(&json!("p-logs_read_data"))
                && query(role).is_none_or(|query| query["text"] == logs)
        })
    }
}

/// Returns what the covered people have although the rule forbids it.
pub fn forbidden(rule: &Value, files: Oracle<'_>) -> BTreeSet<Breach> {
    let mut breaches = BTreeSet::new();
    for person in people(files.org)
        .iter()
        .filter(|person| person.is_covered(rule, files))
    {
        for key in ["never", "only_temporarily"] {
            let permissions = items(&rule[key])
                .iter()
                .filter_map(Value::as_str)
                .filter(|permission| person.has(permission));
            breaches.extend(
                permissions.map(|permission| (person.id.clone(), key, permission.to_owned())),
            );
        }
        let other_logs = LOGS.into_iter().filter(|logs| {
            rule["logs_only"].is_array() && !items(&rule["logs_only"]).contains(&json!(logs))
        });
        breaches.extend(
            other_logs
                .filter(|logs| person.reads(logs, files.org))
                .map(|logs| (person.id.clone(), "logs_only", logs.to_owned())),
        );
    }
    breaches
}
