//! What a process keeps between requests: settings, clients and caches.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedbridge_clouds::aws::{Aws, CredentialSource};
use fedbridge_clouds::http::{HttpClient, Network, Transport};
use fedbridge_clouds::huawei::{InstanceKeys, OwnCredentials, Project};
use fedbridge_clouds::{Clock, Deadline, Operator, SystemClock, Tracer, Variables};
use fedbridge_protocol::keys::Secret;
use fedbridge_protocol::{Code, Refusal, crypto};

use crate::backend::are_alike;
use crate::clients::Clients;
use crate::context::Context;
use crate::log::{Audit, LogSink, Logger, Stdout};
use crate::replay::ReplayGuard;
use crate::secrets::{CachedSecret, RingStore, SecretReader};
use crate::settings::Settings;
use crate::sources::Documents;

const PROJECT_VARIABLES: [&str; 3] = [
    "RUNTIME_PROJECT_ID",
    "HUAWEICLOUD_SDK_PROJECT_ID",
    "HW_PROJECT_ID",
];

/// Everything outside the process. Tests replace its parts.
pub struct Environment {
    pub variables: Variables,
    pub clock: Arc<dyn Clock>,
    pub log: Arc<dyn LogSink>,
    pub transport: Arc<dyn Transport>,
    /// For the calls that do not go through the transport.
    pub tracer: Tracer,
    /// Present in a command that a person runs.
    pub operator: Option<Operator>,
    /// Absent: the ones in the variables.
    pub aws_credentials: Option<Arc<dyn CredentialSource>>,
}

/// Hosts and the command hold one. Handlers get only [`Parts`](crate::Parts) of it.
pub struct Runtime {
    pub settings: Arc<Settings>,
    pub logger: Logger,
    pub clients: Clients,
    pub rings: Arc<RingStore>,
    pub replay: Arc<ReplayGuard>,
    pub(crate) secrets: BTreeMap<Secret, Arc<CachedSecret>>,
    pub(crate) documents: Arc<Documents>,
}

impl Environment {
    pub fn real(settings: &Settings, variables: Variables) -> Self {
        Self::traced(settings, variables, Tracer::default())
    }

    pub fn traced(settings: &Settings, variables: Variables, tracer: Tracer) -> Self {
        Self {
            variables,
            clock: Arc::new(SystemClock),
            log: Arc::new(Stdout),
            transport: Arc::new(
                Network::new(settings.network.roots.clone()).traced(tracer.clone()),
            ),
            tracer,
            operator: None,
            aws_credentials: None,
        }
    }

    fn into_clients(self, settings: &Settings) -> Clients {
        let is_attended = self.operator.is_some();
        let http = HttpClient::new(self.transport, self.clock.clone(), settings.network.timeout)
            .attended_by(self.operator);
        let project_id = settings
            .secrets
            .project_id
            .as_deref()
            .or(self.variables.first(&PROJECT_VARIABLES));
        let mut credentials = OwnCredentials::new(&self.variables);
        // An operator's own keys come first, so that one file of settings serves the server and the laptop.
        if let Some(url) = &settings.huawei.instance_url
            && !(is_attended && credentials.given().is_ok())
        {
            credentials =
                OwnCredentials::of_instance(InstanceKeys::new(http.clone(), url, &self.variables));
        }
        let huawei = Project {
            http: http.clone(),
            credentials: Arc::new(credentials),
            id: project_id.map(String::from),
        };
        let variables = Arc::new(self.variables);
        let aws = Aws {
            http: http.clone(),
            credentials: self.aws_credentials.unwrap_or_else(|| variables.clone()),
            variables,
        };
        Clients {
            clock: self.clock,
            iam: settings.iam(http.clone()),
            kms: settings.kms.open(&aws, &huawei).map(Arc::new),
            http,
            aws,
            huawei,
            roots: settings.network.roots.clone(),
            timeout: settings.network.timeout,
            tracer: self.tracer,
        }
    }
}

impl Runtime {
    /// Does no I/O.
    pub fn new(settings: Settings, environment: Environment) -> Self {
        let settings = Arc::new(settings);
        let logger = Logger {
            sink: environment.log.clone(),
            clock: environment.clock.clone(),
        };
        let clients = environment.into_clients(&settings);
        let rings = Arc::new(RingStore::new(&settings.secrets, &clients));

        let mut secrets = BTreeMap::new();
        for secret in settings.secrets_in_use() {
            let cached = CachedSecret::new(
                &secret,
                rings.clone(),
                &settings.secrets,
                clients.clock.clone(),
            );
            secrets.insert(secret, Arc::new(cached));
        }
        let password = SecretReader::new(Secret::Redis, secrets.get(&Secret::Redis).cloned());
        let replay = ReplayGuard::new(
            &settings.replay,
            &clients,
            password,
            &settings.secrets.prefix,
            settings.saml.skew,
        );
        let documents = Documents::new(
            clients.http.clone(),
            &clients.clock,
            settings.token_keys(),
            settings.sources.secrets(),
        );
        Self {
            settings,
            logger,
            clients,
            rings,
            replay: Arc::new(replay),
            secrets,
            documents: Arc::new(documents),
        }
    }

    /// Makes these settings fit to follow those of a running server, with the replay marks that it has in memory.
    pub fn take_over_from(&mut self, old: &Self) -> Result<(), Refusal> {
        let (own, theirs) = (&self.settings, &old.settings);
        for (name, is_same) in [
            ("public_url", own.public_url == theirs.public_url),
            ("[secrets]", are_alike(&own.secrets, &theirs.secrets)),
            ("[replay]", are_alike(&own.replay, &theirs.replay)),
        ] {
            if !is_same {
                return Err(Code::Misconfigured
                    .because(format!("{name} has changed, which needs a restart")));
            }
        }
        if own.replay.is_in_memory() {
            self.replay = Arc::new(self.replay.with_marks_of(&old.replay));
        }
        Ok(())
    }

    /// For work that no request asked for, with the time that a request would have.
    pub fn context(&self) -> Context {
        Context {
            deadline: Deadline::after(self.settings.network.deadline),
            audit: Audit::new(self.logger.clone(), crypto::random_id()),
        }
    }

    /// It shares the handlers' cache, and so sees what a sign-in would.
    pub fn secret_reader(&self, secret: &Secret) -> SecretReader {
        SecretReader::new(secret.clone(), self.secrets.get(secret).cloned())
    }

    /// Logs what is wrong with the metadata.
    pub fn warn_of_metadata(&self) {
        let audit = self.context().audit;
        let now = self.clients.clock.now();
        for app in self.settings.apps.values() {
            if let Some(fault) = &app.fault {
                audit.warn(&format!("app {} refuses every sign-in: {fault}", app.name));
                continue;
            }
            for warning in app.providers().flat_map(|provider| provider.warnings(now)) {
                audit.warn(&format!("the metadata of app {}: {warning}", app.name));
            }
        }
    }
}
