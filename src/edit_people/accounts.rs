//! Edits the entries of `users`, for all three commands.

use super::Job;
use super::batch::{Batch, Keys, List};
use super::request::{Action, Subject};
use super::view::View;
use crate::config::edit::NewValue;
use crate::resolve::Access;

/// Sets keys on each of the person's own entries, or adds an entry with them.
pub fn set_keys(job: &Job<'_>, view: &View<'_>, subject: &Subject, keys: Keys, batch: &mut Batch) {
    let entries = view.own_entries(subject);
    for entry in &entries {
        batch.set.insert(entry.member.at, ("user", keys.clone()));
    }
    if entries.is_empty() {
        let neighbours = view
            .desired
            .config
            .users
            .iter()
            .flatten()
            .map(|user| &user.member);
        batch.append(List::Users, job.person_line(subject, neighbours, keys));
    }
}

/// Gives someone an entry of their own, if the edits so far would change their account or drop it from `users`.
/// Also adds a new person, whose account only `users` can create.
pub fn keep_or_create(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    let config = view.desired.config;
    for subject in job.subjects {
        let (old, new) = (job.before.spec(subject), view.spec(subject));
        let is_add = matches!(job.request.action, Action::Add { .. });
        let is_joining = is_add && (subject.is_new || job.before.is_leaver(subject));
        let is_unlisted = |view: &View<'_>| {
            subject
                .account
                .is_some_and(|account| view.desired.users.unlisted.contains(&account))
        };
        let needs_entry = if is_joining {
            config.users.is_some() && new.is_none_or(|spec| spec.expires_with_group_line())
        } else {
            (old.is_some() && new.is_none())
                || (config.watch.users && is_unlisted(view) && !is_unlisted(job.before))
                || job
                    .before
                    .period(subject, Access::Account)
                    .is_some_and(|period| Some(period) != view.period(subject, Access::Account))
                || job.before.is_leaver(subject) != view.is_leaver(subject)
        };
        if !needs_entry {
            continue;
        }
        let mut keys = Keys::new();
        if let Some(old) = old.filter(|_| !is_joining) {
            let until = old.path.until.filter(|_| old.disabled != Some(true));
            keys.extend(
                old.disabled
                    .map(|disabled| ("disabled", NewValue::Bool(disabled))),
            );
            keys.extend(until.map(|until| ("until", NewValue::Time(until.written.clone()))));
        }
        // An org with SSO sends no invitations, so a new entry follows the others.
        let invites = old
            .or(new)
            .map_or_else(|| invites_people(view), |spec| spec.is_invited);
        keys.extend(
            (!invites && subject.account.is_none()).then_some(("invite", NewValue::Bool(false))),
        );
        set_keys(job, view, subject, keys, batch);
    }
}

/// False if most people in `users` have `invite: false`.
fn invites_people(view: &View<'_>) -> bool {
    let specs = view.desired.users.entries.values();
    specs.clone().filter(|spec| !spec.is_invited).count() * 2 <= specs.count()
}
