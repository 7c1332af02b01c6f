//! Parses one line of a list of members.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;

use super::Nesting;
use super::fields::{Field, Text, after_prefix, spaced_prefix};
use super::tree::Value;
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::similar_names::nearest;
use crate::text::{composed, fold, is_unprintable, trim};

/// Whether others than those listed may be members.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, JsonSchema)]
#[schemars(rename_all = "lowercase")]
pub enum Membership {
    #[default]
    Exact,
    Additive,
    /// `drift` reports any difference, and an apply only removes leavers, expired lines and exceptions.
    Watch,
}

/// The account or group that a line names.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Who {
    /// A handle, an id or an email address, normalized with `fold`.
    Account(String),
    Service(String),
    Group(String),
}

impl Who {
    /// Returns the text if it contains an `@`, which makes it an email address or a handle.
    pub fn address(&self) -> Option<&str> {
        match self {
            Self::Account(text) if text.contains('@') => Some(text),
            _ => None,
        }
    }
}

impl std::fmt::Display for Who {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Account(address) => f.write_str(address),
            Self::Service(name) => write!(f, "service:{name}"),
            Self::Group(name) => write!(f, "group:{name}"),
        }
    }
}

/// One line of a list of members. A large org has very many lines, so the rarely used fields are boxed.
#[derive(Debug, Clone)]
pub struct MemberRef {
    pub who: Who,
    /// The span of the whole list item.
    pub at: Span,
    pub until: Option<Box<Until>>,
    pub details: Option<Box<LineDetails>>,
    /// True if the line was made from an assignment on a user. `at` is then the span of the assignment.
    pub is_on_user: bool,
}

/// The parts of a line that do not decide who is a member.
#[derive(Debug, Clone, Default)]
pub struct LineDetails {
    pub reason: Option<Text>,
    /// The name in `Name <address>`.
    pub name: Option<Text>,
    /// The people whom this line does not mean, however similar their addresses are.
    pub distinct_from: Vec<Who>,
}

impl LineDetails {
    pub fn boxed(self) -> Option<Box<Self>> {
        (self.reason.is_some() || self.name.is_some() || !self.distinct_from.is_empty())
            .then(|| Box::new(self))
    }
}

/// The expiry of a line.
#[derive(Debug, Clone)]
pub struct Until {
    /// The first instant at which the membership no longer applies.
    pub expires_at: Timestamp,
    pub written: String,
    pub at: Span,
}

impl MemberRef {
    /// Creates a line without an expiry, a reason or a display name.
    pub fn new(who: Who, at: Span) -> Self {
        Self {
            who,
            at,
            until: None,
            details: None,
            is_on_user: false,
        }
    }

    pub fn reason(&self) -> Option<&Text> {
        self.details.as_ref()?.reason.as_ref()
    }

    pub fn name(&self) -> Option<&Text> {
        self.details.as_ref()?.name.as_ref()
    }

    pub fn distinct_from(&self) -> &[Who] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.distinct_from)
    }
}

impl Nesting for MemberRef {
    const NOUN: &'static str = "group";

    fn nested(&self) -> Option<(&str, Span)> {
        match &self.who {
            Who::Group(name) => Some((name, self.at)),
            _ => None,
        }
    }
}

