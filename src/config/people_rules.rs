//! Parses `policy.people`. The doc comments on `PeopleRuleEntry` are the descriptions in the JSON Schema.

use schemars::JsonSchema;

use super::fields::{Field, Text, after_prefix, spaced_prefix};
use super::members::{MemberRef, ignored_member, member};
use super::permissions::{PermissionKind, PermissionRef, permission};
use super::shapes::OneOrMany;
use super::tree::Value;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::model::Kind;
use crate::text::{composed, fold, trim};

const KEYS: [&str; 7] = [
    "name",
    "who",
    "except",
    "never",
    "always",
    "only_temporarily",
    "logs_only",
];

/// What some people may do after a plan, through any role.
#[derive(Debug, Default, JsonSchema)]
#[schemars(rename = "Rule", deny_unknown_fields)]
pub struct PeopleRuleEntry {
    /// What reports call the rule.
    pub name: Text,
    /// Members, patterns of addresses, `role:NAME`, `team:HANDLE`, `saml:KEY=VALUE` or `everyone`.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub who: Selectors,
    /// Whom the rule does not cover. Like `who`, without `team:`.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub except: Selectors,
    /// Permissions that they must not have, or `privileged`.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub never: Vec<PermissionRef>,
    /// Permissions that no plan may take from them.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub always: Vec<PermissionRef>,
    /// Like `never`, but judged once every `until` has passed.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub only_temporarily: Vec<PermissionRef>,
    /// The only restriction queries under which they may read logs. `[]` means no logs.
    #[schemars(with = "OneOrMany<Text>")]
    pub logs_only: Option<Vec<Text>>,
}

/// The items of `who` or `except`.
#[derive(Debug, Default)]
pub struct Selectors {
    pub at: Span,
    pub everyone: bool,
    /// Addresses, patterns and groups.
    pub members: Vec<MemberRef>,
    pub roles_and_teams: Vec<(Kind, Text)>,
    /// The key and the value of each SAML attribute.
    pub attributes: Vec<(String, Text)>,
}

impl PeopleRuleEntry {
    pub fn permissions(&self) -> impl Iterator<Item = &PermissionRef> {
        self.never
            .iter()
            .chain(&self.always)
            .chain(&self.only_temporarily)
    }

    /// True if the rule can only be judged with the org's SAML mappings, which count as people.
    pub fn needs_mappings(&self) -> bool {
        !self.never.is_empty() || !self.only_temporarily.is_empty() || self.logs_only.is_some()
    }

    /// Returns the handles and patterns after `team:`.
    pub fn teams(&self) -> impl Iterator<Item = &str> {
        self.who
            .roles_and_teams
            .iter()
            .filter(|(kind, _)| *kind == Kind::Team)
            .map(|(_, handle)| handle.value.as_str())
    }
}

impl PermissionRef {
    /// True for the word `privileged`, which `never` and `only_temporarily` take.
    pub fn is_privileged_keyword(&self) -> bool {
        self.kind == PermissionKind::Name && fold(&self.text) == "privileged"
    }
}

