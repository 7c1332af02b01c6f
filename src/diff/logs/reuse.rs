//! Chooses a live restriction query to reuse for a desired query text, either unchanged or by editing it.

use super::{live_query, reads};
use crate::model::{Query, RoleRef};
use crate::resolve::DesiredState;
use crate::text::trim;

/// Finds the live query that already has this text.
fn existing<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a Query> {
    desired
        .org
        .queries
        .iter()
        .flatten()
        .find(|query| trim(&query.text) == text)
}

/// Finds a live query that can be edited to this text. All of the query's roles must read logs now and must need the
/// new text, and no role may need the old text.
fn edited<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a Query> {
    let roles = &desired.roles;
    let wants_it = |id: &String| {
        desired
            .org
            .roles
            .position(|role| role.id == *id)
            .is_some_and(|role| {
                // For a role that reads no logs, an edit would also need a grant. A plan that was made while the query
                // was still shared does not contain that grant.
                let reads_now = reads(desired, RoleRef::Live(role))[0];
                reads_now && roles.live[role].restrictions.desired == Some(text)
            })
    };
    let is_free = |query: &&Query| {
        let is_still_desired = roles
            .values()
            .any(|role| role.restrictions.desired == Some(trim(&query.text)));
        !query.role_ids.is_empty() && query.role_ids.iter().all(wants_it) && !is_still_desired
    };
    desired
        .org
        .queries
        .iter()
        .flatten()
        .filter(|_| existing(desired, text).is_none())
        .find(is_free)
}

/// Returns the role's live query if the plan edits it in place.
pub fn own_edit<'a>(desired: &DesiredState<'a>, role: RoleRef) -> Option<&'a Query> {
    let own = live_query(desired, role)?;
    edited(desired, desired.roles[role].restrictions.desired?).filter(|query| query.id == own.id)
}

/// Returns the id of the live query that has this text or will be edited to have it.
pub fn reused_id<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a str> {
    let query = existing(desired, text).or_else(|| edited(desired, text))?;
    Some(&query.id)
}
