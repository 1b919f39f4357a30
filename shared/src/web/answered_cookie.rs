//! The cookie by which a browser remembers the last terminal that it answered, and when.

use fedbridge_protocol::limits::TICKET_SECONDS;
use fedbridge_protocol::{Timestamp, crypto, text};

use super::cookie;
use super::request::Request;

/// `state` is the terminal's own.
pub(crate) fn set(public_url: &str, state: &str, now: Timestamp) -> String {
    let secure = cookie::is_secure(public_url);
    let value = format!("{}.{}", hash(state), now.0);
    cookie::header(&name(secure), &value, secure, TICKET_SECONDS)
}

pub(crate) fn read(request: &Request, public_url: &str, state: &str) -> Option<Timestamp> {
    let value = cookie::value_of(request, name(cookie::is_secure(public_url))).next()?;
    let time = value.strip_prefix(&hash(state))?.strip_prefix('.')?;
    time.parse::<u32>().ok().map(|time| Timestamp(time.into()))
}

fn hash(state: &str) -> String {
    text::base64url(crypto::sha256(state))
}

fn name(secure: bool) -> String {
    format!("{}fb-answered", cookie::prefix(secure))
}
