use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::audit::{Audit, AuditFilter, History, Origins};
use crate::cli::args::{AccessArgs, Addition, Detail, Format};
use crate::cli::audit_inputs::AuditInputs;
use crate::cli::{Context, Error, Exit, connect};
use crate::config::{Config, Who, parse_who};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::fetch::{AuditRequest, Provenance};
use crate::model::{AccountIx, LiveOrg, PermissionSet};
use crate::pipeline;
use crate::report::org_name;
use crate::report::render::audit::{csv, html, json, text};
use crate::resolve::{AccountIndex, Catalogue, Guesses, check_role_flags};
use crate::store::Snapshot;
use crate::text::{Patterns, escaped_line, fold, trim};

/// Shows who has which roles and permissions.
pub async fn run(context: &Context, args: &AccessArgs) -> Result<Exit, Error> {
    if args.since.is_some() && context.shared.format == Format::Html {
        return Err(Diagnostic::new(
            "--since has no --format html",
            "use text, csv or json, or make a page of each snapshot",
        )
        .into());
    }
    if args.with.contains(&Addition::Decision)
        && !matches!(context.shared.format, Format::Text | Format::Csv)
    {
        return Err(Diagnostic::new(
            "--with decision adds a column to a table",
            "use --format csv",
        )
        .into());
    }
    let paths = context.shared.paths();
    let files = match args.with.contains(&Addition::Files) {
        true => Some(pipeline::load(&paths).await?.require_complete()?),
        false => None,
    };
    let request = AuditRequest {
        teams: true,
        team_mappings: args.since.is_some(),
        keys: args.with.contains(&Addition::Keys),
    };
    let audit_inputs = AuditInputs::read(context, request).await?;
    let account_index = AccountIndex::new(&audit_inputs.org);
    let filter = audit_filter(context, args, &account_index)?;
    let desired = files
        .as_ref()
        .map(|files| pipeline::resolve_for_audit(files, &account_index, context.now))
        .transpose()?;
    let origins = desired
        .as_ref()
        .zip(files.as_ref())
        .map(|(desired, files)| Origins {
            desired,
            sources: &files.sources,
        });
    let audit = Audit::new(&account_index, filter, audit_inputs.as_of).with_origins(origins);
    if context.shared.format != Format::Text || audit.filter.asks_for_decisions {
        connect::announce(&audit_inputs.backend, context);
    }
    match &args.since {
        Some(path) => show_history(context, &audit_inputs.backend.provenance, &audit, path)?,
        None => show(context, &audit_inputs, &audit),
    }
    Ok(Exit::Done)
}

/// Builds the filter from the flags. A name that matches nothing is an error, not an empty result.
fn audit_filter(
    context: &Context,
    args: &AccessArgs,
    account_index: &AccountIndex<'_>,
) -> Result<AuditFilter, Error> {
    let (org, mut diagnostics) = (account_index.org, Diagnostics::default());
    let filter = AuditFilter {
        team_ids: (!args.teams.is_empty()).then(|| team_ids(org, &args.teams, &mut diagnostics)),
        stops_at_roles: args.by == Detail::Role || args.with.contains(&Addition::Decision),
        asks_for_decisions: args.with.contains(&Addition::Decision),
        accounts: (!args.members.is_empty())
            .then(|| accounts(account_index, &args.members, &mut diagnostics)),
        permissions: (!args.permissions.is_empty())
            .then(|| permissions(org, &args.permissions, &mut diagnostics)),
        roles: Patterns::new(context.shared.roles.iter().map(String::as_str)),
        inactive_days: args.inactive,
    };
    // With --since, a role may exist only in the older snapshot, so `show_history` checks --role.
    if args.since.is_none() {
        check_role_flags(&context.shared.roles, org, &[], &mut diagnostics);
    }
    if diagnostics.has_errors() {
        return Err(Error::in_files(diagnostics, &Arc::default()));
    }
    Ok(filter)
}

