//! Computes the permissions that each listed role should have.

use std::collections::HashMap;

use super::desired::{Creation, DesiredRole};
use crate::config::{Config, PermissionKind, RoleEntry, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{Kind, LiveOrg, PermissionIx, PermissionSet, READ_LOGS, RoleIx};
use crate::resolve::catalogue::Catalogue;
use crate::resolve::pairing::Pairing;
use crate::similar_names::built_in_meant_by;

/// Computes each entry's permissions and caches them, because other entries may extend or clone it.
pub struct Resolver<'a> {
    org: &'a LiveOrg,
    config: &'a Config,
    catalogue: &'a Catalogue<'a>,
    pairing: &'a Pairing<'a, RoleIx>,
    /// Permissions that are ignored or not in the catalogue. They are never granted or revoked.
    untouchable: PermissionSet,
    entries_by_name: HashMap<&'a str, Vec<usize>>,
    worked_out: HashMap<usize, Permissions>,
}

#[derive(Clone, Default)]
struct Permissions {
    permissions: PermissionSet,
    creation: Option<Creation>,
    reasons: HashMap<PermissionIx, String>,
    inherited: Vec<PermissionIx>,
}

/// The role that `extends` or `clone_from` refers to.
#[derive(Clone, Copy)]
enum Basis {
    Listed(usize),
    Live(RoleIx),
}

impl<'a> Resolver<'a> {
    /// Resolves `ignore.permissions`. Entries are resolved later, on demand.
    pub fn new(
        config: &'a Config,
        catalogue: &'a Catalogue<'a>,
        pairing: &'a Pairing<'a, RoleIx>,
    ) -> Self {
        let org = catalogue.org;
        let mut untouchable = catalogue.all_ignoring_unknown(&config.ignore.permissions);
        untouchable.add_all(&org.uncatalogued);
        let mut entries_by_name: HashMap<&str, Vec<usize>> = HashMap::new();
        for (ix, entry) in config.roles.iter().enumerate() {
            entries_by_name
                .entry(&entry.name.value)
                .or_default()
                .push(ix);
        }
        Self {
            org,
            config,
            catalogue,
            pairing,
            untouchable,
            entries_by_name,
            worked_out: HashMap::new(),
        }
    }

    /// Sets the permissions of `role` from the entry at `index`.
    pub fn resolve(
        &mut self,
        index: usize,
        role: &mut DesiredRole<'_>,
        diagnostics: &mut Diagnostics,
    ) {
        let entry = &self.config.roles[index];
        role.declines_defaults = entry.default_permissions == Some(false);
        if entry.manages_permissions() {
            role.managed_grants =
                (&(&role.permissions - &self.untouchable) - &self.org.defaults).len();
        } else if role.declines_defaults
            && entry.clone_from.is_none()
            && !role.permissions.is_disjoint(&self.org.defaults)
        {
            let message = format!(
                "\"{}\" keeps its defaults, because its permissions are not managed",
                role.name
            );
            diagnostics.warn_once(
                Code::NoEffect,
                Diagnostic::at(
                    entry.name.at,
                    message,
                    "add `permissions` for `default_permissions: false` to apply",
                ),
            );
        }
        let result = self.permissions_of(index, diagnostics).clone();
        role.permissions = result.permissions;
        role.permission_reasons = result.reasons;
        role.inherited = result.inherited;
        if let Some(mut creation) = result.creation {
            creation.source = entry
                .clone_from
                .as_ref()
                .map(|source| self.current_name(source).value.clone());
            role.creation = Some(creation);
        }
    }

    /// Returns an entry's permissions. The recursion terminates because loading rejects cycles and long chains.
    fn permissions_of(&mut self, index: usize, diagnostics: &mut Diagnostics) -> &Permissions {
        if !self.worked_out.contains_key(&index) {
            let result = self.work_out(index, diagnostics);
            self.worked_out.insert(index, result);
        }
        &self.worked_out[&index]
    }

    fn work_out(&mut self, index: usize, diagnostics: &mut Diagnostics) -> Permissions {
        let (org, entry, live) = (
            self.org,
            &self.config.roles[index],
            self.pairing.live_of(index),
        );
        let takes_defaults = entry.default_permissions != Some(false);
        let (start, clone_of) = match (live, &entry.clone_from) {
            (Some(role), _) => (org.grants[role].clone(), None),
            (None, Some(source)) => self.copy_of(source, &entry.name, diagnostics),
            (None, None) if takes_defaults => (org.defaults.clone(), None),
            (None, None) => (PermissionSet::default(), None),
        };
        let mut result = Permissions::default();
        let described = if entry.manages_permissions() {
            self.described(entry, live, &start, &mut result, diagnostics)
        } else if !takes_defaults && (live.is_none() || entry.clone_from.is_some()) {
            // This also applies to an existing clone, because a run can stop between cloning and revoking the defaults.
            &start - &org.defaults
        } else {
            start.clone()
        };
        result.permissions = &(&described - &self.untouchable) | &(&start & &self.untouchable);
        if live.is_none() {
            let permissions = if clone_of.is_some() {
                start
            } else {
                result.permissions.clone()
            };
            result.creation = Some(Creation {
                clone_of,
                permissions,
                source: None,
            });
        }
        result
    }

