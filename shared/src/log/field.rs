//! What a line can say of its request.

/// Something known about a request, which each of its later lines repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Address,
    Route,
    App,
    User,
    Source,
    Acr,
    /// The ID of a terminal's login.
    Login,
    SessionName,
    Rule,
    Seconds,
    ExpiresAt,
    Account,
    AccountId,
    Agency,
    Role,
    CorpId,
    ClaimedUser,
    DomainId,
}

impl Field {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Address => "address",
            Self::Route => "route",
            Self::App => "app",
            Self::User => "user",
            Self::Source => "source",
            Self::Acr => "acr",
            Self::Login => "login",
            Self::Rule => "rule",
            Self::Seconds => "seconds",
            Self::ExpiresAt => "expires_at",
            Self::SessionName => "session_name",
            Self::Account => "account",
            Self::AccountId => "account_id",
            Self::Agency => "agency",
            Self::Role => "role",
            Self::CorpId => "corp_id",
            Self::ClaimedUser => "claimed_user",
            Self::DomainId => "domain_id",
        }
    }
}
