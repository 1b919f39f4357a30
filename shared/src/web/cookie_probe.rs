//! Telling blocked cookies from the Back button, which a missing cookie alone cannot.
//!
//! The first error page sets a cookie, and its link says so. A browser that follows the link without it blocks cookies.

use fedbridge_protocol::timestamp::DAY;
use fedbridge_protocol::{Cause, Code, Refusal, text};

use super::cookie;
use super::request::Request;

const PARAMETER: &str = "cookies";

pub(super) fn marked(url: &str) -> String {
    text::with_query(url, &text::form(&[(PARAMETER, "check")]))
}

pub(super) fn cookie(public_url: &str) -> String {
    let secure = cookie::is_secure(public_url);
    cookie::header(&name(secure), "1", secure, DAY)
}

pub(crate) fn require_kept(request: &Request, public_url: &str) -> Result<(), Refusal> {
    let is_marked = request.params().is_ok_and(|params| {
        params
            .optional(PARAMETER)
            .is_ok_and(|value| value.is_some())
    });
    if is_marked
        && cookie::value_of(request, name(cookie::is_secure(public_url)))
            .next()
            .is_none()
    {
        return Err(Code::WrongBrowser
            .because("the browser keeps no cookie")
            .caused_by(Cause::NoCookies));
    }
    Ok(())
}

fn name(secure: bool) -> String {
    format!("{}fb-probe", cookie::prefix(secure))
}
