use crate::audit::{Answer, Audit, AuditFilter, Origins, Topic, Why};
use crate::cli::args::Format;
use crate::cli::audit_inputs::AuditInputs;
use crate::cli::{Context, Error, Exit, connect};
use crate::config::{Who, parse_who};
use crate::diagnostic::Diagnostic;
use crate::fetch::AuditRequest;
use crate::git;
use crate::pipeline;
use crate::report::render;
use crate::report::summary::{Commits, WhySummary};
use crate::resolve::{AccountIndex, AccountMatch};

/// Explains why a person has each of their roles and teams.
pub async fn run(context: &Context, person: &str, about: Option<&str>) -> Result<Exit, Error> {
    let who = one_person(person)?;
    let files = pipeline::load(&context.shared.files)
        .await?
        .require_complete()?;
    let audit_inputs = AuditInputs::read(
        context,
        AuditRequest {
            teams: true,
            team_mappings: true,
            keys: false,
        },
    )
    .await?;
    let account_index = AccountIndex::new(&audit_inputs.org);
    let desired = pipeline::resolve_for_audit(&files, &account_index, context.now)?;
    let origins = Origins {
        desired: &desired,
        sources: &files.sources,
    };
    let audit = Audit::new(&account_index, AuditFilter::default(), audit_inputs.as_of)
        .with_origins(Some(origins));
    if account_index.find(&who) == AccountMatch::Nobody
        && !desired.config.member_lines().any(|line| line.who == who)
    {
        return Err(Diagnostic::new(
            format!("no account and no line of the files matches {who}"),
            desired.principals.guesses.advice_for_nobody(&who),
        )
        .into());
    }
    let topic = about
        .map(|typed| topic(typed, &audit, origins))
        .transpose()?;
    let answers = Why::answers(&audit, origins, &who, topic.as_ref());
    let traces = answers.iter().flat_map(Answer::traces);
    let of_line = git::authorship(&files.sources, traces.flat_map(|trace| trace.spans()));
    let commits = Commits {
        sources: &files.sources,
        of_line: &of_line,
    };
    if context.shared.format == Format::Json {
        connect::announce(&audit_inputs.backend, context);
        context.printer.data(&render::audit::why::json(
            &answers,
            topic.as_ref(),
            &audit,
            commits,
        ));
        return Ok(Exit::Done);
    }
    let text = |answer: &Answer<'_>| {
        let summary = WhySummary::of(
            answer,
            topic.as_ref(),
            &audit,
            commits,
            &audit_inputs.backend.provenance,
        );
        render::text::titled(&summary.title, &summary.sections)
    };
    context
        .printer
        .wrapped(&Vec::from_iter(answers.iter().map(text)).join("\n"));
    Ok(Exit::Done)
}

fn one_person(typed: &str) -> Result<Who, Diagnostic> {
    let help =
        "give one address, id or `service:NAME`; `ddroles access --with files` answers for many";
    match parse_who(typed, false) {
        Ok(Who::Group(_)) | Err(_) => {
            Err(Diagnostic::new(format!("{typed} is not one account"), help))
        }
        Ok(who) => Ok(who),
    }
}

fn topic(typed: &str, audit: &Audit<'_>, origins: Origins<'_>) -> Result<Topic, Diagnostic> {
    Topic::find(typed, audit, origins).map_err(|known| {
        let message = format!("no role, team or permission is named \"{typed}\"");
        Diagnostic::new(message, "leave it out to see all that they have").suggest(typed, known)
    })
}
