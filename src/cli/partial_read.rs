//! Reads only the part of a large org that a plan depends on, when that takes fewer calls.
//!
//! Wherever a part could plan differently from the whole, the whole is read after all.

use std::collections::{BTreeSet, HashMap, HashSet};

use futures_util::future::try_join_all;

use crate::config::{Description, Problems, RoleEntry, Who, flattened};
use crate::datadog::{ApiError, FirstPages, ROLES_PER_PAGE, Reader, member_pages};
use crate::model::{Account, Inventory, Org, Role};
use crate::plan::Plan;
use crate::resolve::{People, Scope};
use crate::text::{Patterns, fold};

pub async fn read(
    reader: &Reader,
    first: FirstPages,
    description: &Description,
    scope: &Scope,
) -> Result<Inventory, ApiError> {
    let selection = Patterns::new(scope.roles.iter().map(String::as_str));
    let selected = description
        .roles
        .iter()
        .filter(|entry| selection.selects(&entry.name.value))
        .count();
    let calls_left = first.accounts.pages_left().unwrap_or(0);
    if description.prune || !description.policy.is_empty() || selected >= calls_left {
        return first.finish().await;
    }
    let FirstPages {
        frame,
        caller,
        roles,
        accounts,
    } = first;
    let mut part = Part {
        reader,
        description,
        scope,
        frame,
        roles: HashMap::new(),
        accounts: HashMap::new(),
        asked: HashSet::new(),
        calls_left,
    };
    let role_total = roles.total();
    let mut unread_roles = Some(roles);
    if !part
        .look_up_roles(
            unread_roles
                .as_ref()
                .and_then(|roles| roles.pages_left())
                .unwrap_or(0),
        )
        .await?
        && let Some(roles) = unread_roles.take()
    {
        part.roles = roles
            .finish::<Role>()
            .await?
            .into_iter()
            .map(|role| (role.id.clone(), role))
            .collect();
    }
    let is_enough = match part.read_accounts(caller).await {
        // A role deleted meanwhile, or a filter that the server does not take.
        Err(error) if matches!(error.status(), Some(400 | 404)) => false,
        is_enough => is_enough?,
    };
    let mut inventory = part.inventory();
    if is_enough {
        inventory.unread_roles = role_total
            .filter(|_| unread_roles.is_some())
            .map_or(0, |total| total.saturating_sub(inventory.roles.len()));
        inventory.unread_accounts = accounts
            .total()
            .unwrap_or(0)
            .saturating_sub(inventory.accounts.len());
        return Ok(inventory);
    }
    if let Some(roles) = unread_roles {
        inventory.roles = roles.finish().await?;
    }
    Ok(Inventory {
        accounts: accounts.finish().await?,
        ..inventory
    })
}

struct Part<'a> {
    reader: &'a Reader,
    description: &'a Description,
    scope: &'a Scope,
    frame: Inventory,
    roles: HashMap<String, Role>,
    accounts: HashMap<String, Account>,
    /// The texts that accounts have been looked up by.
    asked: HashSet<String>,
    /// What listing the remaining users would cost. Past that, a part is no saving.
    calls_left: usize,
}

/// What a plan made from the part so far shows to be missing.
#[derive(Default)]
struct Needs {
    listed: Vec<(Role, usize)>,
    entries: Vec<usize>,
    role_ids: BTreeSet<String>,
    lookups: BTreeSet<String>,
    everything: bool,
}

