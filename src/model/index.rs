//! Typed indexes into the live org's lists, and references that can also point to what a plan creates.

use std::ops::{Index, IndexMut};

use typed_index_collections::TiVec;

/// Declares an index type, so that an index into one list cannot be used with another.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);

        impl From<usize> for $name {
            /// The cast is safe because the limits on input keep the length of every list within 32 bits.
            fn from(position: usize) -> Self {
                Self(position as u32)
            }
        }

        impl From<$name> for usize {
            fn from(index: $name) -> Self {
                index.0 as usize
            }
        }
    };
}

index_type! {
    /// An index into the org's permissions.
    PermissionIx
}
index_type! {
    /// An index into the live roles.
    RoleIx
}
index_type! {
    /// An index into the live accounts.
    AccountIx
}
index_type! {
    /// An index into the things of one kind that a plan creates.
    NewIx
}

index_type! {
    /// An index into the lines that match no account.
    UnmatchedIx
}

index_type! {
    /// An index into the live teams.
    TeamIx
}

/// A team that exists, or that the plan creates.
pub type TeamRef = Ref<TeamIx>;

index_type! {
    /// An index into the SAML attributes that appear in the org or in the files.
    AttributeIx
}

/// Something that exists, or that the plan creates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Ref<Ix> {
    Live(Ix),
    New(NewIx),
}

/// A role that exists, or that the plan creates.
pub type RoleRef = Ref<RoleIx>;

impl<Ix> Ref<Ix> {
    /// Returns the index into the live org, or `None` for something that the plan creates.
    pub fn live(self) -> Option<Ix> {
        match self {
            Self::Live(index) => Some(index),
            Self::New(_) => None,
        }
    }
}

/// Anything that can have a role.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Principal {
    Account(AccountIx),
    /// An account that the plan creates.
    NewAccount(NewIx),
    /// A line that matches no account yet. Only the policy checks such a principal.
    Unmatched(UnmatchedIx),
    /// Anyone who logs in with a SAML attribute.
    Attribute(AttributeIx),
}

impl Principal {
    pub fn account(self) -> Option<AccountIx> {
        match self {
            Self::Account(account) => Some(account),
            Self::NewAccount(_) | Self::Unmatched(_) | Self::Attribute(_) => None,
        }
    }
}

/// One value for each live thing of one kind, and one for each thing that the plan creates. Indexed by [`Ref`].
#[derive(Clone)]
pub struct Table<Ix, T> {
    pub live: TiVec<Ix, T>,
    pub new: TiVec<NewIx, T>,
}

impl<Ix: From<usize>, T> Table<Ix, T> {
    /// Builds a table that has live values only.
    pub fn of_live(live: impl IntoIterator<Item = T>) -> Self {
        Self {
            live: live.into_iter().collect(),
            new: TiVec::new(),
        }
    }

    /// Iterates over the references and their values, live ones first.
    pub fn iter(&self) -> impl Iterator<Item = (Ref<Ix>, &T)> + Clone {
        let live = self
            .live
            .iter_enumerated()
            .map(|(index, value)| (Ref::Live(index), value));
        let new = self
            .new
            .iter_enumerated()
            .map(|(index, value)| (Ref::New(index), value));
        live.chain(new)
    }

    /// Iterates over the values, live ones first.
    pub fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.live.iter().chain(&self.new)
    }

    /// Returns a table with the same references, and with `make` applied to each value.
    pub fn map<'a, U>(&'a self, mut make: impl FnMut(Ref<Ix>, &'a T) -> U) -> Table<Ix, U> {
        let live = self
            .live
            .iter_enumerated()
            .map(|(index, value)| make(Ref::Live(index), value))
            .collect();
        let new = self
            .new
            .iter_enumerated()
            .map(|(index, value)| make(Ref::New(index), value))
            .collect();
        Table { live, new }
    }
}

impl<Ix: Into<usize>, T> Index<Ref<Ix>> for Table<Ix, T> {
    type Output = T;

    fn index(&self, reference: Ref<Ix>) -> &T {
        match reference {
            Ref::Live(index) => &self.live.raw[index.into()],
            Ref::New(index) => &self.new[index],
        }
    }
}

impl<Ix: Into<usize>, T> IndexMut<Ref<Ix>> for Table<Ix, T> {
    fn index_mut(&mut self, reference: Ref<Ix>) -> &mut T {
        match reference {
            Ref::Live(index) => &mut self.live.raw[index.into()],
            Ref::New(index) => &mut self.new[index],
        }
    }
}

/// Returns the `items` that are not in the sorted list `ordered`.
pub fn missing_from<'a, T: Ord + Copy>(
    ordered: &'a [T],
    items: &'a [T],
) -> impl Iterator<Item = T> + 'a {
    items
        .iter()
        .copied()
        .filter(|item| ordered.binary_search(item).is_err())
}

/// Inserts `item` into a sorted list if `is_present` is true, and otherwise removes it.
pub fn set_in_order<T: Ord>(ordered: &mut Vec<T>, item: T, is_present: bool) {
    match (ordered.binary_search(&item), is_present) {
        (Err(position), true) => ordered.insert(position, item),
        (Ok(position), false) => {
            ordered.remove(position);
        }
        _ => {}
    }
}
