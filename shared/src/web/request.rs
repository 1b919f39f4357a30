//! A request, whichever host it came through.

use std::net::{IpAddr, SocketAddr};

use fedbridge_protocol::params::Params;
use fedbridge_protocol::{Code, Refusal};

use super::language::Language;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: String,
    pub path: String,
    /// The gateway's stage, which some events put at the start of the path.
    pub stage: Option<String>,
    /// The caller, as the gateway or the server saw it. It is only logged.
    pub address: Option<IpAddr>,
    pub query: Query,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

/// The query as the host handed it over. A Redirect signature covers the bytes as sent, so it matters which.
#[derive(Clone, Debug)]
pub enum Query {
    Raw(String),
    Decoded(Vec<(String, String)>),
}

impl Default for Query {
    fn default() -> Self {
        Self::Raw(String::new())
    }
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn header_values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers
            .iter()
            .filter(move |(known, _)| known == name)
            .map(|(_, value)| value.as_str())
    }

    /// The addresses that proxies added, the nearest first, up to one that is none. Later ones are the caller's own words.
    pub fn forwarded_for(&self) -> impl Iterator<Item = IpAddr> {
        let lines = self
            .headers
            .iter()
            .rev()
            .filter(|(name, _)| name == "x-forwarded-for");
        lines
            .flat_map(|(_, line)| line.rsplit(',').map(str::trim))
            .map_while(|entry| {
                // Some add the port.
                let address = entry
                    .parse()
                    .or_else(|_| entry.parse::<SocketAddr>().map(|both| both.ip()));
                Some(address.ok()?.to_canonical())
            })
    }

    pub fn is_post(&self) -> bool {
        self.method == "POST"
    }

    /// Whether a browser is loading a page, and so will follow a redirect and keep the address in its history.
    pub fn is_navigation(&self) -> bool {
        self.header("sec-fetch-mode") == Some("navigate")
    }

    /// The query and, for a POST, the form. A name in both counts as repeated.
    pub fn params(&self) -> Result<Params<'_>, Refusal> {
        let mut params = Params::default();
        match &self.query {
            Query::Raw(query) => params.add_encoded(query)?,
            Query::Decoded(pairs) => params.add_decoded(pairs)?,
        }
        if self.is_post() {
            let form = str::from_utf8(&self.body)
                .map_err(|_| Code::BadRequest.because("the form is not UTF-8"))?;
            params.add_encoded(form)?;
        }
        Ok(params)
    }

    pub fn language(&self) -> Language {
        Language::negotiate(self.header("accept-language").unwrap_or_default())
    }
}
