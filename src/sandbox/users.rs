//! The sandbox's accounts.

use serde_json::{Value, json};

use super::lists::{DEFAULT_PAGE, MAX_PAGE, Query, counts};
use super::org::{Answer, PracticeOrg, bad_request};
use super::views;
use crate::model::Account;

/// A larger page is refused.
const MAX_USERS_PAGE: usize = 1000;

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

/// A page of all accounts.
pub fn list(org: &PracticeOrg, query: &Query) -> Answer<Value> {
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

/// A page of a role's accounts.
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
