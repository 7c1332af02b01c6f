//! Random small orgs and files, and what each file should lead to, worked out with plain sets.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::{option, sample};
use serde_json::{Value, json};

use crate::support::Org;
use crate::support::org::MANAGE;

pub type Names = BTreeSet<String>;
const PERMISSIONS: [&str; 7] = ["view_a", "view_b", "p1", "p2", "p3", "p4", MANAGE];
pub const CALLER: &str = "x0";
const PEOPLE: [&str; 6] = [CALLER, "x1", "x2", "x3", "x4", "x5"];

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Role {
    pub permissions: Names,
    pub members: Names,
}

/// Roles by the name that they end with.
pub type State = BTreeMap<String, Role>;

#[derive(Debug, Clone)]
pub struct Entry {
    permissions: Option<Names>,
    members: Option<Names>,
    defaults: bool,
    additive: bool,
    renamed: bool,
    delete: bool,
}

/// For each role, what is live and what is listed.
#[derive(Debug, Clone)]
pub struct Case {
    slots: Vec<(Option<Role>, Option<Entry>)>,
    pub prune: bool,
}

fn some_of(names: &'static [&'static str], most: usize) -> impl Strategy<Value = Names> {
    sample::subsequence(names, 0..=most)
        .prop_map(|names| names.into_iter().map(str::to_owned).collect())
}

pub fn cases() -> impl Strategy<Value = Case> {
    let chance = proptest::bool::weighted;
    let role =
        (some_of(&PERMISSIONS, 4), some_of(&PEOPLE, 4)).prop_map(|(permissions, members)| Role {
            permissions,
            members,
        });
    let entry = (
        option::weighted(0.8, some_of(&PERMISSIONS, 4)),
        option::weighted(0.8, some_of(&PEOPLE, 4)),
        chance(0.4),
        chance(0.15),
        chance(0.15),
        chance(0.1),
    );
    let entry = entry.prop_map(
        |(permissions, members, defaults, additive, renamed, delete)| Entry {
            permissions,
            members,
            defaults,
            additive,
            renamed,
            delete,
        },
    );
    let slots = proptest::collection::vec(
        (option::weighted(0.85, role), option::weighted(0.85, entry)),
        1..6,
    );
    (slots, chance(0.15)).prop_map(|(slots, prune)| Case { slots, prune })
}

/// Each role takes over the next one's permissions and members. Changes then often wait in circles.
pub fn reshuffles() -> impl Strategy<Value = Case> {
    let role =
        (some_of(&PERMISSIONS, 3), some_of(&PEOPLE, 3)).prop_map(|(permissions, members)| Role {
            permissions,
            members,
        });
    (proptest::collection::vec(role, 2..5), any::<bool>()).prop_map(|(mut roles, moves_caller)| {
        if moves_caller {
            roles[0].permissions.insert(MANAGE.to_owned());
            roles[0].members.insert(CALLER.to_owned());
        }
        let slot = |(role, next): (&Role, &Role)| {
            let (permissions, members) =
                (Some(next.permissions.clone()), Some(next.members.clone()));
            (
                Some(role.clone()),
                Some(Entry {
                    permissions,
                    members,
                    defaults: false,
                    additive: false,
                    renamed: false,
                    delete: false,
                }),
            )
        };
        Case {
            slots: roles
                .iter()
                .zip(roles.iter().cycle().skip(1))
                .map(slot)
                .collect(),
            prune: false,
        }
    })
}

pub fn access(state: &State, person: &str) -> Names {
    state
        .values()
        .filter(|role| role.members.contains(person))
        .flat_map(|role| role.permissions.clone())
        .collect()
}

pub fn people() -> impl Iterator<Item = &'static str> {
    PEOPLE.into_iter()
}

fn joined(names: &Names) -> String {
    Vec::from_iter(names.iter().map(String::as_str)).join(" ")
}

impl Case {
    fn named(&self) -> impl Iterator<Item = (String, Option<&Role>, Option<&Entry>)> {
        self.slots
            .iter()
            .enumerate()
            .map(|(slot, (live, entry))| (format!("R{slot}"), live.as_ref(), entry.as_ref()))
    }

    pub fn before(&self) -> State {
        self.named()
            .filter_map(|(name, live, _)| Some((name, live?.clone())))
            .collect()
    }

    /// The caller is one of the random people if that one can manage access throughout, and otherwise an admin.
    pub fn org(&self) -> Org {
        let mut org = Org::new().people(&PEOPLE.join(" "));
        for (name, live, entry) in self.named() {
            let name = if entry.is_some_and(|entry| entry.renamed && !entry.delete) {
                format!("Old {name}")
            } else {
                name
            };
            org = live.iter().fold(org, |org, live| {
                org.role(&name, &joined(&live.permissions), &joined(&live.members))
            });
        }
        if self.caller_takes_part() {
            org.set("/state/caller_id", json!(format!("u-{CALLER}")))
        } else {
            org
        }
    }

    pub fn caller_takes_part(&self) -> bool {
        [self.before(), self.after()]
            .iter()
            .all(|state| access(state, CALLER).contains(MANAGE))
    }

    pub fn file(&self) -> Value {
        let entry = |(name, _, entry): (String, _, Option<&Entry>)| {
            let (entry, mut role) = (entry?, json!({"name": name}));
            if entry.delete {
                role["delete"] = json!(true);
                return Some(role);
            }
            if entry.renamed {
                role["renamed_from"] = json!(format!("Old {name}"));
            }
            if let Some(permissions) = &entry.permissions {
                (role["permissions"], role["default_permissions"]) =
                    (json!(permissions), json!(entry.defaults));
            }
            if let Some(members) = &entry.members {
                role["members"] = members
                    .iter()
                    .map(|name| format!("{name}@example.com"))
                    .collect();
                role["membership"] = json!(if entry.additive { "additive" } else { "exact" });
            }
            Some(role)
        };
        json!({"prune": self.prune, "limits": {"max_removed_percent": 100}, "roles": self.named().filter_map(entry).collect::<Vec<_>>()})
    }

    pub fn after(&self) -> State {
        let defaults: Names = ["view_a", "view_b"].map(str::to_owned).into();
        let role = |(name, live, entry): (String, Option<&Role>, Option<&Entry>)| {
            let Some(entry) = entry else {
                return live
                    .filter(|_| !self.prune)
                    .map(|live| (name, live.clone()));
            };
            let mut role = live.cloned().unwrap_or(Role {
                permissions: defaults.clone(),
                members: Names::new(),
            });
            if let Some(listed) = &entry.permissions {
                role.permissions = if entry.defaults {
                    listed | &defaults
                } else {
                    listed.clone()
                };
            }
            if let Some(listed) = &entry.members {
                role.members = if entry.additive {
                    listed | &role.members
                } else {
                    listed.clone()
                };
            }
            (!entry.delete).then_some((name, role))
        };
        self.named().filter_map(role).collect()
    }
}

/// The sandbox's custom roles.
pub fn state_of(org: &Org) -> State {
    let role = |role: &Value| {
        let name = role["name"].as_str().unwrap();
        let described = org.describe(name);
        let [permissions, members] = [0, 1].map(|part| {
            described
                .split('|')
                .nth(part)
                .unwrap()
                .split_whitespace()
                .map(str::to_owned)
                .collect()
        });
        (
            name.to_owned(),
            Role {
                permissions,
                members,
            },
        )
    };
    org.list("roles")[1..].iter().map(role).collect()
}
