//! Pairs each role in the files with its live role.

use std::borrow::Cow;
use std::collections::HashMap;

use typed_index_collections::TiVec;

use crate::config::{Description, RoleEntry};
use crate::model::{BUILT_IN_ROLES, Org, RoleIx};
use crate::problem::Problem;
use crate::text::{Patterns, composed, fold, trim};

/// Which entry means which live role. Entries are named by their positions.
pub struct Matches<'a> {
    pub org: &'a Org,
    entries: &'a [RoleEntry],
    live_by_name: HashMap<Cow<'a, str>, Vec<RoleIx>>,
    live_of_entry: Vec<Option<RoleIx>>,
    entry_of_live: TiVec<RoleIx, Option<usize>>,
    /// Held back, because an entry outside `--role` must not stop the run.
    problems: HashMap<usize, Problem>,
}

impl<'a> Matches<'a> {
    /// Pairs by id, then by earlier name, then by name.
    pub fn new(entries: &'a [RoleEntry], org: &'a Org) -> Self {
        let mut live_by_name: HashMap<Cow<'a, str>, Vec<RoleIx>> = HashMap::new();
        for (ix, role) in org.roles.iter_enumerated() {
            live_by_name
                .entry(composed(&role.name))
                .or_default()
                .push(ix);
        }
        let mut matches = Self {
            org,
            entries,
            live_by_name,
            live_of_entry: vec![None; entries.len()],
            entry_of_live: vec![None; org.roles.len()].into(),
            problems: HashMap::new(),
        };
        matches.by_id();
        // Renames claim first, and a claim can free a name for the next rename in a chain.
        while matches.by_old_name() {}
        matches.by_name();
        matches.check();
        matches
    }

    /// The live role that an entry means.
    pub fn live(&self, entry: usize) -> Option<RoleIx> {
        self.live_of_entry[entry]
    }

    /// The entry that means a live role.
    pub fn entry(&self, role: RoleIx) -> Option<usize> {
        self.entry_of_live[role]
    }

    /// Why an entry's role is in doubt.
    pub fn problem(&self, entry: usize) -> Option<&Problem> {
        self.problems.get(&entry)
    }

