//! Turns the live org into files whose plan has no changes. Pure.

mod groups;
#[cfg(test)]
mod properties;
mod sets;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::config;
use crate::config::write::{
    EntryText, Head, NamedListText, RoleText, TeamText, document, entry_list, file_name,
    named_lists, plain_list,
};
use crate::config::{Config, Source, Sources};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::model::{Kind, LiveOrg, RoleIx, Saml};
use crate::pipeline;
use crate::resolve::{AccountIndex, Catalogue, Scope, roles, teams};
use crate::text::{Phrase, phrase, quoted, trim};

/// A group or permission set is only used if it saves more lines than this. Otherwise the file is clearer without it.
const WORTHWHILE: usize = 4;

/// The options of an export. Extras, such as teams, are exported if they were fetched.
pub struct Choice<'a> {
    pub scope: &'a Scope,
    pub with_ids: bool,
    pub with_users: bool,
    /// Whether the org enforces its mappings, as far as that is known.
    pub saml: &'a Saml,
}

/// Everything that is exported. A kind that was not asked for is `None`.
pub struct Export<'a> {
    head: Head<'a>,
    sets: Vec<NamedListText>,
    groups: Vec<NamedListText>,
    users: Option<Vec<String>>,
    teams: Option<Vec<TeamText>>,
    roles: Vec<RoleText>,
    /// The live role for each item of `roles`.
    live_roles: Vec<RoleIx>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Export<'a> {
    /// Exports the org with every list written out in full.
    pub fn plain(account_index: &AccountIndex<'a>, choice: &Choice<'_>) -> Self {
        let (org, no_files, selection) = (
            account_index.org,
            Config::default(),
            choice.scope.selection(),
        );
        let catalogue = Catalogue::new(org, &no_files);
        let selected = org
            .roles
            .keys()
            .filter(|&role| selection.selects(&org.roles[role].name));
        let (mut named, nameless): (Vec<RoleIx>, Vec<RoleIx>) =
            selected.partition(|&role| !trim(&org.roles[role].name).is_empty());
        named.sort_by_cached_key(|&role| org.roles[role].name.to_lowercase());
        let own_teams = org
            .teams()
            .iter()
            .zip(teams::live_members(org))
            .filter(|(team, _)| !team.managed);
        let enabled = org
            .accounts
            .keys()
            .filter(|&account| org.accounts[account].is_enabled());
        // Watch roles only if all are exported. Otherwise every other role would be reported as drift at once.
        let watched = [
            ("roles", selection.is_empty()),
            ("teams", org.teams.is_some()),
            ("users", choice.with_users),
        ];
        let head = Head {
            org: pin(org, choice.with_ids),
            max_removed_percent_each: Some(50),
            watch: watched
                .into_iter()
                .filter_map(|(kind, is_watched)| is_watched.then_some(kind))
                .collect(),
        };
        Self {
            warnings: warnings(org, &nameless, &head),
            head,
            sets: Vec::new(),
            groups: Vec::new(),
            users: choice
                .with_users
                .then(|| account_index.labels_under_users(enabled)),
            teams: org.teams.is_some().then(|| {
                own_teams
                    .map(|(team, live)| {
                        teams::text_of(team, &live, choice.with_ids, account_index, choice.saml)
                    })
                    .collect()
            }),
            roles: named
                .iter()
                .map(|&role| {
                    roles::text_of(
                        role,
                        choice.with_ids,
                        account_index,
                        &catalogue,
                        choice.saml,
                    )
                })
                .collect(),
            live_roles: named,
        }
    }

    /// Rewrites repeated lists as groups and permission sets, and checks that the plan still has no changes.
    pub fn compact(
        &mut self,
        account_index: &AccountIndex<'_>,
        scope: &Scope,
    ) -> Result<(), Diagnostic> {
        self.sets = sets::extract(account_index.org, &self.live_roles, &mut self.roles);
        self.groups = groups::extract(
            self.users.as_mut(),
            self.teams.as_deref_mut().unwrap_or_default(),
            &mut self.roles,
        );

        let mut sources = Sources::default();
        sources
            .files
            .push(Source::default().with_text(self.as_one_file()));
        let loaded = config::load(&sources);
        let everything = Scope {
            roles: Vec::new(),
            ..scope.clone()
        };
        let first_change = |changes: &Changes<'_>, _: &Diagnostics| {
            changes
                .operations
                .first()
                .map(|operation| phrase!("it would {}", &operation.wording.phrase))
        };
        let fault = pipeline::with_changes(&loaded, account_index, &everything, first_change)
            .unwrap_or_else(|diagnostics| {
                diagnostics
                    .errors
                    .first()
                    .map(|error| error.message.clone())
            });
        fault.map_or(Ok(()), |fault| {
            Err(Diagnostic::new(
                phrase!("the compact export does not match the org: {}", fault),
                "export without --compact, and please report this",
            ))
        })
    }

    /// Returns a summary of what is exported, such as "3 roles, 12 users".
    pub fn extent(&self) -> Phrase {
        let counts = [
            (Some(self.roles.len()), "role"),
            (
                self.users.as_ref().map(|_| {
                    groups::people_in(self.users.as_deref().unwrap_or_default(), &self.groups)
                }),
                "user",
            ),
            (self.teams.as_ref().map(Vec::len), "team"),
            (
                Some(self.groups.len()).filter(|&groups| groups > 0),
                "group",
            ),
            (
                Some(self.sets.len()).filter(|&sets| sets > 0),
                "permission set",
            ),
        ];
        Phrase::join(
            counts
                .into_iter()
                .filter_map(|(number, noun)| Some(Phrase::count(number?, noun))),
            ", ",
        )
    }

    /// Returns the roles and teams that are exported without `members`, because SAML mappings decide their members.
    pub fn without_members(&self) -> Vec<Phrase> {
        let roles = self
            .roles
            .iter()
            .filter(|role| role.members.is_none())
            .map(|role| quoted(&role.name));
        let teams = self
            .teams
            .iter()
            .flatten()
            .filter(|team| team.members.is_none());
        roles
            .chain(teams.map(|team| Kind::Team.display_name(&team.handle)))
            .collect()
    }

    /// Renders the export as one file. The sections that people edit most come first.
    pub fn as_one_file(&self) -> String {
        let mut text = document(&self.head) + &named_lists("groups", &self.groups);
        text.extend(self.users.iter().map(|users| plain_list("users", users)));
        text.extend(self.teams.iter().map(|teams| entry_list("teams", teams)));
        text + &entry_list("roles", &self.roles) + &named_lists("permission_sets", &self.sets)
    }

    /// Renders one file for each role and team. The names of the other files start with an underscore, so that they
    /// cannot clash with a role's file.
    pub fn split(&self, folder: &Path) -> Vec<(PathBuf, String)> {
        let mut settings = document(&self.head);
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
        let mut files = vec![(folder.join("_org.yaml"), settings)];
        let shared = [
            (
                "_users.yaml",
                self.users
                    .iter()
                    .map(|users| plain_list("users", users))
                    .collect(),
            ),
            ("_groups.yaml", named_lists("groups", &self.groups)),
            (
                "_permission_sets.yaml",
                named_lists("permission_sets", &self.sets),
            ),
        ];
        files.extend(
            shared
                .into_iter()
                .filter(|(_, text)| !text.is_empty())
                .map(|(name, text)| (folder.join(name), document(&Head::default()) + &text)),
        );
        files.extend(
            self.teams
                .iter()
                .flat_map(|teams| file_for_each(&folder.join("teams"), "teams", teams)),
        );
        files.extend(file_for_each(folder, "roles", &self.roles));
        files
    }
}

