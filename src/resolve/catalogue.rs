//! Resolves permission names, patterns and permission sets to the org's permissions.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;

use crate::config::{Config, PermissionKind, PermissionRef, flattened};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{LiveOrg, PermissionIx, PermissionSet};
use crate::similar_names::nearest;
use crate::text::{Patterns, fold, wildcard_match};

/// Application key scopes. Every role has them implicitly, and recorded catalogues do not list them.
const KEY_SCOPES: [&str; 3] = ["user_access_read", "user_self_profile_read", "teams_read"];

/// The org's permissions, indexed by every name that a file may use for them.
pub struct Catalogue<'a> {
    pub org: &'a LiveOrg,
    config: &'a Config,
    /// Indexes by name, alias, display name and id. A lookup uses the first index that has a match.
    tiers: [HashMap<Cow<'a, str>, Vec<PermissionIx>>; 4],
    /// A cache of expanded sets and patterns. The `bool` in the key is true for a set.
    expanded: RefCell<HashMap<(bool, String), PermissionSet>>,
}

impl<'a> Catalogue<'a> {
    pub fn new(org: &'a LiveOrg, config: &'a Config) -> Self {
        let mut tiers: [HashMap<Cow<'a, str>, Vec<PermissionIx>>; 4] = Default::default();
        for (ix, permission) in org.permissions.iter_enumerated() {
            let aliases = permission.aliases.iter().map(|alias| (1, alias));
            for (tier, word) in aliases.chain([
                (0, &permission.name),
                (2, &permission.display_name),
                (3, &permission.id),
            ]) {
                tiers[tier].entry(fold(word)).or_default().push(ix);
            }
        }
        Self {
            org,
            config,
            tiers,
            expanded: RefCell::default(),
        }
    }

    /// Returns the permissions that have this name, alias, display name or id.
    pub fn named(&self, name: &str) -> &[PermissionIx] {
        let name = fold(name);
        self.tiers
            .iter()
            .find_map(|tier| tier.get(&*name))
            .map_or(&[], Vec::as_slice)
    }

    /// Returns the text that names `permission` in a file: its name, or its id if the name is ambiguous.
    pub fn reference(&self, permission: PermissionIx) -> &'a str {
        let known = &self.org.permissions[permission];
        if self.named(&known.name) == [permission] {
            &known.name
        } else {
            &known.id
        }
    }

    /// Returns all the permissions that the references name.
    pub fn all(
        &self,
        references: &[PermissionRef],
        diagnostics: &mut Diagnostics,
    ) -> PermissionSet {
        let mut set = PermissionSet::default();
        references
            .iter()
            .for_each(|reference| self.add(reference, &mut set, diagnostics));
        set
    }

    /// Like `all`, but reports no error for a name that matches nothing, because Datadog may have retired it.
    pub fn all_ignoring_unknown(&self, references: &[PermissionRef]) -> PermissionSet {
        let mut set = PermissionSet::default();
        for reference in flattened(references, &self.config.permission_sets) {
            match reference.kind {
                PermissionKind::Pattern => set.add_all(&self.matching(&reference.text)),
                PermissionKind::Name | PermissionKind::Set => {
                    set.extend(self.named(&reference.text).iter().copied())
                }
            }
        }
        set
    }

    /// True if a name matches exactly one permission, or a pattern matches at least one.
    pub fn is_resolvable(&self, reference: &PermissionRef) -> bool {
        match reference.kind {
            PermissionKind::Pattern => !self.matching(&reference.text).is_empty(),
            PermissionKind::Name | PermissionKind::Set => self.named(&reference.text).len() == 1,
        }
    }

    /// True if a name or a pattern covers the permission.
    pub fn names(&self, reference: &PermissionRef, permission: PermissionIx) -> bool {
        match reference.kind {
            PermissionKind::Pattern => {
                wildcard_match(&reference.text, self.org.permission_name(permission))
            }
            PermissionKind::Name | PermissionKind::Set => {
                self.named(&reference.text).contains(&permission)
            }
        }
    }

    /// Returns the permissions that one reference names.
    pub fn one(&self, reference: &PermissionRef, diagnostics: &mut Diagnostics) -> PermissionSet {
        self.all(std::slice::from_ref(reference), diagnostics)
    }

    /// Adds the permissions that one reference names to `set`.
    pub fn add(
        &self,
        reference: &PermissionRef,
        set: &mut PermissionSet,
        diagnostics: &mut Diagnostics,
    ) {
        let text = &reference.text;
        if reference.kind == PermissionKind::Name {
            return match self.named(text) {
                &[permission] => set.insert(permission),
                _ if diagnostics.is_full() => {}
                several => diagnostics.error(Diagnostic {
                    at: Some(reference.at),
                    ..self.unknown(text, several)
                }),
            };
        }
        let key = (reference.kind == PermissionKind::Set, text.clone());
        let known = self.expanded.borrow().get(&key).cloned();
        let expanded = known.unwrap_or_else(|| {
            match self.config.permission_sets.get(text).filter(|_| key.0) {
                Some(list) => self.all(&list.items, diagnostics),
                None => self.matching(text),
            }
        });
        if reference.kind == PermissionKind::Pattern && expanded.is_empty() {
            let help = "`ddroles permissions` lists the names; `*` is the only wildcard";
            diagnostics.error(Diagnostic::at(
                reference.at,
                format!("the pattern `{text}` matches no permission"),
                help,
            ));
        }
        set.add_all(&expanded);
        self.expanded.borrow_mut().insert(key, expanded);
    }

    /// Returns the permissions whose name matches `pattern`.
    ///
    /// Display names and aliases are not matched, so that a new one in Datadog cannot add permissions to a role.
    pub fn matching(&self, pattern: &str) -> PermissionSet {
        let pattern = Patterns::new([pattern]);
        self.org
            .permissions_where(|permission| pattern.matches(&permission.name))
    }

    /// Returns the error for a name that matches no permission, or several.
    pub fn unknown(&self, name: &str, candidates: &[PermissionIx]) -> Diagnostic {
        if !candidates.is_empty() {
            let choices: Vec<&str> = candidates
                .iter()
                .map(|&permission| self.reference(permission))
                .collect();
            return Diagnostic::new(
                format!("`{name}` fits several permissions"),
                format!("write one of {}", choices.join(", ")),
            );
        }
        let words = self.tiers[..3]
            .iter()
            .flat_map(HashMap::keys)
            .map(AsRef::as_ref);
        let help = if KEY_SCOPES.contains(&&*fold(name)) {
            "remove it: it is a scope, which goes on the application key and cannot be given to a role".to_owned()
        } else if self.config.permission_sets.contains_key(name) {
            format!("did you mean `set:{name}`?")
        } else if let Some(&close) = nearest(name, words).and_then(|word| self.named(word).first())
        {
            format!("did you mean `{}`?", self.reference(close))
        } else {
            "search this org's permissions with `ddroles permissions TEXT`".to_owned()
        };
        Diagnostic::new(format!("unknown permission `{name}`"), help)
    }
}
