//! Redis as a replay store: `SET NX`. A function's connections can die while it is frozen, so a failure gets a second
//! attempt on a new one.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use fedbridge_clouds::http::TrustedRoots;
use fedbridge_clouds::redis::{Connection, RedisError, Server};
use fedbridge_clouds::{Connecting, Deadline, Preconnection, Tracer, lock};
use fedbridge_protocol::{Code, crypto, urls};
use url::{Host, Url};

use super::store::{Mark, ReplayStore};
use crate::backend::{Backend, Kind, StoreError};
use crate::cache::Refresh;
use crate::clients::Clients;
use crate::table::{SettingsError, Table};

pub(super) const KIND: Kind<dyn ReplayStore> = Kind {
    name: "redis",
    keys: &["url", "allow_plaintext"],
    read: read_settings,
};

const MOST_IDLE_CONNECTIONS: usize = 16;
/// After so long without a claim the kept connections may be dead, and finding that out would cost the user a timeout.
const IDLE_TIME: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
enum RedisUrlError {
    #[error("must look like rediss://host:6379/0")]
    Malformed,
    #[error(
        "may not hold a password or a query; store the password with `fedbridge keys set redis`"
    )]
    Password,
    #[error("must be rediss://, unless `allow_plaintext = true`")]
    Plaintext,
}

struct Store {
    server: Server,
    roots: TrustedRoots,
    timeout: Duration,
    tracer: Tracer,
    idle: Mutex<Vec<Connection>>,
    last_used: Mutex<Instant>,
    early: Preconnection<Connection>,
}

fn read_settings(table: &Table<'_>) -> Result<Box<dyn Backend<dyn ReplayStore>>, SettingsError> {
    let allow_plaintext = table.flag("allow_plaintext")?.unwrap_or(false);
    Ok(Box::new(table.required_parsed("url", |url| {
        parse_url(url, allow_plaintext)
    })?))
}

fn parse_url(text: &str, allow_plaintext: bool) -> Result<Server, RedisUrlError> {
    let url = Url::parse(text).map_err(|_| RedisUrlError::Malformed)?;
    let tls = match url.scheme() {
        "rediss" => true,
        "redis" => false,
        _ => return Err(RedisUrlError::Malformed),
    };
    if url.password().is_some() || url.query().is_some() {
        return Err(RedisUrlError::Password);
    }
    if !tls && !allow_plaintext && !urls::is_loopback(&url) {
        return Err(RedisUrlError::Plaintext);
    }
    let host = match url.host().ok_or(RedisUrlError::Malformed)? {
        Host::Ipv6(address) => address.to_string(),
        other => other.to_string(),
    };
    let database = match url.path().trim_matches('/') {
        "" => 0,
        number => number.parse().map_err(|_| RedisUrlError::Malformed)?,
    };
    let user = match url.username() {
        "" => None,
        escaped => Some(
            percent_encoding::percent_decode_str(escaped)
                .decode_utf8_lossy()
                .into_owned(),
        ),
    };
    Ok(Server {
        tls,
        name: host.clone(),
        host,
        port: url.port().unwrap_or(6379),
        user,
        database,
    })
}

impl Backend<dyn ReplayStore> for Server {
    fn open(&self, clients: &Clients) -> Box<dyn ReplayStore> {
        Box::new(Store {
            server: self.clone(),
            roots: clients.roots.clone(),
            timeout: clients.timeout,
            tracer: clients.tracer.clone(),
            idle: Mutex::default(),
            last_used: Mutex::new(Instant::now()),
            early: Preconnection::default(),
        })
    }
}

#[async_trait]
impl ReplayStore for Store {
    async fn claim(&self, deadline: Deadline, mark: &Mark<'_>) -> Result<bool, StoreError> {
        let mine = crypto::random_id();
        match self.attempt(deadline, mark, &mine, None).await {
            Ok(is_first) => Ok(is_first),
            Err(error) => self.attempt(deadline, mark, &mine, Some(&error)).await,
        }
    }

