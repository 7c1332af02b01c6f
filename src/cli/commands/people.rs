//! `add`, `remove` and `offboard`: turns the flags into a request, and shows and writes the edit.

use std::path::Path;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use crate::cli::args::Format;
use crate::cli::edits::Edits;
use crate::cli::people_args::{AddArgs, EditArgs, OffboardArgs, RemoveArgs, TableArgs};
use crate::cli::{Context, Error, Exit, connect, inputs, output};
use crate::config::{Sources, parse_until};
use crate::diagnostic::Diagnostic;
use crate::edit_people;
use crate::edit_people::{Action, Expiry, Named, OrgFacts, Proposal, Request, Target};
use crate::fetch::{ExtrasRequest, SettingsRequest, TeamsRequest};
use crate::model::{Key, Kind, LiveOrg, Mapping, Saml};
use crate::pipeline;
use crate::pipeline::Inputs;
use crate::resolve::AccountIndex;
use crate::table;
use crate::table::People;
use crate::text::{Phrase, escaped_line, name, phrase, some_of, trim};

/// How many people, effects and notes are shown without `-v`.
const SHOWN: usize = 15;

pub async fn add(context: &Context, args: &AddArgs) -> Result<Exit, Error> {
    let until = match args.duration {
        Some(duration) => Some(from_now(duration, context.now)?),
        None => expiry("--until", args.until.as_deref())?,
    };
    if let Some(until) = until.as_ref().filter(|until| until.at <= context.now) {
        return Err(Diagnostic::new(
            phrase!("--until {} has already passed", name(&until.written)),
            "give a later date, or use `ddroles remove`",
        )
        .into());
    }
    let mut people = typed(&args.people);
    if let Some(path) = &args.csv {
        people.extend(rows(&read_table(context, path, &args.table)?, false)?);
    }
    people
        .iter_mut()
        .for_each(|named| named.targets.clone_from(&args.to));
    let action = Action::Add {
        allows_new: args.new,
        allows_rehire: args.rehire,
    };
    run(
        context,
        request(action, people, until, &args.edit),
        &args.edit,
        false,
    )
    .await
}

pub async fn remove(context: &Context, args: &RemoveArgs) -> Result<Exit, Error> {
    let mut people = typed(&args.people);
    people
        .iter_mut()
        .for_each(|named| named.targets.clone_from(&args.from));
    if let Some(path) = &args.csv {
        let decisions = table::decisions(path, args.column.as_deref())?;
        output::say(context, &decisions.description);
        people.extend(decisions.removals.into_iter().map(|row| Named {
            written: row.member,
            targets: vec![Target::RoleOrTeam(Kind::Role, row.role)],
            origin: Some(origin(&decisions.file, row.line)),
            may_be_unknown: false,
        }));
    }
    run(
        context,
        request(Action::Remove, people, None, &args.edit),
        &args.edit,
        false,
    )
    .await
}

pub async fn offboard(context: &Context, args: &OffboardArgs) -> Result<Exit, Error> {
    let (until, mut people) = (expiry("--on", args.on.as_deref())?, typed(&args.people));
    if let Some(path) = &args.csv {
        let table = read_table(context, path, &args.table)?;
        people.extend(rows(&table, table.has_status)?);
    }
    run(
        context,
        request(Action::Offboard, people, until, &args.edit),
        &args.edit,
        args.with.is_some(),
    )
    .await
}

fn request(action: Action, people: Vec<Named>, until: Option<Expiry>, args: &EditArgs) -> Request {
    let reason = args
        .reason
        .as_deref()
        .map(trim)
        .filter(|reason| !reason.is_empty());
    Request {
        action,
        people,
        until,
        reason: reason.map(str::to_owned),
    }
}

fn typed(people: &[String]) -> Vec<Named> {
    people
        .iter()
        .map(|written| Named {
            written: written.clone(),
            ..Named::default()
        })
        .collect()
}

fn origin(file: &str, line: usize) -> Phrase {
    phrase!("{}, row {}", name(file), line)
}

/// Reads a table of people, and says which columns it used.
pub fn read_table(context: &Context, path: &Path, args: &TableArgs) -> Result<People, Error> {
    let people = table::people(path, &args.hints())?;
    output::say(context, &people.description);
    Ok(people)
}

