//! The sentences that a report starts with: who, and which role.

use super::shifts::log_readers;
use super::shifts::{self, Shift, Shifts, Way};
use super::{Report, held, outline, verdict};
use crate::model::{Holder, MANAGE_ACCESS, PermissionSet};
use crate::plan::Plan;
use crate::text::some_of;

/// Sentences of one sort, and names in one sentence. Sensitive gains are never cut.
const SENTENCES: usize = 15;
pub(super) const PEOPLE: usize = 10;
pub(super) const ROLES: usize = 5;
pub(super) const PERMISSIONS: usize = 3;

/// Sentences under a title, before any format escapes them.
pub struct Part {
    pub title: &'static str,
    pub is_alarming: bool,
    pub sentences: Vec<String>,
}

impl Part {
    fn new(
        title: &'static str,
        is_alarming: bool,
        mut sentences: Vec<String>,
        limit: usize,
    ) -> Self {
        if sentences.len() > limit {
            let more = sentences.split_off(limit).len();
            sentences.push(format!("and {more} more, which the details show"));
        }
        Self {
            title,
            is_alarming,
            sentences,
        }
    }
}

/// What a reader must know, the most pressing first. Refusals go before it.
pub fn parts(report: Report<'_>) -> Vec<Part> {
    let shifts = shifts::of(report.plan);
    let limit = report.limit(SENTENCES);
    let [wider_logs, other_logs, fewer_logs] = log_changes(report);
    let (sensitive, people) = (
        report.plan.access.privileges.sensitive.clone(),
        report.limit(PEOPLE),
    );
    let tell = |shifts: &Shifts<'_>, is_gain: bool| -> Vec<String> {
        let mut sentences = Vec::new();
        for (shift, holders) in shifts {
            let is_sensitive = !shift.permissions.is_disjoint(&sensitive);
            let names_all = is_sensitive && is_gain != report.is_drift();
            let groups = holders.chunks(if names_all { 3 * PEOPLE } else { holders.len() });
            sentences.extend(groups.map(|group| {
                sentence(
                    report,
                    shift,
                    group,
                    is_gain,
                    if names_all { usize::MAX } else { people },
                )
            }));
        }
        sentences
    };
    let (gains, losses) = (
        tell(&shifts.sensitive_gains, true),
        tell(&shifts.losses, false),
    );
    let mut parts = if report.is_drift() {
        let sensitive_losses = shifts
            .losses
            .keys()
            .filter(|shift| !shift.permissions.is_disjoint(&sensitive))
            .count();
        let lacking = [gains, wider_logs, tell(&shifts.other_gains, true)].concat();
        vec![
            Part::new(
                "Access that the files do not give",
                true,
                [fewer_logs, other_logs, losses].concat(),
                limit.max(sensitive_losses + PERMISSIONS),
            ),
            Part::new("Access that is missing", false, lacking, limit),
        ]
    } else {
        // Nobody can tell from the plan whom a mapping reaches.
        let mut by_mapping = shifts.other_gains.clone();
        by_mapping.retain(|_, holders| {
            holders.retain(|holder| matches!(holder, Holder::Attribute(_)));
            !holders.is_empty()
        });
        vec![
            Part::new(
                "Sensitive gains",
                true,
                [wider_logs, gains].concat(),
                usize::MAX,
            ),
            Part::new(
                "Reads other logs, which may be more",
                true,
                other_logs,
                limit,
            ),
            Part::new(
                "Gains at the next login",
                false,
                tell(&by_mapping, true),
                limit,
            ),
            Part::new("Loses access", false, [losses, fewer_logs].concat(), limit),
        ]
    };
    let unmet = report
        .plan
        .left
        .unmet
        .iter()
        .map(|unmet| format!("{}; {}", unmet.sentence(), unmet.obstacle.advice));
    parts.insert(
        0,
        Part::new("Not as the files ask", true, unmet.collect(), limit),
    );
    parts.extend(beside_changes(report));
    parts.retain(|part| !part.sentences.is_empty());
    parts
}

/// How many gain something sensitive that is not held.
pub fn sensitive_gainers(report: Report<'_>) -> usize {
    let mut people = Vec::from_iter(
        shifts::of(report.plan)
            .sensitive_gains
            .into_values()
            .flatten(),
    );
    let widened = log_readers(report.plan)
        .into_iter()
        .filter(|((_, route), _)| route.is_some());
    people.extend(widened.flat_map(|(_, readers)| readers));
    people.sort_unstable();
    people.dedup();
    people.len()
}

