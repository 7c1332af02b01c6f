//! A plan, an apply or drift as Markdown: the verdict, what needs attention, then the details folded.

use super::markup::{Section, code, fit, prose};
use super::outline::{self, Bearing, LIST_LIMIT, NameList};
use super::{Occasion, Report, code_of, drift, lead, org_name, record};
use crate::apply::{DryRunCall, Outcome, Record};
use crate::plan::{AccessChange, Origin, Plan};
use crate::problem::{Code, Problem};
use crate::text::count;

/// Details of up to so many lines in all are shown unfolded.
const SMALL: usize = 40;
/// But a line with more names than this keeps its section folded.
const FEW_NAMES: usize = 15;

/// The whole report.
pub fn report(report: Report<'_>, calls: Option<&[DryRunCall]>) -> String {
    let plan = report.plan;
    let mut sections = leading_sections(report);
    let mut details = details(report, calls.unwrap_or_default());
    let lines = details.iter().flat_map(|section| &section.lines);
    if lines.map(|line| line.lines().count()).sum::<usize>() <= SMALL {
        for section in &mut details {
            section.folded = section
                .lines
                .iter()
                .any(|line| line.matches("`, ").count() > FEW_NAMES);
        }
    }
    sections.extend(details);
    let unaltered =
        outline::unaltered(plan).map_or(String::new(), |sentence| format!(" {sentence}"));
    let head = format!(
        "### {}\n\nOrg: {} ({}).{}\n",
        verdict(report),
        code(org_name(plan.access.org.identity.as_ref())),
        prose(&report.provenance.describe()),
        unaltered
    );
    fit(&head, sections, &foot(report))
}

/// What is never folded.
fn leading_sections(report: Report<'_>) -> Vec<Section> {
    let plan = report.plan;
    let open = |title: &str, rank, lines| Section {
        title: title.to_owned(),
        folded: false,
        rank,
        lines,
    };
    let line = |problem: &Problem| {
        format!(
            "- {}: {}",
            code(code_of(problem)),
            prose(&problem.sentence())
        )
    };
    let mut sections = vec![open(
        "Blocked",
        0,
        report.blocks().iter().map(line).collect(),
    )];
    if let Occasion::Applied(record) = report.occasion
        && plan.findings.blocks.is_empty()
    {
        sections.push(open("Not done", 1, undone(plan, record)));
    }
    for part in lead::parts(report) {
        let lines = part
            .sentences
            .iter()
            .map(|sentence| format!("- {}", prose(sentence)));
        sections.push(open(
            part.title,
            if part.is_alarming { 2 } else { 3 },
            lines.collect(),
        ));
    }
    // What is no longer managed has been told as left.
    let warnings = plan
        .findings
        .warnings
        .iter()
        .filter(|warning| warning.code != Some(Code::Unmanaged));
    sections.push(open("Warnings", 3, warnings.map(line).collect()));
    sections
}

fn details(report: Report<'_>, calls: &[DryRunCall]) -> Vec<Section> {
    let plan = report.plan;
    let folded = |title: &str, rank, lines| Section {
        title: title.to_owned(),
        folded: true,
        rank,
        lines,
    };
    let mut sections = Vec::new();
    if report.is_drift() {
        sections.push(folded("What differs in Datadog", 4, drift_lines(report)));
    } else {
        for (position, (title, changes)) in outline::parts(plan).into_iter().enumerate() {
            let title = format!("{} ({})", title.unwrap_or("Changes"), changes.len());
            sections.push(folded(&title, 4 + position, change_lines(report, changes)));
        }
    }
    let call = |call: &DryRunCall| {
        format!(
            "- {}",
            code(&format!("{} {}", call.request.method, call.request.path()))
        )
    };
    sections.push(folded(
        "Dry run: the calls, none of them sent",
        8,
        calls.iter().map(call).collect(),
    ));
    let accounts = plan
        .access_changes
        .iter()
        .map(|access| access.people.len())
        .sum();
    let title = format!(
        "{} ({})",
        outline::access_title(report),
        count(accounts, "account")
    );
    let lines = plan
        .access_changes
        .iter()
        .flat_map(|access| access_lines(report, access));
    sections.push(folded(&title, 6, lines.collect()));
    let notes = plan
        .findings
        .notes
        .iter()
        .map(|note| format!("- {}", prose(&note.message)));
    sections.push(folded("Notes", 7, notes.collect()));
    sections
}

fn foot(report: Report<'_>) -> String {
    let (plan, mut foot) = (report.plan, String::new());
    if plan.changes.is_empty() {
        return foot;
    }
    if report.is_drift() {
        let [undo, accept] = drift::WAYS_OUT.map(|(aim, command)| format!("{aim}: `{command}`."));
        foot = format!("\n{undo} {accept} {}\n", drift::EDITOR_CAVEAT);
    }
    foot.extend(outline::duration(report).map(|sentence| format!("\n{sentence}\n")));
    let (totals, steps) = (outline::totals(plan), count(plan.steps(), "step"));
    foot + &format!(
        "\nIn all: {totals}, in {steps}. Fingerprint: `{}`\n",
        plan.fingerprint
    )
}

