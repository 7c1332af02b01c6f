//! Checks that edited files have the requested effect, and change nothing else for anyone, now or later.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Job;
use super::effects::{Difference, differences};
use super::notes::notes;
use super::request::{Action, Subject, Target};
use super::unmet::unmet;
use super::view::{View, target_of};
use crate::checks;
use crate::checks::BaseRules;
use crate::config::lists_used;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::model::{Kind, OrgSettings};
use crate::resolve::Access;
use crate::text::{Phrase, name, phrase};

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
