//! The live org, sorted and indexed for planning.

use std::collections::{BTreeSet, HashMap};

use typed_index_collections::{TiSlice, TiVec};

use super::{Kind, *};

/// The org as it is in Datadog now.
#[derive(Debug)]
pub struct LiveOrg {
    pub identity: Option<Identity>,
    pub permissions: TiVec<PermissionIx, Permission>,
    pub roles: TiVec<RoleIx, Role>,
    pub accounts: TiVec<AccountIx, Account>,
    /// `None` if teams were not fetched.
    pub teams: Option<TiVec<TeamIx, Team>>,
    /// The SAML mappings to roles. This and `team_mappings` are `None` if they were not fetched.
    pub mappings: Option<Vec<Mapping>>,
    pub team_mappings: Option<Vec<Mapping>>,
    /// `None` if restriction queries were not fetched.
    pub queries: Option<Vec<Query>>,
    /// `None` if application keys were not fetched.
    pub keys: Option<Vec<Key>>,
    pub lacks_tokens: bool,
    /// Each role's permissions.
    pub grants: TiVec<RoleIx, PermissionSet>,
    /// Each role's enabled accounts, sorted.
    pub members: TiVec<RoleIx, Vec<Principal>>,
    /// Each account's roles, sorted.
    pub roles_of: TiVec<AccountIx, Vec<RoleIx>>,
    pub defaults: PermissionSet,
    /// The permissions that some role has but that the catalogue does not list.
    pub uncatalogued: PermissionSet,
    pub caller: Option<AccountIx>,
    caller_refusal: Option<u16>,
    /// For each role, the index of its restriction query in `queries`.
    query_positions: TiVec<RoleIx, Option<usize>>,
    /// The ids of the catalogue's permissions, followed by the ids of the `uncatalogued` permissions.
    permission_ids: TiVec<PermissionIx, String>,
    permission_by_id: HashMap<String, PermissionIx>,
}

impl LiveOrg {
    /// Sorts and indexes the inventory.
    pub fn new(mut inventory: Inventory) -> Self {
        inventory.sort();
        let roles: TiVec<RoleIx, Role> = inventory.roles.into();
        let accounts: TiVec<AccountIx, Account> = inventory.accounts.into();
        let permission_ids = permission_ids(&inventory.permissions, &roles.raw);
        let permission_by_id = permission_ids
            .iter_enumerated()
            .map(|(permission, id)| (id.clone(), permission))
            .collect();

        let role_by_id: HashMap<&str, RoleIx> = roles
            .iter_enumerated()
            .map(|(ix, role)| (role.id.as_str(), ix))
            .collect();
        let mut members: TiVec<RoleIx, Vec<Principal>> = vec![Vec::new(); roles.len()].into();
        let mut roles_of = TiVec::with_capacity(accounts.len());
        for (ix, account) in accounts.iter_enumerated() {
            let known = account
                .role_ids
                .iter()
                .filter_map(|id| role_by_id.get(id.as_str()));
            let mut own: Vec<RoleIx> = known.copied().collect();
            own.sort_unstable();
            own.dedup();
            for &role in own.iter().filter(|_| account.is_enabled()) {
                members[role].push(Principal::Account(ix));
            }
            roles_of.push(own);
        }
        let mut query_positions: TiVec<RoleIx, Option<usize>> = vec![None; roles.len()].into();
        for (position, query) in inventory.extras.queries.iter().flatten().enumerate() {
            for &role in query
                .role_ids
                .iter()
                .filter_map(|id| role_by_id.get(id.as_str()))
            {
                query_positions[role].get_or_insert(position);
            }
        }
        let mut org = Self {
            query_positions,
            identity: inventory.identity,
            mappings: inventory.extras.mappings,
            team_mappings: inventory.extras.team_mappings,
            queries: inventory.extras.queries,
            keys: inventory.extras.keys,
            lacks_tokens: inventory.extras.lacks_tokens,
            teams: inventory.extras.teams.map(TiVec::from),
            caller_refusal: inventory.caller_refusal,
            caller: accounts.position(|account| Some(&account.id) == inventory.caller_id.as_ref()),
            uncatalogued: permission_ids
                .keys()
                .skip(inventory.permissions.len())
                .collect(),
            permissions: inventory.permissions.into(),
            grants: TiVec::new(),
            defaults: PermissionSet::default(),
            roles,
            accounts,
            members,
            roles_of,
            permission_ids,
            permission_by_id,
        };
        org.grants = org
            .roles
            .iter()
            .map(|role| org.set_of_ids(&role.permission_ids))
            .collect();
        org.defaults = org.permissions_where(|permission| permission.default);
        org
    }

