//! Why one person holds each of their roles and teams, and why they lack one that the files list them for.

use super::{Audit, Origins};
use crate::config::{MemberRef, Membership, Who};
use crate::diff::unmet;
use crate::model::{AccountIx, Holder, Kind, PermissionIx, Place, Ref, Status};
use crate::operation::Unmet;
use crate::problem::Span;
use crate::resolve::{Route, WantedPlace, walk};
use crate::text::{Phrase, fold, name, phrase};

/// What a question is narrowed to. One word may name a role, a team and a permission at once.
pub struct Topic {
    pub permission: Option<PermissionIx>,
    pub places: Vec<(Kind, String)>,
}

/// One way in which a list reaches a person.
pub struct Trail<'a> {
    pub route: Route<'a>,
    /// The lines on the way: the list's own entry, those in groups, and last the one that names the person.
    pub lines: Vec<&'a MemberRef>,
}

impl Trail<'_> {
    /// Where its lines are, and their ends, which may have been written by other commits.
    pub fn places(&self) -> impl Iterator<Item = Span> + '_ {
        let ends = self
            .lines
            .iter()
            .filter_map(|line| Some(line.until.as_ref()?.at));
        self.lines.iter().map(|line| line.at).chain(ends)
    }

    fn is_about(&self, unmet: &Unmet) -> bool {
        self.places().any(|at| at == unmet.at) && self.route.line.who.to_string() == unmet.member
    }
}

/// A role or a team that the person is in, is listed for, or was asked about.
pub struct Holding<'a> {
    pub kind: Kind,
    pub name: &'a str,
    pub is_privileged: bool,
    /// Datadog has them in it. That counts for nothing while the account is disabled.
    pub is_in: bool,
    pub is_admin: bool,
    /// In Datadog, it has the permission that was asked about.
    pub has_the_permission: bool,
    /// The one that keeps them in for longest comes first.
    pub trails: Vec<Trail<'a>>,
    pub exception: Option<Trail<'a>>,
    /// The SAML attributes that lead into it.
    pub mappings: Vec<String>,
    /// What the lines alone do not tell.
    pub remarks: Vec<Phrase>,
}

/// All that is known of one account, or of an address that has none.
pub struct Answer<'a> {
    pub label: String,
    pub address: String,
    pub status: Option<Status>,
    /// The line under `users` that decides about the account.
    pub account: Option<Trail<'a>>,
    pub is_leaver: bool,
    pub holdings: Vec<Holding<'a>>,
}

impl Answer<'_> {
    /// Whether a holding gives the person anything now.
    pub fn holds(&self, holding: &Holding<'_>) -> bool {
        holding.is_in && self.status != Some(Status::Disabled)
    }

    /// The roles that give them the permission that was asked about.
    pub fn roles_with_the_permission(&self) -> Vec<&str> {
        let giving = self
            .holdings
            .iter()
            .filter(|holding| holding.has_the_permission && self.holds(holding));
        giving.map(|holding| holding.name).collect()
    }

    /// Every trail that the answer shows.
    pub fn trails(&self) -> impl Iterator<Item = &Trail<'_>> {
        let of_holdings = self
            .holdings
            .iter()
            .flat_map(|holding| holding.trails.iter().chain(&holding.exception));
        self.account.iter().chain(of_holdings)
    }
}

/// A question about one person.
pub struct Why<'a> {
    audit: &'a Audit<'a>,
    origins: Origins<'a>,
    who: &'a Who,
    topic: Option<&'a Topic>,
    account: Option<AccountIx>,
    unmet: Vec<Unmet>,
}

