//! The conclusion of a report and the sentences after it. They state only what was checked, and name what is left
//! unaddressed.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use indexmap::IndexSet;

use super::outcome::tally;
use crate::apply::Record;
use crate::checks::Wants;
use crate::config::write::expired_line;
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{Kind, Principal, RoleRef};
use crate::operation::LastEdit;
use crate::plan::Plan;
use crate::report::{Checked, Report, ReportKind};
use crate::text::{Phrase, code, moment, name, phrase, quoted};

/// The report estimates how long an apply will take if that is at least this many seconds.
const LONG_SECONDS: u64 = 5;
/// How many roles a closing line names.
const NAMED: usize = 3;

/// Sums up the report in one sentence. `privileged` is the number of rows about privileged gains.
pub fn conclusion(report: Report<'_>, privileged: usize) -> Phrase {
    let plan = report.plan;
    let refusals: BTreeSet<&'static str> = plan
        .diagnostics
        .refusals
        .iter()
        .map(Diagnostic::code_word)
        .collect();
    let sentence = match report.kind {
        ReportKind::Drift if report.finds_drift() => {
            return phrase!("Drift: {}", extent_of_drift(report));
        }
        ReportKind::Drift => return all_clear(report, "No drift"),
        _ if !refusals.is_empty() => {
            return phrase!(
                "Blocked by {}: nothing is written",
                Phrase::join(refusals.into_iter().map(Phrase::from), ", ")
            );
        }
        _ if report.fails_strict => {
            return "Stopped by warnings under `--strict`: nothing is written".into();
        }
        _ if !plan.differs() => return all_clear(report, "No changes"),
        _ if plan.changes.is_empty() => "Nothing to apply".into(),
        ReportKind::Applied(record) => applied(record, plan),
        ReportKind::Plan if privileged > 0 => phrase!(
            "Plan: {} to {}, with privileged gains",
            Phrase::count(plan.changes.len(), "change"),
            subjects(plan)
        ),
        ReportKind::Plan => phrase!(
            "Plan: {} to {}",
            Phrase::count(plan.changes.len(), "change"),
            subjects(plan)
        ),
    };
    let held = (!plan.held.is_empty())
        .then(|| phrase!("{} held", Phrase::count(plan.held.len(), "change")));
    Phrase::join(
        [
            Some(sentence),
            held,
            unmet(plan, Wants::Out),
            unmet(plan, Wants::In),
            ineffective(plan),
        ]
        .into_iter()
        .flatten(),
        "; ",
    )
}

fn applied(record: &Record, plan: &Plan<'_>) -> Phrase {
    let changes = Phrase::count(record.done(), "change");
    match record.is_success() {
        true if plan.leaves_nothing_to_do() => {
            phrase!("Applied {}, and verified the result", changes)
        }
        true => phrase!("Applied {}", changes),
        false if record.interrupted => phrase!(
            "Apply interrupted: {}. Run it again to finish",
            tally(record)
        ),
        false if record.done() == record.outcomes.len() => {
            phrase!("Apply not confirmed: {}", tally(record))
        }
        false => phrase!(
            "Apply incomplete: {}. Run it again to finish, once the cause is gone",
            tally(record)
        ),
    }
}

/// Counts what the changes are about, such as "3 people and 1 role".
fn subjects(plan: &Plan<'_>) -> Phrase {
    let (mut principals, mut roles_and_teams) = (HashSet::new(), HashSet::new());
    for operation in plan.operations() {
        principals.extend(operation.principal);
        roles_and_teams.extend(
            operation
                .role_or_team
                .filter(|_| operation.principal.is_none()),
        );
    }
    let mappings = principals
        .iter()
        .filter(|principal| matches!(principal, Principal::Attribute(_)))
        .count();
    let roles = roles_and_teams
        .iter()
        .filter(|role_or_team| role_or_team.kind() == Kind::Role)
        .count();
    let counts = [
        (principals.len() - mappings, "person"),
        (mappings, "SAML attribute"),
        (roles, "role"),
        (roles_and_teams.len() - roles, "team"),
    ];
    Phrase::listing(
        counts
            .into_iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, noun)| Phrase::count(number, noun)),
    )
}

