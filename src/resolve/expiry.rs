//! Finds the expired entries that `--only-expired` is not allowed to act on, so that it does not pass in silence.

use super::Wanted;
use crate::config::{MemberRef, Text, Who, flattened};
use crate::model::Holder;
use crate::problem::{Code, Problem, Problems};
use crate::text::Patterns;

/// Warns of each list that is left alone and may still have someone whose entry has expired.
pub(super) fn check_left_alone(wanted: &Wanted<'_>, problems: &mut Problems) {
    let (org, description) = (wanted.org, wanted.description);
    let mut warn = |owner: &Text, why: &str| {
        let message = format!("\"{}\" has an expired entry, but {why}", owner.value);
        problems.warn(
            Code::ExpiryUnchecked,
            Problem::at(
                owner.at,
                message,
                "remove that person another way, and delete the entry",
            ),
        );
    };
    let selection = Patterns::new(wanted.scope.roles.iter().map(String::as_str));
    for (ix, role) in org.roles.iter_enumerated() {
        if !wanted.roles.table.live[ix].is_ignored || !selection.selects(&role.name) {
            continue;
        }
        let entry = description.roles.iter().find(|entry| {
            means(
                &entry.name,
                &entry.renamed_from,
                entry.id.as_ref(),
                &role.name,
                &role.id,
            )
        });
        if let Some(entry) = entry
            && may_overstay(wanted, entry.members.as_deref(), Some(&org.members[ix]))
        {
            warn(&entry.name, "`ignore.roles` covers the role");
        }
    }
    for (live, team) in org.teams().iter().zip(&wanted.teams.table.live) {
        let entry = description.teams().iter().find(|entry| {
            means(
                &entry.handle,
                &entry.renamed_from,
                entry.id.as_ref(),
                &live.handle,
                &live.id,
            )
        });
        let Some(entry) = entry else { continue };
        let overstays = |members| {
            [&entry.members, &entry.admins]
                .iter()
                .any(|list| may_overstay(wanted, list.as_deref(), members))
        };
        if live.managed && overstays(None) {
            warn(&entry.handle, "an outside source owns the team");
        } else if team.is_ignored && overstays(Some(&team.live.enabled)) {
            warn(&entry.handle, "`ignore.teams` covers the team");
        } else if team
            .live
            .fixed
            .iter()
            .any(|&holder| team.roster.has_expired(holder))
        {
            warn(&entry.handle, "SAML made that membership");
        }
    }
}

fn means(name: &Text, earlier: &[Text], id: Option<&Text>, live_name: &str, live_id: &str) -> bool {
    id.map_or_else(
        || {
            earlier
                .iter()
                .chain([name])
                .any(|name| name.value == live_name)
        },
        |id| id.value == live_id,
    )
}

/// Whether an expired entry may mean one of the `members`, which are `None` if they were not read.
fn may_overstay(
    wanted: &Wanted<'_>,
    list: Option<&[MemberRef]>,
    members: Option<&Vec<Holder>>,
) -> bool {
    let list = list.unwrap_or_default();
    let entries = list
        .iter()
        .chain(flattened(list, &wanted.description.groups));
    let mut expired = entries.filter(|entry| {
        entry
            .until
            .as_ref()
            .is_some_and(|until| until.ends <= wanted.scope.now)
    });
    expired.any(|entry| match (&entry.who, members) {
        (Who::Group(_), _) | (_, None) => true,
        (who, Some(members)) => wanted
            .holders
            .people
            .find(who)
            .accounts()
            .into_iter()
            .any(|account| members.contains(&Holder::Account(account))),
    })
}
