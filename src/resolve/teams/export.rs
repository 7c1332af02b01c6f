//! The inverse of resolving: turns a live team into the entry that describes it.

use super::desired::LiveMembers;
use crate::config::write::TeamText;
use crate::model::{Kind, MEMBERSHIP_SETTINGS, Saml, Team, is_valid_handle};
use crate::resolve::accounts::index::AccountIndex;
use crate::resolve::saml::saml_text;

/// Returns the entry for a live team. It has an `id` if `with_id` is set or the handle is not a valid one.
pub fn text_of(
    team: &Team,
    live: &LiveMembers,
    with_id: bool,
    account_index: &AccountIndex<'_>,
    settings: &Saml,
) -> TeamText {
    let saml = saml_text(account_index.org, Kind::Team, &team.id);
    // SAML logins decide the members of a mapped team, but not its admins.
    let is_mapped = settings.fills(
        Kind::Team,
        &team.id,
        saml.as_ref()
            .is_some_and(|attributes| !attributes.is_empty()),
    );
    let labels = |admins: bool| {
        let chosen = live
            .enabled
            .iter()
            .filter(|principal| live.admins.contains(principal) == admins);
        (!team.managed && team.members.is_some())
            .then(|| account_index.labels(chosen.filter_map(|principal| principal.account())))
    };
    TeamText {
        handle: team.handle.clone(),
        id: (with_id || !is_valid_handle(&team.handle)).then(|| team.id.clone()),
        name: team.name.clone(),
        description: (!team.description.trim().is_empty()).then(|| team.description.clone()),

        // A new team is open to the whole org, so only another value needs a key.
        manage_membership: team.manage_membership.clone().filter(|value| {
            value != "organization" && MEMBERSHIP_SETTINGS.contains(&value.as_str())
        }),
        members: labels(false).filter(|_| !is_mapped),
        except_members: Vec::new(),
        admins: labels(true),
        saml,
    }
}
