//! The codes of refusals, warnings and notes. Scripts match on them, so a code is never renamed.

use strum::{Display, EnumString, IntoStaticStr, VariantNames};

use crate::model::Kind;

/// What a refusal, a warning or a note is about. `docs/json.md` explains each.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, Display, EnumString, IntoStaticStr, VariantNames,
)]
#[strum(serialize_all = "snake_case")]
pub enum Code {
    // Guards.
    WrongOrg,
    Lockout,
    LargeRemoval,
    RoleInUse,
    TeamInUse,
    StalePlan,
    Policy,
    LikelyTypo,
    NewDomain,
    LeavesRule,

    // Warnings.
    UnknownMember,
    AmbiguousMember,
    DisabledMember,
    Unused,
    Ignored,
    UnmatchedIgnore,
    UnknownPermission,
    ExpiryUnchecked,
    CommentMoved,
    ManagedTeam,
    SamlAndMembers,
    SamlNoRole,
    NoEffect,
    BriefGap,
    BriefExcess,
    PossibleRename,
    SamlEnforced,
    SamlUnknown,
    UnknownCaller,
    LockoutUnchecked,
    ScopedGrants,
    Unmanaged,
    BaseUnusable,
    NamelessRole,
    NearAddress,
    InvalidName,
    BuiltInQuery,
    UntilInDisabledGroup,
    UnmatchedDelete,
    UnknownAssignment,
    UnknownInRule,
    UnmatchedRule,
    ReadBack,
    // Notes.
    Expired,
    ExpiresSoon,
    Inherited,
    AlreadyDeleted,
    AcceptedDrift,
    StillHolds,
    TeamLinked,
    MinimalAccess,
    Overruled,
    OpenTeam,
    FixedMembership,
    NoActiveMember,
    UnknownLeaver,
    DatasetsUnknown,
    InheritedLogs,
    AccountEnds,
    OverruledLine,
    OutlastedUntil,
    IneffectiveEdit,
    UnreadFile,
    NoBase,
}

impl Code {
    /// Returns the code of the guard against deleting a role or team that is in use.
    pub fn in_use(kind: Kind) -> Self {
        if kind == Kind::Team {
            Self::TeamInUse
        } else {
            Self::RoleInUse
        }
    }
    /// True if `--approve` can override this guard.
    pub fn is_approvable(self) -> bool {
        matches!(
            self,
            Self::LargeRemoval
                | Self::RoleInUse
                | Self::TeamInUse
                | Self::LikelyTypo
                | Self::NewDomain
                | Self::LeavesRule
                | Self::UnknownCaller
        )
    }
}
