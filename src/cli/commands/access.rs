use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use futures_util::future::OptionFuture;

use crate::audit::{Audit, History, Origins, Question};
use crate::cli::args::{AccessArgs, Addition, Detail, Format};
use crate::cli::audited::{Audited, Reading};
use crate::cli::survey::Files;
use crate::cli::{Context, Error, Exit};
use crate::config::{Description, Who, parse_who};
use crate::model::{AccountIx, Org, PermissionSet};
use crate::problem::{Problem, Problems};
use crate::render::audit::{csv, html, json, text};
use crate::resolve::{Catalogue, People, check_role_flags};
use crate::snapshot::Snapshot;
use crate::summary::{Provenance, org_name};
use crate::text::{Patterns, fold, inert, trim};

/// Shows who holds what.
pub async fn run(context: &Context, args: &AccessArgs) -> Result<Exit, Error> {
    if args.since.is_some() && context.shared.format == Format::Html {
        return Err(Problem::new(
            "--since has no --format html",
            "use text, csv or json, or make a page of each snapshot",
        )
        .into());
    }
    let paths = context.shared.paths();
    let files = OptionFuture::from(
        args.with
            .contains(&Addition::Files)
            .then(|| Files::whole(&paths)),
    )
    .await
    .transpose()?;
    let reading = Reading {
        teams: true,
        team_mappings: false,
        keys: args.with.contains(&Addition::Keys),
    };
    let audited = Audited::read(context, reading).await?;
    let people = People::new(&audited.org);
    let question = question(context, args, &people)?;
    let wanted = files
        .as_ref()
        .map(|files| files.as_written(&people, context.now))
        .transpose()?;
    let origins = wanted
        .as_ref()
        .zip(files.as_ref())
        .map(|(wanted, files)| Origins {
            wanted,
            sources: &files.sources,
        });
    let audit = Audit::new(&people, question, audited.as_of).with_origins(origins);
    if context.shared.format != Format::Text {
        audited.backend.announce(context);
    }
    match &args.since {
        Some(path) => show_history(context, &audited.backend.provenance, &audit, path)?,
        None => show(context, &audited, &audit),
    }
    Ok(Exit::Done)
}

/// What the flags ask about. A name that matches nothing is an error, and not an empty answer.
fn question(context: &Context, args: &AccessArgs, people: &People<'_>) -> Result<Question, Error> {
    let (org, mut problems) = (people.org, Problems::default());
    let question = Question {
        team_ids: (!args.teams.is_empty()).then(|| team_ids(org, &args.teams, &mut problems)),
        stops_at_roles: args.by == Detail::Role,
        accounts: (!args.members.is_empty())
            .then(|| accounts(people, &args.members, &mut problems)),
        permissions: (!args.permissions.is_empty())
            .then(|| permissions(org, &args.permissions, &mut problems)),
        roles: Patterns::new(context.shared.roles.iter().map(String::as_str)),
        inactive_days: args.inactive,
    };
    // With --since, a role may be in the snapshot alone.
    if args.since.is_none() {
        check_role_flags(&context.shared.roles, org, &[], &mut problems);
    }
    if problems.has_errors() {
        return Err(Error::in_files(problems, &Arc::default()));
    }
    Ok(question)
}

fn team_ids(org: &Org, typed: &[String], problems: &mut Problems) -> BTreeSet<String> {
    if org.teams.is_none() {
        problems.error(Problem::new(
            "--team needs the teams, which were not read",
            "use a key with teams_read, or a snapshot that one took",
        ));
        return BTreeSet::new();
    }
    let find = |text: &String| {
        let team = org
            .teams()
            .iter()
            .find(|team| fold(&team.handle) == fold(trim(text)));
        if team.is_none() {
            let problem = Problem::new(
                format!("no team has the handle {text}"),
                "`ddroles access` shows each person's teams",
            );
            problems
                .error(problem.suggest(text, org.teams().iter().map(|team| team.handle.as_str())));
        }
        Some(team?.id.clone())
    };
    typed.iter().filter_map(find).collect()
}