    /// The live roles with exactly this name.
    pub fn named(&self, name: &str) -> &[RoleIx] {
        self.live_by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether `prune` deletes the role.
    pub fn is_pruned(&self, role: RoleIx, description: &Description, ignored: &Patterns) -> bool {
        description.prune.roles && self.is_unlisted(role, ignored)
    }

    /// Whether it is a custom role that the files neither list nor ignore.
    pub fn is_unlisted(&self, role: RoleIx, ignored: &Patterns) -> bool {
        let live = &self.org.roles[role];
        self.entry(role).is_none() && !live.is_built_in() && !ignored.matches(&live.name)
    }

    fn unclaimed(&self, name: &str) -> Vec<RoleIx> {
        self.named(name)
            .iter()
            .copied()
            .filter(|&role| self.entry(role).is_none())
            .collect()
    }

    fn claim(&mut self, entry: usize, role: RoleIx) {
        self.live_of_entry[entry] = Some(role);
        self.entry_of_live[role] = Some(entry);
    }

    /// Entries without an id that have neither a role nor a problem yet.
    fn open_entries(&self) -> Vec<(usize, &'a RoleEntry)> {
        let is_open = |&(ix, entry): &(usize, &RoleEntry)| {
            entry.id.is_none() && self.live(ix).is_none() && self.problem(ix).is_none()
        };
        self.entries.iter().enumerate().filter(is_open).collect()
    }

    fn ids(&self, roles: &[RoleIx]) -> String {
        roles
            .iter()
            .map(|&role| self.org.roles[role].id.as_str())
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn by_id(&mut self) {
        let by_id: HashMap<Cow<'_, str>, RoleIx> = self
            .org
            .roles
            .iter_enumerated()
            .map(|(ix, role)| (fold(&role.id), ix))
            .collect();
        for (ix, entry) in self.entries.iter().enumerate() {
            let Some(id) = &entry.id else { continue };
            match by_id.get(&fold(&id.value)) {
                Some(&role) => self.claim(ix, role),
                None if entry.delete => {}
                None => {
                    let help = "correct it, or remove `id` to match by name and create the role if it is gone";
                    self.problems.insert(
                        ix,
                        Problem::at(
                            id.at,
                            format!("no role in this org has the id {}", id.value),
                            help,
                        ),
                    );
                }
            }
        }
    }

    fn by_old_name(&mut self) -> bool {
        let mut claimed = false;
        for (ix, entry) in self.open_entries() {
            let mut old: Vec<RoleIx> = entry
                .renamed_from
                .iter()
                .flat_map(|old| self.unclaimed(&old.value))
                .collect();
            old.dedup();
            if old.is_empty() || !self.unclaimed(&entry.name.value).is_empty() {
                continue;
            }
            if let [role] = old[..] {
                self.claim(ix, role);
                claimed = true;
            } else {
                let message = format!(
                    "`renamed_from` fits {} roles, with the ids {}",
                    old.len(),
                    self.ids(&old)
                );
                self.problems.insert(
                    ix,
                    Problem::at(
                        entry.renamed_from[0].at,
                        message,
                        "add `id:` with the one that you mean",
                    ),
                );
            }
        }
        claimed
    }

    fn by_name(&mut self) {
        for (ix, entry) in self.open_entries() {
            match &self.unclaimed(&entry.name.value)[..] {
                [] => {}
                &[role] => self.claim(ix, role),
                twins => {
                    let message = format!(
                        "{} roles are named \"{}\", with the ids {}",
                        twins.len(),
                        entry.name.value,
                        self.ids(twins)
                    );
                    self.problems.insert(
                        ix,
                        Problem::at(
                            entry.name.at,
                            message,
                            "add `id:` with the one that you mean",
                        ),
                    );
                }
            }
        }
    }

    fn check(&mut self) {
        let unlisted = self
            .org
            .roles
            .keys()
            .filter(|&role| self.entry(role).is_none());
        let unlisted: HashMap<String, RoleIx> = unlisted
            .map(|role| (squeezed(&self.org.roles[role].name), role))
            .collect();
        for (ix, entry) in self.entries.iter().enumerate() {
            let problem = match self.live(ix) {
                Some(role) => self.matched_problem(entry, role),
                None if entry.id.is_none() => self.unmatched_problem(entry, &unlisted),
                None => self.other_id_problem(entry),
            };
            if let Some(problem) = problem {
                self.problems.entry(ix).or_insert(problem);
            }
        }
    }

    /// A deletion by id that leaves a role of the entry's name, which no other entry means.
    fn other_id_problem(&self, entry: &RoleEntry) -> Option<Problem> {
        let (id, namesakes) = (entry.id.as_ref()?, self.unclaimed(&entry.name.value));
        let message = format!(
            "\"{}\" exists under another id: {}",
            entry.name.value,
            self.ids(&namesakes)
        );
        let help = "correct the id to delete that role; to keep it, remove this entry or list the role with its id";
        (entry.delete && !namesakes.is_empty()).then(|| Problem::at(id.at, message, help))
    }

    fn matched_problem(&self, entry: &RoleEntry, role: RoleIx) -> Option<Problem> {
        let (live, name) = (&self.org.roles[role], &entry.name);
        let is_renamed = composed(&live.name) != name.value;
        if is_renamed && (live.is_built_in() || BUILT_IN_ROLES.contains(&name.value.as_str())) {
            let message = format!(
                "\"{}\" cannot become \"{}\": built-in roles keep their names",
                live.name, name.value
            );
            return Some(Problem::at(
                name.at,
                message,
                "use the role's own name, or correct the `id`",
            ));
        }
        if live.is_built_in() {
            return entry.built_in_problem();
        }
        if entry.delete {
            return self.other_id_problem(entry).filter(|_| is_renamed);
        }
        let old = entry
            .renamed_from
            .iter()
            .find(|old| entry.id.is_none() && !self.unclaimed(&old.value).is_empty())?;
        let message = format!(
            "both \"{}\" and \"{}\" exist, so it is unclear which one is meant",
            old.value, name.value
        );
        Some(Problem::at(
            old.at,
            message,
            "remove `renamed_from` if the rename is done, or add `id:`",
        ))
    }

    fn unmatched_problem(
        &self,
        entry: &RoleEntry,
        unlisted: &HashMap<String, RoleIx>,
    ) -> Option<Problem> {
        let name = &entry.name;
        if let Some(&role) = unlisted.get(&squeezed(&name.value)) {
            let live = &self.org.roles[role];
            let message = format!(
                "\"{}\" differs from the live role \"{}\" only by case or spacing",
                name.value, live.name
            );
            let help = match live.is_built_in() || entry.delete {
                true => format!("write \"{}\"", live.name),
                false => format!(
                    "write \"{0}\", or add `renamed_from: \"{0}\"` to rename it",
                    live.name
                ),
            };
            return Some(Problem::at(name.at, message, help));
        }
        if let Some((old, &role)) = entry
            .renamed_from
            .iter()
            .find_map(|old| Some((old, unlisted.get(&squeezed(&old.value))?)))
        {
            let live = &self.org.roles[role].name;
            let message = format!(
                "\"{}\" differs from the live role \"{live}\" only by case or spacing",
                old.value
            );
            return Some(Problem::at(old.at, message, format!("write \"{live}\"")));
        }
        if BUILT_IN_ROLES.contains(&name.value.as_str()) {
            let message = format!(
                "this org has no \"{}\", and built-in roles cannot be created",
                name.value
            );
            return Some(Problem::at(
                name.at,
                message,
                "remove it; `ddroles export` shows the org's roles",
            ));
        }
        // With permissions of its own, a role such as "Admin" is meant to be a custom one.
        let is_meant_as_custom =
            entry.delete || entry.manages_permissions() || entry.clone_from.is_some();
        let is_misspelt = |built_in: &&str| {
            strsim::damerau_levenshtein(&squeezed(built_in), &squeezed(&name.value)) <= 2
        };
        if let Some(built_in) = built_in_meant_by(&name.value)
            .filter(|built_in| !is_meant_as_custom || (!entry.delete && is_misspelt(built_in)))
        {
            let message = format!(
                "\"{}\" would be a new role that only looks like the built-in \"{built_in}\"",
                name.value
            );
            return Some(Problem::at(
                name.at,
                message,
                format!("write \"{built_in}\", or give a custom role another name"),
            ));
        }
        // Such a name cannot be told by eye from the one that was meant.
        let has_odd_space = trim(&name.value) != name.value
            || name.value.contains(['\u{a0}', '\u{202f}', '\u{200b}']);
        let message = "the name of this new role has a stray, non-breaking or invisible space";
        (has_odd_space && !entry.delete).then(|| {
            Problem::at(
                name.at,
                message,
                "type it again, with plain spaces between words only",
            )
        })
    }
}

fn squeezed(name: &str) -> String {
    fold(name).replace(' ', "")
}

/// The built-in role that people shorten or misspell to this name.
pub fn built_in_meant_by(name: &str) -> Option<&'static str> {
    let letters = |name: &str| fold(name).replace(|c: char| !c.is_alphanumeric(), "");
    let core = |name: &str| {
        letters(name)
            .trim_start_matches("datadog")
            .trim_start_matches("dd")
            .trim_end_matches("role")
            .to_owned()
    };
    let is_meant = |built_in: &&str| {
        let (whole, typed) = (letters(built_in), letters(name));
        let is_close =
            |form: &str| typed.len() < 40 && strsim::damerau_levenshtein(form, &typed) <= 2;
        core(built_in) == core(name) || is_close(&whole) || is_close(whole.trim_end_matches("role"))
    };
    BUILT_IN_ROLES.into_iter().find(is_meant)
}
