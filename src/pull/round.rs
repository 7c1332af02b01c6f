//! One round of `pull`: for each role, the next edit that undoes some of its planned changes.

use std::collections::{HashMap, HashSet};

use crate::config::edit::{Editor, Shared};
use crate::config::{
    Description, PermissionKind, PermissionRef, Problem, Problems, RoleEntry, Sources, Span,
    flattened, lists_used,
};
use crate::model::{AccountIx, PermissionIx, RoleIx};
use crate::plan::{Action, Plan};
use crate::resolve::export::role_text;
use crate::resolve::{Catalogue, Found, sorted};
use crate::text::{composed, some_of, wildcard_match};

const SHARED_HELP: &str = "pull does not edit what a YAML anchor or alias may share: edit it by hand, or revert the drift with `ddroles apply`";

/// The values appended so far. One that comes up again had no effect, and would be appended forever.
pub type Tried = HashSet<(RoleIx, &'static str, String)>;

pub struct Round<'a> {
    plan: &'a Plan<'a>,
    description: &'a Description,
    catalogue: Catalogue<'a>,
    editor: Editor<'a>,
    tried: &'a mut Tried,
    /// How many roles, or `ignore`, use each group.
    group_users: HashMap<&'a str, usize>,
    undecided: Vec<Problem>,
}