    /// Returns the initial permissions of a role with `clone_from`, and the live role to clone, if any.
    ///
    /// If the source does not exist yet, the copy starts with the source's desired permissions.
    fn copy_of(
        &mut self,
        source: &Text,
        copy: &Text,
        diagnostics: &mut Diagnostics,
    ) -> (PermissionSet, Option<RoleIx>) {
        let live = match self.basis(self.current_name(source), diagnostics) {
            Some(Basis::Live(role)) => role,
            Some(Basis::Listed(index)) => match self.pairing.live_of(index) {
                // An ignored copy is never created. Roles that extend it get its source's desired permissions.
                Some(role) if !self.is_ignored(&copy.value) => role,
                _ => {
                    return (
                        &self.permissions_of(index, diagnostics).permissions.clone()
                            - &self.untouchable,
                        None,
                    );
                }
            },
            None => return (PermissionSet::default(), None),
        };
        // If a clone would copy ignored permissions, the role is created from a list of permissions instead.
        let (permissions, forbidden) = (
            &self.org.grants[live],
            &self.untouchable - &self.org.defaults,
        );
        match (permissions & &forbidden)
            .iter()
            .any(|permission| self.org.is_catalogued(permission))
        {
            true => (permissions - &forbidden, None),
            false => (permissions.clone(), Some(live)),
        }
    }

