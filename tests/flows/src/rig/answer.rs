//! One request's response and log lines, and the assertions that tests make on them.

use std::collections::BTreeMap;
use std::ops::Deref;

use fedbridge_protocol::saml::{ASSERTION, PROTOCOL, signature};
use fedbridge_protocol::xml::{self, Element};
use fedbridge_protocol::{Code, text};
use fedbridge_shared::web::Response;
use fedbridge_simulator::Visit;
use serde_json::Value;

use super::Rsa;

#[derive(Debug)]
pub(crate) struct Answer {
    response: Response,
    pub(crate) log: Vec<Value>,
}

impl Deref for Answer {
    type Target = Response;
    fn deref(&self) -> &Response {
        &self.response
    }
}

impl Answer {
    /// Checks what must hold of every answer.
    pub(super) fn new(response: Response, log: Vec<Value>) -> Self {
        assert_eq!(response.header("cache-control"), Some("no-store"));
        assert!(
            log.iter()
                .filter(|line| line["event"] == "grant" || line["event"] == "refusal")
                .count()
                <= 1,
            "{log:?}"
        );
        // A JWT starts with the first, and the others are in the test world's secrets.
        let logged = Value::from(log.clone()).to_string();
        assert!(
            !["eyJ", super::HANDOFF, "first appKey", "secret-"]
                .iter()
                .any(|secret| logged.contains(secret)),
            "{logged}"
        );
        Self { response, log }
    }

    /// Returns the detail in the audit line.
    #[track_caller]
    pub(crate) fn refused(&self, code: Code) -> &str {
        let line = self
            .log
            .last()
            .unwrap_or_else(|| panic!("{code:?} was expected, and it answered {}", self.status));
        assert_eq!(
            (&line["event"], &line["code"], self.status),
            (&"refusal".into(), &code.name().into(), code.status()),
            "{line}"
        );
        assert!(
            self.body.contains(code.name())
                && self.body.contains("<form") == (code == Code::BindNotDelivered)
                && self.header("location").is_none()
        );
        line["detail"].as_str().unwrap()
    }

    #[track_caller]
    pub(crate) fn ok(&self) -> &Self {
        assert!(self.status < 400, "{:?}", self.log);
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.ok().body).unwrap()
    }

    #[track_caller]
    pub(crate) fn location(&self) -> &str {
        self.ok().header("location").unwrap()
    }

    /// The page's form, as a browser reads it.
    #[track_caller]
    pub(crate) fn form(&self) -> (String, BTreeMap<String, String>) {
        self.ok().any_form()
    }

    /// The same on an error page too.
    #[track_caller]
    pub(crate) fn any_form(&self) -> (String, BTreeMap<String, String>) {
        let visit = Visit {
            url: super::URL.into(),
            status: self.status,
            location: None,
            body: self.body.clone(),
        };
        let (action, fields) = visit.form(&[]).unwrap();
        (action, fields.into_iter().collect())
    }

    /// The addresses of the page's links, in their order.
    pub(crate) fn links(&self) -> Vec<String> {
        let addresses = self.body.split("<a href=\"").skip(1);
        addresses
            .map(|rest| rest.split('"').next().unwrap().replace("&#38;", "&"))
            .collect()
    }

    /// The first link that the page offers.
    pub(crate) fn way_out(&self) -> Option<String> {
        self.links().into_iter().next()
    }

    /// What each `<tag>` holds, for comparing one page with another.
    pub(crate) fn texts(&self, tag: &str) -> Vec<&str> {
        let (open, close) = (format!("<{tag}>"), format!("</{tag}>"));
        let starts = self.body.split(&open).skip(1);
        starts
            .map(|rest| rest.split(&close).next().unwrap())
            .collect()
    }

    #[track_caller]
    pub(crate) fn saml_text(&self) -> String {
        String::from_utf8(text::from_base64(&self.form().1["SAMLResponse"]).unwrap()).unwrap()
    }

    #[track_caller]
    pub(crate) fn saml(&self) -> Element {
        xml::parse(&self.saml_text()).unwrap()
    }

    /// The assertion, once its signature has verified.
    #[track_caller]
    pub(crate) fn assertion(&self) -> Element {
        assert_eq!(
            self.log.last().unwrap()["granted"],
            "assertion",
            "{:?}",
            self.log
        );
        signature::verify(
            self.saml().child(ASSERTION, "Assertion").unwrap().clone(),
            &[Rsa::Ours.public()],
        )
        .unwrap()
    }

    /// Requires a signed Response with this second-level status, and no assertion. Returns the audit line's detail.
    #[track_caller]
    pub(crate) fn declined(&self, status: &str) -> &str {
        assert_eq!(
            self.log.last().unwrap()["code"],
            format!("saml:{status}"),
            "{:?}",
            self.log
        );
        let response = signature::verify(self.saml(), &[Rsa::Ours.public()]).unwrap();
        let top = response
            .child(PROTOCOL, "Status")
            .unwrap()
            .child(PROTOCOL, "StatusCode")
            .unwrap();
        assert!(!top.attribute("Value").unwrap().ends_with("Success"));
        assert_eq!(
            find(top, "StatusCode").attribute("Value").unwrap(),
            format!("urn:oasis:names:tc:SAML:2.0:status:{status}")
        );
        assert!(
            response.attribute("InResponseTo").is_some()
                && !response
                    .descendants()
                    .any(|element| element.local_name() == "Assertion")
        );
        self.log.last().unwrap()["detail"].as_str().unwrap()
    }

    pub(crate) fn warnings(&self) -> Vec<&str> {
        self.log
            .iter()
            .filter(|line| line["event"] == "warning")
            .map(|line| line["detail"].as_str().unwrap())
            .collect()
    }
}

#[track_caller]
pub(crate) fn find<'a>(root: &'a Element, name: &str) -> &'a Element {
    root.descendants()
        .find(|element| element.local_name() == name)
        .unwrap_or_else(|| panic!("there is no {name}"))
}

/// Each attribute's values, by name.
pub(crate) fn attributes(assertion: &Element) -> Value {
    let all = assertion
        .descendants()
        .filter(|element| element.is(ASSERTION, "Attribute"));
    all.map(|attribute| {
        (
            attribute.attribute("Name").unwrap(),
            attribute.elements().map(Element::text).collect::<Value>(),
        )
    })
    .collect()
}
