//! Finds the edits to the permissions of roles that have no effect.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::{Cause, EditSubject, IneffectiveEdit, cause};
use crate::checks::Wants;
use crate::config::{Config, PermissionKind, PermissionRef, RoleEntry, flattened};
use crate::diagnostic::Span;
use crate::model::{Kind, PermissionIx, PermissionSet, READ_LOGS, RoleRef};
use crate::resolve::{Catalogue, DesiredState, PermissionOutcome};
use crate::text::{name, phrase, quoted};

pub fn review(base: &DesiredState<'_>, desired: &DesiredState<'_>) -> Vec<IneffectiveEdit> {
    let catalogues =
        [base.config, desired.config].map(|config| Catalogue::new(desired.org, config));
    let (mut edits, mut effective_deletions) = (Vec::new(), HashSet::new());
    for list in desired
        .roles_and_teams()
        .filter(|list| list.management.is_selected && list.management.remains())
    {
        let Some((role, entry)) = list
            .reference
            .role()
            .and_then(|role| Some((role, desired.role_entry(role)?)))
        else {
            continue;
        };
        let was = base.counterpart(&list).and_then(|was| was.reference.role());
        // Without `permissions` and `extends`, the report says that the permissions are no longer managed.
        if entry.manages_permissions() {
            RoleEdit {
                base,
                desired,
                catalogues: &catalogues,
                was,
                role,
                entry,
            }
            .review(&mut edits, &mut effective_deletions);
        }
    }
    // A permission that leaves a set may stay with some of the set's roles by a second route.
    edits.retain(|(deleted, _)| deleted.is_none_or(|line| !effective_deletions.contains(&line)));
    edits.into_iter().map(|(_, edit)| edit).collect()
}

/// A line that an edit adds to a list or deletes from it, with the permissions that it names.
type ChangedLine<'a> = (&'a PermissionRef, PermissionSet);

/// One role, before and after the edit.
struct RoleEdit<'a> {
    base: &'a DesiredState<'a>,
    desired: &'a DesiredState<'a>,
    /// The base's catalogue comes first.
    catalogues: &'a [Catalogue<'a>; 2],
    was: Option<RoleRef>,
    role: RoleRef,
    entry: &'a RoleEntry,
}

/// Returns each line of the list and of its sets, keyed by its set and its text. A key may have several lines.
fn lines_by_key<'a>(
    list: &'a [PermissionRef],
    config: &'a Config,
) -> IndexMap<(&'a str, &'a str), Vec<&'a PermissionRef>> {
    let mut lines: IndexMap<_, Vec<_>> = IndexMap::new();
    for line in list {
        let set = if line.kind == PermissionKind::Set {
            line.text.as_str()
        } else {
            ""
        };
        for leaf in flattened(std::slice::from_ref(line), &config.permission_sets) {
            lines
                .entry((set, leaf.text.as_str()))
                .or_default()
                .push(leaf);
        }
    }
    lines
}

