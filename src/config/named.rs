//! What the entries of roles and of teams have in common.

use super::assignments::UserAssignments;
use super::fields::Text;
use super::members::{MemberRef, Membership};
use super::saml::SamlEntry;
use crate::diagnostic::Span;
use crate::model::Kind;
use crate::text::Phrase;

/// An entry for something with a name and members.
#[derive(Debug, Clone, Copy)]
pub struct RoleOrTeamEntry<'a> {
    pub kind: Kind,
    /// A role's name, or a team's handle.
    pub name: &'a Text,
    pub id: Option<&'a Text>,
    pub renamed_from: &'a [Text],
    pub members: Option<&'a [MemberRef]>,
    /// Only a team has these. They are members too.
    pub admins: Option<&'a [MemberRef]>,
    pub assignments: &'a UserAssignments,
    pub except_members: &'a [MemberRef],
    pub membership: Membership,
    /// Where the entry has that key.
    pub membership_at: Option<Span>,
    pub saml: Option<&'a SamlEntry>,
    pub delete: bool,
    /// The whole entry.
    pub at: Span,
}

impl<'a> RoleOrTeamEntry<'a> {
    /// Every line that puts someone in it.
    pub fn member_lines(self) -> impl Iterator<Item = &'a MemberRef> {
        self.members
            .into_iter()
            .chain(self.admins)
            .flatten()
            .chain(&self.assignments.lines)
    }

    /// Whether it says anything of who is in it.
    pub fn lists_people(self) -> bool {
        self.members.is_some()
            || self.admins.is_some()
            || !self.assignments.lines.is_empty()
            || !self.except_members.is_empty()
    }

    /// Whether the files leave it to others to put people in: it is `additive`, watched or mapped.
    pub fn is_filled_elsewhere(self) -> bool {
        self.membership != Membership::Exact || self.is_mapped()
    }

    /// Whether the files map a SAML attribute to it.
    pub fn is_mapped(self) -> bool {
        self.saml.is_some_and(|saml| !saml.pairs.is_empty())
    }

    /// Its name and its earlier names.
    pub fn names(self) -> impl Iterator<Item = &'a Text> {
        std::iter::once(self.name).chain(self.renamed_from)
    }

    /// `"Ops"`, or `team sre`.
    pub fn display_name(self) -> Phrase {
        self.kind.display_name(&self.name.value)
    }
}