impl<'a> Why<'a> {
    /// An answer for each account that `who` fits or, if there is none, for the address itself.
    pub fn answers(
        audit: &'a Audit<'a>,
        origins: Origins<'a>,
        who: &'a Who,
        topic: Option<&'a Topic>,
    ) -> Vec<Answer<'a>> {
        let mut accounts =
            Vec::from_iter(audit.people.find(who).accounts().iter().copied().map(Some));
        if accounts.is_empty() {
            accounts.push(None);
        }
        let mut why = Self {
            audit,
            origins,
            who,
            topic,
            account: None,
            unmet: unmet(origins.wanted),
        };
        let answer = |account| {
            why.account = account;
            why.answer()
        };
        accounts.into_iter().map(answer).collect()
    }

    fn answer(&self) -> Answer<'a> {
        let (wanted, people, topic) = (self.origins.wanted, self.audit.people, self.topic);
        let places = wanted
            .places()
            .filter(|place| topic.is_none_or(|topic| self.is_about(topic, place)));
        let mut holdings = Vec::from_iter(places.map(|place| self.holding(place)));
        holdings.extend(self.teams_outside_the_files());
        let is_asked_by_name = |holding: &Holding<'_>| {
            topic.is_some_and(|topic| topic.names(holding.kind, holding.name))
        };
        holdings.retain(|holding| {
            holding.is_in
                || !holding.trails.is_empty()
                || holding.exception.is_some()
                || is_asked_by_name(holding)
        });
        holdings.sort_by_key(|holding| (holding.kind, !holding.is_privileged));
        Answer {
            label: self.account.map_or_else(
                || self.who.to_string(),
                |account| people.label(account).to_owned(),
            ),
            address: self.account.map_or_else(
                || self.who.to_string(),
                |account| people.address(account).to_owned(),
            ),
            status: self
                .account
                .map(|account| people.org.accounts[account].status),
            account: self.account_trail(),
            is_leaver: self
                .holder()
                .is_some_and(|holder| wanted.holders.must_leave(holder)),
            holdings,
        }
    }

    /// The live account, or what stands for the address in the wanted org.
    fn holder(&self) -> Option<Holder> {
        self.account
            .map(Holder::Account)
            .or_else(|| self.origins.wanted.holders.stand_in_for(self.who))
    }

    fn is_about(&self, topic: &Topic, place: &WantedPlace<'_>) -> bool {
        let gives_it = |permission| match place.place.role() {
            Some(Ref::Live(role)) if self.audit.org.grants[role].contains(permission) => true,
            Some(role) => self.origins.wanted.roles[role]
                .permissions
                .contains(permission),
            None => false,
        };
        topic.names(place.kind(), place.name_now()) || topic.permission.is_some_and(gives_it)
    }

    fn means_them(&self, line: &MemberRef) -> bool {
        match self.account {
            Some(account) => self
                .audit
                .people
                .find(&line.who)
                .accounts()
                .contains(&account),
            None => fold(&line.who.to_string()) == fold(&self.who.to_string()),
        }
    }

    /// Each entry of a list is followed by itself, so that a second way in is not hidden by the first.
    fn trails(&self, entries: impl Iterator<Item = &'a MemberRef>) -> Vec<Trail<'a>> {
        let mut trails = Vec::new();
        for entry in entries {
            walk(
                std::iter::once(Route::of(entry)),
                self.origins.wanted.description,
                |route, groups| {
                    if self.means_them(route.line) {
                        trails.push(Trail {
                            route,
                            lines: [groups, &[route.line]].concat(),
                        });
                    }
                },
            );
        }
        trails.sort_by_key(|trail| (std::cmp::Reverse(trail.route.ends()), trail.lines.len()));
        trails
    }

    fn account_trail(&self) -> Option<Trail<'a>> {
        let claim = self.origins.wanted.users.claim_of(self.holder()?)?;
        let mut trails = self.trails(std::iter::once(claim.route.entry)).into_iter();
        let trail = trails.find(|trail| trail.route.line.at == claim.route.line.at)?;
        Some(Trail {
            route: claim.route,
            ..trail
        })
    }

    fn holding(&self, place: WantedPlace<'a>) -> Holding<'a> {
        let (entry, now) = (place.standing.entry(), self.origins.wanted.scope.now);
        let exceptions = self.trails(entry.iter().flat_map(|entry| entry.except_members));
        let mut holding = Holding {
            trails: self.trails(entry.iter().flat_map(|entry| entry.people())),
            exception: exceptions
                .into_iter()
                .find(|trail| !trail.route.has_expired(now)),
            ..self.live_holding(place.place, place.name_now())
        };
        let remark = self.against_the_files(&place, &holding);
        holding.remarks.splice(..0, remark);
        holding
            .remarks
            .extend(self.about_the_permission(&place, &holding));
        holding
    }

    /// Whether an apply would change the role's having the permission that was asked about.
    fn about_the_permission(
        &self,
        place: &WantedPlace<'_>,
        holding: &Holding<'_>,
    ) -> Option<Phrase> {
        let (permission, role) = (self.topic?.permission?, place.place.role()?);
        let named = name(self.audit.org.permission_name(permission));
        match (
            holding.has_the_permission,
            self.origins.wanted.roles[role]
                .permissions
                .contains(permission),
        ) {
            (true, false) => Some(phrase!(
                "the files do not give the role {}, so an apply would revoke it",
                named
            )),
            (false, true) => Some(phrase!(
                "the files give the role {}, which it lacks in Datadog",
                named
            )),
            _ => None,
        }
    }

    /// Files without teams are not compared with any.
    fn teams_outside_the_files(&self) -> Vec<Holding<'a>> {
        let teams = self.audit.org.teams().iter_enumerated();
        teams
            .map(|(position, team)| (Place::Team(Ref::Live(position)), team.handle.as_str()))
            .filter(|&(place, handle)| {
                !self.origins.covers(place)
                    && self
                        .topic
                        .is_none_or(|topic| topic.names(Kind::Team, handle))
            })
            .map(|(place, handle)| self.live_holding(place, handle))
            .collect()
    }

    /// What Datadog alone shows.
    fn live_holding(&self, place: Place, title: &'a str) -> Holding<'a> {
        let (audit, org) = (self.audit, self.audit.org);
        let mut holding = Holding {
            kind: place.kind(),
            name: title,
            is_privileged: false,
            is_in: false,
            is_admin: false,
            has_the_permission: false,
            trails: Vec::new(),
            exception: None,
            mappings: Vec::new(),
            remarks: Vec::new(),
        };
        match place {
            Place::Role(Ref::Live(role)) => {
                holding.is_privileged = audit.is_privileged(role);
                holding.is_in = self
                    .account
                    .is_some_and(|account| org.roles_of[account].contains(&role));
                let asked = self.topic.and_then(|topic| topic.permission);
                holding.has_the_permission =
                    asked.is_some_and(|asked| org.grants[role].contains(asked));
                holding.mappings.extend(audit.mappings(role));
                if !holding.is_in && org.roles[role].team_count > 0 {
                    holding.remarks.push(
                        "a team passes this role on to its members, and Datadog does not say which"
                            .into(),
                    );
                }
            }
            Place::Team(Ref::Live(position)) => {
                let team = &org.teams()[position];
                let seat = self.account.and_then(|account| {
                    audit
                        .teams(account)
                        .iter()
                        .find(|seat| seat.position == position)
                });
                holding.is_in = seat.is_some();
                holding.is_admin = seat.is_some_and(|seat| seat.is_admin);
                holding
                    .mappings
                    .extend(audit.mappings_to(Kind::Team, &team.id));
                if seat.is_some_and(|seat| seat.is_from_saml) {
                    holding.remarks.push("a SAML mapping put them there".into());
                    return holding;
                }
                holding.remarks.extend(
                    team.managed
                        .then(|| "an outside source, such as SCIM, fills this team".into()),
                );
            }
            Place::Role(Ref::New(_)) | Place::Team(Ref::New(_)) => {}
        }
        let is_person = self
            .account
            .is_some_and(|account| !org.accounts[account].service);
        if holding.is_in && is_person && !holding.mappings.is_empty() {
            let attributes = Phrase::some_of(holding.mappings.iter().map(name), 5);
            holding
                .remarks
                .push(phrase!("a SAML mapping may have given it: {}", attributes));
        }
        holding
    }

    /// What an apply would do about a holding, or what keeps it from being as the files ask.
    fn against_the_files(&self, place: &WantedPlace<'_>, holding: &Holding<'_>) -> Option<Phrase> {
        let wanted = self.origins.wanted;
        let is_theirs = |unmet: &&Unmet| {
            let mut trails = holding.trails.iter().chain(&holding.exception);
            trails.any(|trail| trail.is_about(unmet))
                && unmet.place.as_ref().is_some_and(|(kind, name)| {
                    (*kind, name.as_str()) == (place.kind(), place.name)
                })
        };
        if let Some(unmet) = self.unmet.iter().find(is_theirs) {
            return Some(phrase!(
                "{}: {}",
                &unmet.obstacle.why,
                &unmet.obstacle.advice
            ));
        }
        let holder = self.holder()?;
        let is_listed = holding
            .trails
            .first()
            .is_some_and(|trail| !trail.route.has_expired(wanted.scope.now));
        let is_watched = place.roster.membership == Some(Membership::Watch);
        let words = match (holding.is_in, wanted.is_in_afterwards(place, holder)) {
            (true, false)
                if !wanted.holders.is_enabled_before(holder)
                    && !wanted.holders.has_fate(holder) =>
            {
                return None;
            }
            (true, false) => "an apply would take it away",
            (true, true) if is_listed || is_watched => return None,
            (true, true) if place.standing.is_ignored || wanted.holders.is_ignored(holder) => {
                "an apply leaves it, under `ignore`"
            }
            (true, true) if place.roster.membership.is_some() => {
                "an apply leaves it, since its list is not exact"
            }
            (true, true) => "an apply leaves it",
            (false, true) if self.account.is_none() => {
                "an apply would create the account and add it"
            }
            (false, true) if place.live.is_none() => "it does not exist until an apply creates it",
            (false, true) => "that is not applied yet, or they have since been removed in Datadog",
            (false, false) if is_listed && wanted.holders.must_leave(holder) => {
                "`users` marks them as a leaver, which overrules this"
            }
            (false, false) if is_listed && is_watched && holding.exception.is_none() => {
                "the list is only watched, so an apply adds nobody"
            }
            (false, false) => return None,
        };
        Some(words.into())
    }
}

