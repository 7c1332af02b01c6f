//! A made-up company of 450 accounts. Its roles are near copies of the built-in ones, as real roles are.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::{Org, World};

const FIRST: [&str; 25] = [
    "abel", "bianca", "caleb", "dalia", "emeka", "freya", "gaspar", "hana", "idris", "jolene",
    "kenji", "leila", "mateo", "nadia", "oscar", "paloma", "rafael", "sanna", "tomas", "uma",
    "viktor", "willa", "xavi", "yara", "zeno",
];
const LAST: [&str; 18] = [
    "abara",
    "berg",
    "costa",
    "duval",
    "eriksen",
    "farah",
    "gallo",
    "hossain",
    "ito",
    "jansen",
    "kowalski",
    "lindqvist",
    "moreau",
    "nakamura",
    "ortega",
    "petrov",
    "quist",
    "rahman",
];
/// Each has a team, and a role that is near the Standard one.
pub const ENGINEERING: [&str; 12] = [
    "Ads",
    "Catalog",
    "Checkout",
    "Data",
    "Identity",
    "Logistics",
    "Mobile",
    "Payments",
    "Platform",
    "Search",
    "Storage",
    "Web",
];
/// Each has a team, and a role that is near the Read Only one.
const OFFICE: [&str; 6] = ["Design", "Finance", "Legal", "Product", "Sales", "Support"];

/// The practice org, for its catalogue and its built-in roles.
static PRACTICE: LazyLock<Value> = LazyLock::new(|| {
    let world = World::new("");
    world.run("snapshot --sandbox --out org.json").exits(0);
    serde_json::from_str(&world.read("org.json")).unwrap()
});

pub fn address(person: usize) -> String {
    format!(
        "{}.{}@example.com",
        FIRST[person % FIRST.len()],
        LAST[person / FIRST.len()]
    )
}

/// The 25 people of one department, by its position.
pub fn department(position: usize) -> std::ops::Range<usize> {
    position * FIRST.len()..(position + 1) * FIRST.len()
}

pub fn company() -> Org {
    let built_in =
        |name: &str| Org(PRACTICE.clone()).named(&format!("Datadog {name} Role"))[0].clone();
    let [admin, mut standard, read_only] = ["Admin", "Standard", "Read Only"].map(built_in);
    // As in real orgs, every engineer holds a few sensitive permissions.
    for name in ["api_keys_read", "user_app_keys", "user_access_invite"] {
        let catalogue = PRACTICE["state"]["permissions"].as_array().unwrap();
        let id = catalogue
            .iter()
            .find(|permission| permission["name"] == name)
            .unwrap()["id"]
            .clone();
        standard["permission_ids"].as_array_mut().unwrap().push(id);
    }
    let mut roles = vec![admin.clone(), standard.clone(), read_only.clone()];
    let (mut accounts, mut teams) = (Vec::new(), Vec::new());
    for (position, name) in ENGINEERING.iter().chain(&OFFICE).enumerate() {
        let is_engineering = position < ENGINEERING.len();
        let title = if is_engineering {
            format!("{name} Engineer")
        } else {
            (*name).to_owned()
        };
        let permissions = near_copy(
            if is_engineering {
                &standard
            } else {
                &read_only
            },
            position,
        );
        roles
            .push(json!({"id": format!("r-{name}"), "name": title, "permission_ids": permissions, "modified_at": "2026-03-02T09:00:00Z"}));
        for person in department(position) {
            let mut own = vec![json!(format!("r-{name}"))];
            own.extend((person % 40 == 0).then(|| admin["id"].clone()));
            own.extend((person % 9 == 4).then(|| standard["id"].clone()));
            accounts.push(account(person, own));
        }
        let member = |person: usize| json!({"account_id": format!("u-{person}"), "admin": person % FIRST.len() == 1});
        let members = Value::from_iter(
            department(position)
                .filter(|&person| !has_left(person))
                .map(member),
        );
        teams.push(json!({"id": format!("t-{name}"), "handle": name.to_lowercase(), "name": name, "manage_membership": "admins", "members": members}));
    }
    let mut org = Org(PRACTICE.clone());
    org.0["taken_at"] = json!("2026-06-01T00:00:00Z");
    org.0["saml"] = json!({"enforced": false, "mapped_role_ids": [admin["id"]]});
    org.0["state"] = json!({
        "org": {"name": "Northwind", "public_id": "northwind1"}, "caller_id": "u-0",
        "permissions": PRACTICE["state"]["permissions"], "roles": roles, "accounts": accounts, "teams": teams,
    });
    org.mapping("admins", "Datadog Admin Role")
        .query("-service:payments", &["Support", "Sales"])
}

fn has_left(person: usize) -> bool {
    person % FIRST.len() == 24
}

fn account(person: usize, role_ids: Vec<Value>) -> Value {
    let last_login = if person % 80 == 40 {
        "2025-11-01T00:00:00Z"
    } else {
        "2026-05-28T00:00:00Z"
    };
    let status = if has_left(person) {
        "disabled"
    } else {
        "active"
    };
    json!({"id": format!("u-{person}"), "handle": address(person), "email": address(person), "status": status, "role_ids": role_ids, "last_login": last_login})
}

/// The permissions of a built-in role, without a few that differ from copy to copy. The defaults stay.
fn near_copy(role: &Value, position: usize) -> Value {
    let catalogue = PRACTICE["state"]["permissions"].as_array().unwrap();
    let must_stay = |id: &Value| {
        catalogue.iter().all(|known| {
            known["id"] != *id || known["default"] == true || known["name"] == "logs_read_data"
        })
    };
    let all = role["permission_ids"]
        .as_array()
        .unwrap()
        .iter()
        .enumerate();
    all.filter(|(number, id)| number % 47 != position || must_stay(id))
        .map(|(_, id)| id.clone())
        .collect()
}

/// The company in the sandbox, with its whole export as `roles.yaml` and as `base.yaml`.
pub struct Company {
    pub world: World,
    pub file: Value,
}

impl Company {
    pub fn new() -> Self {
        Self::of(&company())
    }

    pub fn of(org: &Org) -> Self {
        let world = World::with(org, "");
        let export = world.run("export --sandbox --with all").exits(0).stdout;
        world.write("base.yaml", &export);
        Self {
            world,
            file: serde_yaml::from_str(&export).unwrap(),
        }
    }

    /// The entry of `roles` or `teams` with this name.
    pub fn entry(&mut self, section: &str, name: &str) -> &mut Value {
        let key = if section == "teams" { "handle" } else { "name" };
        self.file[section]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .find(|entry| entry[key] == name)
            .unwrap()
    }

    pub fn list(&mut self, section: &str, name: &str) -> &mut Vec<Value> {
        self.entry(section, name)["members"].as_array_mut().unwrap()
    }

    pub fn append(&mut self, section: &str, entry: Value) {
        self.file[section].as_array_mut().unwrap().push(entry);
    }

    /// Runs a command on the file as it is by now.
    pub fn run(&self, arguments: &str) -> super::Output {
        self.world
            .write("roles.yaml", serde_yaml::to_string(&self.file).unwrap());
        self.world.run(&format!("{arguments} --sandbox"))
    }
}
