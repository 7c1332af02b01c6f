//! A common view of role entries and team entries.

use super::assignments::UserAssignments;
use super::fields::Text;
use super::members::{MemberRef, Membership};
use super::saml::SamlEntry;
use crate::diagnostic::Span;
use crate::model::Kind;
use crate::text::Phrase;

/// The fields that a role's entry and a team's entry have in common.
#[derive(Debug, Clone, Copy)]
pub struct RoleOrTeamEntry<'a> {
    pub kind: Kind,
    /// A role's name, or a team's handle.
    pub name: &'a Text,
    pub id: Option<&'a Text>,
    pub renamed_from: &'a [Text],
    pub members: Option<&'a [MemberRef]>,
    /// Only a team has admins. They are members too.
    pub admins: Option<&'a [MemberRef]>,
    pub assignments: &'a UserAssignments,
    pub except_members: &'a [MemberRef],
    pub membership: Membership,
    /// The span of the `membership` key, if the entry has that key.
    pub membership_at: Option<Span>,
    pub saml: Option<&'a SamlEntry>,
    pub delete: bool,
    /// The span of the whole entry.
    pub at: Span,
}

impl<'a> RoleOrTeamEntry<'a> {
    /// Returns every line that adds a member: `members`, `admins` and assignments on users.
    pub fn member_lines(self) -> impl Iterator<Item = &'a MemberRef> {
        self.members
            .into_iter()
            .chain(self.admins)
            .flatten()
            .chain(&self.assignments.lines)
    }

    /// True if the entry has `members`, `admins`, assignments or exceptions.
    pub fn lists_people(self) -> bool {
        self.members.is_some()
            || self.admins.is_some()
            || !self.assignments.lines.is_empty()
            || !self.except_members.is_empty()
    }

    /// True if members may also come from outside the files: the list is additive or watched, or has a mapping.
    pub fn allows_external_members(self) -> bool {
        self.membership != Membership::Exact || self.is_mapped()
    }

    /// True if the files map a SAML attribute to the role or team.
    pub fn is_mapped(self) -> bool {
        self.saml.is_some_and(|saml| !saml.pairs.is_empty())
    }

    /// Returns the current name, followed by the names in `renamed_from`.
    pub fn names(self) -> impl Iterator<Item = &'a Text> {
        std::iter::once(self.name).chain(self.renamed_from)
    }

    /// Returns the name for messages: `"Ops"` for a role, or `team sre` for a team.
    pub fn display_name(self) -> Phrase {
        self.kind.display_name(&self.name.value)
    }
}