impl<'a> RoleEdit<'a> {
    /// Returns the lines that only the base has, and those that only the current files have.
    ///
    /// A set that enters or leaves the list counts as one line.
    fn changed(
        &self,
        list: impl Fn(&'a RoleEntry) -> &'a [PermissionRef],
    ) -> [Vec<ChangedLine<'a>>; 2] {
        let lists = [
            self.was
                .and_then(|was| self.base.role_entry(was))
                .map_or(&[][..], &list),
            list(self.entry),
        ];
        let is_same = |(old, new): (&PermissionRef, &PermissionRef)| {
            old.kind != PermissionKind::Set && (old.kind, &old.text) == (new.kind, &new.text)
        };
        if lists[0].len() == lists[1].len() && lists[0].iter().zip(lists[1]).all(is_same) {
            return Default::default();
        }
        let keyed = [
            lines_by_key(lists[0], self.base.config),
            lines_by_key(lists[1], self.desired.config),
        ];
        [(0, 1), (1, 0)].map(|(own, other)| {
            let set_line = |version: usize, set: &str| {
                lists[version]
                    .iter()
                    .find(|line| line.kind == PermissionKind::Set && line.text == set)
            };
            let mut changed: IndexMap<Span, &PermissionRef> = IndexMap::new();
            for (key, lines) in keyed[own]
                .iter()
                .filter(|(key, lines)| lines.len() > keyed[other].get(*key).map_or(0, Vec::len))
            {
                let line = set_line(own, key.0)
                    .filter(|_| set_line(other, key.0).is_none())
                    .unwrap_or(lines[0]);
                changed.insert(line.at, line);
            }
            changed
                .into_values()
                .map(|line| {
                    (
                        line,
                        self.catalogues[own].all_ignoring_unknown(std::slice::from_ref(line)),
                    )
                })
                .collect()
        })
    }

    /// Returns the permissions that the role's parents give it, each with the parent's name.
    fn inherited(
        state: &'a DesiredState<'a>,
        entry: Option<&'a RoleEntry>,
    ) -> Vec<(&'a str, &'a PermissionSet)> {
        let parents = entry.into_iter().flat_map(|entry| &entry.extends);
        parents
            .filter_map(|parent| state.roles.values().find(|role| role.name == parent.value))
            .map(|role| (role.name.as_str(), &role.permissions))
            .collect()
    }

    fn review(
        &self,
        edits: &mut Vec<(Option<Span>, IneffectiveEdit)>,
        effective_deletions: &mut HashSet<Span>,
    ) {
        let [deleted, added] =
            self.changed(|entry| entry.permissions.as_deref().unwrap_or_default());
        let [unexcepted, excepted] = self.changed(|entry| &entry.except);
        if [&deleted, &added, &unexcepted, &excepted]
            .iter()
            .all(|lines| lines.is_empty())
        {
            return;
        }
        let all = |lines: &[ChangedLine<'_>]| {
            PermissionSet::union(lines.iter().map(|(_, permissions)| permissions))
        };
        let inherited = |state, entry| {
            PermissionSet::union(
                Self::inherited(state, entry)
                    .into_iter()
                    .map(|(_, permissions)| permissions),
            )
        };
        let newly_inherited = &inherited(self.desired, Some(self.entry))
            - &inherited(
                self.base,
                self.was.and_then(|was| self.base.role_entry(was)),
            );
        let has = &self.desired.roles[self.role].permissions;
        let mut report = |deleted: Option<Span>, wants: Wants, asked: PermissionSet| {
            // A pattern or a set has an effect if it has one on any of its permissions.
            let has_no_effect = if wants == Wants::In {
                asked.is_disjoint(has)
            } else {
                asked.is_subset(has)
            };
            let failures = asked
                .iter()
                .filter(|_| has_no_effect)
                .filter_map(|permission| self.failure(permission, wants));
            edits.extend(failures.map(|edit| (deleted, edit)));
            !has_no_effect
        };
        for (_, permissions) in &added {
            report(
                None,
                Wants::In,
                &(permissions - &all(&deleted)) - &all(&excepted),
            );
        }
        for (line, permissions) in &deleted {
            let mut asked = &(permissions - &all(&added)) - &newly_inherited;
            asked.remove_all(&self.where_in_base(permissions, |outcome| {
                !matches!(outcome, PermissionOutcome::Counts)
            }));
            if report(Some(line.at), Wants::Out, asked) {
                effective_deletions.insert(line.at);
            }
        }
        for (_, permissions) in &excepted {
            report(None, Wants::Out, permissions - &all(&unexcepted));
        }
        for (_, permissions) in &unexcepted {
            // An exception that no line contradicts did not count.
            let mut asked = &(permissions - &all(&excepted)) & &self.listed();
            asked.remove_all(&self.where_in_base(permissions, |outcome| {
                !matches!(outcome, PermissionOutcome::Excepted(_))
            }));
            report(None, Wants::In, asked);
        }
    }

    /// Returns those of `permissions` whose outcome in the base passes `test`.
    fn where_in_base(
        &self,
        permissions: &PermissionSet,
        test: impl Fn(PermissionOutcome<'_>) -> bool,
    ) -> PermissionSet {
        let mut passing = PermissionSet::default();
        passing.extend(permissions.iter().filter(|&permission| {
            self.was.is_some_and(|was| {
                test(
                    self.base
                        .permission_outcome(&self.catalogues[0], was, permission),
                )
            })
        }));
        passing
    }

    /// Returns the permissions that the role's lines, its parents and the defaults give, before any exception.
    fn listed(&self) -> PermissionSet {
        let mut listed = self.catalogues[1]
            .all_ignoring_unknown(self.entry.permissions.as_deref().unwrap_or_default());
        Self::inherited(self.desired, Some(self.entry))
            .into_iter()
            .for_each(|(_, permissions)| listed.add_all(permissions));
        if self.entry.default_permissions != Some(false) {
            listed.add_all(&self.desired.org.defaults);
        }
        listed
    }

    fn failure(&self, permission: PermissionIx, wants: Wants) -> Option<IneffectiveEdit> {
        let (obstacle, winner) =
            match self
                .desired
                .permission_outcome(&self.catalogues[1], self.role, permission)
            {
                PermissionOutcome::IgnoredRole => cause(
                    "`ignore.roles` covers the role",
                    "make the change in Datadog, or stop ignoring it",
                    None,
                ),
                PermissionOutcome::Ignored(line) => cause(
                    "`ignore.permissions` covers it",
                    "make the change in Datadog, or stop ignoring it",
                    Some(line.at),
                ),
                PermissionOutcome::Excepted(line) => cause(
                    "`except` takes it out",
                    "delete or narrow that exception",
                    Some(line.at),
                ),
                PermissionOutcome::Counts if wants == Wants::Out => self.second_route(permission),
                PermissionOutcome::Counts => return None,
            };
        Some(IneffectiveEdit {
            subject: EditSubject::Permission(
                self.desired.org.permission_name(permission).to_owned(),
            ),
            role_or_team: Some((Kind::Role, self.entry.name.value.clone())),
            wants,
            result: if wants == Wants::In {
                "not granted to"
            } else {
                "not revoked from"
            },
            obstacle,
            winner,
        })
    }

    /// Explains what else gives the role the permission.
    fn second_route(&self, permission: PermissionIx) -> Cause {
        const EXCEPT: &str = "add it to the role's `except`";
        let (org, entry, catalogue) = (self.desired.org, self.entry, &self.catalogues[1]);
        let gives = |line: &&PermissionRef| {
            catalogue
                .all_ignoring_unknown(std::slice::from_ref(*line))
                .contains(permission)
        };
        let parent = Self::inherited(self.desired, Some(entry))
            .into_iter()
            .find(|(_, permissions)| permissions.contains(permission));
        if let Some(restriction) = entry.log_restriction.as_ref().filter(|_| {
            entry.query().is_some() && org.permission_named(READ_LOGS) == Some(permission)
        }) {
            cause(
                "`log_restriction` grants it",
                "write `log_restriction: false` too",
                Some(restriction.at),
            )
        } else if let Some(line) = entry.permissions.iter().flatten().find(gives) {
            match line.kind {
                PermissionKind::Name => cause(
                    "another line lists it too",
                    "delete that line too",
                    Some(line.at),
                ),
                PermissionKind::Pattern => cause(
                    phrase!("{} matches it", name(&line.text)),
                    EXCEPT,
                    Some(line.at),
                ),
                PermissionKind::Set => cause(
                    phrase!("{} has it", name(format!("set:{}", line.text))),
                    EXCEPT,
                    Some(line.at),
                ),
            }
        } else if let Some((parent, _)) = parent {
            cause(
                phrase!("the role extends {}, which has it", quoted(parent)),
                EXCEPT,
                entry
                    .extends
                    .iter()
                    .find(|name| name.value == parent)
                    .map(|name| name.at),
            )
        } else if org.defaults.contains(permission) {
            cause("it is a default permission", EXCEPT, Some(entry.name.at))
        } else {
            cause(
                "Datadog passed it on from a built-in role",
                EXCEPT,
                Some(entry.name.at),
            )
        }
    }
}
