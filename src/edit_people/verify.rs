//! Checks that edited files have the requested effect, and change nothing else for anyone, now or later.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::Timestamp;

use super::effects::{Difference, differences, last_moment};
use super::request::{Action, Subject, Target};
use super::view::{View, target_of};
use super::{Job, add, remove};
use crate::checks;
use crate::checks::BaseRules;
use crate::config::lists_used;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::model::{Kind, OrgSettings};
use crate::resolve::{Access, DesiredRoleOrTeam, Outcome, Stop};
use crate::text::{Phrase, name, phrase, shell_word};

const SIDE_EFFECTS_SHOWN: usize = 5;

/// Returns the edit's warnings and notes, or the reasons why it must not be written.
pub fn verify(job: &Job<'_>, after: &View<'_>) -> Result<Diagnostics, Vec<Diagnostic>> {
    let mut found = new_diagnostics(job, after);
    if found.has_errors() {
        return Err(found.errors);
    }
    let mut errors = Vec::from_iter(
        job.subjects
            .iter()
            .flat_map(|subject| unmet(job, after, subject)),
    );
    if errors.is_empty() {
        errors.extend(side_effects(job, after));
    }
    // A refusal that `--approve` passes is the reviewer's decision.
    let (approvable, firm): (Vec<_>, Vec<_>) = std::mem::take(&mut found.refusals)
        .into_iter()
        .partition(|refusal| refusal.code.is_some_and(Code::is_approvable));
    errors.extend(firm);
    found
        .warnings
        .extend(approvable.into_iter().map(|refusal| Diagnostic {
            message: phrase!("the plan will need approval: {}", refusal.message),
            help: "`ddroles plan` shows how to approve it".into(),
            ..refusal
        }));
    let mut said = HashSet::new();
    found.notes = job
        .subjects
        .iter()
        .flat_map(|subject| notes(job, after, subject))
        .filter(|note| said.insert(note.message.to_string()))
        .collect();
    if errors.is_empty() {
        Ok(found)
    } else {
        Err(errors)
    }
}

/// Returns what a plan of the edited files would report and a plan of the original ones would not.
fn new_diagnostics(job: &Job<'_>, after: &View<'_>) -> Diagnostics {
    let settings = OrgSettings {
        saml: job.facts.saml.clone(),
        ..OrgSettings::default()
    };
    let report = |view: &View<'_>, base: Option<&BaseRules>| {
        let (changes, mut all) = (Changes::new(&view.desired), view.diagnostics.clone());
        checks::check_files(&changes, &mut all);
        if job.facts.is_assumed {
            all.warnings.clear();
        } else if !all.has_errors() {
            all.extend(checks::check_plan(&changes, &settings, base).diagnostics);
        }
        all
    };
    let base = BaseRules::new(
        &job.before.desired.config.policy.people,
        &job.before.desired,
        &after.desired,
    );
    let (old, mut new) = (report(job.before, None), report(after, base.as_ref()));
    // Messages quote line numbers, which an edit moves.
    let words = |diagnostic: &Diagnostic| {
        diagnostic.message.to_string().replace(
            |c: char| c.is_ascii_digit() && diagnostic.code != Some(Code::Policy),
            "",
        )
    };
    for (old, new) in [
        (old.errors, &mut new.errors),
        (old.refusals, &mut new.refusals),
        (old.warnings, &mut new.warnings),
    ] {
        let known = HashSet::<String>::from_iter(old.iter().map(words));
        new.retain(|diagnostic| !known.contains(&words(diagnostic)));
    }
    new
}

/// Returns the parts of the request that the edited files do not meet for this person.
fn unmet(job: &Job<'_>, after: &View<'_>, subject: &Subject) -> Vec<Diagnostic> {
    let who = || name(&subject.label);
    let failing = |is_met: &dyn Fn(&Target) -> bool, verb: &'static str| {
        let error = |target: &Target| {
            let cause = cause(after, subject, target);
            Diagnostic {
                message: phrase!(
                    "{} {} {}: {}",
                    who(),
                    verb,
                    target.display_name(),
                    cause.message
                ),
                ..cause
            }
        };
        subject
            .targets
            .iter()
            .filter(|target| !is_met(target))
            .map(error)
            .collect()
    };
    match job.request.action {
        Action::Add { .. } => failing(
            &|target| add::is_met(job, after, subject, target) && !after.is_leaver(subject),
            "cannot be added as asked to",
        ),
        Action::Remove => failing(
            &|target| after.period_in(subject, target).is_none(),
            "would stay in",
        ),
        Action::Offboard => {
            let end = job
                .request
                .until
                .as_ref()
                .map_or(Timestamp::MIN, |until| until.at);
            if after
                .period(subject, Access::Account)
                .is_none_or(|period| period.end <= end)
            {
                return Vec::new();
            }
            let cause = account_cause(after, subject).unwrap_or_else(no_known_cause);
            vec![Diagnostic {
                message: phrase!("{} would stay enabled: {}", who(), cause.message),
                ..cause
            }]
        }
    }
}

fn no_known_cause() -> Diagnostic {
    Diagnostic::new(
        "another line decides that",
        "`ddroles why` shows their lines; edit the file by hand",
    )
}

