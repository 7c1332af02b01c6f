//! The steps of `add`.

use jiff::Timestamp;

use super::batch::{Batch, List, line};
use super::request::{Action, Subject, Target};
use super::view::{Place, View};
use super::{Job, Step, accounts};
use crate::config::edit::NewValue;
use crate::config::{MemberRef, Membership, lists_used};
use crate::diagnostic::Diagnostic;
use crate::model::Kind;
use crate::text::{name, phrase};

pub const STEPS: &[Step] = &[
    delete_old_lines_of_rehires,
    |job, view, batch| delete_key_of_rehires(job, view, batch, "until"),
    |job, view, batch| delete_key_of_rehires(job, view, batch, "reason"),
    enable_rehires,
    delete_exceptions,
    |job, view, batch| add_lines(job, view, batch, |target| target.kind().is_none()),
    // Roles come after groups, because a group may already give the role.
    |job, view, batch| add_lines(job, view, batch, |target| target.kind().is_some()),
    accounts::keep_or_create,
];

/// Returns the reasons why the request cannot be met by any edit that `add` may make.
pub fn obstacles(job: &Job<'_>) -> Vec<Diagnostic> {
    let (before, mut errors) = (job.before, Vec::new());
    let targets = std::collections::BTreeSet::from_iter(
        job.subjects.iter().flat_map(|subject| &subject.targets),
    );
    for (target, list) in targets
        .into_iter()
        .filter_map(|target| Some((target, before.list(target)?)))
    {
        let (entry, shown) = (before.entry(target), target.display_name());
        let at = entry.map(|entry| entry.name.at);
        if entry.is_some_and(|entry| entry.membership == Membership::Watch) {
            errors.push(Diagnostic {
                at,
                ..Diagnostic::new(
                    phrase!(
                        "{} has `membership: watch`, so an apply adds nobody to it",
                        shown
                    ),
                    "add them in your identity provider or in Datadog, then run `ddroles pull`; for temporary access, use a role that is neither watched nor mapped",
                )
            });
        } else if let Some(mappings) = job
            .mappings_into(before, &list)
            .filter(|_| list.kind() == Kind::Role)
        {
            errors.push(Diagnostic { at, ..Diagnostic::new(phrase!("{} comes from {}, so a SAML login would take it away again", shown, mappings), "add them to that group in your identity provider; if the org has mappings turned off, run this with credentials or --snapshot") });
        }
    }
    for subject in job.subjects {
        let who = || name(&subject.label);
        if before.is_leaver(subject)
            && !matches!(
                job.request.action,
                Action::Add {
                    allows_rehire: true,
                    ..
                }
            )
        {
            let at = before.spec(subject).map(|spec| spec.path.line.at);
            errors.push(Diagnostic {
                at,
                ..Diagnostic::new(
                    phrase!("{} is a leaver, or their account is disabled", who()),
                    "add --rehire to bring them back, with only what is added now",
                )
            });
        }
        let is_standing = |target: &&Target| {
            let is_dated = before
                .own_lines(subject, target)
                .iter()
                .any(|line| line.until.is_some());
            let lasts = before
                .period_in(subject, target)
                .zip(job.request.until.as_ref())
                .is_some_and(|(period, until)| {
                    period.start <= before.now() && period.end > until.at
                });
            lasts && !is_dated && !before.is_leaver(subject)
        };
        for target in subject.targets.iter().filter(is_standing) {
            errors.push(Diagnostic::new(
                phrase!(
                    "{} is already in {} for longer than that",
                    who(),
                    target.display_name()
                ),
                phrase!(
                    "to shorten it, first run `ddroles remove` with --from {}",
                    name(crate::text::shell_word(&target.flag_value()))
                ),
            ));
        }
    }
    errors
}

fn rehires<'j>(job: &'j Job<'_>) -> impl Iterator<Item = &'j Subject> {
    job.subjects
        .iter()
        .filter(|subject| job.before.is_leaver(subject))
}

fn delete_old_lines_of_rehires(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    let config = view.desired.config;
    // A group that only the policy or an exception uses gives nothing, and its limits should still apply.
    let lines = config
        .role_and_team_entries()
        .into_iter()
        .flat_map(|entry| entry.member_lines());
    let giving = lists_used(
        lines.chain(config.users.iter().flatten().map(|user| &user.member)),
        &config.groups,
    );
    for subject in rehires(job) {
        let is_old = |target: &Target| {
            !subject.targets.contains(target)
                && !matches!(target, Target::Group(group) if !giving.contains(group.as_str()))
        };
        let old = view
            .lines_of(&subject.key)
            .iter()
            .filter(|line| matches!(&line.place, Place::Members(target) if is_old(target)));
        batch.removed_lines.extend(old.map(|line| line.member.at));
    }
}

