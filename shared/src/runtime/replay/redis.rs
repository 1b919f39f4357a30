//! Redis as a replay store: `SET NX`. Four commands are needed, and a function's connections can die while it is
//! frozen, so this speaks the protocol itself and treats every kept connection as suspect.

use std::io;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use super::Store;
use crate::keys::Secret;
use crate::runtime::{Call, lock, net};
use crate::settings::Redis;
use crate::{Code, crypto};

const IDLE_CONNECTIONS: usize = 16;
/// Longer than any answer to our commands.
const LINE_BYTES: u64 = 1024;

pub(super) struct Client {
    server: Redis,
    idle: Mutex<Vec<Connection>>,
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

struct Connection(BufReader<Box<dyn Stream>>);

#[derive(PartialEq, Eq)]
enum Answer {
    Ok,
    Nil,
    Text(String),
}

#[async_trait]
impl Store for Client {
    async fn claim(&self, call: &Call<'_>, key: &str, seconds: i64) -> Result<bool, String> {
        let mine = crypto::random_id();
        let mut last: Option<io::Error> = None;
        for _ in 0..2 {
            let attempt = self.attempt(call, key, &mine, seconds, last.as_ref());
            match tokio::time::timeout(call.settings.network.timeout.min(call.time_left()), attempt).await {
                Ok(Ok(is_first)) => return Ok(is_first),
                Ok(Err(error)) => last = Some(error),
                Err(_) => last = Some(io::Error::new(io::ErrorKind::TimedOut, "there was no answer in time")),
            }
            lock(&self.idle).clear();
        }
        Err(format!(
            "Redis at {}:{}: {}",
            self.server.host,
            self.server.port,
            last.map(|error| error.to_string()).unwrap_or_default()
        ))
    }
}

impl Client {
    pub(super) fn new(server: Redis) -> Self {
        Self { server, idle: Mutex::default() }
    }

    async fn attempt(
        &self,
        call: &Call<'_>,
        key: &str,
        mine: &str,
        seconds: i64,
        earlier: Option<&io::Error>,
    ) -> io::Result<bool> {
        let kept = lock(&self.idle).pop();
        let mut connection = match kept {
            Some(connection) => connection,
            None => {
                Box::pin(
                    self.connect(call, earlier.is_some_and(|error| error.kind() == io::ErrorKind::PermissionDenied)),
                )
                .await?
            }
        };
        let is_first = match connection.ask(&["SET", key, mine, "NX", "EX", &seconds.to_string()]).await? {
            Answer::Ok => true,
            // The earlier attempt may have set it and lost the answer.
            Answer::Nil if earlier.is_some() => connection.ask(&["GET", key]).await? == Answer::Text(mine.to_owned()),
            Answer::Nil => false,
            Answer::Text(_) => return Err(nonsense()),
        };
        // Only a connection with no answer outstanding is kept, so no request can read another's "OK".
        let mut idle = lock(&self.idle);
        if idle.len() < IDLE_CONNECTIONS && connection.0.buffer().is_empty() {
            idle.push(connection);
        }
        Ok(is_first)
    }

    async fn connect(&self, call: &Call<'_>, refetch_password: bool) -> io::Result<Connection> {
        let password = match call.fetch_ring(&Secret::Redis, refetch_password).await {
            Err(refusal) if refusal.code == Code::SecretMissing => None,
            outcome => Some(outcome.map_err(io::Error::other)?),
        };
        let tcp = TcpStream::connect((self.server.host.as_str(), self.server.port)).await?;
        tcp.set_nodelay(true)?;
        let stream: Box<dyn Stream> = if self.server.tls {
            let config = net::tls(&call.settings.network.extra_roots).map_err(io::Error::other)?;
            let name = self.server.host.clone().try_into().map_err(io::Error::other)?;
            Box::new(tokio_rustls::TlsConnector::from(Arc::new(config)).connect(name, tcp).await?)
        } else {
            Box::new(tcp)
        };
        let mut connection = Connection(BufReader::with_capacity(LINE_BYTES as usize, stream));
        if let Some(loaded) = password {
            let mut command = vec!["AUTH"];
            command.extend(self.server.user.as_deref());
            command.push(loaded.text().map_err(io::Error::other)?);
            connection.ask(&command).await?;
        }
        if self.server.database != 0 {
            connection.ask(&["SELECT", &self.server.database.to_string()]).await?;
        }
        Ok(connection)
    }
}

impl Connection {
    async fn ask(&mut self, command: &[&str]) -> io::Result<Answer> {
        let parts: String = command.iter().map(|part| format!("${}\r\n{part}\r\n", part.len())).collect();
        self.0.write_all(format!("*{}\r\n{parts}", command.len()).as_bytes()).await?;
        self.0.flush().await?;
        match self.line().await?.as_str() {
            "+OK" => Ok(Answer::Ok),
            "$-1" => Ok(Answer::Nil),
            line if line.starts_with('$') => self.line().await.map(Answer::Text),
            // Only the first word is kept, since an error can repeat the command and so the password.
            line => Err(match line.strip_prefix('-').and_then(|error| error.split(' ').next()) {
                Some("NOAUTH" | "WRONGPASS") => io::Error::new(
                    io::ErrorKind::PermissionDenied,
                    "the password is missing or wrong; run `fedbridge keys set redis`",
                ),
                Some(word) => io::Error::other(format!(
                    "it refused {} with {}",
                    command.first().unwrap_or(&""),
                    net::label(Some(word))
                )),
                None => nonsense(),
            }),
        }
    }

    async fn line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        if (&mut self.0).take(LINE_BYTES).read_line(&mut line).await? == 0 {
            return Err(io::Error::other("it closed the connection"));
        }
        line.strip_suffix("\r\n").map(String::from).ok_or_else(nonsense)
    }
}

fn nonsense() -> io::Error {
    io::Error::other("the answer is not Redis's")
}
