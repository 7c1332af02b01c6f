//! Plain types for an org: permissions, roles and accounts.

use std::collections::{BTreeSet, HashMap};
use std::ops::Deref;

use fixedbitset::FixedBitSet;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Positions in an [`Org`]'s lists.
pub type PermissionIx = usize;
pub type RoleIx = usize;
pub type AccountIx = usize;
pub type PermissionSet = FixedBitSet;

pub const BUILT_IN_ROLES: [&str; 3] = [
    "Datadog Admin Role",
    "Datadog Standard Role",
    "Datadog Read Only Role",
];
/// The permission that every write needs.
pub const MANAGE_ACCESS: &str = "user_access_manage";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Permission {
    pub id: String,
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    #[serde(default)]
    pub display_name: String,
    #[serde(default)]
    pub group: String,
    #[serde(default)]
    pub description: String,
    /// Datadog adds it to every role that does not opt out.
    #[serde(default)]
    pub default: bool,
    pub created_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Role {
    pub id: String,
    pub name: String,
    #[serde(default)]
    pub managed: bool,
    pub permission_ids: Vec<String>,
    #[serde(default)]
    pub receives_from: Vec<String>,
    pub created_at: Option<Timestamp>,
    pub modified_at: Option<Timestamp>,
    pub modified_by: Option<String>,
    /// Datadog's `user_count`: good for choosing how to read, never for comparing.
    #[serde(skip)]
    pub size_hint: Option<usize>,
}

impl Role {
    pub fn is_built_in(&self) -> bool {
        self.managed || BUILT_IN_ROLES.contains(&self.name.as_str())
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Active,
    Pending,
    Disabled,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Account {
    pub id: String,
    pub handle: String,
    pub email: String,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub service: bool,
    pub status: Status,
    pub role_ids: Vec<String>,
}

impl Account {
    pub fn is_enabled(&self) -> bool {
        self.status != Status::Disabled
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub public_id: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Template {
    pub id: String,
    pub name: String,
    pub description: String,
}

/// `None` stands for a setting that was not asked for, or that Datadog would not show.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Saml {
    pub enforced: Option<bool>,
    /// One role id for each mapping.
    pub mapped_role_ids: Option<Vec<String>>,
}

/// An org as it was read, with its parts referring to each other by id.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Inventory {
    #[serde(rename = "org")]
    pub identity: Option<Identity>,
    pub caller_id: Option<String>,
    pub permissions: Vec<Permission>,
    pub roles: Vec<Role>,
    pub accounts: Vec<Account>,
    /// How many more the org has, when only the part that a plan needs was read.
    #[serde(skip)]
    pub unread_roles: usize,
    #[serde(skip)]
    pub unread_accounts: usize,
}

impl Inventory {
    /// An order that does not depend on how Datadog happened to list things.
    pub fn sort(&mut self) {
        self.permissions
            .sort_by(|a, b| (&a.name, &a.id).cmp(&(&b.name, &b.id)));
        self.roles
            .sort_by(|a, b| (&a.name, &a.id).cmp(&(&b.name, &b.id)));
        self.accounts
            .sort_by(|a, b| (&a.email, &a.id).cmp(&(&b.email, &b.id)));
    }
}

/// An inventory in a fixed order, indexed for planning.
#[derive(Debug)]
pub struct Org {
    inventory: Inventory,
    /// Ids on roles that the catalogue lacks. Their positions follow the catalogue's.
    uncatalogued: Vec<String>,
    permission_by_id: HashMap<String, PermissionIx>,
    /// Each role's permissions.
    pub grants: Vec<PermissionSet>,
    /// Each role's enabled accounts, in order.
    pub members: Vec<Vec<AccountIx>>,
    /// Each account's roles, in order.
    pub held: Vec<Vec<RoleIx>>,
    pub defaults: PermissionSet,
    pub caller: Option<AccountIx>,
}

impl Deref for Org {
    type Target = Inventory;

    fn deref(&self) -> &Inventory {
        &self.inventory
    }
}

impl Org {
    pub fn new(mut inventory: Inventory) -> Self {
        inventory.sort();
        let mut permission_by_id: HashMap<String, PermissionIx> = inventory
            .permissions
            .iter()
            .enumerate()
            .map(|(ix, known)| (known.id.clone(), ix))
            .collect();
        let granted = inventory.roles.iter().flat_map(|role| &role.permission_ids);
        let uncatalogued: BTreeSet<&String> = granted
            .filter(|id| !permission_by_id.contains_key(*id))
            .collect();
        let uncatalogued: Vec<String> = uncatalogued.into_iter().cloned().collect();
        permission_by_id.extend(
            uncatalogued
                .iter()
                .cloned()
                .zip(inventory.permissions.len()..),
        );

        let role_by_id: HashMap<&str, RoleIx> = inventory
            .roles
            .iter()
            .enumerate()
            .map(|(ix, role)| (role.id.as_str(), ix))
            .collect();
        let mut members = vec![Vec::new(); inventory.roles.len()];
        let mut held = Vec::with_capacity(inventory.accounts.len());
        for (ix, account) in inventory.accounts.iter().enumerate() {
            let mut roles: Vec<RoleIx> = account
                .role_ids
                .iter()
                .filter_map(|id| role_by_id.get(id.as_str()).copied())
                .collect();
            roles.sort_unstable();
            roles.dedup();
            if account.is_enabled() {
                roles.iter().for_each(|&role| members[role].push(ix));
            }
            held.push(roles);
        }
        let caller = inventory
            .accounts
            .iter()
            .position(|account| Some(&account.id) == inventory.caller_id.as_ref());
        let mut org = Self {
            inventory,
            uncatalogued,
            permission_by_id,
            grants: Vec::new(),
            members,
            held,
            defaults: PermissionSet::new(),
            caller,
        };
        org.grants = org
            .roles
            .iter()
            .map(|role| org.set_of_ids(&role.permission_ids))
            .collect();
        org.defaults = org.permissions_where(|permission| permission.default);
        org
    }

    pub fn no_permissions(&self) -> PermissionSet {
        PermissionSet::with_capacity(self.permissions.len() + self.uncatalogued.len())
    }

    pub fn permissions_where(&self, wanted: impl Fn(&Permission) -> bool) -> PermissionSet {
        let mut set = self.no_permissions();
        set.extend((0..self.permissions.len()).filter(|&ix| wanted(&self.permissions[ix])));
        set
    }

    /// Ids that this org has never shown are left out.
    pub fn set_of_ids(&self, ids: &[String]) -> PermissionSet {
        let mut set = self.no_permissions();
        set.extend(
            ids.iter()
                .filter_map(|id| self.permission_by_id.get(id).copied()),
        );
        set
    }

    pub fn is_catalogued(&self, permission: PermissionIx) -> bool {
        permission < self.permissions.len()
    }

    pub fn permission_id(&self, permission: PermissionIx) -> &str {
        match self.permissions.get(permission) {
            Some(known) => &known.id,
            None => &self.uncatalogued[permission - self.permissions.len()],
        }
    }

    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.permissions
            .get(permission)
            .map_or("a permission outside the catalogue", |known| &known.name)
    }

    /// The names of the catalogued permissions in `set`, in order.
    pub fn names<'a>(&'a self, set: &'a PermissionSet) -> impl Iterator<Item = &'a str> {
        set.ones()
            .map_while(|ix| self.permissions.get(ix))
            .map(|permission| permission.name.as_str())
    }

    pub fn manage_access(&self) -> Option<PermissionIx> {
        self.permissions
            .iter()
            .position(|permission| permission.name == MANAGE_ACCESS)
    }

    /// Everything that some of these sets hold.
    pub fn union<'a>(&self, sets: impl IntoIterator<Item = &'a PermissionSet>) -> PermissionSet {
        let mut all = self.no_permissions();
        sets.into_iter().for_each(|set| all.union_with(set));
        all
    }
}

pub fn without(set: &PermissionSet, removed: &PermissionSet) -> PermissionSet {
    let mut rest = set.clone();
    rest.difference_with(removed);
    rest
}
