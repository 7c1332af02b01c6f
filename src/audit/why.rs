//! Explains why one person has each of their roles and teams, and why they lack any that the files give them.

use super::topic::Topic;
use super::{Audit, Origins};
use crate::checks::{Obstacles, Unmet, rules_covering, unmet};
use crate::config::{MemberRef, Membership, Nesting, Who};
use crate::diagnostic::Span;
use crate::model::{
    AccountIx, Kind, Principal, READ_LOGS, Ref, RoleOrTeam, Status, restricting_query,
};
use crate::resolve::{DesiredRoleOrTeam, MemberPath, Outcome, Stop, walk};
use crate::text::{Phrase, fold, name, phrase};

/// A member path to the person, with every line along it.
pub struct PathTrace<'a> {
    pub path: MemberPath<'a>,
    /// The line in the list itself, then the lines in groups. The last line names the person.
    pub lines: Vec<&'a MemberRef>,
    /// For each of `lines`, the YAML aliases that bring it into its list.
    pub aliases: Vec<Vec<Span>>,
}

impl PathTrace<'_> {
    /// Returns the spans of the lines and of their expiries. An expiry may come from another commit than its line.
    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        let expiries = self
            .lines
            .iter()
            .filter_map(|line| Some(line.until.as_ref()?.at));
        self.lines
            .iter()
            .map(|line| line.at)
            .chain(expiries)
            .chain(self.aliases.iter().flatten().copied())
    }

    fn is_about(&self, unmet: &Unmet) -> bool {
        self.spans().any(|at| Some(at) == unmet.at)
            && self.path.line.who.to_string() == unmet.member
    }
}

/// A role or a team that the person is in, is listed for, or was asked about.
pub struct Entitlement<'a> {
    pub kind: Kind,
    pub name: &'a str,
    pub is_privileged: bool,
    /// True if the person is a member in Datadog. That gives no access while the account is disabled.
    pub is_in: bool,
    pub is_admin: bool,
    /// True if the live role has the permission that was asked about.
    pub has_the_permission: bool,
    /// The member paths to the person. The path that expires last comes first.
    pub traces: Vec<PathTrace<'a>>,
    pub exception: Option<PathTrace<'a>>,
    /// The SAML attributes that are mapped to this role or team.
    pub mappings: Vec<String>,
    /// Facts that the lines do not show, such as what an apply would do.
    pub remarks: Vec<Phrase>,
}

/// The answer of `why` for one account, or for an address that has no account.
pub struct Answer<'a> {
    pub label: String,
    pub address: String,
    pub status: Option<Status>,
    /// The path to the line under `users` that decides the account's desired status.
    pub account: Option<PathTrace<'a>>,
    pub is_leaver: bool,
    /// The names of the rules that cover the person.
    pub rules: Vec<&'a str>,
    pub entitlements: Vec<Entitlement<'a>>,
}

impl Answer<'_> {
    /// True if the person is in the role or team and their account is not disabled.
    pub fn holds(&self, entitlement: &Entitlement<'_>) -> bool {
        entitlement.is_in && self.status != Some(Status::Disabled)
    }

    /// Returns the roles that give the person the permission that was asked about.
    pub fn roles_with_the_permission(&self) -> Vec<&str> {
        let giving = self
            .entitlements
            .iter()
            .filter(|entitlement| entitlement.has_the_permission && self.holds(entitlement));
        giving.map(|entitlement| entitlement.name).collect()
    }

    /// Returns every trace that the answer shows.
    pub fn traces(&self) -> impl Iterator<Item = &PathTrace<'_>> {
        let of_entitlements = self
            .entitlements
            .iter()
            .flat_map(|entitlement| entitlement.traces.iter().chain(&entitlement.exception));
        self.account.iter().chain(of_entitlements)
    }
}

/// Builds the answers about one person.
pub struct Why<'a> {
    audit: &'a Audit<'a>,
    origins: Origins<'a>,
    who: &'a Who,
    topic: Option<&'a Topic>,
    account: Option<AccountIx>,
    unmet: Vec<Unmet>,
}

