//! What the files say, merged and with source positions. The doc comments on fields are the
//! descriptions in the JSON Schema.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;

use super::Span;
use super::schema::{BuiltInRole, OneOrMany};

pub const FILE_VERSION: u64 = 1;

/// A piece of text and where it was written.
#[derive(Debug, Clone, Default)]
pub struct Text {
    pub value: String,
    pub at: Span,
}

/// The roles, permissions and role memberships of one Datadog organization.
#[derive(Debug, Default, JsonSchema)]
#[schemars(title = "ddroles file", deny_unknown_fields)]
pub struct Description {
    /// The organization's name or public id. Any other organization is refused.
    pub org: Option<Text>,
    /// Delete the custom roles that no file lists.
    pub prune: bool,
    /// What is never added, changed or removed. `*` is the only wildcard.
    pub ignore: Ignore,
    /// How much one plan may remove without approval.
    pub limits: Limits,
    /// Named lists of permissions, used as `set:NAME`. They may nest.
    #[schemars(with = "BTreeMap<String, OneOrMany<PermissionRef>>")]
    pub permission_sets: BTreeMap<String, NamedList<PermissionRef>>,
    /// Named lists of members, used as `group:NAME`. They may nest.
    #[schemars(with = "BTreeMap<String, OneOrMany<MemberRef>>")]
    pub groups: BTreeMap<String, NamedList<MemberRef>>,
    /// The roles to manage. Other roles are left alone unless `prune` is true.
    #[schemars(with = "OneOrMany<RoleEntry>")]
    pub roles: Vec<RoleEntry>,
    /// Rules for the whole organization as it would be after the plan.
    pub policy: Policy,
}

#[derive(Debug, Default, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Ignore {
    /// Role names or patterns.
    #[schemars(with = "OneOrMany<Text>")]
    pub roles: Vec<Text>,
    /// Permission names, patterns or `set:NAME`.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub permissions: Vec<PermissionRef>,
    /// Addresses, handles, ids or `service:NAME`, patterns of them, or `group:NAME`.
    #[schemars(with = "OneOrMany<Text>")]
    pub members: Vec<MemberRef>,
}

#[derive(Debug, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Limits {
    /// The share of managed memberships, grants or custom roles that may go. The default is 25.
    #[schemars(range(max = 100))]
    pub max_removed_percent: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_removed_percent: 25,
        }
    }
}

#[derive(Debug)]
pub struct NamedList<T> {
    pub at: Span,
    pub items: Vec<T>,
    /// It carries a YAML anchor, through which it may be used without being named.
    pub anchored: bool,
}

#[derive(Debug, Default, JsonSchema)]
#[schemars(rename = "Role", deny_unknown_fields)]
pub struct RoleEntry {
    /// The role's exact name in Datadog.
    pub name: Text,
    /// The role's id. It tells twins apart and undoes a rename made in the UI.
    pub id: Option<Text>,
    /// Earlier names. The role is renamed and keeps its id.
    #[schemars(with = "OneOrMany<Text>")]
    pub renamed_from: Vec<Text>,
    /// Roles whose permissions this one has too, as they are at each run.
    #[schemars(with = "OneOrMany<Text>")]
    pub extends: Vec<Text>,
    /// Names, patterns or `set:NAME`. Without this key or `extends`, permissions are not managed.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub permissions: Option<Vec<PermissionRef>>,
    /// Permissions to leave out, wherever they come from.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub except: Vec<PermissionRef>,
    /// Set to false to go without the permissions that Datadog gives every role.
    pub default_permissions: Option<bool>,
    /// The built-in role whose new permissions Datadog passes on to this one. `[]` for none.
    #[schemars(with = "OneOrMany<BuiltInRole>")]
    pub receives_permissions_from: Option<Vec<String>>,
    /// A role to copy once, when this one is created.
    pub clone_from: Option<Text>,
    /// Who holds the role. Without this key, members are not managed. `[]` for nobody.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub members: Option<Vec<MemberRef>>,
    /// `exact`, the default, removes whoever is not listed. `additive` lets others hold the role too.
    pub membership: Membership,
    /// Delete the role.
    pub delete: bool,
    /// The whole entry.
    #[schemars(skip)]
    pub at: Span,
    /// The first key that a built-in role cannot take.
    #[schemars(skip)]
    pub custom_only_key: Option<Text>,
}

