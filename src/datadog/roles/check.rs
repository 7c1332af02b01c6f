//! Checks that a write to a role took effect.

use std::collections::{BTreeMap, HashMap, HashSet};

use futures_util::future::try_join_all;

use super::{RoleSettings, RoleTarget};
use crate::datadog::reader::{PAGE_SIZE, if_found};
use crate::datadog::users::USERS_PER_PAGE;
use crate::datadog::wire::{Document, NoAttributes, Reference, ResourceObject, ids};
use crate::datadog::writer::{Answer, Receipt};
use crate::datadog::{ApiError, Created, Fact, Observation, Reader, Request, Sizes};
use crate::model::Role;
use crate::text::{composed, sorted};

/// What a read should show about a role after a write.
#[derive(Debug, Clone)]
pub struct RoleFact {
    pub(super) role: RoleTarget,
    pub(super) expected: Expected,
}

/// The part of the role that the write changed, and its expected value.
#[derive(Debug, Clone)]
pub(super) enum Expected {
    Settings(RoleSettings),
    Permissions { ids: Vec<String>, present: bool },
    Member { id: String, present: bool },
    Gone,
}

impl From<RoleFact> for Fact {
    fn from(fact: RoleFact) -> Self {
        Self::Role(fact)
    }
}

fn agrees(granted: &[String], ids: &[String], present: bool) -> bool {
    ids.iter().all(|id| granted.contains(id) == present)
}

impl RoleFact {
    /// Compares the response to the write with this fact.
    pub fn receipt(&self, answer: Answer) -> Receipt {
        let (listed, total): (Vec<String>, _) = match answer {
            Answer::List(list) => {
                let total = list.page().total_count;
                (list.data.into_iter().map(|item| item.id).collect(), total)
            }
            Answer::One(role) => (ids(role.data.parts().2.permissions), None),
            Answer::Other {} => return Receipt::default(),
        };
        match &self.expected {
            Expected::Permissions { ids, present } => Receipt {
                is_doubtful: !agrees(&listed, ids, *present),
                permission_ids: listed,
            },
            Expected::Settings(_) => Receipt {
                is_doubtful: false,
                permission_ids: listed,
            },
            Expected::Member { id, present } => {
                // The response has only one page of members, so absence proves nothing unless that is the full list.
                let is_listed = listed.contains(id);
                let is_known = is_listed || total == Some(listed.len());
                Receipt {
                    is_doubtful: is_known && is_listed != *present,
                    ..Receipt::default()
                }
            }
            Expected::Gone => Receipt::default(),
        }
    }

    /// Returns advice for when Datadog accepts the write but does not store it.
    pub fn advice(&self) -> &'static str {
        match self.expected {
            Expected::Permissions { .. } => Fact::STORED_OTHERWISE,
            Expected::Settings(_) | Expected::Member { .. } | Expected::Gone => {
                "check whether SAML mappings, SCIM or other automation write to this role too, then run again"
            }
        }
    }
}

impl Fact {
    /// The advice for when Datadog stores different permissions on a role than were sent.
    pub const STORED_OTHERWISE: &str = "Datadog ties some permissions together and drops others: run `ddroles plan` to see what differs, then change the files to match, or list the permission under `ignore.permissions`";
}

/// The roles and memberships that were read back.
pub struct RolesRead {
    roles: HashMap<String, Role>,
    /// The ids of each role's members, keyed by role id.
    members: HashMap<String, HashSet<String>>,
}

impl RolesRead {
    /// Checks one fact against the roles and members that were read back.
    pub fn observation(&self, fact: &RoleFact) -> Observation {
        let stored = self.roles.get(&fact.role.id);
        let mut instead = None;
        let is_confirmed = match &fact.expected {
            Expected::Settings(settings) => stored.is_some_and(|stored| {
                instead = Some(format!(
                    "the name \"{}\" and receives_permissions_from [{}]",
                    stored.name,
                    stored.receives_from.join(", ")
                ));
                composed(&stored.name) == composed(&settings.name)
                    && sorted(&stored.receives_from) == settings.receives_from
            }),
            Expected::Permissions { ids, present } => agrees(
                stored.map_or(&[], |stored| &stored.permission_ids),
                ids,
                *present,
            ),
            Expected::Member { id, present } => {
                let members = self.members.get(&fact.role.id);
                return Observation::of(
                    members.is_some_and(|members| members.contains(id)) == *present,
                );
            }
            Expected::Gone => return Observation::of(stored.is_none()),
        };
        Observation {
            is_confirmed,
            instead,
            permission_ids: stored.map(|stored| stored.permission_ids.clone()),
        }
    }
}

