//! An org in a fixed order, indexed for planning.

use std::collections::{BTreeSet, HashMap};

use typed_index_collections::{TiSlice, TiVec};

use super::{Kind, *};

/// The live org.
#[derive(Debug)]
pub struct LiveOrg {
    pub identity: Option<Identity>,
    pub permissions: TiVec<PermissionIx, Permission>,
    pub roles: TiVec<RoleIx, Role>,
    pub accounts: TiVec<AccountIx, Account>,
    /// `None` if teams were not read.
    pub teams: Option<TiVec<TeamIx, Team>>,
    /// Those to roles, and those to teams. `None` if they were not read.
    pub mappings: Option<Vec<Mapping>>,
    pub team_mappings: Option<Vec<Mapping>>,
    /// `None` if they were not read.
    pub queries: Option<Vec<Query>>,
    /// `None` if they were not read.
    pub keys: Option<Vec<Key>>,
    /// Each role's permissions.
    pub grants: TiVec<RoleIx, PermissionSet>,
    /// Each role's enabled accounts, in order.
    pub members: TiVec<RoleIx, Vec<Principal>>,
    /// Each account's roles, in order.
    pub roles_of: TiVec<AccountIx, Vec<RoleIx>>,
    pub defaults: PermissionSet,
    /// What roles hold that the catalogue lacks.
    pub uncatalogued: PermissionSet,
    pub caller: Option<AccountIx>,
    caller_refusal: Option<u16>,
    /// Where each role's query is in `queries`.
    query_positions: TiVec<RoleIx, Option<usize>>,
    /// The catalogue's ids, then those that only roles show.
    permission_ids: TiVec<PermissionIx, String>,
    permission_by_id: HashMap<String, PermissionIx>,
}

impl LiveOrg {
    /// Sorts and indexes what was read.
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

    /// Why the caller, or its org, is not known, and what to do about it.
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

    /// The teams, of which there are none unless they were read.
    pub fn teams(&self) -> &TiSlice<TeamIx, Team> {
        self.teams.as_deref().unwrap_or_default()
    }

    /// The mappings to roles, or to teams, if they were read.
    pub fn mappings_to(&self, kind: Kind) -> Option<&[Mapping]> {
        if kind == Kind::Team {
            self.team_mappings.as_deref()
        } else {
            self.mappings.as_deref()
        }
    }

    /// The mappings to the role or team with this id, if they were read.
    pub fn mappings_into(&self, kind: Kind, id: &str) -> Option<impl Iterator<Item = &Mapping>> {
        let all = self.mappings_to(kind)?.iter();
        Some(all.filter(move |mapping| mapping.target.id() == id))
    }

    /// The catalogue's permissions that pass a test.
    pub fn permissions_where(&self, wanted: impl Fn(&Permission) -> bool) -> PermissionSet {
        self.permissions
            .keys()
            .filter(|&permission| wanted(&self.permissions[permission]))
            .collect()
    }

    /// The permissions with these ids. Ids that this org has never shown are left out.
    pub fn set_of_ids(&self, ids: &[String]) -> PermissionSet {
        ids.iter()
            .filter_map(|id| self.permission_by_id.get(id).copied())
            .collect()
    }

    /// The ids of the permissions in `set`.
    pub fn ids_of(&self, set: &PermissionSet) -> Vec<String> {
        set.iter()
            .filter_map(|permission| self.permission_ids.get(permission).cloned())
            .collect()
    }

    /// How many permissions the org has, in its catalogue or not.
    pub fn permission_count(&self) -> usize {
        self.permission_ids.len()
    }

    /// The restriction query of a live role.
    pub fn query_of(&self, role: RoleIx) -> Option<&Query> {
        self.queries.as_ref()?.get(self.query_positions[role]?)
    }

    /// Whether the org's catalogue lists the permission.
    pub fn is_catalogued(&self, permission: PermissionIx) -> bool {
        self.permissions.get(permission).is_some()
    }

    /// Datadog's id of a permission.
    pub fn permission_id(&self, permission: PermissionIx) -> &str {
        &self.permission_ids[permission]
    }

    /// A permission's name, or words to say that it has none.
    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.permissions
            .get(permission)
            .map_or("a permission outside the catalogue", |known| &known.name)
    }

    /// The names of the catalogued permissions in `set`, in order.
    pub fn names<'a>(&'a self, set: &PermissionSet) -> Vec<&'a str> {
        let known = set
            .iter()
            .map_while(|permission| self.permissions.get(permission));
        known.map(|permission| permission.name.as_str()).collect()
    }

    /// The catalogue's permission with exactly this name.
    pub fn permission_named(&self, name: &str) -> Option<PermissionIx> {
        self.permissions
            .position(|permission| permission.name == name)
    }

    /// A role's enabled accounts, which a role that does not exist yet has none of.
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