fn team_ids(org: &LiveOrg, typed: &[String], diagnostics: &mut Diagnostics) -> BTreeSet<String> {
    if org.teams.is_none() {
        diagnostics.error(Diagnostic::new(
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
            let diagnostic = Diagnostic::new(
                format!("no team has the handle {text}"),
                "`ddroles access` shows each person's teams",
            );
            diagnostics.error(
                diagnostic.suggest(text, org.teams().iter().map(|team| team.handle.as_str())),
            );
        }
        Some(team?.id.clone())
    };
    typed.iter().filter_map(find).collect()
}

fn show(context: &Context, audit_inputs: &AuditInputs, audit: &Audit<'_>) {
    let (printer, provenance) = (&context.printer, &audit_inputs.backend.provenance);
    match context.shared.format {
        // Without a byte-order mark, Excel would read the file in the local code page.
        _ if audit.filter.asks_for_decisions => {
            printer.data(&format!("\u{feff}{}", csv::access(audit)))
        }
        Format::Csv => printer.data(&csv::access(audit)),
        Format::Json => printer.data(&json::access(audit)),
        Format::Html => printer.data(&html::page(
            &audit_inputs.review(context, audit),
            provenance,
            audit.filter.inactive_days.is_some(),
        )),
        _ => return printer.wrapped(&text::access(audit, provenance, context.shared.verbose > 0)),
    }
    if let Some(sentence) = text::ungranted(audit) {
        printer.err(&format!("{}\n", escaped_line(&sentence)));
    }
}

fn show_history(
    context: &Context,
    provenance: &Provenance,
    later: &Audit<'_>,
    path: &Path,
) -> Result<(), Error> {
    let snapshot = Snapshot::read(path)?;
    let org = LiveOrg::new(snapshot.state);
    let mut diagnostics = Diagnostics::default();
    if let (Some(then), Some(now)) = (&org.identity, &later.org.identity)
        && then.public_id != now.public_id
    {
        let message = format!(
            "{} is of the org \"{}\", not \"{}\"",
            path.display(),
            then.name,
            org_name(Some(now))
        );
        diagnostics.error(Diagnostic::new(
            message,
            "give --since a snapshot of the same org",
        ));
    }
    if snapshot.taken_at > later.as_of {
        let message = format!("{} is newer than what it is compared with", path.display());
        diagnostics.error(Diagnostic::new(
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
    check_role_flags(&flags, later.org, &[], &mut diagnostics);
    if diagnostics.has_errors() {
        return Err(Error::in_files(diagnostics, &Arc::default()));
    }
    let account_index = AccountIndex::new(&org);
    let earlier = Audit::new(&account_index, AuditFilter::default(), snapshot.taken_at);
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

/// Finds every account that the `--member` values match. Disabled accounts are included, because an audit needs them.
fn accounts(
    account_index: &AccountIndex<'_>,
    typed: &[String],
    diagnostics: &mut Diagnostics,
) -> BTreeSet<AccountIx> {
    let all = account_index.org.accounts.keys();
    let mut accounts: BTreeSet<AccountIx> = BTreeSet::new();
    for text in typed {
        let who = match parse_who(text, true) {
            Ok(Who::Group(_)) => Err(("groups exist only in the files", "name each person")),
            parsed => parsed,
        };
        let found = who
            .map_err(|(message, help)| Diagnostic::new(format!("--member {text}: {message}"), help))
            .and_then(|who| {
                let pattern = Patterns::new([who.to_string().as_str()]);
                let found: Vec<AccountIx> = all
                    .clone()
                    .filter(|&account| account_index.fits(account, &pattern))
                    .collect();
                let help = || {
                    Guesses::new(account_index, &Config::default())
                        .nearest(&who)
                        .map_or("`ddroles access` lists them all".to_owned(), |close| {
                            format!("did you mean {close}?")
                        })
                };
                if found.is_empty() {
                    Err(Diagnostic::new(
                        format!("no account matches {text}"),
                        help(),
                    ))
                } else {
                    Ok(found)
                }
            });
        found.map_or_else(
            |diagnostic| diagnostics.error(diagnostic),
            |found| accounts.extend(found),
        );
    }
    accounts
}

fn permissions(org: &LiveOrg, typed: &[String], diagnostics: &mut Diagnostics) -> PermissionSet {
    let no_files = Config::default();
    let catalogue = Catalogue::new(org, &no_files);
    let mut permissions = PermissionSet::default();
    for text in typed {
        let mut found = catalogue.matching(text);
        found.extend(catalogue.named(text).iter().copied());
        if found.is_empty() {
            diagnostics.error(catalogue.unknown(trim(text), &[]));
        }
        permissions.add_all(&found);
    }
    permissions
}