    /// Returns the current name of a `clone_from` source. An earlier run may have renamed it before creating the copy.
    fn current_name<'t>(&self, source: &'t Text) -> &'t Text
    where
        'a: 't,
    {
        let name = source.value.as_str();
        if self.entries_by_name.contains_key(name) || !self.pairing.named(name).is_empty() {
            return source;
        }
        let is_renamed_source = |(position, entry): &(usize, &RoleEntry)| {
            self.pairing.live_of(*position).is_some()
                && entry.renamed_from.iter().any(|old| old.value == name)
        };
        let renamed = self.config.roles.iter().enumerate().find(is_renamed_source);
        renamed.map_or(source, |(_, entry)| &entry.name)
    }

    /// Returns `extends` + `permissions` + the defaults - `except`, plus permissions received from a built-in role.
    fn described(
        &mut self,
        entry: &RoleEntry,
        live: Option<RoleIx>,
        start: &PermissionSet,
        result: &mut Permissions,
        diagnostics: &mut Diagnostics,
    ) -> PermissionSet {
        let mut described = PermissionSet::default();
        let mut indirect: Vec<(String, PermissionSet)> = Vec::new();
        for reference in entry.permissions.iter().flatten() {
            match reference.kind {
                PermissionKind::Name => self.catalogue.add(reference, &mut described, diagnostics),
                PermissionKind::Pattern => indirect.push((
                    format!("via {}", reference.text),
                    self.catalogue.one(reference, diagnostics),
                )),
                PermissionKind::Set => indirect.push((
                    format!("via set:{}", reference.text),
                    self.catalogue.one(reference, diagnostics),
                )),
            }
        }
        let except = self.catalogue.all_ignoring_unknown(&entry.except);
        for ignored in (&(&described & &self.untouchable) - start).iter() {
            let message = format!(
                "\"{}\" does not get {}, because `ignore.permissions` covers it",
                entry.name.value,
                self.org.permission_name(ignored)
            );
            diagnostics.warn_once(
                Code::Ignored,
                Diagnostic::at(entry.name.at, message, "remove it from one of the two"),
            );
        }
        if entry.default_permissions != Some(false) {
            indirect.push(("a default".to_owned(), self.org.defaults.clone()));
        }
        for parent in &entry.extends {
            indirect.push((
                format!("via extends {}", parent.value),
                self.parent(parent, diagnostics),
            ));
        }
        for (reason, set) in indirect {
            result.reasons.extend(
                set.difference(&described)
                    .filter(|&new| !start.contains(new))
                    .map(|new| (new, reason.clone())),
            );
            described.add_all(&set);
        }
        described.remove_all(&except);
        for surplus in start
            .difference(&described)
            .filter(|&surplus| !self.untouchable.contains(surplus))
        {
            if except.contains(surplus) {
                result.reasons.insert(surplus, "in except".to_owned());
            } else if live.is_some_and(|role| self.was_passed_on(entry, role, surplus)) {
                result.inherited.push(surplus);
            } else if self.org.defaults.contains(surplus) {
                result
                    .reasons
                    .insert(surplus, "default_permissions: false".to_owned());
            }
        }
        described.extend(result.inherited.iter().copied());
        described
    }

    /// True if Datadog may have added the permission to the role automatically.
    ///
    /// When a built-in role gets a new permission, Datadog also gives it to each role that receives from that role.
    fn was_passed_on(&self, entry: &RoleEntry, role: RoleIx, permission: PermissionIx) -> bool {
        let live = &self.org.roles[role];
        let sources = entry
            .receives_permissions_from
            .as_ref()
            .unwrap_or(&live.receives_from);
        let mut sources = sources.iter().flat_map(|name| self.pairing.named(name));
        live.created_at
            .zip(self.org.permissions[permission].created_at)
            .is_some_and(|(role, permission)| permission > role)
            && sources.any(|&source| self.org.grants[source].contains(permission))
    }

    /// Returns the permissions of a role named in `extends`.
    ///
    /// Reports an error if the parent will not exist under that name in the next run.
    fn parent(&mut self, name: &Text, diagnostics: &mut Diagnostics) -> PermissionSet {
        let (fault, help) = match self.basis(name, diagnostics) {
            None => return PermissionSet::default(),
            Some(Basis::Listed(index)) if self.config.roles[index].delete => {
                ("is to be deleted", "keep it, or list its permissions here")
            }
            Some(Basis::Listed(index)) => {
                let (parent, mut lent) = (
                    &self.config.roles[index],
                    self.permissions_of(index, diagnostics).permissions.clone(),
                );
                // If the parent reads logs only because of its `log_restriction`, a child role must not inherit that
                // permission without the restriction.
                if let Some(read_logs) = self.org.permission_named(READ_LOGS)
                    && parent.query().is_some()
                    && !parent.manages_permissions()
                {
                    lent.remove(read_logs);
                }
                return lent;
            }
            Some(Basis::Live(role)) if self.pairing.entry_of(role).is_some() => {
                ("is being renamed", "write its new name")
            }
            Some(Basis::Live(role)) if self.would_be_pruned(role) => {
                ("is to be pruned", "list it under `roles` or `ignore.roles`")
            }
            Some(Basis::Live(role)) => return self.org.grants[role].clone(),
        };
        diagnostics.error(Diagnostic::at(
            name.at,
            format!("\"{}\" cannot be extended: it {fault}", name.value),
            help,
        ));
        PermissionSet::default()
    }

    /// True if `prune` deletes this unlisted role, in this run or in a run without `--role`.
    fn would_be_pruned(&self, role: RoleIx) -> bool {
        let live = &self.org.roles[role];
        self.config.prune.roles && !live.is_built_in() && !self.is_ignored(&live.name)
    }

    fn is_ignored(&self, name: &str) -> bool {
        self.config.ignore.patterns(Kind::Role).matches(name)
    }

    fn basis(&self, name: &Text, diagnostics: &mut Diagnostics) -> Option<Basis> {
        let listed = self
            .entries_by_name
            .get(name.value.as_str())
            .map_or(&[][..], Vec::as_slice);
        let diagnostic = match (listed, self.pairing.named(&name.value)) {
            (&[index], _) => match self.pairing.diagnostic(index) {
                Some(diagnostic) => diagnostic.clone(),
                None if self.config.roles[index].delete
                    && self.pairing.live_of(index).is_none() =>
                {
                    Diagnostic::at(
                        name.at,
                        format!("the role \"{}\" is deleted", name.value),
                        "name another role",
                    )
                }
                None => return Some(Basis::Listed(index)),
            },
            ([], &[role]) => return Some(Basis::Live(role)),
            ([], []) => {
                let names = self
                    .org
                    .roles
                    .iter()
                    .map(|role| role.name.as_str())
                    .chain(self.entries_by_name.keys().copied());
                Diagnostic::at(
                    name.at,
                    format!("no role is named \"{}\"", name.value),
                    "name a role in the files or in Datadog",
                )
                .suggest(built_in_meant_by(&name.value).unwrap_or(&name.value), names)
            }
            _ => Diagnostic::at(
                name.at,
                format!("several roles are named \"{}\"", name.value),
                "rename one of them first",
            ),
        };
        diagnostics.error(diagnostic);
        None
    }
}
