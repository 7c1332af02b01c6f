//! Reads accounts and the caller, and builds and checks the calls that change accounts.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::try_join_all;
use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

use super::wire::{ResourceObject, ids, time};
use super::{ApiError, Created, Fact, Observation, Reader, Request, Search, Sizes, Write};
use crate::model::{Account, Identity, Status};
use crate::text::fold;

/// The maximum page size that `/users` reports.
pub const USERS_PER_PAGE: usize = 1000;

#[derive(Default, Deserialize)]
struct UserAttributes {
    handle: Option<String>,
    email: Option<String>,
    name: Option<String>,
    service_account: Option<bool>,
    disabled: Option<bool>,
    status: Option<String>,
    last_login_time: Option<String>,
    created_at: Option<String>,
}

impl From<ResourceObject<UserAttributes>> for Account {
    fn from(resource: ResourceObject<UserAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        let has_status = |word: &str| {
            attributes
                .status
                .as_deref()
                .is_some_and(|status| status.eq_ignore_ascii_case(word))
        };
        let status = match attributes.disabled == Some(true) || has_status("disabled") {
            true => Status::Disabled,
            false if has_status("pending") => Status::Pending,
            false => Status::Active,
        };
        Self {
            id,
            handle: attributes.handle.unwrap_or_default(),
            email: attributes.email.unwrap_or_default(),
            name: attributes.name.unwrap_or_default(),
            service: attributes.service_account.unwrap_or_default(),
            status,
            role_ids: ids(relationships.roles),
            last_login: time(attributes.last_login_time),
            created_at: time(attributes.created_at),
        }
    }
}

#[derive(Deserialize)]
struct CurrentUser {
    data: ResourceObject<UserAttributes>,
    included: Option<Vec<Included>>,
}

#[derive(Deserialize)]
struct Included {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<String>,
    attributes: Option<OrgAttributes>,
}

#[derive(Deserialize)]
struct OrgAttributes {
    name: Option<String>,
    public_id: Option<String>,
}

impl CurrentUser {
    /// Returns the account and its org. If several orgs are included, the `org` relationship selects the right one.
    fn into_parts(self) -> (Account, Option<Identity>) {
        let own = self
            .data
            .relationships
            .as_ref()
            .and_then(|related| related.org.as_ref()?.data.as_ref())
            .map(|org| &org.id);
        let mut orgs: Vec<Included> = self
            .included
            .into_iter()
            .flatten()
            .filter(|item| item.kind.as_deref() == Some("orgs"))
            .collect();
        if orgs.len() > 1 {
            orgs.retain(|org| own.is_some() && org.id.as_ref() == own);
        }
        let identity = orgs.pop().and_then(|org| org.attributes);
        let identity = identity.map(|org| Identity {
            name: org.name.unwrap_or_default(),
            public_id: org.public_id.unwrap_or_default(),
        });
        (self.data.into(), identity)
    }
}

impl Reader {
    /// Fetches every account, including disabled accounts.
    pub async fn accounts(&self) -> Result<Vec<Account>, ApiError> {
        let request = Request::get("/api/v2/users", "", "list the users");
        self.list::<UserAttributes, _>(request, USERS_PER_PAGE)
            .await
    }

    /// Fetches the caller's account and the identity of its org.
    pub async fn caller(&self) -> Result<(Account, Option<Identity>), ApiError> {
        let request = Request {
            needs_included: true,
            ..Request::get("/api/v2/current_user", "", "identify the caller")
        };
        Ok(self
            .transport
            .send::<CurrentUser>(&request)
            .await?
            .into_parts())
    }
}

/// What a read should show about an account after a write.
#[derive(Debug, Clone)]
pub struct UserFact {
    id: String,
    expected: Expected,
}

#[derive(Debug, Clone)]
enum Expected {
    Enabled(bool),
    Lacks { role_id: String },
}

impl From<UserFact> for Fact {
    fn from(fact: UserFact) -> Self {
        Self::User(fact)
    }
}

impl UserFact {
    /// True if the write must be confirmed by a read at once.
    /// The response does not show the result, and a later write is safe only if this one took effect.
    pub fn needs_confirmation(&self) -> bool {
        matches!(self.expected, Expected::Lacks { .. })
    }

    /// Checks this fact against the accounts that were read back.
    pub fn observation(&self, accounts: &HashMap<String, Account>) -> Observation {
        Observation::of(
            accounts
                .get(&self.id)
                .is_some_and(|account| match &self.expected {
                    Expected::Enabled(enabled) => account.is_enabled() == *enabled,
                    Expected::Lacks { role_id } => !account.role_ids.contains(role_id),
                }),
        )
    }
}

/// Builds the writes to the account with this id.
pub struct AccountTarget(pub String);

