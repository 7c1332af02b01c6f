//! The summary of an answer of `why`: a row for each role and team, with its lines and their commits below.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::Timestamp;

use super::diagnostics::location;
use super::section::{Row, Section};
use crate::audit::{Answer, Audit, Entitlement, PathTrace, Topic};
use crate::config::{Nesting, Sources, Until};
use crate::diagnostic::Span;
use crate::fetch::Provenance;
use crate::git::{Authorship, NoCommit};
use crate::model::Status;
use crate::report::org_name;
use crate::text::{Phrase, code, day, name, phrase, quoted};

/// The files, and the commit that last changed each line.
#[derive(Clone, Copy)]
pub struct Commits<'a> {
    pub sources: &'a Sources,
    pub of_line: &'a HashMap<Span, Authorship>,
}

/// What the answer about one account says, independent of the output format.
pub struct WhySummary {
    pub title: Phrase,
    pub sections: Vec<Section>,
}

impl WhySummary {
    /// Lists the roles and teams that the person has, then those that they lack, then notes on the git history.
    pub fn of(
        answer: &Answer<'_>,
        topic: Option<&Topic>,
        audit: &Audit<'_>,
        commits: Commits<'_>,
        provenance: &Provenance,
    ) -> Self {
        let mut writer = RowWriter {
            commits,
            commits_shown: HashSet::new(),
            now: audit.now(),
        };
        let conclusion = Vec::from_iter(conclusion(answer, topic, audit).map(Row::saying));
        let mut account = Vec::from_iter(writer.account(answer));
        let rules = Phrase::listing(answer.rules.iter().map(quoted));
        account.extend((!rules.is_empty()).then(|| {
            Row::saying(phrase!(
                "Covered by the rule{} {}",
                if answer.rules.len() > 1 { "s" } else { "" },
                rules
            ))
        }));
        let mut rows = |is_among: &dyn Fn(&Entitlement<'_>) -> bool| {
            let among = answer
                .entitlements
                .iter()
                .filter(|entitlement| is_among(entitlement));
            Vec::from_iter(among.map(|entitlement| writer.entitlement(entitlement)))
        };
        let held = rows(&|entitlement| answer.holds(entitlement));
        let disabled_members = rows(&|entitlement| entitlement.is_in && !answer.holds(entitlement));
        let lacking = rows(&|entitlement| !entitlement.is_in);
        let status = answer.status.map_or("no account", Status::word);
        Self {
            title: phrase!(
                "{} ({}) in {} ({})",
                name(&answer.label),
                status,
                name(org_name(audit.org.identity.as_ref())),
                provenance.describe()
            ),
            sections: vec![
                Section::plain("", conclusion),
                Section::plain("", account),
                Section::plain("Has", held),
                Section::plain(
                    "Would have again if the account were enabled",
                    disabled_members,
                ),
                Section::plain("Does not have", lacking),
                Section::plain("", writer.limits(answer)),
            ],
        }
    }
}

/// Says whether the person has the permission that was asked about, or that they have no role or team at all.
fn conclusion(answer: &Answer<'_>, topic: Option<&Topic>, audit: &Audit<'_>) -> Option<Phrase> {
    match topic {
        Some(Topic {
            permission: Some(permission),
            ..
        }) => {
            let permission = name(audit.org.permission_name(*permission));
            let giving = answer.roles_with_the_permission();
            Some(match giving.is_empty() {
                true => phrase!("No role that they have gives {}.", permission),
                false => phrase!(
                    "They have {} through {}.",
                    permission,
                    Phrase::listing(giving.into_iter().map(quoted))
                ),
            })
        }
        _ => answer
            .entitlements
            .is_empty()
            .then(|| "They have no role or team, and no file gives them one.".into()),
    }
}

/// Formats the expiry and the reason, such as "until 2027-01-31 (the migration)". Either may be absent.
pub fn expiry_and_reason(until: Option<&Until>, reason: Option<&str>, now: Timestamp) -> Phrase {
    let expiry = until.map(|until| {
        phrase!(
            "{} {}",
            if until.expires_at <= now {
                "expired"
            } else {
                "until"
            },
            name(&until.written)
        )
    });
    Phrase::join(
        expiry
            .into_iter()
            .chain(reason.map(|reason| phrase!("({})", name(reason)))),
        " ",
    )
}

struct RowWriter<'a> {
    commits: Commits<'a>,
    /// The commits described so far. Later mentions show only the id.
    commits_shown: HashSet<&'a str>,
    now: Timestamp,
}