impl Part<'_> {
    fn inventory(&self) -> Inventory {
        Inventory {
            roles: self.roles.values().cloned().collect(),
            accounts: self.accounts.values().cloned().collect(),
            ..self.frame.clone()
        }
    }

    fn spend(&mut self, calls: usize) -> bool {
        self.calls_left
            .checked_sub(calls)
            .map(|left| self.calls_left = left)
            .is_some()
    }

    fn keep_roles(&mut self, found: Vec<Vec<Role>>) {
        self.roles.extend(
            found
                .into_iter()
                .flatten()
                .map(|role| (role.id.clone(), role)),
        );
    }

    /// Returns false if all roles are needed: to tell a new role from a misspelt one, for example.
    async fn look_up_roles(&mut self, pages_left: usize) -> Result<bool, ApiError> {
        let entries = &self.description.roles;
        let named = |entry: &RoleEntry| -> Vec<String> {
            let texts = [&entry.name]
                .into_iter()
                .chain(&entry.renamed_from)
                .chain(&entry.extends)
                .map(|text| text.value.clone());
            texts
                .chain(entry.receives_permissions_from.iter().flatten().cloned())
                .collect()
        };
        let names: BTreeSet<String> = entries.iter().flat_map(named).collect();
        // A filter may miss a name whose accents are encoded otherwise, or treat \ as an escape.
        if names.len() + 1 >= pages_left
            || names
                .iter()
                .any(|name| !name.is_ascii() || name.contains('\\'))
        {
            return Ok(false);
        }
        self.keep_roles(try_join_all(names.iter().map(|name| self.reader.roles_like(name))).await?);
        let sources: BTreeSet<String> = self
            .roles
            .values()
            .flat_map(|role| role.receives_from.clone())
            .filter(|source| !names.contains(source))
            .collect();
        self.keep_roles(
            try_join_all(sources.iter().map(|name| self.reader.roles_like(name))).await?,
        );
        let is_found = |entry: &RoleEntry| {
            self.roles.values().any(|role| {
                entry
                    .id
                    .as_ref()
                    .map_or(role.name == entry.name.value, |id| role.id == id.value)
            })
        };
        Ok(entries.iter().all(is_found)
            && self
                .needs()
                .is_some_and(|needs| needs.listed.len() == needs.entries.len()))
    }

    /// Returns false if all accounts are needed.
    async fn read_accounts(&mut self, caller: Option<Account>) -> Result<bool, ApiError> {
        let Some(Needs {
            listed, entries, ..
        }) = self.needs()
        else {
            return Ok(false);
        };
        if !self.spend(listed.iter().map(|(_, pages)| pages).sum()) {
            return Ok(false);
        }
        let members = try_join_all(
            listed
                .iter()
                .map(|(role, _)| self.reader.members_of(&role.id, &role.name)),
        )
        .await?;
        if listed.iter().zip(&members).any(|((role, _), members)| {
            members
                .iter()
                .any(|member| !member.role_ids.contains(&role.id))
        }) {
            return Ok(false);
        }
        self.accounts = members
            .into_iter()
            .flatten()
            .chain(caller)
            .map(|account| (account.id.clone(), account))
            .collect();

        // Only a handle is sure to name one account. An email may be another account's handle.
        let description = self.description;
        let lists = entries
            .iter()
            .filter_map(|&entry| description.roles[entry].members.as_deref());
        let whos: HashSet<&Who> = lists
            .flat_map(|members| flattened(members, &description.groups))
            .map(|member| &member.who)
            .collect();
        let unsure = |accounts: &HashMap<String, Account>, must_be_enabled: bool| -> Vec<&Who> {
            let known = accounts
                .values()
                .filter(|account| account.is_enabled() || !must_be_enabled);
            let handles: HashSet<_> = known.map(|account| fold(&account.handle)).collect();
            whos.iter()
                .copied()
                .filter(|who| !matches!(who, Who::Account(text) if handles.contains(text.as_str())))
                .collect()
        };
        let text_of = |who: &Who| match who {
            Who::Account(text) | Who::Service(text) | Who::Group(text) => text.clone(),
        };
        if !self
            .look_up_accounts(
                unsure(&self.accounts, true)
                    .into_iter()
                    .map(text_of)
                    .collect(),
            )
            .await?
            || unsure(&self.accounts, false)
                .iter()
                .any(|who| matches!(who, Who::Account(_)))
        {
            return Ok(false);
        }
        // A look-up can call for another: an editor that turns out to be a service account, for one.
        for _ in 0..3 {
            let Some(Needs {
                role_ids,
                lookups,
                everything: false,
                ..
            }) = self.needs()
            else {
                return Ok(false);
            };
            if role_ids.is_empty() && lookups.is_empty() {
                return Ok(true);
            }
            let role_ids: Vec<&str> = role_ids.iter().map(String::as_str).collect();
            self.keep_roles(
                try_join_all(
                    role_ids
                        .chunks(ROLES_PER_PAGE)
                        .map(|ids| self.reader.roles_with_ids(ids)),
                )
                .await?,
            );
            if !self.look_up_accounts(lookups).await? {
                break;
            }
        }
        Ok(false)
    }

    async fn look_up_accounts(&mut self, texts: BTreeSet<String>) -> Result<bool, ApiError> {
        if !texts.iter().all(|text| text.is_ascii() && !text.is_empty()) || !self.spend(texts.len())
        {
            return Ok(false);
        }
        let found = try_join_all(texts.iter().map(|text| self.reader.accounts_like(text))).await?;
        self.accounts.extend(
            found
                .into_iter()
                .flatten()
                .map(|account| (account.id.clone(), account)),
        );
        self.asked
            .extend(texts.iter().map(|text| text.to_lowercase()));
        Ok(true)
    }

    /// `None` if the part gives errors, whose wording may depend on the rest.
    fn needs(&self) -> Option<Needs> {
        let org = Org::new(self.inventory());
        let people = People::new(&org);
        let plan = Plan::new(self.description, &people, self.scope, Problems::default()).ok()?;
        let mut needs = Needs {
            everything: plan.read_every_account,
            ..Needs::default()
        };
        for (ix, wanted) in plan.wanted.roles.iter().enumerate() {
            let Some(entry) = wanted.entry else { continue };
            needs.entries.push(entry);
            needs.listed.extend(
                org.roles
                    .get(ix)
                    .map(|live| (live.clone(), member_pages(live.size_hint.unwrap_or(0)))),
            );
        }
        let held = plan
            .affected
            .keys()
            .flat_map(|&account| &org.accounts[account].role_ids);
        needs.role_ids = held
            .filter(|&id| !self.roles.contains_key(id))
            .cloned()
            .collect();

        // An account is shown by its email or name only if no other account has it too.
        let editors = plan
            .changes
            .iter()
            .filter_map(|change| org.roles.get(change.role)?.modified_by.as_ref());
        let editors: BTreeSet<&String> = editors.filter(|handle| !handle.contains('@')).collect();
        let listed = plan.wanted.roles.iter().filter(|role| role.entry.is_some());
        let expiring = listed
            .flat_map(|role| &role.expiries)
            .map(|expiry| expiry.account);
        let in_changed_roles = plan
            .changes
            .iter()
            .flat_map(|change| plan.live_members(change.role))
            .copied();
        let shown: BTreeSet<usize> = plan
            .affected
            .keys()
            .copied()
            .chain(expiring)
            .chain(in_changed_roles)
            .collect();
        let known_editors = org
            .accounts
            .iter()
            .filter(|account| editors.contains(&account.handle));
        for account in shown
            .into_iter()
            .map(|account| &org.accounts[account])
            .chain(known_editors)
        {
            needs.lookups.extend(
                (fold(&account.handle) != fold(&account.email)).then(|| account.email.clone()),
            );
            needs
                .lookups
                .extend(account.service.then(|| account.name.clone()));
        }
        for handle in editors
            .into_iter()
            .filter(|&handle| org.accounts.iter().all(|account| account.handle != *handle))
        {
            needs.everything |= self.asked.contains(&handle.to_lowercase());
            needs.lookups.insert(handle.clone());
        }
        needs
            .lookups
            .retain(|text| !self.asked.contains(&text.to_lowercase()));
        Some(needs)
    }
}
