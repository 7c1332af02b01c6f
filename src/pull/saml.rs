//! Edits the entry of a role or team to match its live SAML mappings.

use super::round::{Owner, Round};
use crate::config::RoleOrTeamEntry;
use crate::diagnostic::Span;
use crate::model::missing_from;
use crate::resolve::DesiredRoleOrTeam;

/// Adds the values that only Datadog has, for one SAML key per round. If it adds none, removes the values that Datadog
/// does not have.
pub fn accept(
    round: &mut Round<'_>,
    role_or_team: &DesiredRoleOrTeam<'_>,
    entry: RoleOrTeamEntry<'_>,
) -> bool {
    let Some(saml) = entry.saml else { return false };
    let (mappings, attributes) = (role_or_team.mappings, &round.desired.principals.attributes);
    let extra = Vec::from_iter(
        missing_from(&mappings.desired, &mappings.live).map(|attribute| &attributes[attribute]),
    );
    if let Some(first) = extra.first() {
        let values = Vec::from_iter(
            extra
                .iter()
                .filter(|other| other.key == first.key)
                .map(|other| other.value.clone()),
        );
        if round.append(
            &Owner {
                at: saml.at,
                ..Owner::of(role_or_team.reference, entry)
            },
            &first.key,
            &values,
        ) {
            return true;
        }
    }
    let missing = Vec::from_iter(
        missing_from(&mappings.live, &mappings.desired).map(|attribute| &attributes[attribute]),
    );
    let going = saml.pairs.iter().filter(|(key, value)| {
        missing
            .iter()
            .any(|pair| pair.key == *key && pair.value == value.value)
    });
    let spans: Vec<Span> = going.map(|(_, value)| value.at).collect();
    let Some(&first) = spans.first() else {
        return false;
    };
    let result = round.editor.remove_items(&spans);
    round.attempt(
        result,
        first,
        format!(
            "this is listed for {} but not mapped to it",
            entry.display_name()
        ),
    )
}
