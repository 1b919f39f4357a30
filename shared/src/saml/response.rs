//! The messages that we sign: Response and LogoutResponse.

use serde::{Deserialize, Serialize};

use super::signature::{OUTGOING, sign};
use super::{
    ASSERTION, Addressee, Attribute, ENTITY_FORMAT, NameId, NameIdFormat, PROTOCOL, ServiceProvider, XSD, encryption,
};
use crate::keys::Signer;
use crate::settings::{App, Profile, Saml, Signing};
use crate::xml::{Element, Namespace};
use crate::{Refusal, Timestamp, crypto, text};

const XSI: Namespace = Namespace { prefix: "xsi", uri: "http://www.w3.org/2001/XMLSchema-instance" };
const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";

/// Core 3.2.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Success,
    AuthnFailed,
    NoPassive,
    NoAuthnContext,
    InvalidNameIdPolicy,
    RequestDenied,
    RequestUnsupported,
}

/// What an assertion says.
pub struct Statement {
    pub name_id: NameId,
    pub attributes: Vec<Attribute>,
    pub authenticated: Timestamp,
    pub context_class: String,
}

/// One app as the author of a message.
pub struct Issuer<'a> {
    pub app: &'a App,
    pub public_url: &'a str,
    pub signer: &'a Signer,
    pub times: &'a Saml,
    pub now: Timestamp,
}

impl Status {
    /// The top-level code, and the second-level one.
    pub fn codes(self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Success => ("Success", None),
            Self::AuthnFailed => ("Responder", Some("AuthnFailed")),
            Self::NoPassive => ("Responder", Some("NoPassive")),
            Self::NoAuthnContext => ("Responder", Some("NoAuthnContext")),
            Self::InvalidNameIdPolicy => ("Requester", Some("InvalidNameIDPolicy")),
            Self::RequestDenied => ("Responder", Some("RequestDenied")),
            Self::RequestUnsupported => ("Responder", Some("RequestUnsupported")),
        }
    }
}