/// Builds the write that creates an account with no role. `id` is not sent, and is used only for the read-back.
pub fn create_account(
    id: String,
    email: &str,
    name: Option<&str>,
    is_service: bool,
    old_ids: Vec<String>,
) -> Write {
    let mut attributes = json!({"email": email});
    if let Some(name) = name {
        attributes["name"] = json!(name);
    }
    let request = if is_service {
        attributes["service_account"] = json!(true);
        Request::new(
            Method::POST,
            "/api/v2/service_accounts",
            "",
            "create a service account",
        )
        .needing("service_account_write")
    } else {
        Request::new(Method::POST, "/api/v2/users", "", "create a user")
            .needing("user_access_invite")
    };
    let request = request.with_body(json!({"data": {"type": "users", "attributes": attributes}}));
    let search = Search::Account {
        email: email.to_owned(),
        service_name: name.filter(|_| is_service).map(str::to_owned),
        old_ids,
    };
    AccountTarget(id)
        .write(request, Expected::Enabled(true))
        .creating(search)
}

impl AccountTarget {
    /// Sends an invitation. The request is not repeated if it may have arrived, because each one sends an email.
    pub fn invite(self) -> Write {
        let invitation = json!({
            "type": "user_invitations",
            "relationships": {"user": {"data": {"type": "users", "id": self.0}}},
        });
        let request = Request::new(
            Method::POST,
            "/api/v2/user_invitations",
            "",
            "invite a user",
        )
        .needing("user_access_invite");
        Write::new(
            request.with_body(json!({"data": [invitation]})).only_once(),
            Fact::Unseen,
        )
    }

    /// Enables the account, which regains access through the roles that it still has.
    pub fn enable(self) -> Write {
        let body =
            json!({"data": {"type": "users", "id": self.0, "attributes": {"disabled": false}}});
        let request = Request::new(
            Method::PATCH,
            "/api/v2/users/{id}",
            &self.0,
            "enable a user",
        );
        self.write(request.with_body(body), Expected::Enabled(true))
    }

    pub fn disable(self, is_service: bool) -> Write {
        let mut request = Request::new(
            Method::DELETE,
            "/api/v2/users/{id}",
            &self.0,
            "disable a user",
        );
        if is_service {
            request = request.needing("user_access_manage and service_account_write");
        }
        self.write(request, Expected::Enabled(false))
    }

    /// Changes a removal from a role so that it is verified by reading the account.
    ///
    /// The role's list of members cannot verify the removal, because that list may omit disabled accounts.
    pub fn checking_removal(self, removal: Write, role_id: String) -> Write {
        self.write(removal.request, Expected::Lacks { role_id })
    }

    fn write(self, request: Request, expected: Expected) -> Write {
        Write::new(
            request,
            UserFact {
                id: self.0,
                expected,
            },
        )
    }
}

impl Reader {
    /// Fetches the accounts that these facts are about, one by one or as the full list, whichever takes fewer calls.
    pub(super) async fn read_users_back(
        &self,
        facts: &[&UserFact],
        sizes: Sizes,
    ) -> Result<HashMap<String, Account>, ApiError> {
        let ids: BTreeSet<&str> = facts.iter().map(|fact| fact.id.as_str()).collect();
        let mut found: Option<Vec<Account>> = None;
        if ids.len() <= sizes.accounts.div_ceil(USERS_PER_PAGE).max(1) {
            let one = async |id: &&str| {
                self.one::<UserAttributes, Account>(&Request::get(
                    "/api/v2/users/{id}",
                    id,
                    "read a user",
                ))
                .await
            };
            found = try_join_all(ids.iter().map(one))
                .await?
                .into_iter()
                .collect();
        }
        let accounts = match found {
            Some(accounts) => accounts,
            None => self.accounts().await?,
        };
        Ok(accounts
            .into_iter()
            .map(|account| (account.id.clone(), account))
            .collect())
    }

    /// Finds the enabled accounts that a create may have made: by name for a service account, and otherwise by email.
    pub(super) async fn find_accounts(
        &self,
        email: &str,
        service_name: Option<&str>,
        old_ids: &[String],
    ) -> Result<Vec<Created>, ApiError> {
        let fits = |account: &Account| match service_name {
            Some(name) => account.service && fold(&account.name) == fold(name),
            // An account that SSO created meanwhile must not match. It has logged in, and may have a role.
            None => {
                account.status == Status::Pending
                    && account.role_ids.is_empty()
                    && fold(&account.handle) == email
            }
        };
        let mut accounts = self.accounts().await?;
        accounts.retain(|account| {
            fits(account) && account.is_enabled() && !old_ids.contains(&account.id)
        });
        Ok(accounts
            .into_iter()
            .map(|account| Created::with_id(account.id))
            .collect())
    }
}
