//! What a generated file asks of an org on some date, worked out with plain JSON and none of the product's logic.

use std::collections::BTreeSet;

use serde_json::Value;

use super::org::Org;

/// An account's id, and the id of a role or team. The second is empty for the account itself.
pub type Holding = (String, String);

const NEVER: &str = "9999-12-31";

#[derive(Clone, Copy)]
pub struct Oracle<'a> {
    pub org: &'a Org,
    pub file: &'a Value,
    pub date: &'a str,
}

/// An entry of `roles` or `teams` with the live thing that it means.
struct Place<'a> {
    section: &'static str,
    entry: &'a Value,
    live: &'a Value,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// A list's items, or a single value as a list of one.
pub fn items(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

fn who(line: &Value) -> &str {
    text(line.get("user").unwrap_or(line))
}

fn is_enabled(account: &Value) -> bool {
    account["status"] != "disabled"
}

fn means(who: &str, account: &Value) -> bool {
    match who.strip_prefix("service:") {
        Some(name) => account["service"] == true && account["name"] == name,
        None => {
            account["id"] == who
                || (account["service"] != true
                    && (account["email"] == who || account["handle"] == who))
        }
    }
}

impl<'a> Oracle<'a> {
    /// The end of each way in which a list leads to the account.
    fn ends(self, list: &'a Value, account: &Value) -> Vec<&'a str> {
        let mut ends = Vec::new();
        for line in items(list) {
            let own = line["until"].as_str().unwrap_or(NEVER);
            match who(line).strip_prefix("group:") {
                Some(group) => ends.extend(
                    self.ends(&self.file["groups"][group], account)
                        .into_iter()
                        .map(|end| end.min(own)),
                ),
                None => ends.extend(means(who(line), account).then_some(own)),
            }
        }
        ends
    }

    fn is_leaver(self, account: &Value) -> bool {
        let entries = items(&self.file["users"])
            .iter()
            .filter(|entry| !self.ends(entry, account).is_empty());
        let has_passed = |end: &str| end < self.date;
        let is_marked = |entry: &Value| {
            entry["disabled"] == true || entry["until"].as_str().is_some_and(has_passed)
        };
        let ends = self.ends(&self.file["users"], account);
        entries.clone().any(is_marked) || (!ends.is_empty() && ends.into_iter().all(has_passed))
    }

    fn places(self) -> Vec<Place<'a>> {
        let mut places = Vec::new();
        for (section, key) in [("roles", "name"), ("teams", "handle")] {
            for entry in items(&self.file[section])
                .iter()
                .filter(|entry| entry["delete"] != true)
            {
                let is_it = |live: &&Value| {
                    live["id"] == entry["id"]
                        || live[key] == entry[key]
                        || live[key] == entry["renamed_from"]
                };
                places.extend(
                    self.org
                        .extra(section)
                        .iter()
                        .find(is_it)
                        .map(|live| Place {
                            section,
                            entry,
                            live,
                        }),
                );
            }
        }
        places
    }

    fn ends_in(self, place: &Place<'a>, account: &Value) -> Vec<&'a str> {
        [
            self.ends(&place.entry["members"], account),
            self.ends(&place.entry["admins"], account),
        ]
        .concat()
    }

    /// Whether the files want the account in, want it out, or do not name it.
    fn wants_in(self, place: &Place<'a>, account: &Value) -> Option<bool> {
        let last = self.ends_in(place, account).into_iter().max()?;
        Some(last >= self.date && !self.is_leaver(account))
    }

    fn is_ignored(self, place: &Place<'_>) -> bool {
        let name = text(place.live.get("handle").unwrap_or(&place.live["name"]));
        items(&self.file["ignore"][place.section])
            .iter()
            .any(|pattern| name.starts_with(text(pattern).trim_end_matches('*')))
    }

    /// Each enabled account with each role and team that the files name it for, and what they want of that.
    fn wishes(self) -> Vec<(Holding, bool)> {
        let mut wishes = Vec::new();
        for account in self
            .org
            .list("accounts")
            .iter()
            .filter(|account| is_enabled(account))
        {
            let holding = |place: &str| (text(&account["id"]).to_owned(), place.to_owned());
            wishes.extend(self.is_leaver(account).then(|| (holding(""), false)));
            for place in self.places() {
                wishes.extend(
                    self.wants_in(&place, account)
                        .map(|wants_in| (holding(text(&place.live["id"])), wants_in)),
                );
            }
        }
        wishes
    }

    /// What someone who is marked as out still has.
    pub fn still_in(self) -> BTreeSet<Holding> {
        let held = holdings(self.org);
        self.wishes()
            .into_iter()
            .filter(|(holding, wants_in)| !wants_in && held.contains(holding))
            .map(|(holding, _)| holding)
            .collect()
    }

    /// What the files list and the org lacks.
    pub fn missing(self) -> BTreeSet<Holding> {
        let held = holdings(self.org);
        self.wishes()
            .into_iter()
            .filter(|(holding, wants_in)| *wants_in && !held.contains(holding))
            .map(|(holding, _)| holding)
            .collect()
    }

    /// Who is in a role or team whose list is exact and does not name them.
    fn surplus(self) -> BTreeSet<Holding> {
        let (held, mut surplus) = (holdings(self.org), BTreeSet::new());
        for place in self.places() {
            let is_exact = !place.entry["members"].is_null()
                && place.entry["membership"] != "additive"
                && !self.is_ignored(&place);
            for account in self.org.list("accounts").iter().filter(|_| is_exact) {
                let is_free = !self
                    .ends(&self.file["ignore"]["members"], account)
                    .is_empty();
                let holding = (
                    text(&account["id"]).to_owned(),
                    text(&place.live["id"]).to_owned(),
                );
                if held.contains(&holding) && !is_free && self.wants_in(&place, account).is_none() {
                    surplus.insert(holding);
                }
            }
        }
        surplus
    }

    /// Every way in which the members in the org are not those of the files.
    pub fn mismatches(self) -> Vec<Holding> {
        [self.still_in(), self.missing(), self.surplus()]
            .into_iter()
            .flatten()
            .collect()
    }
}

/// All that enabled accounts have.
pub fn holdings(org: &Org) -> BTreeSet<Holding> {
    let mut holdings = BTreeSet::new();
    for account in org
        .list("accounts")
        .iter()
        .filter(|account| is_enabled(account))
    {
        let is_member = |team: &&Value| {
            items(&team["members"])
                .iter()
                .any(|member| member["account_id"] == account["id"])
        };
        let teams = org
            .extra("teams")
            .iter()
            .filter(is_member)
            .map(|team| &team["id"]);
        let places = items(&account["role_ids"])
            .iter()
            .chain(teams)
            .map(text)
            .chain([""]);
        holdings.extend(places.map(|place| (text(&account["id"]).to_owned(), place.to_owned())));
    }
    holdings
}
