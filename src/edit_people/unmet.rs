//! Finds the parts of a request that the edited files do not meet, and explains why.

use jiff::Timestamp;

use super::request::{Action, Subject, Target};
use super::view::View;
use super::{Job, add};
use crate::diagnostic::Diagnostic;
use crate::resolve::{Access, Outcome, Stop};
use crate::text::{name, phrase, shell_word};

/// Returns the parts of the request that the edited files do not meet for this person.
pub fn unmet(job: &Job<'_>, after: &View<'_>, subject: &Subject) -> Vec<Diagnostic> {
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
