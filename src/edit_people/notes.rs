//! Says what an accepted edit does not do, where the user may expect it to.

use std::collections::BTreeSet;

use super::effects::last_moment;
use super::request::{Action, Subject, Target};
use super::view::{View, target_of};
use super::{Job, remove};
use crate::config::lists_used;
use crate::diagnostic::Diagnostic;
use crate::resolve::DesiredRoleOrTeam;
use crate::text::{Phrase, name, phrase};

/// Returns what the user would otherwise expect wrongly.
pub fn notes(job: &Job<'_>, after: &View<'_>, subject: &Subject) -> Vec<Diagnostic> {
    let (mut notes, who) = (Vec::new(), || name(&subject.label));
    let mut note = |message: Phrase, help: &'static str| notes.push(Diagnostic::new(message, help));
    let in_groups = |list: &DesiredRoleOrTeam<'_>| {
        let used = list
            .management
            .entry()
            .map(|entry| lists_used(entry.member_lines(), &after.desired.config.groups))
            .unwrap_or_default();
        used.into_iter()
            .any(|group| subject.targets.contains(&Target::Group(group.to_owned())))
    };
    let of_groups = after
        .desired
        .roles_and_teams()
        .filter(|list| {
            subject.targets.iter().any(|target| target.kind().is_none()) && in_groups(list)
        })
        .map(|list| target_of(&list));
    match job.request.action {
        Action::Add { .. } => {
            for target in of_groups.filter(|target| {
                after
                    .period_in(subject, target)
                    .is_none_or(|period| period.start > after.now())
            }) {
                note(
                    phrase!(
                        "{} does not get {} from the group, because of an exception, `watch` or `ignore`",
                        who(),
                        target.display_name()
                    ),
                    "`ddroles why` shows which",
                );
            }
            if job.before.is_leaver(subject) && !after.desired.config.covers_teams() {
                note(
                    phrase!(
                        "the files have no `teams`, so {} may get old teams back",
                        who()
                    ),
                    "add `teams: []`, and the apply takes those away",
                );
            }
            if subject.is_new && after.spec(subject).is_none() {
                note(
                    phrase!(
                        "the files have no `users`, so no account is created for {}",
                        who()
                    ),
                    "they get this at the first apply after they have one",
                );
            }
        }
        Action::Remove => {
            for target in of_groups.filter(|target| after.period_in(subject, target).is_some()) {
                note(
                    phrase!("{} keeps {} by another route", who(), target.display_name()),
                    "name it with --from to take that too",
                );
            }
            for target in remove::to_lose(job, after, subject) {
                if let Some(mappings) = after
                    .list(&target)
                    .and_then(|list| job.mappings_into(after, &list))
                {
                    note(
                        phrase!(
                            "{} may give {} back at the next login",
                            mappings,
                            target.display_name()
                        ),
                        "take them out of that group in your identity provider too",
                    );
                }
            }
            if after.is_leaver(subject)
                && after
                    .spec(subject)
                    .is_none_or(|spec| !spec.is_out(after.now()))
            {
                note(
                    phrase!(
                        "nothing is taken from {} in Datadog, because the account is disabled",
                        who()
                    ),
                    "`ddroles offboard` takes all of a disabled account's roles away",
                );
            }
        }
        Action::Offboard => {
            let end = after.end_of_account(subject);
            if job
                .request
                .until
                .as_ref()
                .is_some_and(|until| end < until.at)
            {
                note(
                    phrase!(
                        "{} already leaves earlier, after {}",
                        who(),
                        last_moment(end)
                    ),
                    "to postpone that, edit their `until`",
                );
            }
        }
    }
    notes
}

impl Job<'_> {
    /// Names the SAML mappings into a role or team. Returns `None` if it has none, or they are known to be off.
    pub fn mappings_into(&self, view: &View<'_>, list: &DesiredRoleOrTeam<'_>) -> Option<Phrase> {
        let id = list.live.map_or("", |live| live.id);
        let in_files = view.entry(&target_of(list)).and_then(|entry| entry.saml);
        let pairs: BTreeSet<String> = match in_files {
            Some(saml) => saml
                .pairs
                .iter()
                .map(|(key, value)| format!("{key}={}", value.value))
                .collect(),
            None => self
                .facts
                .mappings
                .iter()
                .filter(|mapping| mapping.target.id() == id)
                .map(|mapping| format!("{}={}", mapping.key, mapping.value))
                .collect(),
        };
        // The apply deletes the live mappings that `saml` leaves out.
        let id = if in_files.is_some() { "" } else { id };
        let named = if pairs.is_empty() {
            "a SAML mapping".into()
        } else {
            phrase!(
                "the SAML mapping {}",
                Phrase::some_of(pairs.iter().map(name), 5)
            )
        };
        self.facts
            .saml
            .fills(list.kind(), id, !pairs.is_empty())
            .then_some(named)
    }
}