impl RowWriter<'_> {
    /// Returns a row for the account's line under `users`, but only if the line has an expiry or a reason, makes the
    /// person a leaver, or has no account.
    fn account(&mut self, answer: &Answer<'_>) -> Option<Row> {
        let has_terms =
            |trace: &PathTrace<'_>| trace.path.until.is_some() || trace.path.reason().is_some();
        let trace = answer
            .account
            .as_ref()
            .filter(|trace| has_terms(trace) || answer.is_leaver || answer.status.is_none())?;
        let lead = if answer.is_leaver {
            "Marked as a leaver under `users`"
        } else {
            "Listed under `users`"
        };
        Some(Row {
            below: self.lines(trace),
            ..Row::saying(self.describe_path(lead, trace))
        })
    }

    fn entitlement(&mut self, entitlement: &Entitlement<'_>) -> Row {
        let mut subject = entitlement.kind.titled(entitlement.name);
        subject.push(if entitlement.is_privileged {
            " (privileged)"
        } else {
            ""
        });
        subject.push(if entitlement.is_admin { " (admin)" } else { "" });
        let mut row = Row {
            subject,
            ..Row::saying("no file gives it")
        };
        for (position, trace) in entitlement.traces.iter().enumerate() {
            match position {
                0 => row.text = self.describe_path("listed", trace),
                _ => row.below.push(self.describe_path("also listed", trace)),
            }
            row.below.extend(self.lines(trace));
        }
        if let Some(exception) = &entitlement.exception {
            row.below
                .push(self.describe_path("kept out by `except_members`", exception));
            row.below.extend(self.lines(exception));
        }
        row.text = Phrase::join(
            [row.text]
                .into_iter()
                .chain(entitlement.remarks.iter().cloned()),
            "; ",
        );
        row
    }

    /// Describes a path, such as "listed through group:sre > group:oncall, until 2027-01-31 (the migration)".
    fn describe_path(&self, lead: &'static str, trace: &PathTrace<'_>) -> Phrase {
        let groups = trace.lines.iter().filter(|line| line.nested().is_some());
        let way = match Phrase::join(groups.map(|line| name(&line.who)), " > ") {
            groups if groups.is_empty() => lead.into(),
            groups => phrase!("{} through {}", lead, groups),
        };
        let separator = if trace.path.until.is_some() {
            ", "
        } else {
            " "
        };
        Phrase::join(
            [
                way,
                expiry_and_reason(trace.path.until, trace.path.reason(), self.now),
            ],
            separator,
        )
    }

    fn lines(&mut self, trace: &PathTrace<'_>) -> Vec<Phrase> {
        let mut shown = Vec::new();
        for (line, aliases) in trace.lines.iter().zip(&trace.aliases) {
            for &alias in aliases {
                shown.push(self.line(
                    alias,
                    name(
                        &self.commits.sources.files[alias.file()].text[alias.start()..alias.end()],
                    ),
                ));
            }
            shown.push(self.line(line.at, name(&line.who)));
            let number = |at: Span| self.commits.sources.file_and_line(at).1;
            if let Some(until) = line
                .until
                .as_ref()
                .filter(|until| number(until.at) != number(line.at))
            {
                shown.push(self.line(until.at, phrase!("until {}", name(&until.written))));
            }
        }
        shown
    }

    /// Describes a line and its commit, such as `roles.yaml:12 group:sre: 1a2b3c4d by Ana, 2026-03-01, "Add SRE
    /// (#12)"`.
    fn line(&mut self, at: Span, says: Phrase) -> Phrase {
        let position = phrase!("{} {}", location(at, self.commits.sources), says);
        match self.commits.of_line.get(&at) {
            Some(Ok(commit)) => {
                let id = String::from_iter(commit.id.chars().take(8));
                if !self.commits_shown.insert(&commit.id) {
                    return phrase!("{}: {}", position, name(id));
                }
                phrase!(
                    "{}: {} by {}, {}, {}",
                    position,
                    name(id),
                    name(&commit.author),
                    day(commit.date),
                    quoted(&commit.subject)
                )
            }
            Some(Err(why @ (NoCommit::Uncommitted | NoCommit::ShallowClone))) => {
                phrase!("{}: {}", position, name(why.words()))
            }
            Some(Err(_)) | None => position,
        }
    }

    /// Returns the notes on the git history. They apply to whole files, so each is shown once, at the end.
    fn limits(&self, answer: &Answer<'_>) -> Vec<Row> {
        let lines = answer.traces().flat_map(|trace| &trace.lines);
        let outcomes: BTreeSet<Option<NoCommit>> = lines
            .filter_map(|line| self.commits.of_line.get(&line.at))
            .map(|found| found.as_ref().err().cloned())
            .collect();
        let sentence = |outcome: Option<NoCommit>| match outcome {
            None => Some("A commit shows who wrote a line, not who approved it.".into()),
            Some(NoCommit::Uncommitted) => None,
            Some(NoCommit::ShallowClone) => Some(phrase!(
                "{} fetches the older commits.",
                code("git fetch --unshallow")
            )),
            Some(why) => Some(phrase!("No commit is shown, since {}.", name(why.words()))),
        };
        outcomes
            .into_iter()
            .filter_map(sentence)
            .map(Row::saying)
            .collect()
    }
}
