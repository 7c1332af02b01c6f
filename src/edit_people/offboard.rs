//! The steps of `offboard`.

use super::batch::Batch;
use super::request::Subject;
use super::view::View;
use super::{Job, Step, accounts};
use crate::config::edit::NewValue;

pub const STEPS: &[Step] = &[delete_last_days, mark_as_leavers];

/// Returns the people who do not already leave by the requested time. `offboard` never moves a last day later.
fn due<'j>(job: &'j Job<'_>) -> impl Iterator<Item = &'j Subject> {
    let (now, until) = (job.before.now(), job.request.until.as_ref());
    job.subjects.iter().filter(move |subject| {
        let leaves_in_time = job.before.spec(subject).is_some_and(|spec| {
            spec.is_out(now)
                || (spec.contested_by.is_none()
                    && until.is_some_and(|until| spec.path.expires_at() <= until.at))
        });
        !leaves_in_time
    })
}

/// `disabled: true` and `until` cannot be on one entry.
fn delete_last_days(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    let entries = due(job).flat_map(|subject| view.own_entries(subject));
    let dated = entries.filter(|entry| entry.member.until.is_some() && job.request.until.is_none());
    batch
        .removed_keys
        .extend(dated.map(|entry| (entry.member.at, "until")));
}

fn mark_as_leavers(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    let mut keys = job.until_key();
    if keys.is_empty() {
        keys.push(("disabled", NewValue::Bool(true)));
    }
    keys.extend(job.reason_key());
    for subject in due(job) {
        accounts::set_keys(job, view, subject, keys.clone(), batch);
    }
}
