//! The page on which a person signs in. Like the real ones, it lets anyone through.

use url::form_urlencoded::Serializer;

use super::company::{Company, Grant};
use crate::page::Site;
use crate::web::{self, Request, Response, escape};

pub(super) struct SignInPage<'a> {
    pub(super) product: &'static str,
    /// The parameters that must have these values.
    pub(super) fixed: &'a [(&'a str, &'a str)],
    /// The names under which the code goes back.
    pub(super) code_names: &'a [&'a str],
    /// What a refusal adds to `state`, if anything.
    pub(super) error: Option<&'a str>,
}

impl SignInPage<'_> {
    pub(super) fn answer(&self, company: &mut Company, request: &Request) -> Response {
        let site = Site {
            name: self.product,
            label: "simulated",
            colour: "#2f6bd8",
        };
        let query = &request.query;
        let redirect_uri = query.get("redirect_uri").filter(|url| web::is_web_url(url));
        let wrong = self
            .fixed
            .iter()
            .find(|(name, value)| query.get(name) != Some(value));
        let (Some(redirect_uri), None) = (redirect_uri, wrong) else {
            let name = wrong.map_or("redirect_uri", |(name, _)| name);
            return site.page(400, &format!("The parameter {name} is wrong"), "");
        };
        if request.method != "POST" {
            let button = |user: &str, label: &str| {
                format!(
                    r#"<p><button name="user" value="{}">{}</button></p>"#,
                    escape(user),
                    escape(label)
                )
            };
            let buttons: String = company
                .people
                .values()
                .map(|person| button(&person.user, &person.name))
                .collect();
            let form = format!(
                r#"<form method="post" action="{}">{buttons}{}</form>"#,
                escape(&request.target),
                button("", "Decline")
            );
            return site.page(200, "Who is signing in?", &form);
        }
        let mut back = Serializer::new(String::new());
        match request
            .form()
            .get("user")
            .filter(|user| company.people.contains_key(*user))
        {
            Some(user) => {
                let code = company.new_code(Grant {
                    product: self.product,
                    user: user.to_owned(),
                    redirect_uri: redirect_uri.to_owned(),
                    challenge: query.get("code_challenge").map(String::from),
                });
                back.extend_pairs(self.code_names.iter().map(|name| (name, &code)))
            }
            None => back.extend_pairs(self.error.map(|error| ("error", error))),
        };
        back.extend_pairs(query.get("state").map(|state| ("state", state)));
        let separator = if redirect_uri.contains('?') { '&' } else { '?' };
        web::redirect(&format!("{redirect_uri}{separator}{}", back.finish()))
    }
}
