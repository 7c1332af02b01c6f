//! Chooses the live query that can serve a wanted text, as it is or after an edit.

use super::{live_query, reads};
use crate::model::{Query, RoleRef};
use crate::resolve::Wanted;
use crate::text::trim;

/// The query that has this text already.
fn existing<'a>(wanted: &Wanted<'a>, text: &str) -> Option<&'a Query> {
    wanted
        .org
        .queries
        .iter()
        .flatten()
        .find(|query| trim(&query.text) == text)
}

/// The query that is edited to this text: one whose roles all read logs and want it, and whose old text nobody does.
fn edited<'a>(wanted: &Wanted<'a>, text: &str) -> Option<&'a Query> {
    let roles = &wanted.roles;
    let wants_it = |id: &String| {
        wanted
            .org
            .roles
            .position(|role| role.id == *id)
            .is_some_and(|role| {
                // An edit would need a grant beside it, which a plan made while the query was shared lacks.
                let reads_now = reads(wanted, RoleRef::Live(role))[0];
                reads_now && roles.live[role].restrictions.wanted == Some(text)
            })
    };
    let is_free = |query: &&Query| {
        let is_still_wanted = roles
            .values()
            .any(|role| role.restrictions.wanted == Some(trim(&query.text)));
        !query.role_ids.is_empty() && query.role_ids.iter().all(wants_it) && !is_still_wanted
    };
    wanted
        .org
        .queries
        .iter()
        .flatten()
        .filter(|_| existing(wanted, text).is_none())
        .find(is_free)
}

/// The role's own query, if it is edited in place.
pub fn own_edit<'a>(wanted: &Wanted<'a>, role: RoleRef) -> Option<&'a Query> {
    let own = live_query(wanted, role)?;
    edited(wanted, wanted.roles[role].restrictions.wanted?).filter(|query| query.id == own.id)
}

/// The id of the live query that has this text, or is edited to it.
pub fn reused_id<'a>(wanted: &Wanted<'a>, text: &str) -> Option<&'a str> {
    let query = existing(wanted, text).or_else(|| edited(wanted, text))?;
    Some(&query.id)
}
