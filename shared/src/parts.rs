//! What a function's handler is built from.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::Arc;

use fedbridge_clouds::Clock;
use fedbridge_clouds::http::HttpClient;
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::ticket::{GrantKey, SealingKey, TicketKey};

use crate::clients::Clients;
use crate::functions::{Declared, May, right};
use crate::issuer::SigningKeys;
use crate::login::{BearerAuth, LoginCallback, LoginRedirect, WorkloadAuth};
use crate::replay::ReplayGuard;
use crate::runtime::Runtime;
use crate::secrets::{RingStore, SecretReader};
use crate::settings::Settings;
use crate::sources::SourceClient;
use crate::tickets::Tickets;

/// The parts that the function `F` may use. Asking for another does not compile.
///
/// `acs-post` may sign, and may write to the replay store:
///
/// ```
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<AcsPost>) { parts.signing_keys(); }
/// ```
/// ```
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<AcsPost>) { parts.replay(); }
/// ```
///
/// `saml-login` may do neither:
///
/// ```compile_fail,E0277
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<SamlLogin>) { parts.signing_keys(); }
/// ```
/// ```compile_fail,E0277
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<SamlLogin>) { parts.replay(); }
/// ```
///
/// It has the ticket key, and not the key of tickets that name a user:
///
/// ```
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<SamlLogin>) { parts.tickets(); }
/// ```
/// ```compile_fail,E0277
/// # use fedbridge_shared::{Parts, functions::*};
/// fn build(parts: &Parts<SamlLogin>) { parts.grants(); }
/// ```
pub struct Parts<'a, F> {
    runtime: &'a Runtime,
    /// What the function declares, in order. No reader of any other secret works.
    secrets: Vec<Secret>,
    function: PhantomData<F>,
}

impl<'a, F: Declared> Parts<'a, F> {
    pub fn of(runtime: &'a Runtime) -> Self {
        Self {
            runtime,
            secrets: runtime.settings.secrets_of(F::FUNCTION),
            function: PhantomData,
        }
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.runtime.settings.clone()
    }

    pub fn clock(&self) -> Arc<dyn Clock> {
        self.runtime.clients.clock.clone()
    }

    /// It carries no credentials.
    pub fn http(&self) -> HttpClient {
        self.runtime.clients.http.clone()
    }

    pub fn login_redirect(&self) -> LoginRedirect {
        LoginRedirect {
            settings: self.settings(),
            client: self.source_client_with([]),
        }
    }

    pub fn login_callback(&self) -> LoginCallback
    where
        F: May<right::Handoff> + May<right::Sources> + May<right::Replay>,
    {
        LoginCallback {
            settings: self.settings(),
            client: self.source_client(),
            replay: self.replay(),
        }
    }

    pub fn workload_auth(&self) -> WorkloadAuth {
        WorkloadAuth {
            settings: self.settings(),
            client: self.source_client_with([]),
        }
    }

    pub fn bearer_auth(&self) -> BearerAuth
    where
        F: May<right::Handoff>,
    {
        BearerAuth {
            settings: self.settings(),
            client: self.source_client_with([&Secret::Handoff]),
        }
    }

    pub fn tickets(&self) -> Tickets<TicketKey>
    where
        F: May<right::Ticket>,
    {
        self.sealed_under()
    }

    pub fn grants(&self) -> Tickets<GrantKey>
    where
        F: May<right::Grant>,
    {
        self.sealed_under()
    }

    pub fn replay(&self) -> Arc<ReplayGuard>
    where
        F: May<right::Replay>,
    {
        self.runtime.replay.clone()
    }

    pub fn signing_keys(&self) -> SigningKeys
    where
        F: May<right::Signers>,
    {
        self.declared_signing_keys()
    }

    pub fn token_signing_keys(&self) -> SigningKeys
    where
        F: May<right::TokenSigners>,
    {
        self.declared_signing_keys()
    }

    pub fn pairwise_key(&self) -> SecretReader
    where
        F: May<right::Pairwise>,
    {
        self.reader(Secret::Pairwise)
    }

    pub fn meeting_key(&self) -> SecretReader
    where
        F: May<right::Meeting>,
    {
        self.reader(Secret::Meeting)
    }

    pub fn webhook_key(&self) -> SecretReader
    where
        F: May<right::Webhook>,
    {
        self.reader(Secret::Webhook)
    }

    pub fn broker_key(&self) -> SecretReader
    where
        F: May<right::Broker>,
    {
        self.reader(Secret::Broker)
    }

    pub fn partner_api_key(&self) -> SecretReader
    where
        F: May<right::PartnerApi>,
    {
        self.reader(Secret::PartnerApi)
    }

    /// Every secret, to read and to write.
    pub fn ring_store(&self) -> Arc<RingStore>
    where
        F: May<right::Rotation>,
    {
        self.runtime.rings.clone()
    }

    /// They carry the process's own cloud credentials.
    pub fn clients(&self) -> Clients
    where
        F: May<right::Rotation>,
    {
        self.runtime.clients.clone()
    }

    pub fn source_client(&self) -> SourceClient
    where
        F: May<right::Handoff> + May<right::Sources>,
    {
        self.source_client_with(
            self.runtime
                .settings
                .sources
                .secrets()
                .chain([&Secret::Handoff]),
        )
    }

    fn source_client_with<'s>(
        &self,
        secrets: impl IntoIterator<Item = &'s Secret>,
    ) -> SourceClient {
        let reader = |secret: &Secret| (secret.clone(), self.reader(secret.clone()));
        SourceClient {
            clock: self.clock(),
            skew: self.runtime.settings.saml.skew,
            documents: self.runtime.documents.clone(),
            secrets: secrets.into_iter().map(reader).collect(),
        }
    }

    fn sealed_under<K: SealingKey>(&self) -> Tickets<K> {
        Tickets::new(self.reader(K::SECRET), self.settings(), self.clock())
    }

    fn declared_signing_keys(&self) -> SigningKeys {
        let mut keys = BTreeMap::new();
        for secret in &self.secrets {
            if let Secret::Saml(app) = secret {
                keys.insert(app.clone(), self.reader(secret.clone()));
            }
        }
        SigningKeys {
            keys,
            settings: self.settings(),
            clients: self.runtime.clients.clone(),
        }
    }

    fn reader(&self, secret: Secret) -> SecretReader {
        let cached = match self.secrets.binary_search(&secret) {
            Ok(_) => self.runtime.secrets.get(&secret).cloned(),
            Err(_) => None,
        };
        SecretReader::new(secret, cached)
    }
}
