//! Typed positions in an org's lists, and references to what a plan is still to create.

use std::ops::{Index, IndexMut};

use typed_index_collections::TiVec;

/// Declares a position that fits one list only.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);

        impl From<usize> for $name {
            /// The limits on input keep every list within 32 bits.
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
    /// A permission's position in an org.
    PermissionIx
}
index_type! {
    /// A live role's position in an org.
    RoleIx
}
index_type! {
    /// A live account's position in an org.
    AccountIx
}
index_type! {
    /// A position among the things of one kind that a plan creates.
    NewIx
}

index_type! {
    /// A position among the entries that match no account.
    UnmatchedIx
}

index_type! {
    /// A live team's position in an org.
    TeamIx
}

/// A team that exists, or that the plan creates.
pub type TeamRef = Ref<TeamIx>;

index_type! {
    /// A position among the SAML attributes that the org or the files have.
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
    /// Its position in the live org, if it exists.
    pub fn live(self) -> Option<Ix> {
        match self {
            Self::Live(index) => Some(index),
            Self::New(_) => None,
        }
    }
}

/// Whoever can hold a role.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Principal {
    Account(AccountIx),
    /// An account that the plan creates.
    NewAccount(NewIx),
    /// Listed, with no account yet. Only the policy judges such a holder.
    Unmatched(UnmatchedIx),
    /// Anyone who logs in with a SAML attribute.
    Attribute(AttributeIx),
}

impl Principal {
    /// The live account, if this is one.
    pub fn account(self) -> Option<AccountIx> {
        match self {
            Self::Account(account) => Some(account),
            Self::NewAccount(_) | Self::Unmatched(_) | Self::Attribute(_) => None,
        }
    }
}

/// A value for each live thing of one kind, and for each that is to be created.
#[derive(Clone)]
pub struct Table<Ix, T> {
    pub live: TiVec<Ix, T>,
    pub new: TiVec<NewIx, T>,
}

impl<Ix: From<usize>, T> Table<Ix, T> {
    /// A table with nothing to create yet.
    pub fn of_live(live: impl IntoIterator<Item = T>) -> Self {
        Self {
            live: live.into_iter().collect(),
            new: TiVec::new(),
        }
    }

    /// Every value with its reference, the live ones first.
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

    /// Every value, the live ones first.
    pub fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.live.iter().chain(&self.new)
    }

    /// A table of the same things, with a value made from each of these.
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

/// The `items` that the sorted list `ordered` lacks.
pub fn missing_from<'a, T: Ord + Copy>(
    ordered: &'a [T],
    items: &'a [T],
) -> impl Iterator<Item = T> + 'a {
    items
        .iter()
        .copied()
        .filter(|item| ordered.binary_search(item).is_err())
}

/// Puts an item into a sorted list, or takes it out.
pub fn set_in_order<T: Ord>(ordered: &mut Vec<T>, item: T, is_present: bool) {
    match (ordered.binary_search(&item), is_present) {
        (Err(position), true) => ordered.insert(position, item),
        (Ok(position), false) => {
            ordered.remove(position);
        }
        _ => {}
    }
}
