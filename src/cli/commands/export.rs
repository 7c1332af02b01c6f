use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::args::{ExportArgs, Extra};
use crate::cli::backend::Backend;
use crate::cli::needs::{Needs, Teams};
use crate::cli::{Context, Error, Exit, report};
use crate::config::write::{
    EntryText, Head, RoleText, TeamText, document, entry_list, file_name, plain_list,
};
use crate::config::{Description, Sources};
use crate::datadog::TeamDetails;
use crate::disk;
use crate::model::{Org, RoleIx};
use crate::problem::{Code, Problem, Problems};
use crate::resolve::roles::text_of;
use crate::resolve::{Catalogue, People, check_role_flags, teams};
use crate::text::{Patterns, count, some_of, trim};

/// No role's file name starts with an underscore.
const SETTINGS_FILE: &str = "_org.yaml";

/// Writes the org as roles files.
pub async fn run(context: &Context, args: &ExportArgs) -> Result<Exit, Error> {
    let backend = Backend::for_reading(context).await?;
    let needs = Needs {
        mappings: args.has(Extra::Saml),
        queries: args.has(Extra::Logs),
        teams: args.has(Extra::Teams).then_some(Teams::Every(TeamDetails {
            members: true,
            setting: false,
        })),
    };
    let (inventory, extras) = tokio::join!(backend.whole_org(), backend.extras(needs));
    let inventory = inventory?;
    let org = Org::new(crate::model::Inventory {
        extras: extras?,
        ..inventory
    });
    backend.announce(context);
    let mut problems = Problems::default();
    check_role_flags(&context.shared.roles, &org, &[], &mut problems);
    if problems.has_errors() {
        return Err(Error::in_files(problems, &Arc::default()));
    }
    let (people, no_files, selection) = (
        People::new(&org),
        Description::default(),
        Patterns::new(context.shared.roles.iter().map(String::as_str)),
    );
    let catalogue = Catalogue::new(&org, &no_files);
    let (mut named, nameless): (Vec<RoleIx>, Vec<RoleIx>) = org
        .roles
        .keys()
        .filter(|&role| selection.selects(&org.roles[role].name))
        .partition(|&role| !trim(&org.roles[role].name).is_empty());
    named.sort_by_cached_key(|&role| org.roles[role].name.to_lowercase());
    let roles: Vec<RoleText> = named
        .iter()
        .map(|&role| text_of(role, args.ids, &people, &catalogue))
        .collect();
    let pins = org.identity.iter().flat_map(|org| {
        [
            (!args.ids).then_some(&org.name),
            Some(&org.public_id),
            Some(&org.name),
        ]
    });
    let pin = pins
        .flatten()
        .map(String::as_str)
        .find(|pin| !trim(pin).is_empty());

    let left_out = |&role: &RoleIx| {
        Problem::coded(
            Code::NamelessRole,
            format!(
                "the role {} has no name, and is left out",
                org.roles[role].id
            ),
            "name it in Datadog",
        )
    };
    let mut warnings: Vec<Problem> = nameless.iter().map(left_out).collect();
    warnings.extend(pin.is_none().then(|| {
        let (why, help) = org.why_unidentified();
        Problem::coded(
            Code::UnknownCaller,
            format!("the export has no `org:`, since {why}"),
            help,
        )
    }));
    if report::warnings(context, &warnings, &Sources::default()) {
        return Ok(Exit::Error);
    }
    // With only some roles exported, every other would be drift at once.
    let mut head = Head {
        org: pin,
        watch: Vec::from_iter(selection.is_empty().then_some("roles")),
    };
    let mut export = Export {
        roles,
        users: None,
        teams: None,
    };
    if args.has(Extra::Teams) {
        head.watch.push("teams");
        let owned = org
            .teams()
            .iter()
            .zip(teams::live_members(&org))
            .filter(|(team, _)| !team.managed);
        export.teams = Some(
            owned
                .map(|(team, live)| teams::text_of(team, &live, args.ids, &people))
                .collect(),
        );
    }
    if args.has(Extra::Users) {
        head.watch.push("users");
        export.users = Some(
            people.labels_under_users(
                org.accounts
                    .keys()
                    .filter(|&account| org.accounts[account].is_enabled()),
            ),
        );
    }
    let (place, files) = match (&args.out, &args.split) {
        (Some(file), _) if file.as_os_str() != "-" => {
            (file, vec![(file.clone(), export.whole(&head))])
        }
        (_, Some(folder)) => (folder, export.split(folder, &head)),
        _ => {
            context.printer.data(&export.whole(&head));
            return Ok(Exit::Done);
        }
    };
    for left_over in save(&files, args)? {
        let path = crate::text::inert(&left_over.to_string_lossy()).into_owned();
        context.printer.err(&format!("warning: {path} is left over from before, and an apply would bring back what it lists; delete it unless it is yours\n"));
    }
    context.printer.status(&format!(
        "Wrote {} to {}.",
        export.summary(),
        place.display()
    ));
    Ok(Exit::Done)
}