/// Returns the rows of the people who have left, or else of those who have not.
fn rows(table: &People, have_left: bool) -> Result<Vec<Named>, Vec<Diagnostic>> {
    let empty = table.without_address.iter().map(|&line| {
        Diagnostic::new(
            phrase!("{}: the address is empty", origin(&table.file, line)),
            "fill it in or delete the row, or name another column with --column HEADER",
        )
    });
    let mut errors = Vec::from_iter(empty);
    let chosen = table.rows.iter().filter(|row| row.has_left == have_left);
    let people = Vec::from_iter(chosen.map(|row| Named {
        written: row.written.clone(),
        targets: Vec::new(),
        origin: Some(origin(&table.file, row.line)),
        may_be_unknown: have_left,
    }));
    if people.is_empty() {
        errors.push(Diagnostic::new(
            phrase!(
                "nobody in {} {}",
                name(&table.file),
                if have_left {
                    "is marked as having left"
                } else {
                    "is active"
                }
            ),
            "to take every row, give --status-column none",
        ));
    }
    if errors.is_empty() {
        Ok(people)
    } else {
        Err(errors)
    }
}

fn expiry(flag: &'static str, text: Option<&str>) -> Result<Option<Expiry>, Diagnostic> {
    let parse = |text: &str| match parse_until(text) {
        Ok(at) => Ok(Expiry {
            written: text.to_owned(),
            at,
            tolerance: SignedDuration::ZERO,
        }),
        Err(error) => Err(Diagnostic {
            message: phrase!("{}: {}", flag, error.message),
            ..error
        }),
    };
    text.map(trim).map(parse).transpose()
}

fn from_now(duration: SignedDuration, now: Timestamp) -> Result<Expiry, Diagnostic> {
    let at = Timestamp::from_second(now.as_second().saturating_add(duration.as_secs()))
        .map_err(|_| Diagnostic::new("--for is too long", "leave it out for no end"))?;
    Ok(Expiry {
        written: at.to_string(),
        at,
        tolerance: (duration / 10).min(SignedDuration::from_mins(10)),
    })
}

/// The org, and what else was read about it.
struct Org {
    live: LiveOrg,
    is_assumed: bool,
    saml: Saml,
    mappings: Vec<Mapping>,
    keys: Option<Vec<Key>>,
}

async fn read_org(
    context: &Context,
    request: &Request,
    with_keys: bool,
) -> Result<(Arc<Sources>, Org), Error> {
    if !with_keys && !connect::is_org_given(context) {
        let files = pipeline::load(&context.shared.files)
            .await?
            .require_complete()?;
        let live = edit_people::assumed_org(&files.sources, request, &context.scope());
        return Ok((
            files.sources,
            Org {
                live,
                is_assumed: true,
                saml: Saml::default(),
                mappings: Vec::new(),
                keys: None,
            },
        ));
    }
    let Inputs {
        backend,
        files,
        mut org,
        ..
    } = inputs::read(context, connect::for_reading(context).await, None).await?;
    connect::announce(&backend, context);
    let is_unread = |target: &Target| matches!(target, Target::RoleOrTeam(Kind::Team, handle) if !org.teams().iter().any(|team| team.handle == *handle && team.members.is_some()));
    if request.targets().any(is_unread) {
        let teams = Some(TeamsRequest::Every(crate::datadog::TeamDetails {
            members: true,
            setting: false,
        }));
        org.teams = backend
            .extras(ExtrasRequest {
                teams,
                ..ExtrasRequest::default()
            })
            .await?
            .teams
            .map(|mut teams| {
                teams.sort_by(|a, b| a.handle.cmp(&b.handle));
                teams.into()
            });
    }
    let mut mappings = Vec::new();
    for kind in [Kind::Role, Kind::Team]
        .into_iter()
        .filter(|_| request.action != Action::Offboard)
    {
        // A key that may not read mappings can still edit the files.
        let wanted = ExtrasRequest {
            mappings: kind == Kind::Role,
            team_mappings: kind == Kind::Team,
            ..ExtrasRequest::default()
        };
        let extras = backend.extras(wanted).await.unwrap_or_default();
        mappings.extend(
            if kind == Kind::Role {
                extras.mappings
            } else {
                extras.team_mappings
            }
            .unwrap_or_default(),
        );
    }
    let saml = backend
        .org_settings(SettingsRequest {
            saml_enforcement: true,
            ..SettingsRequest::default()
        })
        .await?
        .saml;
    let keys = if with_keys {
        backend.keys(true).await?.0
    } else {
        None
    };
    Ok((
        files.sources,
        Org {
            live: org,
            is_assumed: false,
            saml,
            mappings,
            keys,
        },
    ))
}

