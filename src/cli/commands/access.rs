use std::collections::BTreeSet;
use std::sync::Arc;

use typed_index_collections::TiVec;

use crate::cli::args::{AccessArgs, Format};
use crate::cli::backend::Backend;
use crate::cli::{Context, Error, Exit};
use crate::config::{Description, Who, parse_who};
use crate::model::{AccountIx, Org, PermissionSet, RoleIx};
use crate::problem::{Problem, Problems};
use crate::render::audit::Audit;
use crate::resolve::roles::check_role_flags;
use crate::resolve::{Catalogue, People};
use crate::text::{Patterns, trim};

/// Shows who holds what.
pub async fn run(context: &Context, args: &AccessArgs) -> Result<Exit, Error> {
    let backend = Backend::for_reading(context).await?;
    let org = Org::new(backend.whole_org().await?);
    let people = People::new(&org);
    let mut problems = Problems::default();
    let (accounts, permissions) = (
        accounts(&people, &args.members, &mut problems),
        permissions(&org, &args.permissions, &mut problems),
    );
    check_role_flags(&context.shared.roles, &org, &[], &mut problems);
    if problems.has_errors() {
        return Err(Error::in_files(problems, &Arc::default()));
    }

    let selection = Patterns::new(context.shared.roles.iter().map(String::as_str));
    let is_asked_about = |role: RoleIx| {
        selection.selects(&org.roles[role].name)
            && (args.permissions.is_empty() || !org.grants[role].is_disjoint(&permissions))
    };
    let asked: TiVec<RoleIx, bool> = org.roles.keys().map(is_asked_about).collect();
    let is_narrowed = !selection.is_empty() || !args.permissions.is_empty();
    let holder = |account: AccountIx| {
        let roles: Vec<RoleIx> = org.held[account]
            .iter()
            .copied()
            .filter(|&role| asked[role])
            .collect();
        let is_worth_a_line =
            !is_narrowed && (!args.members.is_empty() || org.accounts[account].is_enabled());
        (!roles.is_empty() || is_worth_a_line).then_some((account, roles))
    };
    let is_overview = args.members.is_empty() && args.permissions.is_empty();
    let audit = Audit {
        people: &people,
        holders: accounts.into_iter().filter_map(holder).collect(),
        permissions,
        is_overview,
    };
    if context.shared.format == Format::Text {
        context.printer.out(&audit.text(&backend.provenance));
    } else {
        backend.announce(context);
        context
            .printer
            .data(&if context.shared.format == Format::Csv {
                audit.csv()
            } else {
                audit.json()
            });
    }
    Ok(Exit::Done)
}

/// An audit wants every account that an address could mean, disabled ones too.
fn accounts(people: &People<'_>, typed: &[String], problems: &mut Problems) -> BTreeSet<AccountIx> {
    let all = people.org.accounts.keys();
    let mut accounts: BTreeSet<AccountIx> = if typed.is_empty() {
        all.clone().collect()
    } else {
        BTreeSet::new()
    };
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
    let mut permissions = org.permissions_where(|_| typed.is_empty());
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