/// Returns the value for `org:`: the name, or the public id if `with_ids` is set. If one is empty, uses the other.
fn pin(org: &LiveOrg, with_ids: bool) -> Option<&str> {
    let identity = org.identity.as_ref()?;
    let pins = [
        (!with_ids).then_some(&identity.name),
        Some(&identity.public_id),
        Some(&identity.name),
    ];
    pins.into_iter()
        .flatten()
        .map(String::as_str)
        .find(|pin| !trim(pin).is_empty())
}

fn warnings(org: &LiveOrg, nameless: &[RoleIx], head: &Head<'_>) -> Vec<Diagnostic> {
    let left_out = |&role: &RoleIx| {
        Diagnostic::coded(
            Code::NamelessRole,
            format!(
                "the role {} has no name, and is left out",
                org.roles[role].id
            ),
            "name it in Datadog",
        )
    };
    let unpinned = head.org.is_none().then(|| {
        let (why, help) = org.why_unidentified();
        Diagnostic::coded(
            Code::UnknownCaller,
            format!("the export has no `org:`, since {why}"),
            help,
        )
    });
    nameless.iter().map(left_out).chain(unpinned).collect()
}

fn file_for_each(folder: &Path, key: &str, entries: &[impl EntryText]) -> Vec<(PathBuf, String)> {
    let mut taken = HashSet::new();
    let file = |entry| {
        let name = file_name(EntryText::name(entry), |name| taken.insert(name.to_owned()));
        (
            folder.join(name),
            document(&Head::default()) + &entry_list(key, std::slice::from_ref(entry)),
        )
    };
    entries.iter().map(file).collect()
}

/// Returns the first of "name", "name-2" and so on that no list uses yet.
fn free_name(name: &str, lists: &[NamedListText]) -> String {
    let numbered = (2..).map(|number| format!("{name}-{number}"));
    std::iter::once(name.to_owned())
        .chain(numbered)
        .find(|name| lists.iter().all(|list| list.name != *name))
        .unwrap_or_default()
}
