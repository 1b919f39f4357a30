//! A connection to Redis. Only a few commands are needed, so this speaks the protocol itself.

use std::io;
use std::net::IpAddr;

use fedbridge_protocol::text::loggable;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::http::{Stream, TrustedRoots};

/// Longer than any reply to our commands.
const LINE_BYTES: usize = 1024;

#[derive(Clone, Debug)]
pub struct Server {
    pub tls: bool,
    pub host: String,
    pub port: u16,
    /// The name in its certificate.
    pub name: String,
    pub user: Option<String>,
    pub database: u32,
}

#[derive(Debug, thiserror::Error)]
pub enum RedisError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("there was no answer in time")]
    Timeout,
    #[error("it closed the connection")]
    Closed,
    #[error("the password is missing or wrong; run `fedbridge keys set redis`")]
    Password,
    #[error("it refused {command} with {code}")]
    Refused { command: &'static str, code: String },
    #[error("the cluster keeps the key at {host}:{port}")]
    Moved { host: String, port: u16 },
    #[error("the answer is not Redis's")]
    NotRedis,
}

pub struct Connection(BufReader<Box<dyn Stream>>);

enum Reply {
    Ok,
    Nil,
    Text(String),
}

impl Server {
    /// Another node of the same cluster. A node that is known by its address shows the cluster's certificate.
    pub fn node(&self, host: &str, port: u16) -> Self {
        let host = if host.is_empty() { &self.host } else { host };
        let name = if host.parse::<IpAddr>().is_ok() {
            &self.name
        } else {
            host
        };
        Self {
            host: host.to_owned(),
            port,
            name: name.to_owned(),
            ..self.clone()
        }
    }
}

impl Connection {
    /// It has not signed in yet.
    pub async fn open(server: &Server, roots: &TrustedRoots) -> Result<Self, RedisError> {
        let tcp = TcpStream::connect((server.host.as_str(), server.port)).await?;
        tcp.set_nodelay(true)?;
        let stream = roots
            .secure(tcp, server.tls.then(|| server.name.clone()))
            .await?;
        Ok(Self::over(stream))
    }

    pub async fn sign_in(
        mut self,
        server: &Server,
        password: Option<&str>,
    ) -> Result<Self, RedisError> {
        if let Some(password) = password {
            match &server.user {
                Some(user) => self.command("AUTH", &[user, password]).await?,
                None => self.command("AUTH", &[password]).await?,
            };
        }
        if server.database != 0 {
            self.command("SELECT", &[&server.database.to_string()])
                .await?;
        }
        Ok(self)
    }

    /// On a stream that is open already.
    pub fn over(stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) -> Self {
        Self(BufReader::with_capacity(LINE_BYTES, Box::new(stream)))
    }

    /// False if the key has a value already.
    pub async fn set_if_absent(
        &mut self,
        key: &str,
        value: &str,
        seconds: i64,
    ) -> Result<bool, RedisError> {
        match self
            .command("SET", &[key, value, "NX", "EX", &seconds.to_string()])
            .await?
        {
            Reply::Ok => Ok(true),
            Reply::Nil => Ok(false),
            Reply::Text(_) => Err(RedisError::NotRedis),
        }
    }

    pub async fn get(&mut self, key: &str) -> Result<Option<String>, RedisError> {
        match self.command("GET", &[key]).await? {
            Reply::Text(value) => Ok(Some(value)),
            Reply::Ok | Reply::Nil => Ok(None),
        }
    }

    /// Whether no reply is waiting, which the next command would take for its own.
    pub fn is_idle(&self) -> bool {
        self.0.buffer().is_empty()
    }

    async fn command(
        &mut self,
        command: &'static str,
        arguments: &[&str],
    ) -> Result<Reply, RedisError> {
        let mut message = format!("*{}\r\n", arguments.len() + 1);
        for part in [command].iter().chain(arguments) {
            message += &format!("${}\r\n{part}\r\n", part.len());
        }
        self.0.write_all(message.as_bytes()).await?;
        self.0.flush().await?;

        let line = self.line().await?;
        if let Some(error) = line.strip_prefix('-') {
            if let Some(moved) = moved(error) {
                return Err(moved);
            }
            // Only the first word is kept, since an error can repeat the command and so the password.
            return Err(match error.split(' ').next() {
                Some("NOAUTH" | "WRONGPASS") => RedisError::Password,
                code => RedisError::Refused {
                    command,
                    code: loggable(code),
                },
            });
        }
        match line.as_str() {
            "+OK" => Ok(Reply::Ok),
            "$-1" => Ok(Reply::Nil),
            _ if line.starts_with('$') => Ok(Reply::Text(self.line().await?)),
            _ => Err(RedisError::NotRedis),
        }
    }

    async fn line(&mut self) -> Result<String, RedisError> {
        let mut line = String::new();
        if (&mut self.0)
            .take(LINE_BYTES as u64)
            .read_line(&mut line)
            .await?
            == 0
        {
            return Err(RedisError::Closed);
        }
        line.strip_suffix("\r\n")
            .map(String::from)
            .ok_or(RedisError::NotRedis)
    }
}

/// `MOVED 3999 10.0.0.7:6379`. An empty host means the one that answered.
fn moved(error: &str) -> Option<RedisError> {
    let (_, address) = error.strip_prefix("MOVED ")?.split_once(' ')?;
    let (host, port) = address.rsplit_once(':')?;
    Some(RedisError::Moved {
        host: host.to_owned(),
        port: port.parse().ok()?,
    })
}