/// What the plan does not do: what is held, and what is knowingly left.
pub fn beside_changes(report: Report<'_>) -> [Part; 2] {
    let left = verdict::left_as_it_is(report.plan, report.limit(SENTENCES));
    [
        held_part(report),
        Part::new("Left as it is", false, left, usize::MAX),
    ]
}

/// The held changes, and both ways to end the hold.
fn held_part(report: Report<'_>) -> Part {
    Part::new(
        "Removed in Datadog, and not put back",
        true,
        held::sentences(report),
        report.limit(2 * SENTENCES),
    )
}

/// The subject of a sentence, and the ending of its verbs.
fn subject(plan: &Plan<'_>, people: &[Holder], limit: usize) -> (String, &'static str) {
    let labels = people
        .iter()
        .map(|&holder| plan.access.holders.label(holder));
    (
        some_of(labels, limit),
        if people.len() == 1 { "s" } else { "" },
    )
}

/// The permission that manages access is named first.
pub(super) fn permission_names(plan: &Plan<'_>, set: &PermissionSet, limit: usize) -> String {
    let mut names: Vec<&str> = set
        .iter()
        .map(|permission| plan.access.permission_name(permission))
        .collect();
    names.sort_by_key(|&name| name != MANAGE_ACCESS);
    some_of(names, limit)
}

fn sentence(
    report: Report<'_>,
    shift: &Shift<'_>,
    people: &[Holder],
    is_gain: bool,
    limit: usize,
) -> String {
    let plan = report.plan;
    let ((who, s), is) = (
        subject(plan, people, limit),
        if people.len() == 1 { "is" } else { "are" },
    );
    let quoted = shift
        .roles
        .iter()
        .map(|&role| format!("\"{}\"", plan.access.roles[role].name));
    let roles = some_of(quoted, report.limit(ROLES));
    let the_roles = format!(
        "the role{} {roles}",
        if shift.roles.len() == 1 { "" } else { "s" }
    );
    let permissions = permission_names(plan, &shift.permissions, report.limit(PERMISSIONS));
    let verb = match (report.is_drift(), is_gain) {
        (false, true) => "gain",
        (false, false) => "lose",
        (true, true) => "lack",
        (true, false) => "hold",
    };
    let until = shift
        .until
        .filter(|_| !report.is_drift())
        .map_or(String::new(), |until| format!(" until {until}"));
    let fate = if report.is_drift() {
        "still enabled"
    } else {
        "disabled"
    };
    let mut sentence = match shift.way {
        Way::Permissions => {
            return format!("{who} {verb}{s} {permissions} through {the_roles}{until}");
        }
        Way::Membership => format!("{who} {verb}{s} {the_roles}{until}"),
        Way::Disabled if shift.roles.is_empty() => format!("{who} {is} {fate}"),
        Way::Disabled => format!("{who} {is} {fate}, and {verb}{s} {the_roles}"),
    };
    if !shift.permissions.is_empty() {
        sentence += &format!(", with the sensitive {permissions}");
    }
    if shift.leaves_no_role && !report.is_drift() {
        sentence += &format!(", and {is} left with no role");
    }
    sentence
}

/// Those who come to read all logs, other logs, and fewer. Nothing tells which of two queries lets more through.
fn log_changes(report: Report<'_>) -> [Vec<String>; 3] {
    let plan = report.plan;
    let (mut wider, mut other, mut fewer) = (Vec::new(), Vec::new(), Vec::new());
    for ((sides, route), people) in log_readers(plan) {
        let limit = if route.is_some() {
            usize::MAX
        } else {
            report.limit(PEOPLE)
        };
        let (who, s) = subject(plan, &people, limit);
        let told = format!("{who} read{s} {}", outline::reach_change(report, &sides));
        match route {
            Some(role) => wider.push(format!(
                "{told} through the role \"{}\"",
                plan.access.roles[role].name
            )),
            None if sides[1].is_subset(&sides[0]) => fewer.push(told),
            None => other.push(told),
        }
    }
    [wider, other, fewer]
}
