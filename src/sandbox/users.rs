//! The sandbox's accounts.

use serde_json::{Value, json};

use super::call::{Incoming, Reply, optional, reference};
use super::lists::{DEFAULT_PAGE, MAX_PAGE, Query, counts};
use super::org::{Answer, PracticeOrg, bad_request, conflict, fresh_id, id, not_found};
use super::views;
use crate::model::{Account, Status};

/// A request for a larger page is rejected.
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

/// Returns a page of all accounts.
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

fn accounts_in<'a>(org: &'a PracticeOrg, role_id: &str) -> Vec<&'a Account> {
    org.state
        .accounts
        .iter()
        .filter(|account| account.role_ids.iter().any(|id| id == role_id))
        .collect()
}

/// Returns a page of a role's members.
pub fn members(org: &PracticeOrg, role_id: &str, query: &Query) -> Answer<Value> {
    org.position(role_id)?;
    user_page(org, accounts_in(org, role_id), query, MAX_PAGE)
}

/// Returns the response to adding or removing a member: the first page, with no `included` and only `total_count`.
pub fn members_after_write(org: &PracticeOrg, role_id: &str) -> Value {
    let members = accounts_in(org, role_id);
    let data: Vec<Value> = members
        .iter()
        .take(DEFAULT_PAGE)
        .map(|account| views::user(account))
        .collect();
    json!({"data": data, "meta": {"page": {"total_count": members.len()}}})
}

/// Handles a request about accounts. `path` is the part of the path after `/api/v2/`.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
    match (call.method, path) {
        ("GET", ["users"]) => Ok(Reply::Ok(list(org, &call.query)?)),
        ("GET", ["users", id]) => Ok(Reply::Ok(one(org, position(org, id)?))),
        ("POST", ["users"]) => create(org, call.data, false),
        ("POST", ["service_accounts"]) => create(org, call.data, true),
        ("POST", ["user_invitations"]) => invite(org, call.data),
        ("PATCH", ["users", id]) => {
            let account = position(org, id)?;
            call.check_same_id(id, "users")?;
            if let Some(disabled) = optional(&call.data["attributes"]["disabled"])? {
                set_disabled(org, account, disabled);
            }
            Ok(Reply::Ok(one(org, account)))
        }
        ("DELETE", ["users", id]) => {
            let account = position(org, id)?;
            if !org.state.accounts[account].is_enabled() {
                return Err(not_found(id));
            }
            set_disabled(org, account, true);
            Ok(Reply::Empty)
        }
        _ => Err(not_found(&path.join("/"))),
    }
}

/// Returns the index of the account with this id, or a 404.
pub fn position(org: &PracticeOrg, id: &str) -> Answer<usize> {
    org.state
        .accounts
        .iter()
        .position(|account| account.id == id)
        .ok_or_else(|| not_found(id))
}

fn one(org: &PracticeOrg, position: usize) -> Value {
    let account = &org.state.accounts[position];
    json!({"data": views::user(account), "included": views::included(org, account.role_ids.iter())})
}

/// Creates an account. A person's handle must be unused, even by disabled accounts.
/// Creating a service account again makes a duplicate.
fn create(org: &mut PracticeOrg, data: &Value, service: bool) -> Answer<Reply> {
    let email: String = optional(&data["attributes"]["email"])?.unwrap_or_default();
    let email = email.to_lowercase();
    if data["type"] != "users" || !email.contains('@') {
        return Err(bad_request("Expected the type users, and an email"));
    }
    let accounts = &org.state.accounts;
    if !service
        && accounts
            .iter()
            .any(|account| account.handle.to_lowercase() == email)
    {
        return Err(conflict(format!("User {email} already exists")));
    }
    let roles: Vec<Value> = optional(&data["relationships"]["roles"]["data"])?.unwrap_or_default();
    let id = fresh_id('c', accounts.len(), |id| position(org, id).is_ok());
    let account = Account {
        handle: if service { id.clone() } else { email.clone() },
        name: optional(&data["attributes"]["name"])?.unwrap_or_default(),
        status: if service {
            Status::Active
        } else {
            Status::Pending
        },
        role_ids: roles
            .iter()
            .map(|role| reference(role, "roles"))
            .collect::<Answer<_>>()?,
        id,
        email,
        service,
        last_login: None,
        created_at: Some(jiff::Timestamp::now()),
    };
    org.state.accounts.push(account);
    Ok(Reply::Created(one(org, org.state.accounts.len() - 1)))
}

/// Disables or enables an account. A disabled account keeps its roles, so enabling it restores its access.
fn set_disabled(org: &mut PracticeOrg, position: usize, disabled: bool) {
    let account = &mut org.state.accounts[position];
    account.status = match (disabled, account.status) {
        (true, Status::Pending) => {
            org.never_logged_in.push(account.id.clone());
            Status::Disabled
        }
        (true, _) => Status::Disabled,
        (false, Status::Disabled) if org.never_logged_in.contains(&account.id) => Status::Pending,
        (false, Status::Disabled) => Status::Active,
        (false, status) => status,
    };
    if disabled {
        let id = account.id.clone();
        super::keys::revoke_all(org, &id);
    }
}

/// Sends invitations. Inviting someone again succeeds, and counts as a reminder.
///
/// Inviting an account that is not pending is rejected. This assumes the worse case for Datadog.
fn invite(org: &mut PracticeOrg, data: &Value) -> Answer<Reply> {
    let mut sent = Vec::new();
    for invitation in data
        .as_array()
        .ok_or_else(|| bad_request("Expected a list"))?
    {
        let user = &invitation["relationships"]["user"]["data"];
        let account = &org.state.accounts[position(org, &reference(user, "users")?)?];
        if account.status != Status::Pending {
            return Err(bad_request("Only a pending user can be invited"));
        }
        let kind = if org.invitations.contains(&account.id) {
            "basic_reminder"
        } else {
            "basic_invite"
        };
        org.invitations.push(account.id.clone());
        let (id, now) = (
            id('6', org.invitations.len()),
            views::time(Some(jiff::Timestamp::now())),
        );
        sent.push(json!({"type": "user_invitations", "id": id, "relationships": {"user": {"data": user}}, "attributes": {
            "uuid": id, "login_method": null, "invite_type": kind, "created_at": now, "expires_at": now,
        }}));
    }
    Ok(Reply::Created(json!({"data": sent})))
}