fn show(context: &Context, audited: &Audited, audit: &Audit<'_>) {
    let (printer, provenance) = (&context.printer, &audited.backend.provenance);
    match context.shared.format {
        Format::Csv => printer.data(&csv::access(audit)),
        Format::Json => printer.data(&json::access(audit)),
        Format::Html => printer.data(&html::page(
            &audited.review(context, audit),
            provenance,
            audit.question.inactive_days.is_some(),
        )),
        _ => return printer.wrapped(&text::access(audit, provenance, context.shared.verbose > 0)),
    }
    if let Some(sentence) = text::ungranted(audit) {
        printer.err(&format!("{}\n", inert(&sentence)));
    }
}

fn show_history(
    context: &Context,
    provenance: &Provenance,
    later: &Audit<'_>,
    path: &Path,
) -> Result<(), Error> {
    let snapshot = Snapshot::read(path)?;
    let org = Org::new(snapshot.state);
    let mut problems = Problems::default();
    if let (Some(then), Some(now)) = (&org.identity, &later.org.identity)
        && then.public_id != now.public_id
    {
        let message = format!(
            "{} is of the org \"{}\", not \"{}\"",
            path.display(),
            then.name,
            org_name(Some(now))
        );
        problems.error(Problem::new(
            message,
            "give --since a snapshot of the same org",
        ));
    }
    if snapshot.taken_at > later.as_of {
        let message = format!("{} is newer than what it is compared with", path.display());
        problems.error(Problem::new(
            message,
            "give --since the older snapshot, and --snapshot the newer",
        ));
    }
    let is_unknown_then = |flag: &&String| {
        !org.roles
            .iter()
            .any(|role| Patterns::new([flag.as_str()]).matches(&role.name))
    };
    let flags = Vec::from_iter(context.shared.roles.iter().filter(is_unknown_then).cloned());
    check_role_flags(&flags, later.org, &[], &mut problems);
    if problems.has_errors() {
        return Err(Error::in_files(problems, &Arc::default()));
    }
    let people = People::new(&org);
    let earlier = Audit::new(&people, Question::default(), snapshot.taken_at);
    let (history, printer) = (
        History {
            earlier: &earlier,
            later,
        },
        &context.printer,
    );
    for kind in history.uncompared() {
        printer.err(&format!(
            "note: {kind} are not compared, since one side lacks them\n"
        ));
    }
    match context.shared.format {
        Format::Csv => printer.data(&csv::history(&history)),
        Format::Json => printer.data(&json::history(&history)),
        _ => printer.wrapped(&text::history(
            &history,
            provenance,
            context.shared.verbose > 0,
        )),
    }
    Ok(())
}

/// An audit wants every account that an address could mean, disabled ones too.
fn accounts(people: &People<'_>, typed: &[String], problems: &mut Problems) -> BTreeSet<AccountIx> {
    let all = people.org.accounts.keys();
    let mut accounts: BTreeSet<AccountIx> = BTreeSet::new();
    for text in typed {
        let who = match parse_who(text, true) {
            Ok(Who::Group(_)) => Err(("groups exist only in the files", "name each person")),
            parsed => parsed,
        };
        let found = who
            .map_err(|(message, help)| Problem::new(format!("--member {text}: {message}"), help))
            .and_then(|who| {
                let pattern = Patterns::new([who.to_string().as_str()]);
                let found: Vec<AccountIx> = all
                    .clone()
                    .filter(|&account| people.fits(account, &pattern))
                    .collect();
                let help = || {
                    people
                        .nearest(&who)
                        .map_or("`ddroles access` lists them all".to_owned(), |close| {
                            format!("did you mean {close}?")
                        })
                };
                if found.is_empty() {
                    Err(Problem::new(format!("no account matches {text}"), help()))
                } else {
                    Ok(found)
                }
            });
        found.map_or_else(
            |problem| problems.error(problem),
            |found| accounts.extend(found),
        );
    }
    accounts
}

fn permissions(org: &Org, typed: &[String], problems: &mut Problems) -> PermissionSet {
    let no_files = Description::default();
    let catalogue = Catalogue::new(org, &no_files);
    let mut permissions = PermissionSet::default();
    for text in typed {
        let mut found = catalogue.matching(text);
        found.extend(catalogue.named(text).iter().copied());
        if found.is_empty() {
            problems.error(catalogue.unknown(trim(text), &[]));
        }
        permissions.add_all(&found);
    }
    permissions
}