impl RoleEntry {
    pub fn manages_permissions(&self) -> bool {
        self.permissions.is_some() || !self.extends.is_empty()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, JsonSchema)]
#[schemars(rename_all = "lowercase")]
pub enum Membership {
    #[default]
    Exact,
    Additive,
}

#[derive(Debug, Clone)]
pub struct PermissionRef {
    pub kind: PermissionKind,
    /// Without the `set:` prefix.
    pub text: String,
    pub at: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PermissionKind {
    Name,
    Pattern,
    Set,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Who {
    /// A handle, an id or an email, folded.
    Account(String),
    Service(String),
    Group(String),
}

impl std::fmt::Display for Who {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Account(address) => f.write_str(address),
            Self::Service(name) => write!(f, "service:{name}"),
            Self::Group(name) => write!(f, "group:{name}"),
        }
    }
}

#[derive(Debug, Clone)]
pub struct MemberRef {
    pub who: Who,
    /// The whole list item.
    pub at: Span,
    pub until: Option<Box<Until>>,
    pub reason: Option<Box<str>>,
}

#[derive(Debug, Clone)]
pub struct Until {
    /// The first instant without the membership.
    pub ends: Timestamp,
    pub written: String,
}

#[derive(Debug, Default, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Policy {
    /// For a permission, the only roles that may hold it.
    #[schemars(with = "BTreeMap<String, OneOrMany<Text>>")]
    pub reserved_permissions: Vec<(PermissionRef, Vec<Text>)>,
    /// For a role, the most enabled accounts that may hold it.
    #[schemars(with = "BTreeMap<String, usize>")]
    pub max_members: Vec<(Text, usize)>,
    /// The only domains whose addresses may hold a role.
    #[schemars(with = "OneOrMany<Text>")]
    pub email_domains: Vec<Text>,
    /// Lists of roles, of which nobody may hold two.
    pub exclusive_roles: Vec<Vec<Text>>,
}

impl Policy {
    pub fn is_empty(&self) -> bool {
        self.reserved_permissions.is_empty()
            && self.max_members.is_empty()
            && self.email_domains.is_empty()
            && self.exclusive_roles.is_empty()
    }
}

/// A list item that may stand for a named list of its own kind.
pub trait Nesting: Sized {
    /// What the list is called, and the prefix that refers to it.
    const NOUN: &'static str;

    fn nested(&self) -> Option<(&str, Span)>;
}

impl Nesting for PermissionRef {
    const NOUN: &'static str = "set";

    fn nested(&self) -> Option<(&str, Span)> {
        (self.kind == PermissionKind::Set).then_some((&self.text, self.at))
    }
}

impl Nesting for MemberRef {
    const NOUN: &'static str = "group";

    fn nested(&self) -> Option<(&str, Span)> {
        match &self.who {
            Who::Group(name) => Some((name, self.at)),
            _ => None,
        }
    }
}

/// The names of the lists that `items` use, directly or through each other.
pub fn lists_used<'a, T: Nesting>(
    items: impl IntoIterator<Item = &'a T>,
    lists: &'a BTreeMap<String, NamedList<T>>,
) -> std::collections::BTreeSet<&'a str> {
    let mut used = std::collections::BTreeSet::new();
    let mut waiting: Vec<(&str, Span)> = items.into_iter().filter_map(T::nested).collect();
    while let Some((name, _)) = waiting.pop() {
        if let Some(list) = lists.get(name).filter(|_| used.insert(name)) {
            waiting.extend(list.items.iter().filter_map(T::nested));
        }
    }
    used
}

/// `items` and the items of all lists that they use, without the references themselves.
pub fn flattened<'a, T: Nesting>(
    items: &'a [T],
    lists: &'a BTreeMap<String, NamedList<T>>,
) -> impl Iterator<Item = &'a T> {
    let nested = lists_used(items, lists)
        .into_iter()
        .flat_map(|name| &lists[name].items);
    items
        .iter()
        .chain(nested)
        .filter(|item| item.nested().is_none())
}
