//! Where to listen, in the forms that people type.

use std::io::ErrorKind;
use std::net::Ipv6Addr;

use anyhow::{Result, anyhow, bail};
use tokio::net::TcpListener;

const FORMS: &str =
    "give a port from 0 to 65535, or an address and a port, as in 8080, 0.0.0.0:8080 or [::1]:8080";

pub(super) struct Address {
    flag: &'static str,
    host_and_port: String,
}

impl Address {
    /// Without a host it is loopback, so that nothing is opened to the network by mistake.
    pub(super) fn parse(flag: &'static str, typed: &str) -> Result<Self> {
        let text = typed.trim();
        let text = match text.split_once("://") {
            None => text,
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => {
                rest.trim_end_matches('/')
            }
            Some(_) => bail!(
                "{flag} {typed:?}: fedbridge speaks plain HTTP. The https address belongs in \
                 public_url and in your TLS proxy; here, {FORMS}"
            ),
        };
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let is_port_missing = text.parse::<Ipv6Addr>().is_ok() && host.ends_with(':');
        let port = match port.parse::<u16>() {
            Ok(port) if !is_port_missing && !host.contains(['/', '@', ' ']) => port,
            _ => bail!("{flag} {typed:?}: {FORMS}"),
        };
        let host = if host.is_empty() { "127.0.0.1" } else { host };
        Ok(Self {
            flag,
            host_and_port: format!("{host}:{port}"),
        })
    }

    pub(super) async fn bind(&self) -> Result<TcpListener> {
        let Self {
            flag,
            host_and_port,
        } = self;
        let error = match TcpListener::bind(host_and_port).await {
            Ok(listener) => {
                // With the usual 128, a burst of connections makes others wait a second to be tried again.
                #[cfg(unix)]
                let _ = rustix::net::listen(&listener, 4096);
                return Ok(listener);
            }
            Err(error) => error,
        };
        let cure = match error.kind() {
            ErrorKind::AddrInUse => "stop the program that has this port, or choose another",
            ErrorKind::PermissionDenied => {
                "choose a port above 1023, and leave 80 and 443 to your TLS proxy"
            }
            _ => "give an address of this machine, or only a port",
        };
        Err(anyhow!(
            "cannot listen on {host_and_port} ({flag}): {error}; {cure}"
        ))
    }
}
