//! Works out what a generated file requires of an org on a given date. It uses plain JSON and none of the product's
//! logic, so that tests can check the product against it.

use std::collections::BTreeSet;

use serde_json::Value;

use super::org::Org;

/// An entitlement: an account's id, and the id of a role or team. An empty second id means that the account is enabled.
pub type Entitlement = (String, String);

const NEVER: &str = "9999-12-31";

#[derive(Clone, Copy)]
pub struct Oracle<'a> {
    pub org: &'a Org,
    pub file: &'a Value,
    pub date: &'a str,
}

/// A live role or team, with its entry in the file. The entry is null if there is none.
struct Place<'a> {
    section: &'static str,
    entry: &'a Value,
    live: &'a Value,
    /// The name that the file uses for the role or team.
    name: &'a str,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Returns a list's items. A single value counts as a list of one, and null as an empty list.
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
    /// Returns the expiry of each member path from the list to the account.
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
            for live in self.org.extra(section) {
                let means_it = |entry: &&Value| {
                    live["id"] == entry["id"]
                        || live[key] == entry[key]
                        || live[key] == entry["renamed_from"]
                };
                let entry = items(&self.file[section])
                    .iter()
                    .find(means_it)
                    .unwrap_or(&Value::Null);
                let name = text(entry.get(key).unwrap_or(&live[key]));
                places.extend((entry["delete"] != true).then_some(Place {
                    section,
                    entry,
                    live,
                    name,
                }));
            }
        }
        places
    }

    fn ends_in(self, place: &Place<'a>, account: &Value) -> Vec<&'a str> {
        let own = self
            .own_entries(account)
            .into_iter()
            .flat_map(|user| items(&user[place.section]));
        let is_for_it = |item: &&Value| {
            item.get(place.section.trim_end_matches('s'))
                .unwrap_or(item)
                == place.name
        };
        let on_user = own
            .filter(is_for_it)
            .map(|item| item["until"].as_str().unwrap_or(NEVER))
            .collect();
        [
            self.ends(&place.entry["members"], account),
            self.ends(&place.entry["admins"], account),
            on_user,
        ]
        .concat()
    }

    fn own_entries(self, account: &Value) -> Vec<&'a Value> {
        items(&self.file["users"])
            .iter()
            .filter(|user| means(who(user), account))
            .collect()
    }

    /// Returns whether the account should be in the role or team, or `None` if the file does not say.
    fn wants_in(self, place: &Place<'a>, account: &Value) -> Option<bool> {
        if self
            .ends(&place.entry["except_members"], account)
            .into_iter()
            .any(|end| end >= self.date)
        {
            return Some(false);
        }
        let last = self.ends_in(place, account).into_iter().max()?;
        Some(last >= self.date && !self.is_leaver(account))
    }

    fn is_ignored(self, place: &Place<'_>) -> bool {
        let name = text(place.live.get("handle").unwrap_or(&place.live["name"]));
        items(&self.file["ignore"][place.section])
            .iter()
            .any(|pattern| name.starts_with(text(pattern).trim_end_matches('*')))
    }

    /// Returns each entitlement of an enabled account that the file decides, with true if the account should have it.
    fn wishes(self) -> Vec<(Entitlement, bool)> {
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

    /// Returns the entitlements that leavers, and expired or excepted members, still have.
    pub fn still_in(self) -> BTreeSet<Entitlement> {
        let held = holdings(self.org);
        self.wishes()
            .into_iter()
            .filter(|(holding, wants_in)| !wants_in && held.contains(holding))
            .map(|(holding, _)| holding)
            .collect()
    }

    /// True if the line, or the exception, decides something for the account in the role or team with this id.
    pub fn counts(self, id: &str, account: &Value, line: &Value, is_exception: bool) -> bool {
        let Some(place) = self
            .places()
            .into_iter()
            .find(|place| place.live["id"] == id)
        else {
            return false;
        };
        let is_left_alone = self.is_ignored(&place)
            || !self
                .ends(&self.file["ignore"]["members"], account)
                .is_empty();
        if is_left_alone || self.is_leaver(account) || !is_enabled(account) {
            return false;
        }
        let (own_end, longest) = (
            line["until"].as_str().unwrap_or(NEVER),
            self.ends_in(&place, account).into_iter().max(),
        );
        match is_exception {
            true => longest.is_some_and(|end| end >= self.date),
            false => self.wants_in(&place, account) == Some(true) && longest == Some(own_end),
        }
    }

    /// True if the line, or the group that it names, has an unexpired line for the account.
    pub fn lists(self, line: &Value, account: &Value) -> bool {
        Oracle { ..self }
            .ends(line, account)
            .into_iter()
            .any(|end| end >= self.date)
    }

    /// Returns the role memberships that an `until` has ended, on a line or on the account.
    pub fn expired(self) -> Vec<Entitlement> {
        let mut expired = Vec::new();
        for account in self.org.list("accounts") {
            let is_ignored = !self
                .ends(&self.file["ignore"]["members"], account)
                .is_empty();
            let has_ended =
                |ends: Vec<&str>| ends.into_iter().max().is_some_and(|end| end < self.date);
            let own_end = self
                .own_entries(account)
                .into_iter()
                .find_map(|entry| entry["until"].as_str());
            let account_has_ended = own_end.map_or_else(
                || has_ended(self.ends(&self.file["users"], account)),
                |end| end < self.date,
            );
            for role in self.org.list("roles").iter().filter(|_| !is_ignored) {
                let place = self
                    .places()
                    .into_iter()
                    .find(|place| place.live["id"] == role["id"]);
                let line_has_ended = place.is_some_and(|place| {
                    !self.is_ignored(&place) && has_ended(self.ends_in(&place, account))
                });
                expired.extend((account_has_ended || line_has_ended).then(|| {
                    (
                        text(&account["id"]).to_owned(),
                        text(&role["id"]).to_owned(),
                    )
                }));
            }
        }
        expired
    }

    /// Returns the entitlements that the file gives and the org lacks.
    pub fn missing(self) -> BTreeSet<Entitlement> {
        let held = holdings(self.org);
        self.wishes()
            .into_iter()
            .filter(|(holding, wants_in)| *wants_in && !held.contains(holding))
            .map(|(holding, _)| holding)
            .collect()
    }

    /// Returns the entitlements of members whom an exact list does not name.
    fn surplus(self) -> BTreeSet<Entitlement> {
        let (held, mut surplus) = (holdings(self.org), BTreeSet::new());
        for place in self.places() {
            let is_left_alone = place.entry["membership"] == "additive"
                || place.live["managed"] == true
                || self.is_ignored(&place);
            let allows_external_members = !place.entry["membership"].is_null()
                || !items(&place.entry["saml"]["memberOf"]).is_empty();
            let is_exact_for = |account: &&Value| {
                let has_own_list = self
                    .own_entries(account)
                    .iter()
                    .any(|user| !user[place.section].is_null());
                !place.entry["members"].is_null() || (has_own_list && !allows_external_members)
            };
            for account in self
                .org
                .list("accounts")
                .iter()
                .filter(|_| !is_left_alone)
                .filter(is_exact_for)
            {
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

    /// Returns every difference between the members in the org and the members in the file.
    pub fn mismatches(self) -> Vec<Entitlement> {
        [self.still_in(), self.missing(), self.surplus()]
            .into_iter()
            .flatten()
            .collect()
    }
}

/// Returns the entitlements of all enabled accounts.
pub fn holdings(org: &Org) -> BTreeSet<Entitlement> {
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
