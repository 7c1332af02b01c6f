//! A set of permissions, stored as a bit set.

use std::ops::{BitAnd, BitOr, Sub};

use bit_set::BitSet;

use super::PermissionIx;

/// A set of one org's permissions. `|`, `&` and `-` give the union, intersection and difference.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PermissionSet(BitSet<u64>);

impl PermissionSet {
    pub fn contains(&self, permission: PermissionIx) -> bool {
        self.0.contains(permission.into())
    }

    pub fn insert(&mut self, permission: PermissionIx) {
        self.0.insert(permission.into());
    }

    pub fn remove(&mut self, permission: PermissionIx) {
        self.0.remove(permission.into());
    }

    pub fn add_all(&mut self, other: &Self) {
        self.0.union_with(&other.0);
    }

    pub fn remove_all(&mut self, other: &Self) {
        self.0.difference_with(&other.0);
    }

    /// Iterates in index order.
    pub fn iter(&self) -> impl Iterator<Item = PermissionIx> + '_ {
        self.0.iter().map(PermissionIx::from)
    }

    /// Iterates over the permissions that are not in `other`, in index order.
    pub fn difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = PermissionIx> + 'a {
        self.0.difference(&other.0).map(PermissionIx::from)
    }

    pub fn len(&self) -> usize {
        self.0.count()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.0.is_disjoint(&other.0)
    }

    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for set in sets {
            all.add_all(set);
        }
        all
    }
}

impl Extend<PermissionIx> for PermissionSet {
    fn extend<I: IntoIterator<Item = PermissionIx>>(&mut self, permissions: I) {
        self.0.extend(permissions.into_iter().map(usize::from));
    }
}

impl FromIterator<PermissionIx> for PermissionSet {
    fn from_iter<I: IntoIterator<Item = PermissionIx>>(permissions: I) -> Self {
        Self(permissions.into_iter().map(usize::from).collect())
    }
}

impl BitOr for &PermissionSet {
    type Output = PermissionSet;

    fn bitor(self, other: Self) -> PermissionSet {
        PermissionSet::union([self, other])
    }
}

impl BitAnd for &PermissionSet {
    type Output = PermissionSet;

    fn bitand(self, other: Self) -> PermissionSet {
        let mut both = self.clone();
        both.0.intersect_with(&other.0);
        both
    }
}

impl Sub for &PermissionSet {
    type Output = PermissionSet;

    fn sub(self, other: Self) -> PermissionSet {
        let mut rest = self.clone();
        rest.remove_all(other);
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(positions: &[usize]) -> PermissionSet {
        positions.iter().map(|&at| at.into()).collect()
    }

    #[test]
    fn sets_of_different_lengths_combine_and_compare_by_content() {
        let (short, long) = (set(&[1, 2]), set(&[2, 300]));
        assert_eq!(&short | &long, set(&[1, 2, 300]));
        assert_eq!([&short & &long, &long & &short], [set(&[2]), set(&[2])]);
        assert_eq!([&short - &long, &long - &short], [set(&[1]), set(&[300])]);
        assert!(!long.is_subset(&short) && (&long & &short).is_subset(&short));
    }
}
