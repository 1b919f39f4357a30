//! The cookie that ties one sign-in to one browser. Each sign-in has its own, so tabs do not collide.

use fedbridge_protocol::limits::TICKET_SECONDS;
use fedbridge_protocol::{Code, Refusal, crypto, text};

use super::request::Request;

const WITH_STATE: &str = "state";
/// A cookie's hash, in hex.
const HANDLE_CHARS: usize = 86;
/// Browsers keep 4,096 bytes of a cookie's name and value.
pub(super) const VALUE_BYTES: usize = 4000;

pub struct Cookie {
    value: String,
    /// False only under a plain-http loopback URL, where browsers differ on `Secure`.
    secure: bool,
    /// It holds the ticket too, for a site that sends no `state` back. Such a cookie has a fixed name.
    carries_state: bool,
}

impl Cookie {
    pub fn new(public_url: &str) -> Self {
        Self {
            value: text::base64url(crypto::random::<24>()),
            secure: is_secure(public_url),
            carries_state: false,
        }
    }

    /// The request's cookie that has this hash.
    pub fn find(request: &Request, public_url: &str, hash: Option<&str>) -> Result<Self, Refusal> {
        let hash =
            hash.ok_or_else(|| Code::WrongBrowser.because("the ticket is tied to no browser"))?;
        let secure = is_secure(public_url);
        let own = value_of(request, name(hash, secure))
            .map(|value| (value.split_once('.').map_or(value, |(own, _)| own), false));
        let with_state = value_of(request, name(WITH_STATE, secure))
            .filter_map(|value| Some((value.split_once('.')?.0, true)));
        for (value, carries_state) in own.chain(with_state) {
            let cookie = Self {
                value: value.to_owned(),
                secure,
                carries_state,
            };
            if cookie.hash() == hash {
                return Ok(cookie);
            }
        }
        Err(Code::WrongBrowser.because("the sign-in's cookie is missing or does not match"))
    }

    /// The ticket that [`Cookie::set_with_state`] stored.
    pub fn state<'r>(request: &'r Request, public_url: &str) -> Option<&'r str> {
        let value = value_of(request, name(WITH_STATE, is_secure(public_url))).next()?;
        Some(value.split_once('.')?.1)
    }

    /// The ticket that [`Cookie::set_with_ticket`] stored, if `state` is such a handle.
    pub(crate) fn ticket<'r>(
        request: &'r Request,
        public_url: &str,
        state: &str,
    ) -> Result<Option<&'r str>, Refusal> {
        if state.len() != HANDLE_CHARS || !state.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        let is_meant = |own: &str| text::hex(text::base64url(crypto::sha256(own))) == state;
        let mut values = pairs(request).filter_map(|(name, value)| {
            let (own, ticket) = value.split_once('.')?;
            (is_meant(own) && name.starts_with(prefix(is_secure(public_url)))).then_some(ticket)
        });
        match values.next() {
            Some(ticket) => Ok(Some(ticket)),
            None => {
                Err(Code::WrongBrowser.because("the sign-in's cookie is missing or does not match"))
            }
        }
    }

    pub fn hash(&self) -> String {
        text::base64url(crypto::sha256(&self.value))
    }

    /// The PKCE verifier. Derived from the cookie, it is in no URL and no ticket.
    pub fn code_verifier(&self) -> String {
        text::base64url(crypto::hmac_sha256(&self.value, "code_verifier"))
    }

    pub fn set(&self) -> String {
        self.header(&self.value, TICKET_SECONDS)
    }

    /// For a site that sends back only a short `state`: a handle to use as that, and the header.
    pub(crate) fn set_with_ticket(&self, ticket: &str) -> Result<(String, String), Refusal> {
        Ok((
            text::hex(self.hash()),
            self.header(&self.holding(ticket)?, TICKET_SECONDS),
        ))
    }

    pub fn set_with_state(&self, state: &str) -> Result<String, Refusal> {
        let cookie = Self {
            carries_state: true,
            value: String::new(),
            secure: self.secure,
        };
        Ok(cookie.header(&self.holding(state)?, TICKET_SECONDS))
    }

    /// One cookie holds both, since APIG takes only one in an answer.
    fn holding(&self, ticket: &str) -> Result<String, Refusal> {
        if ticket.len() > VALUE_BYTES {
            return Err(Code::TooLarge.because(format!(
                "the ticket has {} bytes, too many for a cookie",
                ticket.len()
            )));
        }
        Ok(format!("{}.{ticket}", self.value))
    }

    pub fn clear(&self) -> String {
        self.header("", 0)
    }

    fn header(&self, value: &str, seconds: i64) -> String {
        let name = if self.carries_state {
            name(WITH_STATE, self.secure)
        } else {
            name(&self.hash(), self.secure)
        };
        header(&name, value, self.secure, seconds)
    }
}

pub(super) fn is_secure(public_url: &str) -> bool {
    public_url.starts_with("https:")
}

/// Browsers let no other host set a cookie whose name begins so.
pub(super) fn prefix(secure: bool) -> &'static str {
    if secure { "__Host-" } else { "" }
}

pub(super) fn header(name: &str, value: &str, secure: bool, seconds: i64) -> String {
    // The site sends the browser back by a cross-site POST, which carries no Lax cookie.
    let scope = if secure {
        "Secure; HttpOnly; SameSite=None"
    } else {
        "HttpOnly; SameSite=Lax"
    };
    format!("{name}={value}; {scope}; Path=/; Max-Age={seconds}")
}

pub(super) fn value_of(request: &Request, name: String) -> impl Iterator<Item = &str> {
    pairs(request).filter_map(move |(own, value)| (own == name).then_some(value))
}

fn pairs(request: &Request) -> impl Iterator<Item = (&str, &str)> {
    // Some gateways join repeated headers with a comma.
    let pairs = request
        .header_values("cookie")
        .flat_map(|header| header.split([';', ',']));
    pairs.filter_map(|pair| pair.trim().split_once('='))
}

fn name(hash: &str, secure: bool) -> String {
    format!("{}fb-{}", prefix(secure), hash.get(..12).unwrap_or(hash))
}
