//! Every call that only reads. Planning holds this and nothing that can write.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::paging::List;
use super::transport::Transport;
use super::wire::{
    self, CurrentUser, Document, Mapping, NoAttributes, PermissionAttributes, Reference, Resource,
    RoleAttributes, UserAttributes,
};
use super::{ApiError, Cause, Request, Stop};
use crate::model::{Account, Inventory, Role, Template};

/// The documented maximum.
pub const ROLES_PER_PAGE: usize = 100;
/// What `/users` reports as its maximum.
pub const USERS_PER_PAGE: usize = 1000;

#[derive(Clone)]
pub struct Reader {
    transport: Arc<Transport>,
}

/// The first round of calls, which every plan needs and which tells how large the org is.
pub struct FirstPages {
    /// The org's identity and catalogue, with no roles or accounts yet.
    pub frame: Inventory,
    pub caller: Option<Account>,
    pub roles: Unfinished<RoleAttributes>,
    pub accounts: Unfinished<UserAttributes>,
}

pub struct Unfinished<A>(List<A>, Arc<Transport>);

impl<A: DeserializeOwned> Unfinished<A> {
    pub fn total(&self) -> Option<usize> {
        self.0.total
    }

    pub fn pages_left(&self) -> Option<usize> {
        self.0.pages_left()
    }

    pub async fn finish<T: From<Resource<A>>>(self) -> Result<Vec<T>, ApiError> {
        self.0.finish(&self.1).await
    }
}

impl FirstPages {
    pub async fn finish(self) -> Result<Inventory, ApiError> {
        let (roles, accounts) = tokio::try_join!(self.roles.finish(), self.accounts.finish())?;
        Ok(Inventory {
            roles,
            accounts,
            ..self.frame
        })
    }
}

/// How many calls it takes to list a role of this size.
pub fn member_pages(members: usize) -> usize {
    members.div_ceil(ROLES_PER_PAGE).max(1)
}

/// An endpoint that is closed to the caller, or missing, gives `None`.
fn if_open<T>(answer: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match answer {
        Err(error) if matches!(error.status(), Some(400..=405 | 410 | 501)) => Ok(None),
        answer => answer.map(Some),
    }
}

impl Reader {
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    pub fn stop(&self) -> &Stop {
        &self.transport.settings.stop
    }

    async fn open<A: DeserializeOwned>(
        &self,
        request: Request,
        size: usize,
    ) -> Result<Unfinished<A>, ApiError> {
        Ok(Unfinished(
            List::open(&self.transport, request, size).await?,
            self.transport.clone(),
        ))
    }

    async fn list<A: DeserializeOwned, T: From<Resource<A>>>(
        &self,
        request: Request,
        size: usize,
    ) -> Result<Vec<T>, ApiError> {
        self.open(request, size).await?.finish().await
    }

    async fn unpaged<A: DeserializeOwned, T: From<Resource<A>>>(
        &self,
        request: &Request,
    ) -> Result<Vec<T>, ApiError> {
        let document: Document<Vec<Resource<A>>> = self.transport.send(request).await?;
        Ok(document.data.into_iter().map(T::from).collect())
    }

    pub async fn first_pages(&self) -> Result<FirstPages, ApiError> {
        let caller = Request {
            needs_included: true,
            ..Request::get("/api/v2/current_user", "", "identify the caller")
        };
        // All are awaited, so that the same failure is reported whichever comes back first.
        let (permissions, roles, accounts, caller) = tokio::join!(
            self.permissions(),
            self.open(all_roles(), ROLES_PER_PAGE),
            self.open(all_users(), USERS_PER_PAGE),
            self.transport.send::<CurrentUser>(&caller),
        );
        let (permissions, roles, accounts) = (permissions?, roles?, accounts?);
        let (caller, identity) = if_open(caller)?.map(CurrentUser::into_parts).unzip();
        let caller_id = caller.as_ref().map(|caller| caller.id.clone());
        let frame = Inventory {
            identity: identity.flatten(),
            caller_id,
            permissions,
            ..Inventory::default()
        };
        Ok(FirstPages {
            frame,
            caller,
            roles,
            accounts,
        })
    }