impl<'a> Why<'a> {
    /// Returns an answer for each account that `who` matches. If none matches, returns one answer for the address.
    pub fn answers(
        audit: &'a Audit<'a>,
        origins: Origins<'a>,
        who: &'a Who,
        topic: Option<&'a Topic>,
    ) -> Vec<Answer<'a>> {
        let mut accounts = Vec::from_iter(
            audit
                .account_index
                .find(who)
                .accounts()
                .iter()
                .copied()
                .map(Some),
        );
        if accounts.is_empty() {
            accounts.push(None);
        }
        let mut why = Self {
            audit,
            origins,
            who,
            topic,
            account: None,
            unmet: unmet(origins.desired),
        };
        let answer = |account| {
            why.account = account;
            why.answer()
        };
        accounts.into_iter().map(answer).collect()
    }

    fn answer(&self) -> Answer<'a> {
        let (desired, account_index, topic) =
            (self.origins.desired, self.audit.account_index, self.topic);
        let roles_and_teams = desired
            .roles_and_teams()
            .filter(|role_or_team| topic.is_none_or(|topic| self.is_about(topic, role_or_team)));
        let mut entitlements =
            Vec::from_iter(roles_and_teams.map(|role_or_team| self.entitlement(role_or_team)));
        entitlements.extend(self.teams_outside_the_files());
        let is_asked_by_name = |entitlement: &Entitlement<'_>| {
            topic.is_some_and(|topic| topic.names(entitlement.kind, entitlement.name))
        };
        entitlements.retain(|entitlement| {
            entitlement.is_in
                || !entitlement.traces.is_empty()
                || entitlement.exception.is_some()
                || is_asked_by_name(entitlement)
        });
        entitlements.sort_by_key(|entitlement| (entitlement.kind, !entitlement.is_privileged));
        Answer {
            label: self.account.map_or_else(
                || self.who.to_string(),
                |account| account_index.label(account).to_owned(),
            ),
            address: self.account.map_or_else(
                || self.who.to_string(),
                |account| account_index.address(account).to_owned(),
            ),
            status: self
                .account
                .map(|account| account_index.org.accounts[account].status),
            account: self.account_trace(),
            is_leaver: self
                .principal()
                .is_some_and(|principal| desired.principals.must_leave(principal)),
            rules: self
                .principal()
                .map(|principal| rules_covering(desired, principal))
                .unwrap_or_default(),
            entitlements,
        }
    }

    /// Returns the live account or, if there is none, the principal that the desired state has for the address.
    fn principal(&self) -> Option<Principal> {
        self.account.map(Principal::Account).or_else(|| {
            self.origins
                .desired
                .principals
                .principal_without_account(self.who)
        })
    }

    fn is_about(&self, topic: &Topic, role_or_team: &DesiredRoleOrTeam<'_>) -> bool {
        let gives_it = |permission| match role_or_team.reference.role() {
            Some(Ref::Live(role)) if self.audit.org.grants[role].contains(permission) => true,
            Some(role) => self.origins.desired.roles[role]
                .permissions
                .contains(permission),
            None => false,
        };
        topic.names(role_or_team.kind(), role_or_team.name_now())
            || topic.permission.is_some_and(gives_it)
    }

    fn means_them(&self, line: &MemberRef) -> bool {
        match self.account {
            Some(account) => self
                .audit
                .account_index
                .find(&line.who)
                .accounts()
                .contains(&account),
            None => fold(&line.who.to_string()) == fold(&self.who.to_string()),
        }
    }

    /// Finds the member paths from these lines to the person. Each line is walked separately, so that the first path
    /// found does not hide the others.
    fn traces(
        &self,
        owner: Span,
        entries: impl Iterator<Item = &'a MemberRef>,
    ) -> Vec<PathTrace<'a>> {
        let mut traces = Vec::new();
        for entry in entries {
            walk(
                std::iter::once(MemberPath::of(entry)),
                self.origins.desired.config,
                |path, groups| {
                    if self.means_them(path.line) {
                        let (config, lines) =
                            (self.origins.desired.config, [groups, &[path.line]].concat());
                        let containers = groups
                            .iter()
                            .filter_map(|line| Some(config.groups.get(line.nested()?.0)?.value_at));
                        let aliases = std::iter::once(owner)
                            .chain(containers)
                            .zip(&lines)
                            .map(|(container, line)| config.aliases_between(container, line.at))
                            .collect();
                        traces.push(PathTrace {
                            path,
                            lines,
                            aliases,
                        });
                    }
                },
            );
        }
        traces.sort_by_key(|trace| {
            (
                std::cmp::Reverse(trace.path.expires_at()),
                trace.lines.len(),
            )
        });
        traces
    }

    fn account_trace(&self) -> Option<PathTrace<'a>> {
        let spec = self.origins.desired.users.spec_of(self.principal()?)?;
        let mut traces = self
            .traces(spec.path.entry.at, std::iter::once(spec.path.entry))
            .into_iter();
        let trace = traces.find(|trace| trace.path.line.at == spec.path.line.at)?;
        Some(PathTrace {
            path: spec.path,
            ..trace
        })
    }

    fn entitlement(&self, role_or_team: DesiredRoleOrTeam<'a>) -> Entitlement<'a> {
        let (entry, now) = (
            role_or_team.management.entry(),
            self.origins.desired.scope.now,
        );
        let owner = entry.map(|entry| entry.at).unwrap_or_default();
        let exceptions = self.traces(owner, entry.iter().flat_map(|entry| entry.except_members));
        let mut entitlement = Entitlement {
            traces: self.traces(owner, entry.iter().flat_map(|entry| entry.member_lines())),
            exception: exceptions
                .into_iter()
                .find(|trace| !trace.path.has_expired(now)),
            ..self.live_entitlement(role_or_team.reference, role_or_team.name_now())
        };
        let remark = self.against_the_files(&role_or_team, &entitlement);
        entitlement.remarks.splice(..0, remark);
        entitlement
            .remarks
            .extend(self.about_the_permission(&role_or_team, &entitlement));
        entitlement
    }

    /// Returns a remark if an apply would grant or revoke the permission that was asked about on this role.
    fn about_the_permission(
        &self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        entitlement: &Entitlement<'_>,
    ) -> Option<Phrase> {
        let (permission, role) = (self.topic?.permission?, role_or_team.reference.role()?);
        let named = name(self.audit.org.permission_name(permission));
        match (
            entitlement.has_the_permission,
            self.origins.desired.roles[role]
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

    /// Returns the live teams that the desired state leaves out, which happens when the files use no teams.
    fn teams_outside_the_files(&self) -> Vec<Entitlement<'a>> {
        let teams = self.audit.org.teams().iter_enumerated();
        teams
            .map(|(position, team)| (RoleOrTeam::Team(Ref::Live(position)), team.handle.as_str()))
            .filter(|&(role_or_team, handle)| {
                !self.origins.covers(role_or_team)
                    && self
                        .topic
                        .is_none_or(|topic| topic.names(Kind::Team, handle))
            })
            .map(|(role_or_team, handle)| self.live_entitlement(role_or_team, handle))
            .collect()
    }

    /// Builds an entitlement from the live org alone, without the files.
    fn live_entitlement(&self, role_or_team: RoleOrTeam, title: &'a str) -> Entitlement<'a> {
        let (audit, org) = (self.audit, self.audit.org);
        let mut entitlement = Entitlement {
            kind: role_or_team.kind(),
            name: title,
            is_privileged: false,
            is_in: false,
            is_admin: false,
            has_the_permission: false,
            traces: Vec::new(),
            exception: None,
            mappings: Vec::new(),
            remarks: Vec::new(),
        };
        match role_or_team {
            RoleOrTeam::Role(Ref::Live(role)) => {
                entitlement.is_privileged = audit.is_privileged(role);
                entitlement.is_in = self
                    .account
                    .is_some_and(|account| org.roles_of[account].contains(&role));
                let asked = self.topic.and_then(|topic| topic.permission);
                entitlement.has_the_permission =
                    asked.is_some_and(|asked| org.grants[role].contains(asked));
                if entitlement.has_the_permission && asked == org.permission_named(READ_LOGS) {
                    entitlement.remarks.extend(
                        restricting_query(audit.query(role))
                            .map(|query| phrase!("it reads only logs matching {}", name(query))),
                    );
                }
                entitlement.mappings.extend(audit.mappings(role));
                if !entitlement.is_in && org.roles[role].team_count > 0 {
                    entitlement.remarks.push(
                        "a team passes this role on to its members, and Datadog does not say which"
                            .into(),
                    );
                }
            }
            RoleOrTeam::Team(Ref::Live(position)) => {
                let team = &org.teams()[position];
                let team_membership = self.account.and_then(|account| {
                    audit
                        .teams(account)
                        .iter()
                        .find(|team_membership| team_membership.position == position)
                });
                entitlement.is_in = team_membership.is_some();
                entitlement.is_admin =
                    team_membership.is_some_and(|team_membership| team_membership.is_admin);
                entitlement
                    .mappings
                    .extend(audit.mappings_to(Kind::Team, &team.id));
                if team_membership.is_some_and(|team_membership| team_membership.is_from_saml) {
                    entitlement
                        .remarks
                        .push("a SAML mapping put them there".into());
                    return entitlement;
                }
                entitlement.remarks.extend(
                    team.managed
                        .then(|| "an outside source, such as SCIM, fills this team".into()),
                );
            }
            RoleOrTeam::Role(Ref::New(_)) | RoleOrTeam::Team(Ref::New(_)) => {}
        }
        let is_person = self
            .account
            .is_some_and(|account| !org.accounts[account].service);
        if entitlement.is_in && is_person && !entitlement.mappings.is_empty() {
            let attributes = Phrase::some_of(entitlement.mappings.iter().map(name), 5);
            entitlement
                .remarks
                .push(phrase!("a SAML mapping may have given it: {}", attributes));
        }
        entitlement
    }

    /// Returns a remark on what an apply would do about this entitlement, or on why it is unmet.
    fn against_the_files(
        &self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        entitlement: &Entitlement<'_>,
    ) -> Option<Phrase> {
        let desired = self.origins.desired;
        let is_theirs = |unmet: &&Unmet| {
            let mut traces = entitlement.traces.iter().chain(&entitlement.exception);
            traces.any(|trace| trace.is_about(unmet))
                && unmet.role_or_team.as_ref().is_some_and(|(kind, name)| {
                    (*kind, name.as_str()) == (role_or_team.kind(), role_or_team.name)
                })
        };
        if let Some(unmet) = self.unmet.iter().find(is_theirs) {
            return Some(phrase!(
                "{}: {}",
                &unmet.obstacle.why,
                &unmet.obstacle.advice
            ));
        }
        let principal = self.principal()?;
        let outcome = entitlement
            .traces
            .first()
            .map(|trace| desired.outcome(role_or_team, &Ok(principal), trace.path));
        let is_listed = !matches!(outcome, None | Some(Outcome::Expired));
        let stop = desired.stop(role_or_team, principal);
        let is_watched = role_or_team.members.membership == Some(Membership::Watch);
        let words = match (
            entitlement.is_in,
            desired.is_in_afterwards(role_or_team, principal),
        ) {
            (true, false)
                if !desired.principals.is_enabled_before(principal)
                    && !desired.principals.has_desired_status(principal) =>
            {
                return None;
            }
            (true, false) => "an apply would take it away",
            (true, true) if is_listed || is_watched => return None,
            (true, true) if matches!(stop, Some(Stop::IgnoredEntry(_) | Stop::IgnoredMember)) => {
                "an apply leaves it, under `ignore`"
            }
            (true, true) if role_or_team.members.membership == Some(Membership::Exact) => {
                return stop.map(|stop| {
                    phrase!(
                        "an apply leaves it, since {}",
                        Obstacles(desired).of_stop(&stop).why
                    )
                });
            }
            (true, true) if role_or_team.members.membership.is_some() => {
                "an apply leaves it, since its list is not exact"
            }
            (true, true) => "an apply leaves it",
            (false, true) if self.account.is_none() => {
                "an apply would create the account and add it"
            }
            (false, true) if role_or_team.live.is_none() => {
                "it does not exist until an apply creates it"
            }
            (false, true) => "that is not applied yet, or they have since been removed in Datadog",
            (false, false) if matches!(outcome, Some(Outcome::Leaver(_))) => {
                "`users` marks them as a leaver, which overrules this"
            }
            (false, false) if matches!(outcome, Some(Outcome::Watched)) => {
                "the list is only watched, so an apply adds nobody"
            }
            (false, false) => return None,
        };
        Some(words.into())
    }
}