/// Returns a clause that counts the people whose removal, or addition, is unmet.
fn unmet(plan: &Plan<'_>, wants: Wants) -> Option<Phrase> {
    let people: HashSet<&str> = plan
        .unaddressed
        .unmet
        .iter()
        .filter(|unmet| unmet.wants == wants && unmet.obstacle.code != Code::UnknownInRule)
        .map(|unmet| unmet.member.as_str())
        .collect();
    let (who, is) = (
        Phrase::count(people.len(), "person"),
        if people.len() == 1 { "is" } else { "are" },
    );
    (!people.is_empty()).then(|| match wants {
        Wants::Out => phrase!("{} who should be out may still be in", who),
        Wants::In => phrase!("{} {} listed and not in", who, is),
    })
}

fn ineffective(plan: &Plan<'_>) -> Option<Phrase> {
    let edits: HashSet<_> = plan
        .ineffective_edits
        .iter()
        .flatten()
        .map(|edit| (&edit.subject, edit.wants))
        .collect();
    (!edits.is_empty()).then(|| {
        phrase!(
            "{} {} no effect",
            Phrase::count(edits.len(), "edit"),
            if edits.len() == 1 { "has" } else { "have" }
        )
    })
}

/// Offers a lasting edit for someone who has a privileged role that no line gives them, since `pull` would list them.
fn how_to_remove_privileged(plan: &Plan<'_>) -> Option<Phrase> {
    let (desired, unaddressed) = (plan.desired, &plan.unaddressed);
    let is_privileged = |role: RoleRef| {
        !plan.access.roles[role]
            .permissions_after
            .is_disjoint(&plan.access.privileges.privileged)
    };
    let extra = unaddressed
        .watched
        .iter()
        .filter(|watched| watched.is_extra)
        .filter_map(|watched| Some((watched.principal, watched.role_or_team.role()?)));
    let unlisted_roles = desired
        .roles
        .iter()
        .filter(|(_, role)| desired.config.watch.roles && role.management.is_unlisted);
    let in_unlisted = unlisted_roles
        .filter_map(|(reference, role)| Some((*role.members.after.first()?, reference)));
    let in_role = extra
        .chain(in_unlisted)
        .find(|&(_, role)| is_privileged(role))
        .map(|(principal, role)| {
            (
                desired.principals.label(principal),
                phrase!("the members of {}", quoted(&desired.roles[role].name)),
            )
        });
    let unlisted_user = || {
        unaddressed
            .unlisted
            .iter()
            .find(|unlisted| {
                unlisted.kind == Kind::User && unlisted.is_watched && unlisted.is_privileged
            })
            .map(|unlisted| (unlisted.name.as_str(), "`users`".into()))
    };
    let (who, list) = in_role.or_else(unlisted_user)?;
    Some(phrase!(
        "To take privileged access away instead, add a line such as {} to {}.",
        code(expired_line(who, desired.scope.now)),
        list
    ))
}

/// Sums up the drift, such as "3 differences for 2 people; 1 unlisted role".
pub fn extent_of_drift(report: Report<'_>) -> Phrase {
    let plan = report.plan;
    let mut parts = Vec::from_iter(unmet(plan, Wants::Out));
    let unknown = plan
        .unaddressed
        .unmet
        .iter()
        .filter(|unmet| unmet.is_unknown_name())
        .count();
    parts.extend(
        (unknown > 0).then(|| phrase!("{} in the files", Phrase::count(unknown, "unknown name"))),
    );
    parts.extend((!plan.changes.is_empty()).then(|| {
        phrase!(
            "{} for {}",
            Phrase::count(plan.changes.len(), "difference"),
            subjects(plan)
        )
    }));
    for &kind in &plan.unaddressed.kinds {
        let watched = plan
            .unaddressed
            .unlisted
            .iter()
            .filter(|unlisted| unlisted.kind == kind && unlisted.is_watched)
            .count();
        parts.extend((watched > 0).then(|| unlisted(watched, kind)));
    }
    parts.extend(watched(plan));
    parts.extend(
        report
            .finds_breach()
            .then(|| "the policy is breached".into()),
    );
    Phrase::join(parts, "; ")
}

