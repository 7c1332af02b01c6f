//! Follows a list's entries through groups, down to the lines that name accounts.

use std::collections::HashMap;

use jiff::Timestamp;

use crate::config::{Config, MemberRef, Nesting, Until};

/// How a line reaches a list: through which group, and for how long.
#[derive(Debug, Clone, Copy)]
pub struct MemberPath<'a> {
    /// The line that names the account.
    pub line: &'a MemberRef,
    /// The list's own entry. It is `line` itself, unless it names a group.
    pub entry: &'a MemberRef,
    /// The earliest end along the way.
    pub until: Option<&'a Until>,
    /// The last line along the way that has a reason.
    reasoned: &'a MemberRef,
}

impl<'a> MemberPath<'a> {
    /// The route that starts at one entry of a list.
    pub fn of(entry: &'a MemberRef) -> Self {
        Self {
            line: entry,
            entry,
            until: entry.until.as_deref(),
            reasoned: entry,
        }
    }

    /// The group that the list names, if the line is not the list's own.
    pub fn group(self) -> Option<&'a str> {
        self.entry.nested().map(|(name, _)| name)
    }

    /// The reason that the files give.
    pub fn reason(self) -> Option<&'a str> {
        Some(&self.reasoned.reason.as_ref()?.value)
    }

    /// The first instant at which it no longer leads in.
    pub fn expires_at(self) -> Timestamp {
        self.until.map_or(Timestamp::MAX, |until| until.expires_at)
    }

    /// Whether its time is up.
    pub fn has_expired(self, now: Timestamp) -> bool {
        self.expires_at() <= now
    }

    /// The same route with another end.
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
            reasoned: if line.reason.is_some() {
                line
            } else {
                self.reasoned
            },
            ..self
        }
    }

    /// "via group:sre, until 2027-01-31, for the migration". `before_reason` leads into the reason.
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

/// Every route from these starts to a line that names an account, in the order of the files.
pub fn expand<'a>(
    starts: impl Iterator<Item = MemberPath<'a>>,
    config: &'a Config,
) -> Vec<MemberPath<'a>> {
    let mut paths = Vec::with_capacity(starts.size_hint().0);
    walk(starts, config, |path, _| paths.push(path));
    paths
}

/// Visits each such route, with the lines on its way that name groups, the outermost first.
pub fn walk<'a>(
    starts: impl Iterator<Item = MemberPath<'a>>,
    config: &'a Config,
    mut visit: impl FnMut(MemberPath<'a>, &[&'a MemberRef]),
) {
    let mut waiting = Vec::from_iter(starts.map(|path| (path, 0)));
    waiting.reverse();
    let mut group_lines = Vec::new();
    let mut groups_seen: HashMap<&str, Timestamp> = HashMap::new();
    while let Some((path, depth)) = waiting.pop() {
        group_lines.truncate(depth);
        let Some((name, _)) = path.line.nested() else {
            visit(path, &group_lines);
            continue;
        };
        // A group that comes up again adds something only if it leads in for longer.
        if groups_seen
            .get(name)
            .is_none_or(|&seen| seen < path.expires_at())
        {
            groups_seen.insert(name, path.expires_at());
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