async fn run(
    context: &Context,
    request: Request,
    args: &EditArgs,
    with_keys: bool,
) -> Result<Exit, Error> {
    let (sources, org) = read_org(context, &request, with_keys).await?;
    let (account_index, scope) = (AccountIndex::new(&org.live), context.scope());
    let facts = OrgFacts {
        account_index: &account_index,
        is_assumed: org.is_assumed,
        saml: &org.saml,
        mappings: &org.mappings,
        scope: &scope,
    };
    let proposal = match edit_people::propose(&sources, &request, &facts) {
        Ok(proposal) => proposal,
        Err(refusal) => {
            output::error(
                context,
                &Error {
                    sources: Arc::from(refusal.sources),
                    ..refusal.errors.into()
                },
            );
            context.printer.err("No file was changed.\n");
            return Ok(Exit::Error);
        }
    };
    let warnings = &proposal.diagnostics.warnings;
    if warnings
        .iter()
        .any(|warning| context.shared.is_fatal(warning))
    {
        output::warnings(context, warnings, &proposal.sources);
        return Ok(Exit::Error);
    }
    let edits = Edits::between(context, &sources, &proposal.sources, args.dry_run);
    if !args.dry_run {
        edits.write()?;
    }
    edits.show_diff();
    let mut lines = describe(context, &proposal, &org, &account_index);
    lines.push(match (edits.names(), args.dry_run) {
        (files, _) if files.is_empty() => {
            "Nothing to change: the files already say this.".to_owned()
        }
        (_, true) => "Dry run: no file was changed.".to_owned(),
        (files, false) => format!(
            "Edited {}. Datadog changes at the next apply.",
            some_of(files, 5)
        ),
    });
    if org.is_assumed {
        lines.push("Checked against the files alone, not the org or the policy: no credentials, --snapshot or --sandbox.".to_owned());
    }
    let text = String::from_iter(lines.iter().map(|line| format!("{}\n", escaped_line(line))));
    if context.shared.format == Format::Diff {
        context.printer.err(&text);
    } else {
        context.printer.data(&format!(
            "{}{text}",
            if edits.len() > 0 { "\n" } else { "" }
        ));
    }
    // These come last, where a long diff cannot hide them.
    output::warnings(context, warnings, &proposal.sources);
    Ok(Exit::Done)
}

/// Returns a line for each gain, loss, key and note.
fn describe(
    context: &Context,
    proposal: &Proposal,
    org: &Org,
    account_index: &AccountIndex<'_>,
) -> Vec<String> {
    let limit = if context.shared.verbose > 0 {
        usize::MAX
    } else {
        SHOWN
    };
    let cut = |mut lines: Vec<String>| {
        if lines.len() > limit {
            let more = lines.drain(limit..).count();
            lines.push(format!("and {more} more; -v shows them"));
        }
        lines
    };
    let effects = proposal.effects.iter().map(|effect| {
        let verb = if effect.is_gain { "gain" } else { "lose" };
        format!(
            "{} {verb}{} {}",
            some_of(&effect.people, limit),
            if effect.people.len() == 1 { "s" } else { "" },
            effect.what
        )
    });
    let notes = proposal.diagnostics.notes.iter().map(|note| {
        if note.help.is_empty() {
            format!("note: {}", note.message)
        } else {
            format!("note: {}; {}", note.message, note.help)
        }
    });
    let mut keys = Vec::new();
    for &account in &proposal.accounts {
        let own = org.keys.iter().flatten().filter(|key| {
            key.owner_id.as_ref() == Some(&org.live.accounts[account].id)
                && !key.has_expired(context.now)
        });
        keys.extend(own.map(|key| {
            format!(
                "The {} \"{}\" of {} will stop working",
                key.kind.noun(),
                key.name,
                account_index.label(account)
            )
        }));
    }
    if org.keys.is_some() && keys.is_empty() {
        keys.push("They own no application key or token.".to_owned());
    }
    [cut(effects.collect()), keys, cut(notes.collect())].concat()
}
