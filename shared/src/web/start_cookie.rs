//! The cookie that remembers a `/start` link while the browser is at Huawei, whose request repeats none of it.
//!
//! It proves nothing and is not sealed: whatever is read from it is checked as the link itself was.

use fedbridge_protocol::limits::TICKET_SECONDS;
use fedbridge_protocol::params::Params;

use super::cookie::{self, VALUE_BYTES};
use super::request::Request;
use super::response::Response;
use super::start_link::StartLink;
use crate::apps::App;
use crate::table::check_name;

/// Huawei sends the browser on at once. A later sign-in that begins there should not be made to ask again.
const NEW_LOGIN_SECONDS: i64 = 60;

#[derive(Default)]
pub struct StartCookie {
    pub link: StartLink,
    /// The link had `prompt=login`.
    pub asks_new_login: bool,
    /// The source of users that the link named.
    pub source: Option<String>,
}

impl StartCookie {
    pub fn read(request: &Request, public_url: &str, app: &App) -> Self {
        let name = name(app, cookie::is_secure(public_url));
        let Some(Ok(params)) = cookie::value_of(request, name).next().map(Params::parse) else {
            return Self::default();
        };
        Self::of_link(app, &params)
    }

    pub fn of_link(app: &App, params: &Params<'_>) -> Self {
        let source = params.optional("source").unwrap_or_default();
        Self {
            link: StartLink::read(app, params),
            asks_new_login: params.asks_new_login(),
            source: source
                .filter(|name| check_name(name).is_ok())
                .map(String::from),
        }
    }

    /// With nothing to remember, it clears what an earlier link left.
    pub fn store(
        &self,
        request: &Request,
        public_url: &str,
        app: &App,
        response: Response,
    ) -> Response {
        let secure = cookie::is_secure(public_url);
        let mut value = self.link.query();
        if value.len() > VALUE_BYTES {
            value = self.link.without_service().query();
        }
        if let Some(source) = &self.source {
            value += &format!("&source={source}");
        }
        let seconds = if self.asks_new_login {
            value.push_str("&prompt=login");
            NEW_LOGIN_SECONDS
        } else if !value.is_empty() {
            TICKET_SECONDS
        } else if cookie::value_of(request, name(app, secure))
            .next()
            .is_some()
        {
            0
        } else {
            return response;
        };
        response.with_cookie(cookie::header(&name(app, secure), &value, secure, seconds))
    }
}

fn name(app: &App, secure: bool) -> String {
    format!("{}fedbridge-start-{}", cookie::prefix(secure), app.name)
}