/// Parses `exact`, `additive` or `watch`.
pub fn membership(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Membership> {
    field.parsed(
        "`exact`, `additive` or `watch`",
        diagnostics,
        |text| match &*fold(text) {
            "exact" => Some(Membership::Exact),
            "additive" => Some(Membership::Additive),
            "watch" => Some(Membership::Watch),
            _ => None,
        },
    )
}

/// Parses one line of a list of members.
pub fn member(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<MemberRef> {
    if !matches!(field.value.value, Value::Map { .. }) {
        return Some(MemberRef {
            details: LineDetails {
                name: name_before_address(field),
                ..LineDetails::default()
            }
            .boxed(),
            ..MemberRef::new(who(field, false, diagnostics)?, field.at)
        });
    }
    if let Some(diagnostic) = spaced_prefix(field, &["group", "service"]) {
        diagnostics.error(diagnostic);
        return None;
    }
    let errors_before = diagnostics.errors.len();
    let parts = field.known_entries(&MEMBER_KEYS, diagnostics);
    member_from(field, &parts, errors_before, diagnostics)
}

/// The keys of a member that is written as a map.
pub const MEMBER_KEYS: [&str; 4] = ["user", "until", "reason", "distinct_from"];

/// Parses the `MEMBER_KEYS` among `parts`, the fields of a map.
///
/// A missing `user` is only reported if the error count is still `errors_before`, because the key may be misspelt.
pub fn member_from(
    field: Field<'_>,
    parts: &[Field<'_>],
    errors_before: usize,
    diagnostics: &mut Diagnostics,
) -> Option<MemberRef> {
    let mut member = MemberRef::new(Who::Account(String::new()), field.at);
    let (mut user, mut details) = (None, LineDetails::default());
    for &part in parts.iter().filter(|part| MEMBER_KEYS.contains(&part.key)) {
        match part.key {
            "user" => {
                (user, details.name) = (
                    Some(who(part, false, diagnostics)),
                    name_before_address(part),
                )
            }
            "until" => member.until = until(part, diagnostics).map(Box::new),
            "distinct_from" => details.distinct_from = part.list(diagnostics, other_person),
            _ => details.reason = part.trimmed(diagnostics),
        }
    }
    if user.is_none() && diagnostics.errors.len() == errors_before {
        diagnostics.error(Diagnostic::at(
            field.at,
            "this member has no `user`",
            "add `user:` with an address",
        ));
    }
    let who = user??;
    if matches!(who, Who::Group(_)) && !details.distinct_from.is_empty() {
        diagnostics.error(Diagnostic::at(
            field.at,
            "a group's line takes no `distinct_from`",
            "put it on the person's line in the group",
        ));
    }
    Some(MemberRef {
        who,
        details: details.boxed(),
        ..member
    })
}

fn other_person(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Who> {
    let other = who(field, false, diagnostics)?;
    if matches!(other, Who::Group(_)) || !other.is_well_formed() {
        diagnostics.error(Diagnostic::at(
            field.value.span,
            "`distinct_from` takes addresses",
            "write the whole address of the other person",
        ));
    }
    Some(other)
}

/// Parses a line of `ignore.members`, where patterns are allowed and expiries are not.
pub fn ignored_member(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<MemberRef> {
    Some(MemberRef::new(who(field, true, diagnostics)?, field.at))
}

/// Splits `Name <address>` into the name and the address. Without angle brackets, the whole text is the address.
fn name_and_address(text: &str) -> (&str, &str) {
    match text
        .strip_suffix('>')
        .and_then(|rest| rest.rsplit_once('<'))
    {
        Some((label, address)) => (trim(label).trim_matches(['"', '\'']), trim(address)),
        None => ("", text),
    }
}

fn name_before_address(field: Field<'_>) -> Option<Text> {
    Some(Text {
        value: name_in(field.value.text()?)?,
        at: field.value.span,
    })
}

/// Returns the name in `Name <address>`.
pub fn name_in(text: &str) -> Option<String> {
    let (name, _) = name_and_address(trim(text));
    (!name.is_empty() && !name.contains('@')).then(|| composed(name).into())
}

fn who(field: Field<'_>, allow_pattern: bool, diagnostics: &mut Diagnostics) -> Option<Who> {
    let text = field.parsed("an address", diagnostics, |text| {
        Some(text).filter(|text| !trim(text).is_empty())
    })?;
    parse_who(text, allow_pattern)
        .map_err(|(message, help)| {
            diagnostics.error(Diagnostic::at(field.value.span, message, help))
        })
        .ok()
}

/// Parses the text that names a member. The error is a message and its help text.
///
/// Text that cannot name one account is an error. If it were only a warning that no account matches, an apply would
/// remove the people whom the line was meant to list.
pub fn parse_who(text: &str, allow_pattern: bool) -> Result<Who, (&'static str, &'static str)> {
    let text = trim(text);
    let named = |name: &str| match name {
        "" => Err((
            "the name after the colon is missing",
            "write `group:NAME` or `service:NAME`",
        )),
        _ => Ok(composed(name).into_owned()),
    };
    if let Some(name) = after_prefix(text, "group") {
        return named(name).map(Who::Group);
    }
    if let Some(name) = after_prefix(text, "service") {
        return named(name).map(Who::Service);
    }
    let (label, address) = name_and_address(text);
    let address = fold(after_prefix(address, "mailto").unwrap_or(address));
    if address.matches('@').count() > 1 || (label.contains('@') && fold(label) != address) {
        return Err((
            "several addresses are in one string",
            "write each as a list item of its own",
        ));
    }
    if address.contains('*') && !allow_pattern {
        return Err((
            "members cannot be patterns",
            "list the people, or put them in a group; `ignore.members` takes patterns",
        ));
    }
    let is_stray = |c: char| {
        matches!(
            c,
            ' ' | ',' | ';' | '<' | '>' | '(' | ')' | '"' | '“' | '”' | '‘' | '’'
        ) || is_unprintable(c)
    };
    if address.is_empty()
        || address.starts_with('-')
        || (address.contains('@') && address.contains(is_stray))
    {
        return Err((
            "this is not one address",
            "write `ana@example.com` or `Ana Lima <ana@example.com>`, with nothing around it",
        ));
    }
    Ok(Who::Account(address.into_owned()))
}

pub fn until(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Until> {
    let written = trim(field.parsed("a date such as 2027-01-31", diagnostics, Some)?);
    let at = field.value.span;
    let expires_at = parse_until(written)
        .map_err(|error| diagnostics.error(error.with_span(at)))
        .ok()?;
    Some(Until {
        expires_at,
        written: written.to_owned(),
        at,
    })
}

/// Returns the first instant after a date, or the instant that is written.
pub fn parse_until(written: &str) -> Result<Timestamp, Diagnostic> {
    // The length is checked because parsing a `Date` also accepts a time of day, and drops it.
    let end_of_day = || -> Option<Timestamp> {
        let date: Date = written.parse().ok().filter(|_| written.len() == 10)?;
        let midnight = date
            .tomorrow()
            .and_then(|next| next.to_zoned_datetime(TimeZone::UTC));
        Some(midnight.map_or(Timestamp::MAX, |midnight| midnight.timestamp()))
    };
    if let Some(expires_at) = end_of_day().or_else(|| written.parse().ok()) {
        return Ok(expires_at);
    }
    let parts: Vec<&str> = written.split(['/', '.', '-']).collect();
    let cause = if parts.len() == 3
        && parts[0].len() <= 2
        && parts.iter().all(|part| part.parse::<u32>().is_ok())
    {
        "is ambiguous: day and month could be either way round"
    } else if written.contains(':') && written.parse::<jiff::civil::DateTime>().is_ok() {
        "is ambiguous: it has a time but no time zone"
    } else {
        "is not a valid date"
    };
    let help = "write YYYY-MM-DD, such as 2027-01-31, or an instant such as 2027-01-31T17:00:00Z";
    Err(Diagnostic::new(format!("`{written}` {cause}"), help))
}

impl Who {
    /// True if the text could name an account that does not exist yet. Any other text must match a live account.
    pub fn is_well_formed(&self) -> bool {
        match self {
            Self::Account(text) => is_address(text) || is_id(text),
            Self::Service(name) => {
                let is_entry = |word: &str| {
                    is_address(word) || word.starts_with("service:") || word.starts_with("group:")
                };
                !name.contains("${") && !name.split([' ', ',']).skip(1).any(is_entry)
            }
            Self::Group(_) => true,
        }
    }

    /// True if the text is malformed and cannot be a handle either, so that it can be reported without an org.
    pub fn is_garbled(&self) -> bool {
        let is_word = |text: &str| {
            text.chars()
                .all(|c| c.is_alphanumeric() || "-_.".contains(c))
        };
        matches!(self, Self::Account(text) if !self.is_well_formed() && !is_word(text))
    }
}

impl MemberRef {
    /// Returns the error for a line that is not well formed and matches no live handle.
    pub fn malformed(&self) -> Diagnostic {
        let who = self.who.to_string();
        let prefixed = who
            .split_once([':', '/', '=', ' ', '.'])
            .filter(|_| !who.contains('@'))
            .and_then(|(prefix, name)| {
                nearest(prefix, ["group", "service"]).map(|prefix| format!("{prefix}:{name}"))
            });
        let help = match prefixed {
            _ if who.contains(['$', '{']) => {
                "variables are not expanded: fill it in before ddroles reads the file".to_owned()
            }
            Some(meant) if meant != who => format!("did you mean `{meant}`?"),
            _ => "write one address, id, `group:NAME` or `service:NAME` for each entry".to_owned(),
        };
        Diagnostic::at(
            self.at,
            format!("`{who}` is not an address, an id or a known handle"),
            help,
        )
    }
}

/// True if the text has the form of one email address.
pub fn is_address(text: &str) -> bool {
    let Some((local, domain)) = text.split_once('@') else {
        return false;
    };
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');
    let is_local = !local.is_empty()
        && local
            .chars()
            .all(|c| c.is_alphanumeric() || ".+-_'#%&".contains(c));
    is_local && domain.contains('.') && domain.split('.').all(is_label)
}

fn is_id(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.chars().all(|c| c.is_ascii_hexdigit() || c == '-')
}

impl Until {
    /// True if the expiry has passed, or is at most a week away.
    pub fn expires_soon(&self, now: Timestamp) -> bool {
        now.duration_until(self.expires_at) <= SignedDuration::from_hours(7 * 24)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_addresses_ids_and_known_prefixes_are_well_formed() {
        let is_well_formed = |text| parse_who(text, false).is_ok_and(|who| who.is_well_formed());
        for text in [
            "Ana <o'neil+x@mail.example.com>",
            "5a0db0c5-0000-4000-c000-000000000001",
            "service:Deploy Bot",
        ] {
            assert!(is_well_formed(text), "{text}");
        }
        for text in [
            "groups:sre",
            "${OPS}",
            "ana",
            "ana@example",
            "ana@example.com.",
            "user:ana@example.com",
            "service:Bot ana@example.com",
        ] {
            assert!(!is_well_formed(text), "{text}");
        }
    }
}