impl Topic {
    fn names(&self, kind: Kind, name: &str) -> bool {
        self.places
            .iter()
            .any(|place| place.0 == kind && place.1 == name)
    }

    /// What the text names in Datadog or in the files, in any letter case. The error has every name there is.
    pub fn find<'a>(
        typed: &str,
        audit: &Audit<'a>,
        origins: Origins<'a>,
    ) -> Result<Self, Vec<&'a str>> {
        let org = audit.org;
        let mut known: Vec<(&str, Kind, &str)> = Vec::new();
        for place in origins.wanted.places() {
            known.extend(
                [place.name, place.name_now()].map(|alias| (alias, place.kind(), place.name_now())),
            );
        }
        for team in org.teams() {
            known.extend(
                [&team.handle, &team.name]
                    .map(|alias| (alias.as_str(), Kind::Team, team.handle.as_str())),
            );
        }
        let is_typed = |name: &str| fold(name) == fold(typed.trim());
        let places = Vec::from_iter(
            known
                .iter()
                .filter(|(alias, ..)| is_typed(alias))
                .map(|&(_, kind, name)| (kind, name.to_owned())),
        );
        let permission = org.permissions.position(|permission| {
            permission
                .aliases
                .iter()
                .chain([&permission.name])
                .any(|name| is_typed(name))
        });
        if places.is_empty() && permission.is_none() {
            let permissions = org
                .permissions
                .iter()
                .map(|permission| permission.name.as_str());
            return Err(known
                .iter()
                .map(|(alias, ..)| *alias)
                .chain(permissions)
                .collect());
        }
        Ok(Self { permission, places })
    }
}