    pub async fn permissions(&self) -> Result<Vec<crate::model::Permission>, ApiError> {
        let request = Request::get("/api/v2/permissions", "", "list the permissions");
        let permissions = self.unpaged::<PermissionAttributes, _>(&request).await?;
        if permissions.is_empty() {
            return Err(self.transport.error(
                &request,
                Cause::Unreadable("it lists no permission at all".to_owned()),
            ));
        }
        Ok(permissions)
    }

    pub async fn templates(&self) -> Result<Vec<Template>, ApiError> {
        self.unpaged::<RoleAttributes, _>(&Request::get(
            "/api/v2/roles/templates",
            "",
            "list the role templates",
        ))
        .await
    }

    pub async fn templates_if_open(&self) -> Result<Option<Vec<Template>>, ApiError> {
        if_open(self.templates().await)
    }

    pub async fn roles(&self) -> Result<Vec<Role>, ApiError> {
        self.list::<RoleAttributes, _>(all_roles(), ROLES_PER_PAGE)
            .await
    }

    /// The filter is loose: the caller matches exactly.
    pub async fn roles_like(&self, name: &str) -> Result<Vec<Role>, ApiError> {
        self.list::<RoleAttributes, _>(all_roles().with_query("filter", name), ROLES_PER_PAGE)
            .await
    }

    pub async fn roles_with_ids(&self, ids: &[&str]) -> Result<Vec<Role>, ApiError> {
        self.list::<RoleAttributes, _>(
            all_roles().with_query("filter[id]", ids.join(",")),
            ROLES_PER_PAGE,
        )
        .await
    }

    /// `None` if it does not exist.
    pub async fn role(&self, id: &str, name: &str) -> Result<Option<Role>, ApiError> {
        let request = Request::get(
            "/api/v2/roles/{id}",
            id,
            format!("read the role \"{name}\""),
        );
        match self
            .transport
            .send::<Document<Resource<RoleAttributes>>>(&request)
            .await
        {
            Err(error) if error.is_missing() => Ok(None),
            answer => Ok(Some(answer?.data.into())),
        }
    }

    pub async fn permission_ids_of(&self, id: &str, name: &str) -> Result<Vec<String>, ApiError> {
        let request = Request::get(
            "/api/v2/roles/{id}/permissions",
            id,
            format!("list the permissions of \"{name}\""),
        );
        let document: Document<Vec<Reference>> = self.transport.send(&request).await?;
        Ok(document
            .data
            .into_iter()
            .map(|permission| permission.id)
            .collect())
    }

    pub async fn members_of(&self, id: &str, name: &str) -> Result<Vec<Account>, ApiError> {
        let request = Request::get(
            "/api/v2/roles/{id}/users",
            id,
            format!("list the members of \"{name}\""),
        );
        self.list::<UserAttributes, _>(request, ROLES_PER_PAGE)
            .await
    }

    pub async fn accounts(&self) -> Result<Vec<Account>, ApiError> {
        self.list::<UserAttributes, _>(all_users(), USERS_PER_PAGE)
            .await
    }

    /// The filter is loose: the caller matches exactly.
    pub async fn accounts_like(&self, text: &str) -> Result<Vec<Account>, ApiError> {
        self.list::<UserAttributes, _>(all_users().with_query("filter", text), ROLES_PER_PAGE)
            .await
    }

    /// A server error stops the run, since a guard depends on the answer.
    pub async fn saml_mapped_role_ids(&self) -> Result<Option<Vec<String>>, ApiError> {
        let request = Request::get("/api/v2/authn_mappings", "", "list the SAML mappings");
        let mappings = if_open(
            self.list::<NoAttributes, Mapping>(request, ROLES_PER_PAGE)
                .await,
        )?;
        let mut ids: Option<Vec<String>> = mappings.map(|mappings| {
            mappings
                .into_iter()
                .filter_map(|mapping| mapping.role_id)
                .collect()
        });
        ids.iter_mut().for_each(|ids| ids.sort());
        Ok(ids)
    }

    /// Only a warning depends on this, so it gets one try and no failure stops the run.
    pub async fn saml_is_enforced(&self) -> Option<bool> {
        let request =
            Request::get("/api/v1/org_preferences", "", "read the SAML preference").only_once();
        wire::saml_is_enforced(&self.transport.send(&request).await.ok()?)
    }
}

fn all_roles() -> Request {
    Request::get("/api/v2/roles", "", "list the roles")
}

fn all_users() -> Request {
    Request::get("/api/v2/users", "", "list the users")
}
