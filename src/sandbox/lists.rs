//! The sandbox's paged lists, with their filters and sort orders.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::org::{Answer, PracticeOrg, bad_request};
use super::views;
use crate::model::{Account, Role};

const DEFAULT_PAGE: usize = 10;
/// A larger page is cut down without a word, except on `/users`, which refuses it.
const MAX_PAGE: usize = 100;
const MAX_USERS_PAGE: usize = 1000;

#[derive(Default)]
pub struct Query(pub HashMap<String, String>);

impl Query {
    fn get(&self, name: &str) -> Option<&str> {
        self.0
            .get(name)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    fn number(&self, name: &str, default: usize) -> Answer<usize> {
        self.get(name).map_or(Ok(default), |text| {
            text.parse()
                .map_err(|_| bad_request(format!("{name} must be a whole number")))
        })
    }

    fn page<'a, T>(&self, rows: &'a [T], most: usize) -> Answer<&'a [T]> {
        match self.number("page[size]", DEFAULT_PAGE)?.min(most) {
            0 => Err(bad_request("page[size] must be at least 1")),
            size => Ok(rows
                .chunks(size)
                .nth(self.number("page[number]", 0)?)
                .unwrap_or_default()),
        }
    }

    /// A loose match on any of `texts`.
    fn admits(&self, texts: &[&str]) -> bool {
        self.get("filter").is_none_or(|filter| {
            texts
                .iter()
                .any(|text| text.to_lowercase().contains(&filter.to_lowercase()))
        })
    }

    fn admits_one_of(&self, name: &str, value: &str) -> bool {
        self.get(name).is_none_or(|list| {
            list.split(',')
                .any(|item| item.trim().eq_ignore_ascii_case(value))
        })
    }

    /// The field, and whether the order is reversed.
    fn sort(&self) -> (&str, bool) {
        let sort = self.get("sort").unwrap_or("name");
        (
            sort.trim_start_matches('-'),
            sort.starts_with('-') || self.get("sort_dir") == Some("desc"),
        )
    }
}

fn counts(total: usize, matching: usize) -> Value {
    json!({"page": {"total_count": total, "total_filtered_count": matching}})
}

pub fn roles(org: &PracticeOrg, query: &Query) -> Answer<Value> {
    let user_counts = views::user_counts(org);
    let matches =
        |role: &&Role| query.admits(&[&role.name]) && query.admits_one_of("filter[id]", &role.id);
    let mut roles: Vec<&Role> = org.state.roles.iter().filter(matches).collect();
    let (field, reversed) = query.sort();
    match field {
        "name" => roles.sort_by_key(|role| &role.name),
        "modified_at" => roles.sort_by_key(|role| role.modified_at),
        "user_count" => roles.sort_by_key(|role| user_counts.get(role.id.as_str())),
        _ => return Err(bad_request("unknown sort field")),
    }
    if reversed {
        roles.reverse();
    }
    let data: Vec<Value> = query
        .page(&roles, MAX_PAGE)?
        .iter()
        .map(|role| views::role(role, &user_counts))
        .collect();
    Ok(Value::from_iter([
        ("data", data.into()),
        ("meta", counts(org.state.roles.len(), roles.len())),
    ]))
}

fn user_page(
    org: &PracticeOrg,
    mut accounts: Vec<&Account>,
    query: &Query,
    most: usize,
) -> Answer<Value> {
    let total = accounts.len();
    accounts.retain(|account| {
        query.admits(&[&account.name, &account.email, &account.handle])
            && query.admits_one_of("filter[status]", views::status(account))
    });
    let (field, reversed) = query.sort();
    match field {
        "email" => accounts.sort_by_key(|account| &account.email),
        "status" => accounts.sort_by_key(|account| views::status(account)),
        _ => accounts.sort_by_key(|account| &account.name),
    }
    if reversed {
        accounts.reverse();
    }
    let page = query.page(&accounts, most)?;
    let mut list = json!({"meta": counts(total, accounts.len())});
    list["data"] = page.iter().map(|account| views::user(account)).collect();
    list["included"] =
        views::included(org, page.iter().flat_map(|account| &account.role_ids)).into();
    Ok(list)
}

pub fn users(org: &PracticeOrg, query: &Query) -> Answer<Value> {
    if query.number("page[size]", DEFAULT_PAGE)? > MAX_USERS_PAGE {
        return Err(bad_request(format!(
            "page[size] must be at most {MAX_USERS_PAGE}"
        )));
    }
    let mut list = user_page(
        org,
        org.state.accounts.iter().collect(),
        query,
        MAX_USERS_PAGE,
    )?;
    list["meta"]["page"]["max_page_size"] = json!(MAX_USERS_PAGE);
    Ok(list)
}

fn holders<'a>(org: &'a PracticeOrg, role_id: &str) -> Vec<&'a Account> {
    org.state
        .accounts
        .iter()
        .filter(|account| account.role_ids.iter().any(|id| id == role_id))
        .collect()
}

pub fn members(org: &PracticeOrg, role_id: &str, query: &Query) -> Answer<Value> {
    org.position(role_id)?;
    user_page(org, holders(org, role_id), query, MAX_PAGE)
}

/// The answer to an add or a remove: one page, with nothing included and one count only.
pub fn members_after_write(org: &PracticeOrg, role_id: &str) -> Value {
    let holders = holders(org, role_id);
    let data: Vec<Value> = holders
        .iter()
        .take(DEFAULT_PAGE)
        .map(|account| views::user(account))
        .collect();
    json!({"data": data, "meta": {"page": {"total_count": holders.len()}}})
}

pub fn mappings(org: &PracticeOrg, role_ids: &[String], query: &Query) -> Answer<Value> {
    let numbered: Vec<(usize, &String)> = role_ids.iter().enumerate().collect();
    let page = query.page(&numbered, MAX_PAGE)?;
    let mut included = views::included(org, page.iter().map(|&(_, role_id)| role_id));
    included.retain(|item| item["type"] == "roles");
    let data: Vec<Value> = page
        .iter()
        .map(|&(number, role_id)| views::mapping(number, role_id))
        .collect();
    Ok(json!({"data": data, "included": included, "meta": counts(role_ids.len(), role_ids.len())}))
}