impl Issuer<'_> {
    pub fn grant(&self, provider: &ServiceProvider, to: &Addressee, statement: Statement) -> Result<String, Refusal> {
        let signing =
            if let Profile::Generic(generic) = &self.app.profile { generic.signing } else { Signing::Assertion };
        let mut assertion = self.assertion(to, statement);
        if signing != Signing::Response {
            assertion = sign(assertion, self.signer)?;
        }
        if self.app.encrypt {
            assertion = encryption::encrypt(&assertion, provider.encryption_key.as_ref())?;
        }
        let response = self.envelope("Response", to, Status::Success).with(assertion);
        Ok(OUTGOING.document(&if signing == Signing::Assertion { response } else { sign(response, self.signer)? }))
    }

    pub fn decline(&self, to: &Addressee, status: Status) -> Result<String, Refusal> {
        Ok(OUTGOING.document(&sign(self.envelope("Response", to, status), self.signer)?))
    }

    /// Under the Redirect binding the query is signed, and the XML must not be (Bindings 3.4.4.1).
    pub fn logout_response(&self, to: &Addressee, status: Status, is_post: bool) -> Result<String, Refusal> {
        let response = self.envelope("LogoutResponse", to, status);
        Ok(OUTGOING.document(&if is_post { sign(response, self.signer)? } else { response }))
    }

    /// The partner guide's sample departs from the standard in ways that Huawei may rely on and others refuse.
    fn follows_partner_guide(&self) -> bool {
        matches!(self.app.profile, Profile::Partner(_))
    }

    fn envelope(&self, kind: &'static str, to: &Addressee, status: Status) -> Element {
        let (top, second) = status.codes();
        let code = |name| PROTOCOL.element("StatusCode").set("Value", format!("{STATUS}{name}"));
        let message =
            self.follows_partner_guide().then(|| PROTOCOL.element("StatusMessage").with_text(format!("{STATUS}{top}")));
        self.identified(PROTOCOL.element(kind))
            .set("Destination", to.url.clone())
            .set_some("InResponseTo", to.request_id.as_deref())
            .set_some(
                "Consent",
                self.follows_partner_guide().then_some("urn:oasis:names:tc:SAML:2.0:consent:unspecified"),
            )
            .with(self.issuer().set("Format", ENTITY_FORMAT))
            .with(PROTOCOL.element("Status").with(code(top).with_all(second.map(code))).with_all(message))
    }

    /// Profiles 4.1.4.2, which also forbids the guide's `NotBefore` on the confirmation.
    fn assertion(&self, to: &Addressee, statement: Statement) -> Element {
        let ends = (self.now + self.times.assertion_seconds).saml();
        let confirmation =
            ASSERTION.element("SubjectConfirmation").set("Method", "urn:oasis:names:tc:SAML:2.0:cm:bearer").with(
                ASSERTION
                    .element("SubjectConfirmationData")
                    .set_some("InResponseTo", to.request_id.as_deref())
                    .set("NotOnOrAfter", ends.clone())
                    .set("Recipient", to.url.clone()),
            );
        let conditions = ASSERTION
            .element("Conditions")
            .set("NotBefore", (self.now - self.times.not_before_seconds).saml())
            .set("NotOnOrAfter", ends)
            .with(
                ASSERTION
                    .element("AudienceRestriction")
                    .with(ASSERTION.element("Audience").with_text(to.entity_id.clone())),
            );
        let attributes = statement.attributes.into_iter().map(|attribute| self.attribute(attribute));
        let attributes = Some(ASSERTION.element("AttributeStatement").with_all(attributes))
            .filter(|list| list.elements().next().is_some());

        let authn =
            ASSERTION.element("AuthnStatement").set("AuthnInstant", statement.authenticated.min(self.now).saml());
        let authn = if self.follows_partner_guide() {
            authn.with(ASSERTION.element("SubjectLocality").set("Address", to.entity_id.clone()))
        } else {
            authn.set("SessionIndex", new_id())
        };
        let class = ASSERTION.element("AuthnContextClassRef").with_text(statement.context_class);

        self.identified(ASSERTION.element("Assertion").declare(XSD))
            .with(self.issuer())
            .with(ASSERTION.element("Subject").with(self.name_id(to, statement.name_id)).with(confirmation))
            .with(conditions)
            .with_all(attributes)
            .with(authn.with(ASSERTION.element("AuthnContext").with(class)))
    }

    fn name_id(&self, to: &Addressee, NameId { format, value }: NameId) -> Element {
        let element = ASSERTION.element("NameID").set("Format", format.uri()).with_text(value);
        match (&self.app.profile, format) {
            // The standard has our own entity ID here; Huawei wants its own.
            (Profile::Partner(_) | Profile::Iam(_), _) => element.set("NameQualifier", to.entity_id.clone()),
            (_, NameIdFormat::Transient | NameIdFormat::Persistent) => element
                .set("NameQualifier", self.app.entity_id(self.public_url))
                .set("SPNameQualifier", to.entity_id.clone()),
            _ => element,
        }
    }

    fn attribute(&self, Attribute { name, values }: Attribute) -> Element {
        let is_generic = matches!(self.app.profile, Profile::Generic(_));
        let format = match (is_generic && !name.contains(':'), crate::xml::is_name(&name)) {
            (false, _) => "urn:oasis:names:tc:SAML:2.0:attrname-format:uri",
            (true, true) => "urn:oasis:names:tc:SAML:2.0:attrname-format:basic",
            (true, false) => "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified",
        };
        let value = |text| ASSERTION.element("AttributeValue").set_in(XSI, "type", "xsd:string").with_text(text);
        ASSERTION
            .element("Attribute")
            .set_some("FriendlyName", (!is_generic).then_some(&name))
            .set("Name", name)
            .set("NameFormat", format)
            .with_all(values.into_iter().map(value))
    }

    fn identified(&self, element: Element) -> Element {
        element.set("ID", new_id()).set("IssueInstant", self.now.saml()).set("Version", "2.0")
    }

    fn issuer(&self) -> Element {
        ASSERTION.element("Issuer").with_text(self.app.entity_id(self.public_url))
    }
}

/// Core 1.3.4 advises 160 random bits. An `xs:ID` may not start with a digit.
fn new_id() -> String {
    format!("_{}", text::hex(crypto::random::<20>()))
}
