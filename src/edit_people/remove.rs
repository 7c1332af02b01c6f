//! The steps of `remove`.

use super::batch::Batch;
use super::request::{Subject, Target};
use super::view::{Place, View, target_of};
use super::{Job, Step, accounts};
use crate::config::lists_used;

pub const STEPS: &[Step] = &[
    delete_lines,
    // Deleting someone's last line may disable them, which would hide the roles that they keep.
    accounts::keep_or_create,
    delete_dated_exceptions,
    add_exceptions,
];

/// Deletes the person's own lines, and those in groups that give nothing but what they are to lose.
fn delete_lines(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    let config = view.desired.config;
    let uses = Vec::from_iter(
        config
            .member_lists()
            .into_iter()
            .map(|list| lists_used(list, &config.groups)),
    );
    for subject in job.subjects {
        let entries = Vec::from_iter(
            subject
                .targets
                .iter()
                .filter_map(|target| view.entry(target)),
        );
        let is_only_for_targets = |group: &str| {
            let of_targets = entries
                .iter()
                .filter(|entry| lists_used(entry.member_lines(), &config.groups).contains(group))
                .count();
            of_targets > 0 && of_targets == uses.iter().filter(|used| used.contains(group)).count()
        };
        for line in view.lines_of(&subject.key) {
            if let Place::Members(place) = &line.place
                && (subject.targets.contains(place)
                    || matches!(place, Target::Group(group) if is_only_for_targets(group)))
            {
                batch.removed_lines.insert(line.member.at);
            }
        }
    }
}

/// Returns the roles and teams that the person is to lose: those named, and those that only a named group gave them.
pub fn to_lose(job: &Job<'_>, view: &View<'_>, subject: &Subject) -> Vec<Target> {
    let mut targets = Vec::from_iter(
        subject
            .targets
            .iter()
            .filter(|target| target.kind().is_some())
            .cloned(),
    );
    if targets.len() < subject.targets.len() {
        let listed = job
            .before
            .desired
            .roles_and_teams()
            .filter(|list| job.before.is_listed(subject, list))
            .map(|list| target_of(&list));
        let is_dropped = |target: &Target| {
            !subject.targets.contains(target)
                && view
                    .list(target)
                    .is_some_and(|list| !view.is_listed(subject, &list))
        };
        targets.extend(listed.filter(is_dropped));
    }
    targets
}

/// Returns the roles and teams that the person would still have, now or later, and that an exception can take.
fn still_in(job: &Job<'_>, view: &View<'_>, subject: &Subject) -> Vec<Target> {
    let may_change = |target: &Target| {
        view.list(target)
            .zip(view.principal(subject))
            .is_some_and(|(list, principal)| view.desired.stop(&list, principal).is_none())
    };
    let mut targets = to_lose(job, view, subject);
    targets.retain(|target| view.period_in(subject, target).is_some() && may_change(target));
    targets
}

fn delete_dated_exceptions(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    for subject in job.subjects {
        for target in still_in(job, view, subject) {
            batch.removed_lines.extend(
                view.own_exceptions(subject, &target)
                    .iter()
                    .map(|line| line.at),
            );
        }
    }
}

fn add_exceptions(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    for subject in job.subjects {
        for target in still_in(job, view, subject) {
            let neighbours = view
                .entry(&target)
                .map_or(&[][..], |entry| entry.except_members);
            batch.append_to(
                view,
                &target,
                "except_members",
                job.person_line(subject, neighbours, job.reason_key()),
            );
        }
    }
}
