use crate::audit::{Answer, Audit, Origins, Question, Topic, Why};
use crate::cli::args::Format;
use crate::cli::audited::{Audited, Reading};
use crate::cli::survey::Files;
use crate::cli::{Context, Error, Exit};
use crate::config::{Who, parse_who};
use crate::problem::Problem;
use crate::resolve::{Found, People};
use crate::summary::{Commits, WhySummary};
use crate::{git, render};

/// Says why someone holds what they hold.
pub async fn run(context: &Context, person: &str, about: Option<&str>) -> Result<Exit, Error> {
    let who = one_person(person)?;
    let files = Files::whole(&context.shared.paths()).await?;
    let audited = Audited::read(
        context,
        Reading {
            teams: true,
            team_mappings: true,
            keys: false,
        },
    )
    .await?;
    let people = People::new(&audited.org);
    let wanted = files.as_written(&people, context.now)?;
    let origins = Origins {
        wanted: &wanted,
        sources: &files.sources,
    };
    let audit = Audit::new(&people, Question::default(), audited.as_of).with_origins(Some(origins));
    if people.find(&who) == Found::Nobody
        && !wanted
            .description
            .member_entries()
            .any(|line| line.who == who)
    {
        return Err(Problem::new(
            format!("no account and no line of the files matches {who}"),
            people.advice_for_nobody(&who),
        )
        .into());
    }
    let topic = about
        .map(|typed| topic(typed, &audit, origins))
        .transpose()?;
    let answers = Why::answers(&audit, origins, &who, topic.as_ref());
    let trails = answers.iter().flat_map(Answer::trails);
    let of_line = git::authorship(&files.sources, trails.flat_map(|trail| trail.places()));
    let commits = Commits {
        sources: &files.sources,
        of_line: &of_line,
    };
    if context.shared.format == Format::Json {
        audited.backend.announce(context);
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
            &audited.backend.provenance,
        );
        render::text::titled(&summary.title, &summary.sections)
    };
    context
        .printer
        .wrapped(&Vec::from_iter(answers.iter().map(text)).join("\n"));
    Ok(Exit::Done)
}

fn one_person(typed: &str) -> Result<Who, Problem> {
    let help =
        "give one address, id or `service:NAME`; `ddroles access --with files` answers for many";
    match parse_who(typed, false) {
        Ok(Who::Group(_)) | Err(_) => {
            Err(Problem::new(format!("{typed} is not one account"), help))
        }
        Ok(who) => Ok(who),
    }
}

fn topic(typed: &str, audit: &Audit<'_>, origins: Origins<'_>) -> Result<Topic, Problem> {
    Topic::find(typed, audit, origins).map_err(|known| {
        let message = format!("no role, team or permission is named \"{typed}\"");
        Problem::new(message, "leave it out to see all that they hold").suggest(typed, known)
    })
}
