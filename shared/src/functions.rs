//! The functions, and what each may use. The split between them is a security boundary, and this is its one list.
//!
//! [`Parts`](crate::Parts) checks it at compile time and at run time, `fedbridge keys init` creates the secrets that it
//! names, and the tests of both deployment templates compare their policies with it.

use fedbridge_protocol::keys::Secret;

/// A function, as a type.
pub trait Declared {
    const FUNCTION: Function;
}

/// Holds if the function has the right `R`.
#[diagnostic::on_unimplemented(
    message = "the function `{Self}` may not use `{R}`",
    note = "each function's rights are listed in shared/src/functions.rs"
)]
pub trait May<R>: Declared {}

macro_rules! rights {
    ($($(#[$doc:meta])* $right:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Right { $($(#[$doc])* $right,)* }

        /// Each [`Right`] as a type.
        pub mod right { $(pub enum $right {})* }
    };
}

macro_rules! functions {
    ($($function:ident $name:literal [$($right:ident),*],)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function { $($function,)* }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$function,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$function => $name,)* }
            }

            pub fn rights(self) -> &'static [Right] {
                match self { $(Self::$function => &[$(Right::$right),*],)* }
            }
        }

        $(
            pub enum $function {}
            impl Declared for $function { const FUNCTION: Function = Function::$function; }
            $(impl May<right::$right> for $function {})*
        )*
    };
}

rights! {
    Ticket,
    Grant,
    Pairwise,
    /// The secret of bearer tokens, and of a handoff in `[login]`.
    Handoff,
    /// The other secrets of the sources of users.
    Sources,
    Meeting,
    Webhook,
    Broker,
    PartnerApi,
    Alert,
    IamAdmin,
    /// The replay store, and its password.
    Replay,
    /// The signing keys of every app.
    Signers,
    /// The signing keys of the apps that have `token_metadata`.
    TokenSigners,
    /// Reading and writing every function's secrets, and the record of the last run. It only reads
    /// the record of the owner.
    Rotation,
}

functions! {
    SamlLogin "saml-login" [Ticket, Webhook],
    AcsPost "acs-post" [Ticket, Handoff, Sources, Replay, Pairwise, Signers],
    MeetingSignature "meeting-signature" [Handoff, Meeting],
    FederationUrl "federation-url" [Grant, Handoff, Sources, Replay, Broker],
    FederationToken "federation-token" [Grant, Handoff, Sources, Replay, TokenSigners],
    Customer "customer" [Handoff, PartnerApi],
    Rotate "rotate" [Rotation, Alert, IamAdmin],
}

/// What the settings name that has a secret of its own.
pub struct Names<'a> {
    pub sources: Vec<&'a str>,
    pub apps: Vec<&'a str>,
    pub token_apps: Vec<&'a str>,
}

impl Function {
    /// The secrets that it may read, in order.
    pub fn secrets(self, names: &Names<'_>) -> Vec<Secret> {
        let mut secrets: Vec<_> = self
            .rights()
            .iter()
            .flat_map(|right| right.secrets(names))
            .collect();
        secrets.sort();
        secrets.dedup();
        secrets
    }

    /// Whether its flow depends on the replay store. `saml-login` writes nothing, but starts what `acs-post` ends.
    pub fn needs_replay_store(self) -> bool {
        self == Self::SamlLogin || self.rights().contains(&Right::Replay)
    }
}

impl Right {
    fn secrets(self, names: &Names<'_>) -> Vec<Secret> {
        let signing_keys = |apps: &[&str]| {
            apps.iter()
                .map(|app| Secret::Saml((*app).to_owned()))
                .collect()
        };
        match self {
            Self::Ticket => vec![Secret::Ticket],
            Self::Grant => vec![Secret::Grant],
            Self::Pairwise => vec![Secret::Pairwise],
            Self::Handoff => vec![Secret::Handoff],
            Self::Sources => {
                let others = names
                    .sources
                    .iter()
                    .map(|name| Secret::Source((*name).to_owned()));
                others.chain([Secret::Oidc, Secret::Login]).collect()
            }
            Self::Meeting => vec![Secret::Meeting],
            Self::Webhook => vec![Secret::Webhook],
            Self::Broker => vec![Secret::Broker],
            Self::PartnerApi => vec![Secret::PartnerApi],
            Self::Alert => vec![Secret::Alert],
            Self::IamAdmin => vec![Secret::IamAdmin],
            Self::Replay => vec![Secret::Redis],
            Self::Signers => signing_keys(&names.apps),
            Self::TokenSigners => signing_keys(&names.token_apps),
            Self::Rotation => {
                let others = Function::ALL
                    .iter()
                    .filter(|function| !function.rights().contains(&self));
                others
                    .flat_map(|function| function.secrets(names))
                    .chain(Secret::RECORDS)
                    .collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn secrets(function: Function) -> String {
        let apps = Names {
            sources: vec!["chat"],
            apps: vec!["staff", "wiki"],
            token_apps: vec!["staff"],
        };
        let names: Vec<_> = function
            .secrets(&apps)
            .iter()
            .map(Secret::to_string)
            .collect();
        names.join(" ")
    }

    /// Widening one of these moves the security boundary, so it takes a second change.
    #[test]
    fn each_function_has_only_its_own_secrets() {
        let expected = [
            "ticket webhook",
            "ticket pairwise saml-staff saml-wiki handoff oidc login login-chat redis",
            "handoff meeting",
            "grant handoff oidc login login-chat redis broker",
            "grant saml-staff handoff oidc login login-chat redis",
            "handoff partner-api",
            "ticket grant pairwise saml-staff saml-wiki handoff oidc login login-chat meeting \
             redis webhook alert broker iam-admin partner-api rotation owner",
        ];
        let found: Vec<_> = Function::ALL.iter().copied().map(secrets).collect();
        assert_eq!(found, expected);
    }
}
