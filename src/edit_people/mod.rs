//! Works out the edits of `add`, `remove` and `offboard`.
//!
//! Each command is a list of steps. A step looks at the desired state and proposes edits, and the files are resolved
//! again after each. At the end, [`verify`] compares the timelines before and after, for everyone.

mod accounts;
mod add;
mod batch;
mod effects;
mod files_only;
mod notes;
mod offboard;
#[cfg(test)]
mod properties;
mod remove;
mod request;
mod unmet;
mod verify;
mod view;

pub use effects::Effect;
pub use files_only::assumed_org;
pub use request::{Action, Expiry, Named, Request, Target};

use crate::config;
use crate::config::{Loaded, Sources};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{AccountIx, Kind, Mapping, Saml};
use crate::resolve::{AccountIndex, Scope};
use batch::Batch;
use request::Subject;
use view::View;

/// What is known about the org.
pub struct OrgFacts<'a> {
    pub account_index: &'a AccountIndex<'a>,
    /// True if the org was not read, and is the one from [`assumed_org`].
    pub is_assumed: bool,
    pub saml: &'a Saml,
    /// The mappings to roles and teams that could be read.
    pub mappings: &'a [Mapping],
    pub scope: &'a Scope,
}

/// Edited files that have the requested effect.
pub struct Proposal {
    pub sources: Sources,
    pub effects: Vec<Effect>,
    /// The live accounts of the people in the request.
    pub accounts: Vec<AccountIx>,
    /// The warnings and notes that the edit causes. They point into `sources`.
    pub diagnostics: Diagnostics,
}

/// Why nothing can be changed. The errors point into `sources`.
pub struct Refusal {
    pub errors: Vec<Diagnostic>,
    pub sources: Box<Sources>,
}

/// What every step and check is given.
struct Job<'a> {
    request: &'a Request,
    subjects: &'a [Subject],
    facts: &'a OrgFacts<'a>,
    before: &'a View<'a>,
}

/// Proposes edits, given the files as the earlier steps left them.
type Step = fn(&Job<'_>, &View<'_>, &mut Batch);

/// Edits a copy of the files, and checks that it has the requested effect and no other.
pub fn propose(
    original: &Sources,
    request: &Request,
    facts: &OrgFacts<'_>,
) -> Result<Proposal, Refusal> {
    let refuse = |errors: Vec<Diagnostic>, sources: &Sources| Refusal {
        errors,
        sources: Box::new(sources.clone()),
    };
    let loaded = load(original, request, facts);
    let before = View::new(&loaded, facts);
    // An assumed org can cause errors that the real one would not, so only new errors count there.
    let errors = if facts.is_assumed {
        &loaded.diagnostics.errors
    } else {
        &before.diagnostics.errors
    };
    if !errors.is_empty() {
        return Err(refuse(errors.clone(), original));
    }
    let mut notes = Vec::new();
    let subjects = request::subjects(request, &before, facts, &mut notes)
        .map_err(|errors| refuse(errors, original))?;
    let job = Job {
        request,
        subjects: &subjects,
        facts,
        before: &before,
    };
    let (steps, obstacles) = match request.action {
        Action::Add { .. } => (add::STEPS, add::obstacles(&job)),
        Action::Remove => (remove::STEPS, Vec::new()),
        Action::Offboard => (offboard::STEPS, Vec::new()),
    };
    if !obstacles.is_empty() {
        return Err(refuse(obstacles, original));
    }
    let (mut steps, mut sources) = (steps.iter(), original.clone());
    loop {
        let loaded = load(&sources, request, facts);
        let view = View::new(&loaded, facts);
        if loaded.diagnostics.has_errors() {
            return Err(refuse(loaded.diagnostics.errors.clone(), &sources));
        }
        let edited = steps.find_map(|step| {
            let mut batch = Batch::default();
            step(&job, &view, &mut batch);
            batch.apply(&sources).transpose()
        });
        match edited {
            Some(edited) => sources = edited.map_err(|error| refuse(vec![error], &sources))?,
            None => {
                let mut diagnostics =
                    verify::verify(&job, &view).map_err(|errors| refuse(errors, &sources))?;
                diagnostics.notes.splice(..0, notes);
                let accounts = subjects
                    .iter()
                    .filter_map(|subject| subject.account)
                    .collect();
                return Ok(Proposal {
                    effects: effects::effects(&job, &view),
                    accounts,
                    diagnostics,
                    sources,
                });
            }
        }
    }
}

fn load(sources: &Sources, request: &Request, facts: &OrgFacts<'_>) -> Loaded {
    let mut loaded = config::load(sources);
    if facts.is_assumed {
        files_only::keep_only_people(&mut loaded.config);
    }
    // Without a `teams` key no team is resolved, and the first entry would seem to change all of them.
    if request
        .targets()
        .any(|target| target.kind() == Some(Kind::Team))
    {
        loaded.config.teams.get_or_insert_default();
    }
    loaded
}
