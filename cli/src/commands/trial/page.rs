//! The page on which a trial ends. It is for the operator, so it says all that a customer's page hides.

use askama::Template;
use fedbridge_shared::web::Response;

use super::outcome::Outcome;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

#[derive(Template)]
#[template(path = "trial.html")]
struct Page<'a> {
    outcome: &'a Outcome,
    reminder: &'a str,
}

pub(super) fn render(outcome: &Outcome, reminder: &str) -> Response {
    let html = Page { outcome, reminder }.render().unwrap_or_default();
    Response::new(200, "text/html; charset=utf-8", html).with("content-security-policy", POLICY)
}