fn verdict(report: Report<'_>) -> String {
    let plan = report.plan;
    let changes = count(plan.changes.len(), "change");
    let mut codes: Vec<&str> = plan.findings.blocks.iter().map(code_of).collect();
    codes.dedup();
    match report.occasion {
        Occasion::Drift if !report.finds_drift() => report.all_clear("No drift", ":"),
        Occasion::Drift => format!("Drift: {}", drift::extent(report)),
        _ if !codes.is_empty() => {
            format!("Blocked by `{}`: nothing is written", codes.join("`, `"))
        }
        _ if report.is_too_strict => {
            "Stopped by warnings under `--strict`: nothing is written".to_owned()
        }
        _ if plan.changes.is_empty() => report.all_clear("No changes", ":"),
        Occasion::Applied(record) if record.is_success() => format!("Applied {changes}"),

        Occasion::Applied(record) => format!("Apply incomplete: {}", record::tally(record)),
        Occasion::Plan => {
            let drift = plan
                .changes
                .iter()
                .filter(|change| change.origin == Some(Origin::Drift))
                .count();
            let sensitive = lead::sensitive_gainers(report);
            let drift = match (drift, plan.held.len()) {
                (0, _) => String::new(),
                (_, 0) => format!(" ({drift} from drift)"),
                (_, held) => format!(" ({drift} from drift, {held} held)"),
            };
            let sensitive = if sensitive > 0 {
                format!(", with sensitive gains for {}", count(sensitive, "account"))
            } else {
                String::new()
            };
            format!("Plan: {changes}{drift}{sensitive}")
        }
    }
}

fn listed(list: &NameList<'_>) -> String {
    list.names
        .iter()
        .map(|name| code(name))
        .chain(list.counted.iter().cloned())
        .collect::<Vec<_>>()
        .join(", ")
}

/// A line's worth of people at a time, so that nobody is left out until the report must be cut.
fn people(plan: &Plan<'_>, access: &AccessChange) -> Vec<String> {
    let line = |accounts: &[crate::model::Holder]| {
        accounts
            .iter()
            .map(|&account| code(plan.access.holders.label(account)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    access.people.chunks(LIST_LIMIT).map(line).collect()
}

fn access_lines(report: Report<'_>, access: &AccessChange) -> Vec<String> {
    let mut effects = String::new();
    for (bearing, lead, list) in outline::access_lists(report, access) {
        let emphasis = if matches!(bearing, Bearing::Alarming) {
            "**"
        } else {
            ""
        };
        effects += &format!(
            "\n  - {emphasis}{}{emphasis} {}",
            lead.to_lowercase(),
            listed(&list)
        );
    }
    if let Some(scopes) = &access.logs {
        effects += &format!(
            "\n  - reads {}",
            prose(&outline::reach_change(report, scopes))
        );
    }
    people(report.plan, access)
        .iter()
        .map(|people| format!("- {people}{effects}"))
        .collect()
}

fn change_lines<'a>(report: Report<'a>, mut changes: outline::Changes<'a>) -> Vec<String> {
    let aside = |remark: &str, step: Option<usize>, is_held: bool| {
        let parts = [
            (!remark.is_empty()).then(|| prose(remark)),
            outline::timing(step, is_held),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!(" ({})", parts.join("; "))
        }
    };
    let mut lines = Vec::new();
    for alike in outline::take_widespread(&mut changes) {
        lines.push(format!(
            "- {} {} {}{}",
            alike.verb.word(),
            code(alike.permission),
            prose(&alike.extent(report)),
            aside("", None, alike.is_held)
        ));
    }
    for role in outline::blocks(report.plan, changes) {
        lines.push(format!(
            "- {} {}{}",
            role.heading.kind.noun(),
            code(&role.heading.name),
            aside(role.remark, role.step, role.is_held)
        ));
        lines.extend(role.rows.iter().map(|line| match line.subject {
            Some(subject) => format!(
                "  - {} {}{}",
                line.verb,
                code(subject),
                aside(line.remark, line.step, line.is_held)
            ),
            None => format!("  - {} {}", line.verb, prose(line.remark)),
        }));
    }
    lines
}

fn drift_lines(report: Report<'_>) -> Vec<String> {
    let (widespread, drifted) = drift::differences(report);
    let mut lines = Vec::from_iter(
        widespread
            .iter()
            .map(|difference| format!("- {}", prose(difference))),
    );
    for role in drifted {
        lines.push(format!(
            "- {} {}{}",
            role.heading.kind.noun(),
            code(&role.heading.name),
            role.last_edit
                .map_or(String::new(), |edit| format!(", {}", prose(&edit)))
        ));
        // A leading word of our own keeps a name such as "1." from starting a list.
        lines.extend(
            role.differences
                .iter()
                .map(|difference| format!("  - _differs:_ {}", prose(difference))),
        );
    }
    lines
}

fn undone(plan: &Plan<'_>, record: &Record) -> Vec<String> {
    let mut lines: Vec<String> = record
        .mismatches
        .iter()
        .map(|found| {
            format!(
                "- **read back**: {}; {}",
                prose(&found.message),
                prose(&found.help)
            )
        })
        .collect();
    lines.extend(
        record
            .advice
            .iter()
            .map(|advice| format!("- **what to do**: {}", prose(advice))),
    );
    for (outcome, changes) in record::grouped(record)
        .into_iter()
        .filter(|(outcome, changes)| **outcome != Outcome::Done && !changes.is_empty())
    {
        lines.push(format!(
            "- **{}**: {}",
            outcome.status(),
            prose(outcome.error().unwrap_or_default())
        ));
        lines.extend(
            changes
                .iter()
                .map(|&change| format!("  - {}", prose(plan.phrase(change)))),
        );
    }
    lines
}