fn delete_key_of_rehires(job: &Job<'_>, view: &View<'_>, batch: &mut Batch, key: &'static str) {
    let entries = rehires(job).flat_map(|subject| view.own_entries(subject));
    let with_keys =
        entries.filter(|entry| entry.member.until.is_some() || entry.member.reason().is_some());
    batch
        .removed_keys
        .extend(with_keys.map(|entry| (entry.member.at, key)));
}

fn enable_rehires(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    for subject in rehires(job) {
        accounts::set_keys(
            job,
            view,
            subject,
            vec![("disabled", NewValue::Bool(false))],
            batch,
        );
    }
}

fn delete_exceptions(job: &Job<'_>, view: &View<'_>, batch: &mut Batch) {
    for subject in job.subjects {
        let exceptions = subject
            .targets
            .iter()
            .flat_map(|target| view.own_exceptions(subject, target));
        batch.removed_lines.extend(exceptions.map(|line| line.at));
    }
}

/// True if the person is in the target from now until the requested time, or until their account ends before it.
pub fn is_met(job: &Job<'_>, view: &View<'_>, subject: &Subject, target: &Target) -> bool {
    let account_end = view.end_of_account(subject);
    view.period_in(subject, target).is_some_and(|period| {
        let end = period.end.min(account_end);
        let wanted = job.request.until.as_ref();
        period.start <= view.now()
            && (end
                == wanted
                    .map_or(Timestamp::MAX, |until| until.at)
                    .min(account_end)
                || wanted.is_some_and(|until| until.is_met_by(end)))
    })
}

fn add_lines(job: &Job<'_>, view: &View<'_>, batch: &mut Batch, is_due: fn(&Target) -> bool) {
    let keys = [job.until_key(), job.reason_key()].concat();
    for subject in job.subjects {
        for target in subject.targets.iter().filter(|target| is_due(target)) {
            // Access that no line gives for that long could be lost at any time.
            let end = view
                .period_in(subject, target)
                .map_or(Timestamp::MAX, |period| period.end);
            let is_listed = view.list(target).is_none_or(|list| {
                view.principal(subject).is_some_and(|principal| {
                    list.members
                        .paths_of(principal)
                        .any(|path| path.expires_at() >= end)
                })
            });
            if is_listed && is_met(job, view, subject, target) {
                continue;
            }
            let own = view.own_lines(subject, target);
            for line in &own {
                change_line(job, line, target, batch);
            }
            if own.is_empty() {
                new_line(job, view, subject, target, keys.clone(), batch);
            }
        }
    }
}

fn change_line(job: &Job<'_>, line: &MemberRef, target: &Target, batch: &mut Batch) {
    if job.request.until.is_some() {
        let first_key = target
            .kind()
            .filter(|_| line.is_on_user)
            .map_or("user", Kind::noun);
        batch.set.insert(
            line.at,
            (first_key, [job.until_key(), job.reason_key()].concat()),
        );
    } else if line.until.is_some() {
        batch.removed_keys.insert(line.at, "until");
        if let (Some(_), Some(_)) = (line.reason(), &job.request.reason) {
            batch.set.insert(line.at, ("user", job.reason_key()));
        }
    }
}

fn new_line(
    job: &Job<'_>,
    view: &View<'_>,
    subject: &Subject,
    target: &Target,
    keys: super::batch::Keys,
    batch: &mut Batch,
) {
    let entry = view.entry(target);
    let neighbours = match target {
        Target::Group(group) => Some(&view.desired.config.groups[group].items[..]),
        Target::RoleOrTeam(kind, name) => {
            if let Some(user) = view
                .entry_with_assignments(subject, *kind)
                .filter(|_| entry.is_none_or(|entry| entry.members.is_none()))
            {
                return batch.append(
                    List::Key(user.member.at, kind.section()),
                    line(kind.noun(), name.clone(), keys),
                );
            }
            entry.and_then(|entry| entry.members)
        }
    };
    if let Some(entry) =
        entry.filter(|entry| entry.members.is_none() && entry.membership == Membership::Exact)
    {
        batch.set.insert(
            entry.at,
            ("name", vec![("membership", NewValue::text("additive"))]),
        );
    }
    batch.append_to(
        view,
        target,
        "members",
        job.person_line(subject, neighbours.unwrap_or_default(), keys),
    );
}