    /// Returns the reason why the caller or its org is unknown, and advice on how to fix that.
    pub fn why_unidentified(&self) -> (String, &'static str) {
        let answer = self
            .caller_refusal
            .map_or("did not say".to_owned(), |status| {
                format!("answered {status}")
            });
        (
            format!("GET /api/v2/current_user {answer}"),
            "add the scope user_self_profile_read to the application key",
        )
    }

    /// Returns the teams, or an empty slice if teams were not fetched.
    pub fn teams(&self) -> &TiSlice<TeamIx, Team> {
        self.teams.as_deref().unwrap_or_default()
    }

    /// Returns the SAML mappings to roles or to teams, or `None` if they were not fetched.
    pub fn mappings_to(&self, kind: Kind) -> Option<&[Mapping]> {
        if kind == Kind::Team {
            self.team_mappings.as_deref()
        } else {
            self.mappings.as_deref()
        }
    }

    /// Returns the SAML mappings to the role or team with this id, or `None` if mappings were not fetched.
    pub fn mappings_into(&self, kind: Kind, id: &str) -> Option<impl Iterator<Item = &Mapping>> {
        let all = self.mappings_to(kind)?.iter();
        Some(all.filter(move |mapping| mapping.target.id() == id))
    }

    /// Returns the catalogue's permissions that match a predicate.
    pub fn permissions_where(&self, wanted: impl Fn(&Permission) -> bool) -> PermissionSet {
        self.permissions
            .keys()
            .filter(|&permission| wanted(&self.permissions[permission]))
            .collect()
    }

    /// Returns the permissions with these ids. Ids that neither the catalogue nor any role has are skipped.
    pub fn set_of_ids(&self, ids: &[String]) -> PermissionSet {
        ids.iter()
            .filter_map(|id| self.permission_by_id.get(id).copied())
            .collect()
    }

    /// Returns Datadog's ids of the permissions in `set`. Log scopes have no id and are skipped.
    pub fn ids_of(&self, set: &PermissionSet) -> Vec<String> {
        set.iter()
            .filter_map(|permission| self.permission_ids.get(permission).cloned())
            .collect()
    }

    /// Returns the number of permissions, including those that the catalogue does not list.
    pub fn permission_count(&self) -> usize {
        self.permission_ids.len()
    }

    /// Returns the restriction query of a live role.
    pub fn query_of(&self, role: RoleIx) -> Option<&Query> {
        self.queries.as_ref()?.get(self.query_positions[role]?)
    }

    pub fn is_catalogued(&self, permission: PermissionIx) -> bool {
        self.permissions.get(permission).is_some()
    }

    pub fn permission_id(&self, permission: PermissionIx) -> &str {
        &self.permission_ids[permission]
    }

    /// Returns a permission's name, or a placeholder if the catalogue does not list the permission.
    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.permissions
            .get(permission)
            .map_or("a permission outside the catalogue", |known| &known.name)
    }

    /// Returns the sorted names of the permissions in `set`. Permissions outside the catalogue are skipped.
    pub fn names<'a>(&'a self, set: &PermissionSet) -> Vec<&'a str> {
        let known = set
            .iter()
            .map_while(|permission| self.permissions.get(permission));
        known.map(|permission| permission.name.as_str()).collect()
    }

    /// Finds the catalogue's permission with exactly this name.
    pub fn permission_named(&self, name: &str) -> Option<PermissionIx> {
        self.permissions
            .position(|permission| permission.name == name)
    }

    /// Returns a role's enabled accounts. The slice is empty for a role that does not exist yet.
    pub fn members_of(&self, role: RoleRef) -> &[Principal] {
        role.live().map_or(&[], |role| &self.members[role])
    }
}

fn permission_ids(catalogue: &[Permission], roles: &[Role]) -> TiVec<PermissionIx, String> {
    let catalogued = catalogue.iter().map(|permission| &permission.id);
    let known: std::collections::HashSet<&String> = catalogued.clone().collect();
    let granted = roles.iter().flat_map(|role| &role.permission_ids);
    let others: BTreeSet<&String> = granted.filter(|id| !known.contains(id)).collect();
    catalogued.chain(others).cloned().collect()
}