/// Writes the files, and gives the other roles files that their folder holds.
fn save(files: &[(PathBuf, String)], args: &ExportArgs) -> Result<Vec<PathBuf>, Problem> {
    let mut left_over = Vec::new();
    let shown = |paths: Vec<&Path>| some_of(paths.iter().map(|path| path.display().to_string()), 3);
    let taken: Vec<&Path> = files
        .iter()
        .map(|(path, _)| path.as_path())
        .filter(|path| path.symlink_metadata().is_ok())
        .collect();
    if !args.overwrite && !taken.is_empty() {
        let help = "add --overwrite to replace, or run `ddroles pull` to update and keep comments";
        return Err(Problem::new(
            format!(
                "nothing was written, because this already exists: {}",
                shown(taken)
            ),
            help,
        ));
    }
    if let Some(folder) = &args.split {
        // They would be read along with the export, and a stale one would bring a role back.
        let existing = Sources::read(std::slice::from_ref(folder));
        let others: Vec<&Path> = existing
            .files
            .iter()
            .filter_map(|file| file.path.as_deref())
            .filter(|path| !taken.contains(path))
            .collect();
        if !args.overwrite && !others.is_empty() {
            let help = "export into an empty folder, or add --overwrite to write beside them";
            return Err(Problem::new(
                format!(
                    "nothing was written, because the folder holds other YAML files: {}",
                    shown(others)
                ),
                help,
            ));
        }
        left_over.extend(others.into_iter().map(Path::to_owned));
        for folder in files.iter().filter_map(|(path, _)| path.parent()) {
            std::fs::create_dir_all(folder).map_err(|error| disk::cannot_write(folder, &error))?;
        }
    }
    let write = if args.overwrite {
        disk::replace
    } else {
        disk::create
    };
    files
        .iter()
        .try_for_each(|(path, text)| write(path, text.as_bytes()))?;
    Ok(left_over)
}

/// Everything that is exported. A kind that was not asked for is `None`.
struct Export {
    roles: Vec<RoleText>,
    users: Option<Vec<String>>,
    teams: Option<Vec<TeamText>>,
}

impl Export {
    fn summary(&self) -> String {
        let mut parts = vec![count(self.roles.len(), "role")];
        parts.extend(self.users.iter().map(|users| count(users.len(), "user")));
        parts.extend(self.teams.iter().map(|teams| count(teams.len(), "team")));
        parts.join(", ")
    }

    fn whole(&self, head: &Head<'_>) -> String {
        let mut text = document(head);
        text.extend(self.users.iter().map(|users| plain_list("users", users)));
        text.extend(self.teams.iter().map(|teams| entry_list("teams", teams)));
        text + &entry_list("roles", &self.roles)
    }

    fn split(&self, folder: &Path, head: &Head<'_>) -> Vec<(PathBuf, String)> {
        let mut settings = document(head);
        settings.extend(
            self.roles
                .is_empty()
                .then(|| entry_list("roles", &self.roles)),
        );
        settings.extend(
            self.teams
                .iter()
                .filter(|teams| teams.is_empty())
                .map(|none| entry_list("teams", none)),
        );
        let mut files = vec![(folder.join(SETTINGS_FILE), settings)];
        files.extend(
            self.teams
                .iter()
                .flat_map(|teams| file_for_each(&folder.join("teams"), "teams", teams)),
        );
        files.extend(self.users.iter().map(|users| {
            (
                folder.join("_users.yaml"),
                document(&Head::default()) + &plain_list("users", users),
            )
        }));
        files.extend(file_for_each(folder, "roles", &self.roles));
        files
    }
}

fn file_for_each(folder: &Path, key: &str, entries: &[impl EntryText]) -> Vec<(PathBuf, String)> {
    let (mut files, mut taken) = (Vec::new(), HashSet::new());
    for entry in entries {
        let name = file_name(entry.name(), |name| taken.insert(name.to_owned()));
        files.push((
            folder.join(name),
            document(&Head::default()) + &entry_list(key, std::slice::from_ref(entry)),
        ));
    }
    files
}