    fn preconnect(&self) -> Connecting {
        if lock(&self.last_used).elapsed() >= IDLE_TIME {
            lock(&self.idle).clear();
        }
        if !lock(&self.idle).is_empty() {
            return Connecting::default();
        }
        let (server, roots) = (self.server.clone(), self.roots.clone());
        self.early
            .open(async move { Connection::open(&server, &roots).await.ok() })
    }

    fn locate(&self) -> String {
        format!("Redis at {}:{}", self.server.host, self.server.port)
    }
}

impl Store {
    /// `earlier` is how the first attempt failed.
    async fn attempt(
        &self,
        deadline: Deadline,
        mark: &Mark<'_>,
        mine: &str,
        earlier: Option<&StoreError>,
    ) -> Result<bool, StoreError> {
        let Server { host, port, .. } = &self.server;
        let span = self.tracer.begin(format_args!("SET {host}:{port}"));
        let setting = self.set(deadline, mark, mine, earlier);
        let outcome =
            match tokio::time::timeout(self.timeout.min(deadline.time_left()), setting).await {
                Ok(outcome) => outcome,
                Err(_) => Err(RedisError::Timeout.into()),
            };
        match &outcome {
            Ok(_) => span.end("OK"),
            Err(error) => {
                span.end(error);
                lock(&self.idle).clear();
            }
        }
        outcome
    }

    async fn set(
        &self,
        deadline: Deadline,
        mark: &Mark<'_>,
        mine: &str,
        earlier: Option<&StoreError>,
    ) -> Result<bool, StoreError> {
        let kept = lock(&self.idle).pop();
        let mut connection = match kept {
            Some(connection) => connection,
            None => {
                let early = self.early.take().await;
                Box::pin(self.connect(&self.server, early, deadline, mark, earlier)).await?
            }
        };
        let is_first = match claim_on(&mut connection, mark, mine, earlier.is_some()).await {
            // Only connections to the node in the settings are kept.
            Err(RedisError::Moved { host, port }) => {
                let mut owner = Box::pin(self.connect(
                    &self.server.node(&host, port),
                    None,
                    deadline,
                    mark,
                    earlier,
                ))
                .await?;
                claim_on(&mut owner, mark, mine, earlier.is_some()).await?
            }
            outcome => outcome?,
        };
        *lock(&self.last_used) = Instant::now();
        let mut idle = lock(&self.idle);
        if idle.len() < MOST_IDLE_CONNECTIONS && connection.is_idle() {
            idle.push(connection);
        }
        Ok(is_first)
    }

    async fn connect(
        &self,
        server: &Server,
        early: Option<Connection>,
        deadline: Deadline,
        mark: &Mark<'_>,
        earlier: Option<&StoreError>,
    ) -> Result<Connection, StoreError> {
        let refresh = match earlier {
            Some(StoreError::Redis(RedisError::Password)) => Refresh::Now,
            _ => Refresh::WhenDue,
        };
        let ring = match mark.password.read(deadline, None, refresh).await {
            Ok(ring) => Some(ring),
            Err(refusal) if refusal.code == Code::SecretMissing => None,
            Err(refusal) => return Err(refusal.into()),
        };
        let password = ring.as_ref().map(|ring| ring.text()).transpose()?;
        let connection = match early {
            Some(connection) => connection,
            None => Connection::open(server, &self.roots).await?,
        };
        Ok(connection.sign_in(server, password).await?)
    }
}

async fn claim_on(
    connection: &mut Connection,
    mark: &Mark<'_>,
    mine: &str,
    is_repeat: bool,
) -> Result<bool, RedisError> {
    let key = mark.key();
    if connection.set_if_absent(&key, mine, mark.seconds).await? {
        return Ok(true);
    }
    // The earlier attempt may have set it and lost the answer.
    Ok(is_repeat && connection.get(&key).await?.as_deref() == Some(mine))
}