fn watched(plan: &Plan<'_>) -> Option<Phrase> {
    let number = plan.unaddressed.watched.len();
    (number > 0).then(|| {
        phrase!(
            "{} {}",
            Phrase::count(number, "watched membership"),
            if number == 1 { "differs" } else { "differ" }
        )
    })
}

fn unlisted(number: usize, kind: Kind) -> Phrase {
    phrase!(
        "{} unlisted {}{}",
        number,
        kind.noun(),
        if number == 1 { "" } else { "s" }
    )
}

/// Returns the conclusion for a plan with no differences. `none` is "No changes" or "No drift".
fn all_clear(report: Report<'_>, none: &'static str) -> Phrase {
    let caveats = Phrase::listing(caveats(report.plan));
    match (report.checked, caveats.is_empty()) {
        (Checked::Expiries, _) => phrase!(
            "{}. Nobody's entry is past its end, and nothing else was checked",
            none
        ),
        (Checked::ExpiriesInSelection, _) => phrase!(
            "{}. No entry in the roles that --role selects is past its end, and nothing else was checked",
            none
        ),
        _ if report.plan.has(Code::Policy) => {
            phrase!("What the files list is in place, but {}", caveats)
        }
        (Checked::Everything, true) => phrase!("{}. Datadog matches the files", none),
        (Checked::Everything, false) => phrase!("{} in what the files list, but {}", none, caveats),
        (Checked::Selection, true) => phrase!(
            "{} in the roles that --role selects; nothing else was checked",
            none
        ),
        (Checked::Selection, false) => {
            phrase!("{} in the roles that --role selects, but {}", none, caveats)
        }
    }
}

/// Returns the reasons why the conclusion cannot say that Datadog matches the files.
fn caveats(plan: &Plan<'_>) -> Vec<Phrase> {
    let mut caveats = Vec::from_iter(
        plan.has(Code::Policy)
            .then(|| "the policy is breached".into()),
    );
    caveats.extend(ineffective(plan));
    caveats.extend(unmet(plan, Wants::In));
    caveats.extend(watched(plan));
    caveats.extend(
        plan.has(Code::Unmanaged)
            .then(|| "access that the files no longer manage stays".into()),
    );
    let in_use = |kind: Kind| {
        plan.unaddressed
            .unlisted
            .iter()
            .filter(|unlisted| unlisted.kind == kind && unlisted.access.is_some())
            .count()
    };
    let counts = Vec::from_iter(
        plan.unaddressed
            .kinds
            .iter()
            .map(|&kind| (in_use(kind), kind))
            .filter(|(number, _)| *number > 0),
    );
    if !counts.is_empty() {
        let verb = if matches!(counts[..], [(1, _)]) {
            "is"
        } else {
            "are"
        };
        let resources = counts
            .into_iter()
            .map(|(number, kind)| unlisted(number, kind));
        caveats.push(phrase!("{} {} in use", Phrase::listing(resources), verb));
    }
    caveats
}