fn account_cause(view: &View<'_>, subject: &Subject) -> Option<Diagnostic> {
    if view.desired.principals.is_ignored(view.principal(subject)?) {
        return Some(Diagnostic::new(
            "`ignore.members` covers them",
            "change that in Datadog, or take them out of `ignore.members`",
        ));
    }
    let at = view
        .spec(subject)
        .map(|spec| spec.contested_by.unwrap_or(spec.path).entry.at);
    view.is_leaver(subject).then(|| Diagnostic {
        at,
        ..Diagnostic::new(
            "their account would be disabled",
            "only `ddroles offboard` ends an account; `ddroles why` shows what disables it",
        )
    })
}

/// Explains why the person's place in the target is not the requested one.
fn cause(view: &View<'_>, subject: &Subject, target: &Target) -> Diagnostic {
    let through_group = |path: crate::resolve::MemberPath<'_>| {
        let group = path.group()?;
        Some(Diagnostic::at(
            path.entry.at,
            phrase!("they are in it through {}", name(format!("group:{group}"))),
            phrase!(
                "run `ddroles remove` with --from {}, which also takes all else that this group gives",
                name(shell_word(&format!("group:{group}")))
            ),
        ))
    };
    let of_list = || {
        let (list, principal) = view.list(target).zip(view.principal(subject))?;
        if !list.management.remains() {
            return Some(Diagnostic::new(
                "the files delete it",
                "choose another target",
            ));
        }
        if let Some(stop) = view.desired.stop(&list, principal) {
            return Some(stopped(&stop));
        }
        let path = list.members.paths_of(principal).next()?;
        match view.desired.outcome(&list, &Ok(principal), path) {
            Outcome::Excepted(exception) => Some(Diagnostic::at(
                exception.entry.at,
                "this exception keeps them out",
                "take them out of that group, or delete the exception",
            )),
            _ => through_group(path),
        }
    };
    let own = match target {
        Target::Group(group) => view.path_in_group(subject, group).and_then(through_group),
        Target::RoleOrTeam(..) => of_list(),
    };
    account_cause(view, subject)
        .or(own)
        .unwrap_or_else(no_known_cause)
}

fn stopped(stop: &Stop<'_>) -> Diagnostic {
    match stop {
        Stop::IgnoredEntry(_) | Stop::IgnoredMember => Diagnostic::new(
            "`ignore` covers it",
            "change that in Datadog, or take it out of `ignore`",
        ),
        Stop::ExternallyOwned | Stop::FromSaml => Diagnostic::new(
            "SAML or SCIM decides this membership",
            "change it in your identity provider",
        ),
        Stop::UnclearLine(_, path) => Diagnostic::at(
            path.line.at,
            "this line matches several accounts",
            "write the handle or id of one",
        ),
    }
}

/// Returns an error if anything differs that the request did not ask for.
fn side_effects(job: &Job<'_>, after: &View<'_>) -> Option<Diagnostic> {
    let subjects: HashMap<&str, &Subject> = job
        .subjects
        .iter()
        .map(|subject| (subject.key.as_str(), subject))
        .collect();
    let others = differences(job.before, after).filter(|difference| {
        !subjects
            .get(difference.person)
            .is_some_and(|subject| is_asked_for(job, after, subject, difference))
    });
    let mut found = Vec::from_iter(others.map(|other| {
        phrase!(
            "{} would {} {}",
            name(other.person),
            if other.is_gain() { "gain" } else { "lose" },
            other.what()
        )
    }));
    let remaining = |view: &View<'_>| {
        BTreeSet::from_iter(
            view.desired
                .roles_and_teams()
                .filter(|list| list.management.remains() && list.live.is_some())
                .map(|list| target_of(&list)),
        )
    };
    let (old, new) = (remaining(job.before), remaining(after));
    found.extend(
        old.difference(&new)
            .map(|target| phrase!("{} would be pruned", target.display_name())),
    );
    found.extend(
        new.difference(&old)
            .map(|target| phrase!("{} would no longer be pruned", target.display_name())),
    );
    (!found.is_empty()).then(|| {
        Diagnostic::new(
            phrase!(
                "this edit would change more than was asked: {}",
                Phrase::some_of(found, SIDE_EFFECTS_SHOWN)
            ),
            "apply what is pending and try again, or edit the file by hand and read the plan",
        )
    })
}

fn is_asked_for(
    job: &Job<'_>,
    after: &View<'_>,
    subject: &Subject,
    difference: &Difference<'_>,
) -> bool {
    let target = match (job.request.action, difference.access) {
        (Action::Offboard, _) => return !difference.is_gain(),
        (action, Access::Account) => {
            return action != Action::Remove && difference.before.is_none();
        }
        (_, Access::Member(kind, name)) => Target::RoleOrTeam(*kind, name.clone()),
        (_, Access::Admin(team)) => Target::RoleOrTeam(Kind::Team, team.clone()),
    };
    let groups = &after.desired.config.groups;
    let uses_a_target = || {
        let used = after
            .entry(&target)
            .map(|entry| lists_used(entry.member_lines().chain(entry.except_members), groups))
            .unwrap_or_default();
        used.into_iter()
            .any(|group| subject.targets.contains(&Target::Group(group.to_owned())))
    };
    subject.targets.contains(&target) || uses_a_target()
}

/// Returns what the user would otherwise expect wrongly.
fn notes(job: &Job<'_>, after: &View<'_>, subject: &Subject) -> Vec<Diagnostic> {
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
                        "{} is disabled, and Datadog remembers a disabled account's roles",
                        who()
                    ),
                    "`ddroles offboard` takes them all away",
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
