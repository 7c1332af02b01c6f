use serde_json::json;

use crate::cli::args::Format;
use crate::cli::backend::{Backend, Connection};
use crate::cli::{Context, Error, Exit};
use crate::model::{Inventory, Org, Permission, PermissionSet, Privileges, is_sensitive};
use crate::render::json::pretty;
use crate::render::style::table;
use crate::text::{Patterns, fold, nearest, shorten};

/// Searches the org's permissions.
pub async fn run(context: &Context, words: &[String]) -> Result<Exit, Error> {
    let backend = Backend::for_reading(context).await?;
    // What is privileged depends on what this org's Standard role has.
    let (permissions, roles) = match &backend.connection {
        Connection::Api(client) => {
            let reader = client.reader();
            tokio::try_join!(reader.permissions(), reader.roles())?
        }
        Connection::Snapshot(snapshot) => (
            snapshot.state.permissions.clone(),
            snapshot.state.roles.clone(),
        ),
    };
    backend.announce(context);
    let org = Org::new(Inventory {
        permissions,
        roles,
        ..Inventory::default()
    });
    let (all, privileges) = (
        &org.permissions,
        Privileges::new(&org, &PermissionSet::default()),
    );
    let mark = |permission: &Permission| privileges.mark(org.permission_named(&permission.name)?);
    let query = words.join(" ");
    let found: Vec<&Permission> = all
        .iter()
        .filter(|permission| {
            query
                .split_whitespace()
                .all(|word| mentions(permission, word))
        })
        .collect();
    if context.shared.format == Format::Json {
        let entry = |permission: &&Permission| {
            json!({
                "name": permission.name, "aliases": permission.aliases, "display_name": permission.display_name, "group": permission.group,
                "description": permission.description, "default": permission.default, "sensitive": is_sensitive(&permission.name), "privileged": mark(permission) == Some("privileged"), "id": permission.id,
            })
        };
        context
            .printer
            .data(&pretty(&found.iter().map(entry).collect::<Vec<_>>()));
    } else if found.is_empty() {
        let close = nearest(
            &query,
            all.iter().map(|permission| permission.name.as_str()),
        );
        let close = close.map_or(String::new(), |name| format!(" Did you mean {name}?"));
        context
            .printer
            .status(&format!("No permission matches \"{query}\".{close}"));
    } else {
        let row = |permission: &&Permission| {
            let note = if permission.default {
                "default"
            } else {
                mark(permission).unwrap_or_default()
            };
            let description = shorten(
                &permission.description,
                if context.shared.verbose > 0 {
                    usize::MAX
                } else {
                    80
                },
            );
            [
                permission.name.clone(),
                note.to_owned(),
                permission.group.clone(),
                description.into_owned(),
            ]
        };
        context.printer.out(&table(
            ["NAME", "NOTE", "GROUP", "DESCRIPTION"],
            found.iter().map(row),
        ));
    }
    Ok(Exit::Done)
}

fn mentions(permission: &Permission, word: &str) -> bool {
    if word.contains('*') {
        return Patterns::new([word]).matches(&permission.name);
    }
    let texts = [
        &permission.name,
        &permission.display_name,
        &permission.group,
        &permission.description,
    ];
    texts
        .into_iter()
        .chain(&permission.aliases)
        .any(|text| fold(text).contains(&*fold(word)))
}
