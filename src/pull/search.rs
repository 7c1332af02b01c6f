//! Finds the edits that are safe to make together.
//!
//! Usually all are. If not, the entries are split and each part is tried on top of what was accepted so far.

use std::collections::HashSet;

use super::round::{Round, Tried};
use super::start::{Start, differences, keys, still_in, watched};
use super::{roles, teams, users, with_edited};
use crate::config::Sources;
use crate::config::edit::Edited;
use crate::diagnostic::Diagnostic;
use crate::diff::Changes;
use crate::model::Kind;
use crate::operation::ChangeKey;
use crate::text::phrase;

/// No sound pull needs this many rounds. The limit makes sure that every pull ends.
const MAX_ROUNDS: usize = 1000;

/// The kind and the name of a role, a team or an account.
pub type EntryName = (Kind, String);

/// Why some edits are not safe.
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// The entries that most likely cause it.
    pub suspects: HashSet<EntryName>,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostic,
            suspects: HashSet::new(),
        }
    }
}

/// The files after the edits that were accepted so far.
#[derive(Clone, Default)]
pub struct Progress {
    /// `None` until something is edited.
    pub sources: Option<Sources>,
    pub displaced_comments: Vec<(usize, String)>,
    tried: Tried,
}

/// How edited files still differ from the org.
pub struct Remainder {
    pub differences: HashSet<ChangeKey>,
    pub watched: HashSet<EntryName>,
    pub undecided: Vec<Diagnostic>,
}

pub struct Search<'s> {
    start: &'s Start<'s>,
    /// The entries that are refused, or not tried yet.
    left_out: HashSet<EntryName>,
    pub progress: Progress,
    remainder: Option<Remainder>,
    pub refused: Vec<Diagnostic>,
}

impl<'s> Search<'s> {
    /// Makes every safe edit.
    pub fn run(start: &'s Start<'s>) -> Result<(Self, Remainder), Diagnostic> {
        let entries = start.entries();
        let mut search = Self {
            start,
            left_out: entries.iter().cloned().collect(),
            progress: Progress::default(),
            remainder: None,
            refused: Vec::new(),
        };
        search.accept(&entries);
        let remainder = match search.remainder.take() {
            Some(remainder) => remainder,
            None => search.attempt().map_err(|failure| failure.diagnostic)?.1,
        };
        Ok((search, remainder))
    }

    fn accept(&mut self, entries: &[EntryName]) {
        entries
            .iter()
            .for_each(|entry| _ = self.left_out.remove(entry));
        match self.attempt() {
            Ok((progress, remainder)) => {
                (self.progress, self.remainder) = (progress, Some(remainder))
            }
            Err(failure) => {
                self.left_out.extend(entries.iter().cloned());
                self.split(entries, *failure);
            }
        }
    }

    /// Accepts what it can of `entries`, which fail when they are all edited.
    fn split(&mut self, entries: &[EntryName], failure: Failure) {
        if let [(kind, name)] = entries {
            let message = phrase!(
                "{} is left as it is: {}",
                kind.display_name(name),
                &failure.diagnostic.message
            );
            return self.refused.push(Diagnostic {
                message,
                ..failure.diagnostic
            });
        }
        let (mut second, mut first): (Vec<EntryName>, Vec<EntryName>) = entries
            .iter()
            .cloned()
            .partition(|entry| failure.suspects.contains(entry));
        if first.is_empty() || second.is_empty() {
            // Most entries are accounts, and those rarely fail, so they are split from the others first.
            (first, second) = entries
                .iter()
                .cloned()
                .partition(|(kind, _)| *kind == Kind::User);
        }
        if first.is_empty() || second.is_empty() {
            first = entries.to_vec();
            second = first.split_off(entries.len() / 2);
        }
        if second.is_empty() {
            return;
        }
        let refused_before = self.refused.len();
        self.accept(&first);
        match self.refused.len() == refused_before {
            true => self.split(&second, failure),
            false => self.accept(&second),
        }
    }

    /// Edits every entry that is not left out. Diffs again after each round, because an edit to one role can change
    /// the roles that extend it.
    fn attempt(&self) -> Result<(Progress, Remainder), Box<Failure>> {
        let (start, mut progress) = (self.start, self.progress.clone());
        for _ in 0..MAX_ROUNDS {
            let Progress { sources, tried, .. } = &mut progress;
            let outcome = match sources {
                None => self.round(start.changes, start.sources, tried),
                Some(edited) => {
                    with_edited(edited, start.account_index(), &start.scope, |changes, _| {
                        self.round(changes, edited, tried)
                    })
                    .map_err(Failure::from)?
                }
            };
            match outcome? {
                RoundResult::Done(remainder) => return Ok((progress, remainder)),
                RoundResult::Edited(edited) => {
                    progress.sources = Some(edited.sources);
                    progress
                        .displaced_comments
                        .extend(edited.displaced_comments);
                }
            }
        }
        Err(Box::new(by_hand("the edits never come to an end").into()))
    }

    fn round(
        &self,
        changes: &Changes<'_>,
        sources: &Sources,
        tried: &mut Tried,
    ) -> Result<RoundResult, Box<Failure>> {
        // No later round can undo this, and the files may be about to grow a lot.
        self.start.check_joiners(changes.desired)?;
        let mut round = Round::new(changes, sources, self.start.saml, tried, &self.left_out);
        if !users::edit(&mut round) {
            roles::edit(&mut round);
            teams::edit(&mut round);
        }
        let mut undecided = round.undecided;
        if let Some(edited) = round
            .editor
            .finish()
            .map_err(|declined| Failure::from(by_hand(declined.reason())))?
        {
            return Ok(RoundResult::Edited(edited));
        }
        let differences = differences(changes);
        self.start.check(changes, &differences, sources)?;
        undecided.extend(still_in(changes.desired));
        Ok(RoundResult::Done(Remainder {
            differences: keys(&differences),
            watched: watched(changes.desired).into_iter().collect(),
            undecided,
        }))
    }
}

enum RoundResult {
    Edited(Edited),
    Done(Remainder),
}

fn by_hand(why: &'static str) -> Diagnostic {
    Diagnostic::new(why, "make this change by hand; `ddroles drift` shows it")
}
