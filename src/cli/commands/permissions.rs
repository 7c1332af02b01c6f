use serde_json::{Value, json};

use crate::cli::args::Format;
use crate::cli::{Context, Error, Exit, connect};
use crate::fetch::{Backend, Connection};
use crate::model::{Inventory, LiveOrg, Permission, PermissionSet, Privileges, is_sensitive};
use crate::report::render::json::pretty;
use crate::report::render::style::table;
use crate::similar_names::nearest;
use crate::text::{Patterns, fold, shorten};

/// Searches the org's permissions.
pub async fn run(context: &Context, words: &[String]) -> Result<Exit, Error> {
    let backend = connect::for_reading(context).await?;
    let org = read(&backend).await?;
    connect::announce(&backend, context);
    let privileges = Privileges::new(&org, &PermissionSet::default());
    let mark = |permission: &Permission| privileges.mark(org.permission_named(&permission.name)?);
    let query = words.join(" ");
    let fits = |permission: &&Permission| {
        query
            .split_whitespace()
            .all(|word| matches_word(permission, word))
    };
    let found = Vec::from_iter(org.permissions.iter().filter(fits));

    if context.shared.format == Format::Json {
        let entries = found
            .iter()
            .map(|permission| as_json(permission, mark(permission)));
        context.printer.data(&pretty(&Vec::from_iter(entries)));
    } else if found.is_empty() {
        let names = org
            .permissions
            .iter()
            .map(|permission| permission.name.as_str());
        let close =
            nearest(&query, names).map_or(String::new(), |name| format!(" Did you mean {name}?"));
        context
            .printer
            .status(&format!("No permission matches \"{query}\".{close}"));
    } else {
        let width = if context.shared.verbose > 0 {
            usize::MAX
        } else {
            80
        };
        let rows = found
            .iter()
            .map(|permission| as_row(permission, mark(permission), width));
        context
            .printer
            .out(&table(["NAME", "NOTE", "GROUP", "DESCRIPTION"], rows));
    }
    Ok(Exit::Done)
}

/// Fetches the permissions, and the roles too: which permissions are privileged depends on the org's Standard role.
async fn read(backend: &Backend) -> Result<LiveOrg, Error> {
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
    Ok(LiveOrg::new(Inventory {
        permissions,
        roles,
        ..Inventory::default()
    }))
}

fn as_json(permission: &Permission, mark: Option<&str>) -> Value {
    json!({
        "name": permission.name,
        "aliases": permission.aliases,
        "display_name": permission.display_name,
        "group": permission.group,
        "description": permission.description,
        "default": permission.default,
        "sensitive": is_sensitive(&permission.name),
        "privileged": mark == Some("privileged"),
        "id": permission.id,
    })
}

fn as_row(permission: &Permission, mark: Option<&str>, width: usize) -> [String; 4] {
    let note = if permission.default {
        "default"
    } else {
        mark.unwrap_or_default()
    };
    [
        permission.name.clone(),
        note.to_owned(),
        permission.group.clone(),
        shorten(&permission.description, width).into_owned(),
    ]
}

fn matches_word(permission: &Permission, word: &str) -> bool {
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