impl Reader {
    /// Reads the role and returns true if the fact is confirmed. A missing role gives a 404 error.
    pub(in crate::datadog) async fn look_at_role(&self, fact: &RoleFact) -> Result<bool, ApiError> {
        let RoleTarget { id, name, .. } = &fact.role;
        match &fact.expected {
            Expected::Permissions { ids, present } => {
                let purpose = format!("list the permissions of \"{name}\"");
                let request = Request::get("/api/v2/roles/{id}/permissions", id, purpose);
                let list: Document<Vec<Reference>> = self.transport.send(&request).await?;
                let granted: Vec<String> = list.data.into_iter().map(|item| item.id).collect();
                Ok(agrees(&granted, ids, *present))
            }
            Expected::Member { id, present } => {
                Ok(self.member_ids(&fact.role).await?.contains(id) == *present)
            }
            Expected::Gone => {
                let request = Request::get(
                    "/api/v2/roles/{id}",
                    id,
                    format!("read the role \"{name}\""),
                );
                self.transport.send::<Answer>(&request).await.map(|_| false)
            }
            // No read shows `default_permissions_opt_out`, so a rejected update is never treated as done.
            Expected::Settings(_) => Ok(false),
        }
    }

    /// Finds the roles with this name whose ids are not in `old_ids`.
    pub(in crate::datadog) async fn find_roles(
        &self,
        name: &str,
        old_ids: &[String],
    ) -> Result<Vec<Created>, ApiError> {
        let mut roles = self.roles().await?;
        roles.retain(|role| composed(&role.name) == name && !old_ids.contains(&role.id));
        Ok(roles
            .into_iter()
            .map(|role| Created {
                id: role.id,
                permission_ids: role.permission_ids,
            })
            .collect())
    }

    /// Fetches the roles and members that are needed to check these facts.
    pub(in crate::datadog) async fn read_roles_back(
        &self,
        facts: &[&RoleFact],
        sizes: Sizes,
    ) -> Result<RolesRead, ApiError> {
        let (mut edited, mut staffed) = (BTreeMap::new(), BTreeMap::new());
        for RoleFact { role, expected } in facts {
            let roles = if matches!(expected, Expected::Member { .. }) {
                &mut staffed
            } else {
                &mut edited
            };
            roles.insert(&role.id, role);
        }
        let (roles, members) = tokio::try_join!(
            self.some_roles(edited.into_values().collect(), sizes),
            self.members_of(staffed.into_values().collect(), sizes),
        )?;
        let roles = roles
            .into_iter()
            .map(|role| (role.id.clone(), role))
            .collect();
        Ok(RolesRead { roles, members })
    }

    /// Fetches at least these roles, one by one or as the full list, whichever takes fewer calls.
    async fn some_roles(
        &self,
        roles: Vec<&RoleTarget>,
        sizes: Sizes,
    ) -> Result<Vec<Role>, ApiError> {
        if roles.len() > sizes.roles.div_ceil(PAGE_SIZE) {
            return self.roles().await;
        }
        let found = try_join_all(roles.iter().map(|role| self.role(&role.id, &role.name))).await?;
        Ok(found.into_iter().flatten().collect())
    }

    /// Fetches the members of these roles, role by role or from the list of all users, whichever takes fewer calls.
    async fn members_of(
        &self,
        roles: Vec<&RoleTarget>,
        sizes: Sizes,
    ) -> Result<HashMap<String, HashSet<String>>, ApiError> {
        let pages = |role: &&RoleTarget| role.size.div_ceil(PAGE_SIZE).max(1);
        if roles.iter().map(pages).sum::<usize>() > sizes.accounts.div_ceil(USERS_PER_PAGE) {
            let mut members: HashMap<String, HashSet<String>> = HashMap::new();
            for account in self.accounts().await? {
                for role in account.role_ids {
                    members.entry(role).or_default().insert(account.id.clone());
                }
            }
            return Ok(members);
        }
        let one = async |role: &&RoleTarget| {
            let members = if_found(self.member_ids(role).await)?;
            Ok::<_, ApiError>((role.id.clone(), members.unwrap_or_default()))
        };
        Ok(try_join_all(roles.iter().map(one))
            .await?
            .into_iter()
            .collect())
    }

    async fn member_ids(&self, role: &RoleTarget) -> Result<HashSet<String>, ApiError> {
        let purpose = format!("list the members of \"{}\"", role.name);
        // The default order is by name. Names are often null, and paging can skip rows that sort equally.
        let request =
            Request::get("/api/v2/roles/{id}/users", &role.id, purpose).with_query("sort", "email");
        let members: Vec<ResourceObject<NoAttributes>> =
            self.list::<NoAttributes, _>(request, PAGE_SIZE).await?;
        Ok(members.into_iter().map(|member| member.id).collect())
    }
}