impl<'a> Round<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        description: &'a Description,
        sources: &'a Sources,
        tried: &'a mut Tried,
    ) -> Self {
        let lists = description
            .roles
            .iter()
            .filter_map(|entry| entry.members.as_ref())
            .chain([&description.ignore.members]);
        let mut group_users = HashMap::new();
        lists
            .flat_map(|members| lists_used(members, &description.groups))
            .for_each(|group| *group_users.entry(group).or_default() += 1);
        let (catalogue, editor) = (Catalogue::new(plan.org, description), Editor::new(sources));
        Self {
            plan,
            description,
            catalogue,
            editor,
            tried,
            group_users,
            undecided: Vec::new(),
        }
    }

    /// The edited sources, if anything could be edited, and what could not.
    pub fn edit(mut self) -> (Option<Sources>, Vec<Problem>) {
        let mut by_role: std::collections::BTreeMap<RoleIx, Vec<Action>> =
            std::collections::BTreeMap::new();
        self.plan
            .changes
            .iter()
            .for_each(|change| by_role.entry(change.role).or_default().push(change.action));
        let missing = self.plan.org.roles.len()..self.plan.wanted.roles.len();
        let in_doubt: Vec<RoleIx> = missing
            .filter_map(|role| self.possible_rename(role))
            .collect();
        let pruned: Vec<RoleIx> = by_role
            .keys()
            .copied()
            .filter(|role| self.entry(*role).is_none() && !in_doubt.contains(role))
            .collect();
        if pruned.is_empty() || !self.list_roles(&pruned) {
            let mut listed: Vec<_> = by_role
                .iter()
                .filter_map(|(&role, actions)| Some((role, self.entry(role)?, actions)))
                .collect();
            // A role waits for those that it extends, whose edits may settle its own differences.
            listed.sort_by_cached_key(|(_, entry, _)| self.ancestors(entry).len());
            let mut edited: HashSet<&str> = HashSet::new();
            for (role, entry, actions) in listed {
                if self.ancestors(entry).is_disjoint(&edited)
                    && self.edit_role(role, entry, actions)
                {
                    edited.insert(&entry.name.value);
                }
            }
        }
        (self.editor.finish(), self.undecided)
    }

    fn entry(&self, role: RoleIx) -> Option<&'a RoleEntry> {
        Some(&self.description.roles[self.plan.wanted.roles[role].entry?])
    }

    fn ancestors(&self, entry: &'a RoleEntry) -> HashSet<&'a str> {
        let (mut found, mut waiting) = (HashSet::new(), vec![entry]);
        while let Some(entry) = waiting.pop() {
            for parent in entry
                .extends
                .iter()
                .filter(|parent| found.insert(parent.value.as_str()))
            {
                waiting.extend(
                    self.description
                        .roles
                        .iter()
                        .find(|other| other.name.value == parent.value),
                );
            }
        }
        found
    }

    fn decline(&mut self, at: Span, message: String, help: impl Into<String>) -> bool {
        self.undecided.push(Problem::at(at, message, help));
        false
    }

    fn attempt(
        &mut self,
        result: Result<(), Shared>,
        at: Span,
        message: impl FnOnce() -> String,
    ) -> bool {
        result.is_ok() || self.decline(at, message(), SHARED_HELP)
    }

    fn list_roles(&mut self, roles: &[RoleIx]) -> bool {
        let texts: Vec<_> = roles
            .iter()
            .map(|&role| role_text(role, false, self.plan.people, &self.catalogue))
            .collect();
        let is_first_try = texts
            .iter()
            .zip(roles)
            .all(|(_, &role)| self.tried.insert((role, "roles", String::new())));
        is_first_try && self.editor.append_roles(&texts).is_ok() || {
            let message = format!(
                "no file lists {}, and there is no plain list of roles to add to",
                some_of(texts.iter().map(|text| &text.name), 5)
            );
            self.undecided.push(Problem::new(
                message,
                "add what `ddroles export --role NAME` prints",
            ));
            false
        }
    }

    /// Additions come before removals, so that a block list is not emptied into `[]` on the way.
    fn edit_role(&mut self, role: RoleIx, entry: &'a RoleEntry, actions: &[Action]) -> bool {
        let name = &entry.name;
        if actions.contains(&Action::Create) {
            return self.drop_role(role, entry);
        }
        if actions.contains(&Action::Delete) {
            let result = self.editor.remove_key(entry.at, "delete");
            return self.attempt(result, name.at, || {
                format!("\"{}\" is marked for deletion, but exists", name.value)
            });
        }
        let subjects = |pick: fn(Action) -> Option<usize>, takes_away: bool| -> Vec<usize> {
            actions
                .iter()
                .filter(|action| action.takes_away() == takes_away)
                .filter_map(|&action| pick(action))
                .collect()
        };
        (actions.contains(&Action::Update) && self.accept_settings(role, entry))
            || self.accept_extra_permissions(role, entry, &subjects(Action::permission, true))
            || self.accept_missing_permissions(role, entry, &subjects(Action::permission, false))
            || self.accept_extra_members(role, entry, &subjects(Action::account, true))
            || self.accept_missing_members(entry, &subjects(Action::account, false))
    }

    /// Where `extends` or the policy relies on a role's name.
    fn mention_of(&self, name: &str) -> Option<Span> {
        let policy = &self.description.policy;
        let reserved = policy
            .reserved_permissions
            .iter()
            .flat_map(|(_, holders)| holders);
        let rules = reserved
            .chain(policy.max_members.iter().map(|(name, _)| name))
            .chain(policy.exclusive_roles.iter().flatten());
        let is_only_match = |pattern: &str| {
            wildcard_match(pattern, name)
                && !self
                    .plan
                    .wanted
                    .roles
                    .iter()
                    .any(|other| other.name != name && wildcard_match(pattern, &other.name))
        };
        let extended = self
            .description
            .roles
            .iter()
            .flat_map(|entry| &entry.extends)
            .find(|parent| parent.value == name);
        extended
            .or_else(|| rules.into_iter().find(|rule| is_only_match(&rule.value)))
            .map(|text| text.at)
    }

    /// The unlisted role that a missing one may have become. Listed anew, it would lose its entry's end dates.
    fn possible_rename(&self, missing: RoleIx) -> Option<RoleIx> {
        let members = flattened(
            self.entry(missing)?.members.as_deref().unwrap_or_default(),
            &self.description.groups,
        );
        let timed = members
            .filter(|member| member.until.is_some())
            .filter_map(|member| match self.plan.people.find(&member.who) {
                Found::One(account) => Some(account),
                _ => None,
            });
        let expiring = self.plan.wanted.roles[missing]
            .expiries
            .iter()
            .map(|expiry| expiry.account);
        let mut held = timed
            .chain(expiring)
            .flat_map(|account| self.plan.org.held[account].iter().copied());
        self.plan.lookalike(missing).or_else(|| {
            held.find(|&role| {
                self.entry(role).is_none() && self.plan.wanted.roles[role].is_deleted()
            })
        })
    }

    fn drop_role(&mut self, role: RoleIx, entry: &RoleEntry) -> bool {
        let message = format!("\"{}\" does not exist in Datadog", entry.name.value);
        if let Some(old) = self.possible_rename(role) {
            let help = format!(
                "it may have been renamed to \"{}\": if so, write that name, and otherwise remove the role",
                self.plan.role_name(old)
            );
            return self.decline(entry.name.at, message, help);
        }
        if let Some(mention) = self.mention_of(&entry.name.value) {
            return self.decline(
                mention,
                message,
                "decide what this should name instead, then pull again",
            );
        }
        let result = self.editor.remove_items(&[entry.at]);
        self.attempt(result, entry.name.at, || message)
    }

    fn accept_settings(&mut self, role: RoleIx, entry: &RoleEntry) -> bool {
        let (live, name) = (&self.plan.org.roles[role], &entry.name);
        if self.plan.old_name(role).is_none() {
            let result = self.editor.set(
                entry.at,
                "receives_permissions_from",
                &sorted(&live.receives_from),
            );
            return self.attempt(result, name.at, || {
                format!(
                    "\"{}\" receives permissions from another role in Datadog",
                    name.value
                )
            });
        }
        let message = format!("\"{}\" is named \"{}\" in Datadog", name.value, live.name);
        let taken = self.description.roles.iter().find(|other| {
            other.name.value == composed(&live.name) && (other.id.is_none() || entry.id.is_none())
        });
        if let Some(mention) = self
            .mention_of(&name.value)
            .or(taken.map(|other| other.name.at))
        {
            return self.decline(
                mention,
                message,
                "this depends on the name too: change both by hand",
            );
        }
        let result = self
            .editor
            .set(entry.at, "name", std::slice::from_ref(&live.name));
        // Left behind, it is harmless: a role is never renamed from its own name.
        if result.is_ok()
            && entry
                .renamed_from
                .iter()
                .all(|old| old.value == composed(&live.name))
        {
            let _ = self.editor.remove_key(entry.at, "renamed_from");
        }
        self.attempt(result, name.at, || message)
    }

    fn append(
        &mut self,
        role: RoleIx,
        entry: &RoleEntry,
        key: &'static str,
        values: &[String],
    ) -> bool {
        if values.is_empty() {
            return false;
        }
        let is_new = values
            .iter()
            .all(|value| !self.tried.contains(&(role, key, value.clone())));
        let result = if is_new {
            self.editor.append(entry.at, key, values)
        } else {
            Err(Shared)
        };
        if result.is_ok() {
            self.tried
                .extend(values.iter().map(|value| (role, key, value.clone())));
        }
        self.attempt(result, entry.name.at, || {
            format!(
                "`{key}` of \"{}\" needs {} to match Datadog",
                entry.name.value,
                some_of(values, 10)
            )
        })
    }

    fn names(&self, permissions: impl IntoIterator<Item = PermissionIx>) -> Vec<String> {
        permissions
            .into_iter()
            .map(|permission| self.catalogue.reference(permission).to_owned())
            .collect()
    }

    fn covers(&self, reference: &PermissionRef, permission: PermissionIx) -> bool {
        self.catalogue
            .one(reference, &mut Problems::default())
            .contains(permission)
    }

    fn accept_extra_permissions(
        &mut self,
        role: RoleIx,
        entry: &RoleEntry,
        extra: &[PermissionIx],
    ) -> bool {
        let (mut unlisted, mut exceptions) = (Vec::new(), Vec::new());
        for &permission in extra {
            let excepting: Vec<&PermissionRef> = entry
                .except
                .iter()
                .filter(|reference| self.covers(reference, permission))
                .collect();
            match excepting.iter().find(|reference| {
                reference.kind != PermissionKind::Name || !self.editor.can_remove(reference.at)
            }) {
                Some(wide) => {
                    let message = format!(
                        "\"{}\" has {} in Datadog, which this excepts",
                        entry.name.value,
                        self.plan.org.permission_name(permission)
                    );
                    self.decline(
                        wide.at,
                        message,
                        "decide whether to narrow the exception, or revert the drift with `ddroles apply`",
                    );
                }
                None if excepting.is_empty() => unlisted.push(permission),
                None => exceptions.extend(excepting.iter().map(|reference| reference.at)),
            }
        }
        self.append(role, entry, "permissions", &self.names(unlisted))
            || (!exceptions.is_empty()
                && match exceptions.len() == entry.except.len() {
                    true => self.editor.remove_key(entry.at, "except").is_ok(),
                    false => self.editor.remove_items(&exceptions).is_ok(),
                })
    }

    /// A role's own entry goes. What comes through a set, a pattern, `extends` or the defaults is excepted.
    fn accept_missing_permissions(
        &mut self,
        role: RoleIx,
        entry: &RoleEntry,
        missing: &[PermissionIx],
    ) -> bool {
        let is_own = |reference: &&PermissionRef| {
            reference.kind == PermissionKind::Name
                && self.editor.can_remove(reference.at)
                && self
                    .catalogue
                    .named(&reference.text)
                    .iter()
                    .any(|permission| missing.contains(permission))
                && (entry.at.start()..entry.at.end()).contains(&reference.at.start())
        };
        let own: Vec<Span> = entry
            .permissions
            .iter()
            .flatten()
            .filter(is_own)
            .map(|reference| reference.at)
            .collect();
        if own.is_empty() {
            self.append(role, entry, "except", &self.names(missing.iter().copied()))
        } else {
            self.editor.remove_items(&own).is_ok()
        }
    }

    fn accept_extra_members(
        &mut self,
        role: RoleIx,
        entry: &RoleEntry,
        extra: &[AccountIx],
    ) -> bool {
        let mut labels = Vec::new();
        for &account in extra {
            let label = self.plan.people.label(account);
            if self.plan.wanted.roles[role].has_expired(account) {
                let message = format!(
                    "{label} still holds \"{}\", but their entry has expired",
                    entry.name.value
                );
                self.decline(
                    entry.name.at,
                    message,
                    "decide whether to extend `until`, or remove them with `ddroles apply --only-expired`",
                );
            } else {
                labels.push(label.to_owned());
            }
        }
        self.append(role, entry, "members", &labels)
    }

    fn accept_missing_members(&mut self, entry: &'a RoleEntry, missing: &[AccountIx]) -> bool {
        let members = entry.members.as_deref().unwrap_or_default();
        let groups = lists_used(members, &self.description.groups).into_iter();
        let grouped = groups.flat_map(|group| {
            self.description.groups[group]
                .items
                .iter()
                .map(move |member| (Some(group), member))
        });
        let mut places: HashMap<AccountIx, Vec<(Option<&str>, Span)>> = missing
            .iter()
            .map(|&account| (account, Vec::new()))
            .collect();
        for (group, member) in members.iter().map(|member| (None, member)).chain(grouped) {
            if let Found::One(account) = self.plan.people.find(&member.who) {
                places
                    .entry(account)
                    .and_modify(|places| places.push((group, member.at)));
            }
        }
        let mut edited = false;
        for account in missing {
            let message = format!(
                "{} is listed for \"{}\" but does not hold it",
                self.plan.people.label(*account),
                entry.name.value
            );
            let spans: Vec<Span> = places[account].iter().map(|(_, at)| *at).collect();
            if let Some((Some(group), at)) = places[account]
                .iter()
                .find(|(group, _)| group.is_some_and(|group| self.group_users[group] > 1))
            {
                let help = format!(
                    "other roles share group:{group}, so decide: take them out of it, split it, or revert the drift with `ddroles apply`"
                );
                self.decline(*at, message, help);
            } else if let Some(&first) = spans.first() {
                let result = self.editor.remove_items(&spans);
                edited |= self.attempt(result, first, || message);
            }
        }
        edited
    }
}