/// Parses one rule.
pub fn people_rule(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<PeopleRuleEntry> {
    let (errors_before, mut rule) = (diagnostics.errors.len(), PeopleRuleEntry::default());
    for part in field.known_entries(&KEYS, diagnostics) {
        match part.key {
            "name" => rule.name = part.trimmed(diagnostics).unwrap_or_default(),
            "who" => rule.who = selectors(part, diagnostics),
            "except" => rule.except = selectors(part, diagnostics),
            "never" => rule.never = part.list(diagnostics, permission),
            "always" => rule.always = part.list(diagnostics, permission),
            "only_temporarily" => rule.only_temporarily = part.list(diagnostics, permission),
            _ => rule.logs_only = Some(part.list(diagnostics, query)),
        }
    }
    if diagnostics.errors.len() > errors_before {
        return None;
    }
    let mut require = |is_met: bool, message: &'static str, help: &'static str| {
        if !is_met {
            diagnostics.error(Diagnostic::at(field.at, message, help));
        }
    };
    let who = &rule.who;
    require(
        !rule.name.value.is_empty(),
        "this rule has no `name`",
        "add one; reports call the rule by it",
    );
    require(
        who.everyone || who.members.len() + who.roles_and_teams.len() + who.attributes.len() > 0,
        "this rule covers nobody",
        "add `who`, such as `who: everyone` or `who: group:NAME`",
    );
    require(
        !rule.except.everyone,
        "this rule excepts everyone",
        "narrow `except`, or delete the rule",
    );
    require(
        rule.permissions().next().is_some() || rule.logs_only.is_some(),
        "this rule demands nothing",
        "add `never`, `always`, `only_temporarily` or `logs_only`",
    );
    require(
        !rule.always.iter().any(PermissionRef::is_privileged_keyword),
        "`always` does not take `privileged`",
        "name the permissions",
    );
    (diagnostics.errors.len() == errors_before).then_some(rule)
}

fn query(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Text> {
    let text = field.trimmed(diagnostics)?;
    field.check_not_a_variable(&text.value, diagnostics);
    if super::looks_like_bool(&text.value) {
        field.wrong(
            "a list of restriction queries, or `[]` for no logs",
            diagnostics,
        );
    }
    Some(text)
}

fn selectors(field: Field<'_>, diagnostics: &mut Diagnostics) -> Selectors {
    let mut selectors = Selectors {
        at: field.at,
        ..Selectors::default()
    };
    for item in field.list(diagnostics, |item, _| Some(item)) {
        if let Some(diagnostic) = spaced_prefix(item, &["role", "team", "saml"]) {
            diagnostics.error(diagnostic);
        } else if matches!(item.value.value, Value::Map { .. }) {
            let line = member(item, diagnostics);
            selectors.add_member(line, diagnostics);
        } else {
            selectors.add(item, diagnostics);
        }
    }
    selectors
}

impl Selectors {
    fn add(&mut self, item: Field<'_>, diagnostics: &mut Diagnostics) {
        let text = trim(item.value.text().unwrap_or_default());
        let name = |name: &str| Text {
            value: composed(name).into_owned(),
            at: item.at,
        };
        let mut fail = |message: &'static str, help: &'static str| {
            diagnostics.error(Diagnostic::at(item.at, message, help))
        };
        match ["role", "team", "saml"].map(|prefix| after_prefix(text, prefix)) {
            [Some(""), ..] | [_, Some(""), _] => fail(
                "the name after the colon is missing",
                "write `role:NAME` or `team:HANDLE`",
            ),
            [Some(role), ..] => self.roles_and_teams.push((Kind::Role, name(role))),
            [_, Some(_), _] if item.key == "except" => fail(
                "`except` takes no team, since people can join teams by themselves",
                "list the people in a group, and except that",
            ),
            [_, Some(team), _] => self.roles_and_teams.push((Kind::Team, name(team))),
            [.., Some(pair)] => match pair
                .split_once('=')
                .filter(|(key, value)| !key.is_empty() && !value.is_empty())
            {
                Some((key, value)) => self
                    .attributes
                    .push((trim(key).to_owned(), name(trim(value)))),
                None => fail(
                    "this is no SAML key and value",
                    "write it as `saml:memberOf=contractors`",
                ),
            },
            _ if fold(text) == "everyone" => self.everyone = true,
            _ => {
                let line = ignored_member(item, diagnostics);
                self.add_member(line, diagnostics);
            }
        }
    }

    /// A mistyped keyword or prefix must not pass for a handle that matches nobody, which would switch the rule off.
    fn add_member(&mut self, line: Option<MemberRef>, diagnostics: &mut Diagnostics) {
        let Some(line) = line else { return };
        let text = line.who.to_string();
        if !line.who.is_well_formed()
            && !(text.contains('*') && (!text.contains(':') || text.starts_with("service:")))
        {
            let help = "write an address, a pattern, `everyone`, or a name after `group:`, `service:`, `role:`, `team:` or `saml:`";
            diagnostics.error(
                Diagnostic::at(
                    line.at,
                    format!("`{text}` does not say whom the rule means"),
                    help,
                )
                .suggest(&text, ["everyone"]),
            );
        }
        self.members.push(line);
    }
}
