//! Follows a list's entries through groups, down to the lines that name accounts.

use std::collections::HashMap;

use jiff::Timestamp;

use crate::config::{Description, MemberRef, Nesting, Until};

/// How a line reaches a list: through which group, and for how long.
#[derive(Debug, Clone, Copy)]
pub struct Route<'a> {
    /// The line that names the account.
    pub line: &'a MemberRef,
    /// The list's own entry. It is `line` itself, unless it names a group.
    pub entry: &'a MemberRef,
    /// The earliest end along the way.
    pub until: Option<&'a Until>,
    /// The last line along the way that has a reason.
    reasoned: &'a MemberRef,
}

impl<'a> Route<'a> {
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
    pub fn ends(self) -> Timestamp {
        self.until.map_or(Timestamp::MAX, |until| until.ends)
    }

    /// Whether its time is up.
    pub fn has_expired(self, now: Timestamp) -> bool {
        self.ends() <= now
    }

    /// The same route with another end.
    pub fn ending(self, until: Option<&'a Until>) -> Self {
        Self { until, ..self }
    }

    fn through(self, line: &'a MemberRef) -> Self {
        Self {
            line,
            until: line
                .until
                .as_deref()
                .filter(|until| until.ends < self.ends())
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
    starts: impl Iterator<Item = Route<'a>>,
    description: &'a Description,
) -> Vec<Route<'a>> {
    let mut routes = Vec::with_capacity(starts.size_hint().0);
    walk(starts, description, |route, _| routes.push(route));
    routes
}

/// Visits each such route, with the lines on its way that name groups, the outermost first.
pub fn walk<'a>(
    starts: impl Iterator<Item = Route<'a>>,
    description: &'a Description,
    mut visit: impl FnMut(Route<'a>, &[&'a MemberRef]),
) {
    let mut waiting = Vec::from_iter(starts.map(|route| (route, 0)));
    waiting.reverse();
    let mut group_lines = Vec::new();
    let mut groups_seen: HashMap<&str, Timestamp> = HashMap::new();
    while let Some((route, depth)) = waiting.pop() {
        group_lines.truncate(depth);
        let Some((name, _)) = route.line.nested() else {
            visit(route, &group_lines);
            continue;
        };
        // A group that comes up again adds something only if it leads in for longer.
        if groups_seen
            .get(name)
            .is_none_or(|&seen| seen < route.ends())
        {
            groups_seen.insert(name, route.ends());
            group_lines.push(route.line);
            let lines = description
                .groups
                .get(name)
                .into_iter()
                .flat_map(|group| group.items.iter().rev());
            waiting.extend(lines.map(|line| (route.through(line), depth + 1)));
        }
    }
}