/// Returns the sentences that follow the conclusion.
pub fn closing(report: Report<'_>) -> Vec<Phrase> {
    let plan = report.plan;
    let mut closing = Vec::new();
    if report.is_drift() && report.finds_drift() {
        closing.extend(last_edits(report));
        closing.push(match plan.changes.is_empty() {
            true if plan.leaves_someone_in() => Phrase::default(),
            true => "To accept it, run `ddroles pull` with the same options.".into(),
            false if report.finds_watched_drift() => {
                "With the same options, `ddroles apply` reverts all but what is watched, and `ddroles pull` accepts what it can.".into()
            }
            false => {
                "With the same options, `ddroles apply` reverts this and `ddroles pull` accepts what it can.".into() } });
        closing.extend(how_to_remove_privileged(plan));
    } else if matches!(report.kind, ReportKind::Plan) {
        closing.extend(unaltered(plan).into_iter().chain(duration(report)));
        closing.extend((!plan.new_failures.is_empty()).then(|| {
            "This plan fails, because the apply would: correct the lines above first.".into()
        }));
    }
    closing.extend((!plan.held.is_empty() && !plan.desired.rules.has_unknown_name()).then(|| {
            phrase!("To accept what was {}, run `ddroles pull` after the apply. It accepts all drift, so read its diff.", if plan.holds_changed_query() { "changed" } else { "removed" })
        }),
    );
    let unchecked = &plan.unaddressed.unchecked_roles;
    if !unchecked.is_empty() && (!plan.has_changes() || report.is_drift()) {
        closing.push(phrase!(
            "Not checked: who has {}.",
            Phrase::some_of(unchecked.iter().map(quoted), report.limit(NAMED))
        ));
    }
    let mappings: IndexSet<Phrase> = plan
        .unaddressed
        .unchecked_mappings
        .iter()
        .map(|(attribute, _)| name(attribute))
        .collect();
    let rules: IndexSet<Phrase> = plan
        .unaddressed
        .unchecked_mappings
        .iter()
        .map(|(_, rule)| quoted(rule))
        .collect();
    if !mappings.is_empty() {
        closing.push(phrase!(
            "Not checked: whether {} reaches someone under the rule {}; name it in `who` or `except`.",
            Phrase::some_of(mappings, report.limit(NAMED)),
            Phrase::some_of(rules, report.limit(NAMED))
        ));
    }
    closing.retain(|sentence| !sentence.is_empty());
    closing
}

/// Says who last edited each drifted role, and when. This is only a hint, because Datadog does not say whether a change
/// of members counts as an edit.
fn last_edits(report: Report<'_>) -> Option<Phrase> {
    let lines = report.plan.operations().map(|operation| &operation.wording);
    let known = lines.filter(|line| line.last_edit.at.is_some() || line.last_edit.by.is_some());
    let edits: BTreeMap<&str, &LastEdit> = known
        .map(|wording| (wording.heading.name.as_str(), &wording.last_edit))
        .collect();
    let shown = edits.iter().map(|(role, edit)| {
        let who = edit
            .by
            .as_ref()
            .map(|editor| phrase!("by {}", name(editor)));
        Phrase::join(
            [Some(quoted(role)), edit.at.map(moment), who]
                .into_iter()
                .flatten(),
            " ",
        )
    });
    (!edits.is_empty()).then(|| {
        phrase!(
            "Last edited, which may not be this drift: {}.",
            Phrase::some_of(shown, report.limit(NAMED))
        )
    })
}

/// Returns a sentence for a plan that changes roles but leaves everyone's permissions the same.
fn unaltered(plan: &Plan<'_>) -> Option<Phrase> {
    let keeps_all = plan
        .people()
        .iter()
        .all(|person| person.before == person.after);
    let unread = Phrase::listing(plan.unread_kinds().into_iter().map(Phrase::from));
    let is_about_roles = plan
        .operations()
        .any(|operation| operation.key.kind == Kind::Role);
    (is_about_roles && keeps_all).then(|| match unread.is_empty() {
        true => "Nobody's permissions change.".into(),
        false => phrase!(
            "No account's permissions change, but {} were not read.",
            unread
        ),
    })
}

/// Estimates how long an apply will take under the rate limit. Returns `None` if it will be quick.
pub fn duration(report: Report<'_>) -> Option<Phrase> {
    let limit = report
        .rate_limit
        .filter(|_| matches!(report.kind, ReportKind::Plan))?;
    let time = match limit.time_for(report.plan.changes.len()).as_secs() {
        0..LONG_SECONDS => return None,
        seconds @ ..120 => Phrase::count(seconds as usize, "second"),
        seconds => Phrase::count(seconds.div_ceil(60) as usize, "minute"),
    };
    Some(phrase!(
        "Datadog allows {} calls in {} s here, so the apply will take about {} if writes share that limit.",
        limit.calls as usize,
        limit.seconds as usize,
        time
    ))
}
