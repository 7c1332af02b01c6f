//! Expands the groups in a list of members, down to the lines that name accounts.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use crate::config::{Config, MemberRef, Nesting, Until};

/// How a line reaches a list of members: through which group, and until when.
#[derive(Debug, Clone, Copy)]
pub struct MemberPath<'a> {
    /// The line that names the account.
    pub line: &'a MemberRef,
    /// The line in the list itself. It is the same as `line`, unless it names a group.
    pub entry: &'a MemberRef,
    /// The earliest expiry of any line on the path.
    pub until: Option<&'a Until>,
    /// The innermost line on the path that has a reason, or else `entry`.
    reasoned: &'a MemberRef,
}

impl<'a> MemberPath<'a> {
    /// Returns the path that starts at one line of a list.
    pub fn of(entry: &'a MemberRef) -> Self {
        Self {
            line: entry,
            entry,
            until: entry.until.as_deref(),
            reasoned: entry,
        }
    }

    /// Returns the group that the list names, or `None` if the list names the account directly.
    pub fn group(self) -> Option<&'a str> {
        self.entry.nested().map(|(name, _)| name)
    }

    /// Returns the innermost `reason` on the path.
    pub fn reason(self) -> Option<&'a str> {
        Some(&self.reasoned.reason()?.value)
    }

    /// Returns the first instant at which the path has expired, or `Timestamp::MAX` if it has no expiry.
    pub fn expires_at(self) -> Timestamp {
        self.until.map_or(Timestamp::MAX, |until| until.expires_at)
    }

    pub fn has_expired(self, now: Timestamp) -> bool {
        self.expires_at() <= now
    }

    /// Returns the same path with another expiry.
    pub fn with_until(self, until: Option<&'a Until>) -> Self {
        Self { until, ..self }
    }

    fn through(self, line: &'a MemberRef) -> Self {
        Self {
            line,
            until: line
                .until
                .as_deref()
                .filter(|until| until.expires_at < self.expires_at())
                .or(self.until),
            reasoned: if line.reason().is_some() {
                line
            } else {
                self.reasoned
            },
            ..self
        }
    }

    /// Returns text such as "via group:sre, until 2027-01-31, for the migration". Here, `before_reason` is "for ".
    pub fn describe(self, now: Timestamp, before_reason: &str) -> Option<String> {
        let until_word = if self.has_expired(now) {
            "expired"
        } else {
            "until"
        };
        let parts = [
            self.group().map(|group| format!("via group:{group}")),
            self.until
                .map(|until| format!("{until_word} {}", until.written)),
            self.reason()
                .map(|reason| format!("{before_reason}{reason}")),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten());
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

/// Returns every path from `starts` to a line that names an account, in file order.
pub fn expand<'a>(
    starts: impl Iterator<Item = MemberPath<'a>>,
    config: &'a Config,
) -> Vec<MemberPath<'a>> {
    let mut paths = Vec::with_capacity(starts.size_hint().0);
    walk(starts, config, |path, _| paths.push(path));
    paths
}

/// Calls `visit` with each path that `expand` returns, and with the lines on it that name groups, outermost first.
pub fn walk<'a>(
    starts: impl Iterator<Item = MemberPath<'a>>,
    config: &'a Config,
    mut visit: impl FnMut(MemberPath<'a>, &[&'a MemberRef]),
) {
    let mut waiting = Vec::from_iter(starts.map(|path| (path, 0)));
    waiting.reverse();
    let mut group_lines = Vec::new();
    let mut groups_seen: HashMap<&str, Timestamp> = HashMap::new();
    let mut dated_lines_seen = HashSet::new();
    while let Some((path, depth)) = waiting.pop() {
        group_lines.truncate(depth);
        let Some((name, _)) = path.line.nested() else {
            visit(path, &group_lines);
            continue;
        };
        // A group that was already expanded matters again only if this path expires later, or has its own `until`.
        let is_newly_dated = path.line.until.is_some() && dated_lines_seen.insert(path.line.at);
        let latest = groups_seen.entry(name).or_insert(Timestamp::MIN);
        if *latest < path.expires_at() || is_newly_dated {
            *latest = path.expires_at().max(*latest);
            group_lines.push(path.line);
            let lines = config
                .groups
                .get(name)
                .into_iter()
                .flat_map(|group| group.items.iter().rev());
            waiting.extend(lines.map(|line| (path.through(line), depth + 1)));
        }
    }
}
