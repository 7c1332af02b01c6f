use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::audit::{Audit, History, Question};
use crate::cli::args::{AccessArgs, Format};
use crate::cli::backend::{Backend, Connection};
use crate::cli::{Context, Error, Exit};
use crate::config::{Description, Who, parse_who};
use crate::datadog::{ApiError, TeamDetails};
use crate::model::{AccountIx, Extras, Inventory, Org, PermissionSet};
use crate::problem::{Problem, Problems};
use crate::render::audit::{csv, html, json, text};
use crate::resolve::{Catalogue, People, check_role_flags};
use crate::snapshot::Snapshot;
use crate::summary::{Provenance, org_name};
use crate::text::{Patterns, inert, trim};

/// Shows who holds what.
pub async fn run(context: &Context, args: &AccessArgs) -> Result<Exit, Error> {
    if args.since.is_some() && context.shared.format == Format::Html {
        return Err(Problem::new(
            "--since has no --format html",
            "use text, csv or json, or make a page of each snapshot",
        )
        .into());
    }
    let backend = Backend::for_reading(context).await?;
    let org = Org::new(read(context, &backend).await?);
    let people = People::new(&org);
    let as_of = match backend.provenance {
        Provenance::Snapshot { taken_at, .. } => taken_at,
        Provenance::Api { .. } | Provenance::Sandbox => context.now,
    };
    let mut problems = Problems::default();
    let question = Question {
        accounts: (!args.members.is_empty())
            .then(|| accounts(&people, &args.members, &mut problems)),
        permissions: (!args.permissions.is_empty())
            .then(|| permissions(&org, &args.permissions, &mut problems)),
        roles: Patterns::new(context.shared.roles.iter().map(String::as_str)),
        inactive_days: args.inactive,
    };
    // With --since, a role may be in the snapshot alone.
    if args.since.is_none() {
        check_role_flags(&context.shared.roles, &org, &[], &mut problems);
    }
    if problems.has_errors() {
        return Err(Error::in_files(problems, &Arc::default()));
    }
    let audit = Audit::new(&people, question, as_of);
    if context.shared.format != Format::Text {
        backend.announce(context);
    }
    match &args.since {
        Some(path) => show_history(context, &backend.provenance, &audit, path)?,
        None => show(context, &backend.provenance, &audit),
    }
    Ok(Exit::Done)
}

/// The org with every kind that can be read. Roles and accounts are an answer even without the others.
async fn read(context: &Context, backend: &Backend) -> Result<Inventory, ApiError> {
    let Connection::Api(client) = &backend.connection else {
        return backend.whole_org().await;
    };
    fn optional<T>(context: &Context, kind: &str, answer: Result<T, ApiError>) -> Option<T> {
        let note = |error: &ApiError| {
            context.printer.err(&format!(
                "note: {kind} are left out: {}\n",
                inert(&error.detail())
            ))
        };
        answer.inspect_err(note).ok()
    }
    let (reader, details) = (
        client.reader(),
        TeamDetails {
            members: true,
            setting: false,
        },
    );
    let (inventory, teams, mappings, queries) = tokio::join!(
        backend.whole_org(),
        reader.teams_with(details),
        reader.mappings(crate::model::Kind::Role),
        reader.queries()
    );
    let inventory = inventory?;
    let extras = Extras {
        teams: optional(context, "teams, which take teams_read,", teams),
        mappings: optional(context, "SAML mappings", mappings),
        team_mappings: None,
        queries: optional(
            context,
            "log restrictions, which take logs_read_config,",
            queries,
        ),
    };
    Ok(Inventory {
        extras,
        ..inventory
    })
}

fn show(context: &Context, provenance: &Provenance, audit: &Audit<'_>) {
    let printer = &context.printer;
    match context.shared.format {
        Format::Csv => printer.data(&csv::access(audit)),
        Format::Json => printer.data(&json::access(audit)),
        Format::Html => printer.data(&html::page(audit, provenance)),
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
