//! Chooses the live query that can serve a wanted text, as it is or after an edit.

use super::{live_query, reads};
use crate::model::{Query, RoleRef};
use crate::resolve::DesiredState;
use crate::text::trim;

/// The query that has this text already.
fn existing<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a Query> {
    desired
        .org
        .queries
        .iter()
        .flatten()
        .find(|query| trim(&query.text) == text)
}

/// The query that is edited to this text: one whose roles all read logs and want it, and whose old text nobody does.
fn edited<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a Query> {
    let roles = &desired.roles;
    let wants_it = |id: &String| {
        desired
            .org
            .roles
            .position(|role| role.id == *id)
            .is_some_and(|role| {
                // An edit would need a grant beside it, which a plan made while the query was shared lacks.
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

/// The role's own query, if it is edited in place.
pub fn own_edit<'a>(desired: &DesiredState<'a>, role: RoleRef) -> Option<&'a Query> {
    let own = live_query(desired, role)?;
    edited(desired, desired.roles[role].restrictions.desired?).filter(|query| query.id == own.id)
}

/// The id of the live query that has this text, or is edited to it.
pub fn reused_id<'a>(desired: &DesiredState<'a>, text: &str) -> Option<&'a str> {
    let query = existing(desired, text).or_else(|| edited(desired, text))?;
    Some(&query.id)
}
