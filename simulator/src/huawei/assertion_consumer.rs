//! The console's assertion consumer service, where the SAML sign-ins of both flows end.

use super::checks::require_equal;
use super::console::Console;
use super::context::Context;
use super::federation::{self, Federation};
use super::partner::Partners;
use super::saml::{self, Endpoint, Expected, Flow, PendingRequest, ServiceProvider};
use crate::web::{Request, Response};
use crate::xml::Element;

pub(super) struct AssertionConsumer<'a> {
    pub(super) service_provider: &'a mut ServiceProvider,
    pub(super) console: &'a mut Console,
    pub(super) federation: &'a Federation,
    pub(super) partners: &'a mut Partners,
}

impl AssertionConsumer<'_> {
    pub(super) fn consume(
        self,
        context: &mut Context,
        request: &Request,
    ) -> Result<Response, String> {
        let response = saml::read_response(request)?;
        let Some(request_id) = response.attribute("InResponseTo") else {
            return self.consume_unsolicited(context, &response);
        };

        let PendingRequest {
            flow,
            service,
            relay_state,
        } = self.service_provider.pending_request(request_id)?;
        require_equal(
            "RelayState",
            request.form().get("RelayState"),
            Some(&relay_state),
        )?;
        let idp = match &flow {
            Flow::Partner(link) => self.partners.metadata(&link.account_type, context.now)?,
            Flow::Iam { provider_id } => self.federation.metadata(provider_id, context.now)?,
        };
        let expected = Expected {
            endpoint: &Endpoint::console(&context.base_url),
            idp,
            in_response_to: Some(request_id),
            partner_rules: matches!(flow, Flow::Partner(_)),
        };
        let mut assertion = self
            .service_provider
            .accept(context, &response, &expected)?;
        assertion.checks.push(
            "Both InResponseTo values and RelayState match the request that was sent".to_owned(),
        );

        match flow {
            Flow::Partner(link) => {
                let key = &self.service_provider.key;
                self.partners
                    .finish_sign_in(key, self.console, context, &link, assertion, service)
            }
            Flow::Iam { provider_id } => self.federation.finish_sign_in(
                self.console,
                context,
                &provider_id,
                assertion,
                Some(&service),
            ),
        }
    }

    /// Only IAM federation lets the identity provider start a sign-in.
    fn consume_unsolicited(
        self,
        context: &mut Context,
        response: &Element,
    ) -> Result<Response, String> {
        let provider_id = federation::claimed_provider(context, response)?;
        let expected = Expected {
            endpoint: &Endpoint::console(&context.base_url),
            idp: self.federation.metadata(&provider_id, context.now)?,
            in_response_to: None,
            partner_rules: false,
        };
        let assertion = self.service_provider.accept(context, response, &expected)?;
        self.federation
            .finish_sign_in(self.console, context, &provider_id, assertion, None)
    }
}

/// The partner sign-in, against an identity provider that can be made wrong in one place at a time.
#[cfg(test)]
mod tests {
    use std::io::read_to_string;
    use std::sync::{Arc, LazyLock};

    use flate2::read::DeflateDecoder;
    use serde_json::{Value, json};

    use crate::clock::saml_time;
    use crate::control::read_input;
    use crate::crypto::{base64, decode_base64, random_id};
    use crate::huawei::saml::{CONSOLE_ACS_PATH, SigningKey};
    use crate::huawei::{Huawei, HuaweiOptions};
    use crate::web::{Request, Response, percent_encode};
    use crate::xml::{self, ASSERTION, METADATA, PROTOCOL, signature};

    const BASE: &str = "https://huawei.test";
    const NOW: i64 = 1_800_000_000;
    const BINDINGS: &str = "urn:oasis:names:tc:SAML:2.0:bindings";
    const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";

    /// A text to find, and what to put in its place.
    type Edit<'a> = (&'a str, &'a str);
    const AS_IS: Edit = ("", "");

    static FIRST: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::new(None, NOW).unwrap());
    static SECOND: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::new(None, NOW).unwrap());

    fn huawei(keys: &[&SigningKey]) -> Huawei {
        let huawei = Huawei::new(HuaweiOptions {
            clock: Arc::new(|| NOW),
            ..HuaweiOptions::new(BASE)
        })
        .unwrap();
        let keys: String = keys
            .iter()
            .map(|key| format!("<KeyDescriptor>{}</KeyDescriptor>", key.key_info()))
            .collect();
        let metadata = format!(
            r#"<EntityDescriptor xmlns="{METADATA}" entityID="urn:idp"><IDPSSODescriptor>{keys}
        <SingleSignOnService Binding="{BINDINGS}:HTTP-Redirect" Location="https://idp.test/login"/>
        </IDPSSODescriptor></EntityDescriptor>"#
        );
        huawei
            .control(
                "partner",
                json!({ "account_type": "ZXT", "bp_ids": ["bp-1"], "metadata": metadata }),
            )
            .unwrap();
        huawei
    }

    /// Returns the ID of the AuthnRequest, and the encoded `RelayState=...` field.
    fn start_sign_in(huawei: &Huawei) -> (String, String) {
        let link = format!("/authui/saml/login?xAccountType=ZXT&service={BASE}/console/");
        let redirect = huawei.handle(http::Request::get(link).body(Vec::new()).unwrap());
        let location = redirect.headers()["location"].to_str().unwrap();
        let relay_state = location.split('&').nth(1).unwrap();

        let query = Request::new(http::Request::get(location).body(Vec::new()).unwrap()).query;
        let deflated = decode_base64(query.get("SAMLRequest").unwrap()).unwrap();
        let text = read_to_string(DeflateDecoder::new(deflated.as_slice())).unwrap();
        let authn_request = xml::parse(&text).unwrap();
        let id = authn_request.attribute("ID").unwrap();
        (id.to_owned(), relay_state.to_owned())
    }

    /// Starts a sign-in and returns the form that answers it. `before` edits the assertion before
    /// it is signed, and `after` edits the signed response.
    fn answer(huawei: &Huawei, key: &SigningKey, before: Edit, after: Edit) -> String {
        let (request, relay_state) = start_sign_in(huawei);
        let id = format!("_{}", random_id(32));
        let now = saml_time(NOW);
        let end = saml_time(NOW + 300);
        let attributes = [
            ("xUserId", "alice"),
            ("xAccountId", "alice"),
            ("bpId", "bp-1"),
            ("email", "alice@example.com"),
            ("name", "archer"),
            ("mobile", "0086-13900000000"),
        ]
        .map(|(name, value)| {
            format!(
                r#"<Attribute Name="{name}"><AttributeValue>{value}</AttributeValue></Attribute>"#
            )
        })
        .concat();
        let assertion = format!(
            r#"<Assertion xmlns="{ASSERTION}" ID="{id}" IssueInstant="{now}" Version="2.0">
            <Issuer>urn:idp</Issuer><Subject>
        <NameID Format="{TRANSIENT}" NameQualifier="{BASE}/">n</NameID>
        <SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData InResponseTo="{request}" NotOnOrAfter="{end}" Recipient="{BASE}{CONSOLE_ACS_PATH}"/>
        </SubjectConfirmation></Subject><Conditions NotBefore="{now}" NotOnOrAfter="{end}">
        <AudienceRestriction><Audience>{BASE}/</Audience></AudienceRestriction></Conditions>
        <AttributeStatement>{attributes}</AttributeStatement>
        <AuthnStatement><SubjectLocality Address="{BASE}/"/></AuthnStatement></Assertion>"#
        );
        let assertion = assertion.replace(before.0, before.1);
        let signature =
            signature::create(&assertion, &id, &key.key_info(), |bytes| key.sign(bytes)).unwrap();
        let assertion = assertion.replace("<Subject>", &format!("{signature}<Subject>"));
        let response = format!(
            r#"<p:Response xmlns:p="{PROTOCOL}" ID="_r" InResponseTo="{request}"
            IssueInstant="{now}" Version="2.0"
        Destination="{BASE}{CONSOLE_ACS_PATH}"><Issuer xmlns="{ASSERTION}">urn:idp</Issuer>
        <p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>{assertion}</p:Response>"#
        );
        format!(
            "SAMLResponse={}&{relay_state}",
            percent_encode(&base64(response.replace(after.0, after.1)))
        )
    }

    fn post(huawei: &Huawei, form: &str) -> Response {
        let request = http::Request::post(CONSOLE_ACS_PATH)
            .header("content-type", "application/x-www-form-urlencoded");
        huawei.handle(
            request
                .header("accept", "application/json")
                .body(form.into())
                .unwrap(),
        )
    }

    #[track_caller]
    fn assert_refused(huawei: &Huawei, form: &str, reason: &str) {
        let response = post(huawei, form);
        let body = String::from_utf8_lossy(response.body());
        assert!(
            response.status() == 403 && body.contains(reason),
            "wanted {reason:?}, got {} {body}",
            response.status()
        );
    }

    #[test]
    fn a_good_response_works_once() {
        let huawei = huawei(&[&FIRST]);
        let form = answer(&huawei, &FIRST, AS_IS, AS_IS);
        assert_eq!(
            post(&huawei, &form).headers()["location"],
            format!("{BASE}/console/")
        );
        assert_eq!(
            huawei.control("sign-ins", Value::Null).unwrap()[0]["user"],
            "alice"
        );
        assert_refused(&huawei, &form, "already answered");
    }

    #[test]
    fn a_signed_assertion_that_breaks_a_rule_is_refused() {
        let huawei = huawei(&[&FIRST]);
        let now = saml_time(NOW);
        let end = saml_time(NOW + 300);
        for (from, to, reason) in [
            ("urn:idp", "urn:other", "Assertion Issuer"),
            ("/</Audience>", "</Audience>", "Audience"),
            ("Recipient=\"", "Recipient=\"x", "Recipient"),
            ("InResponseTo=\"", "InResponseTo=\"x", "InResponseTo"),
            ("NameQualifier", "SPNameQualifier", "NameQualifier"),
            (&end, &now, "expired"),
            (&now, &end, "not valid before"),
            (
                "\"xAccountId\"><AttributeValue>",
                "\"xAccountId\"><AttributeValue>x",
                "xAccountId differs",
            ),
            ("\"mobile\"", "\"phone\"", "mobile is missing"),
            ("0086-", "86-", "mobile is not"),
            ("bp-1", "bp-2", "bpId"),
            ("@example.com", "@-example.com", "email"),
            ("archer", "op_archer", "account name"),
        ] {
            assert_refused(&huawei, &answer(&huawei, &FIRST, (from, to), AS_IS), reason);
        }
    }

    #[test]
    fn a_forged_or_altered_response_is_refused() {
        let huawei = huawei(&[&FIRST]);
        assert_refused(
            &huawei,
            &answer(&huawei, &SECOND, AS_IS, AS_IS),
            "trusted certificate",
        );
        assert_refused(
            &huawei,
            &(answer(&huawei, &FIRST, AS_IS, AS_IS) + "x"),
            "RelayState",
        );
        let second_assertion = format!(r#"</p:Status><Assertion xmlns="{ASSERTION}"/>"#);
        for (from, to, reason) in [
            ("alice", "admin", "digest"),
            ("ds:Signature", "ds:Other", "no Signature"),
            ("</p:Status>", &second_assertion, "more than one Assertion"),
            ("Destination=\"", "Destination=\" ", "Destination"),
            ("status:Success", "status:Responder", "Responder"),
        ] {
            assert_refused(&huawei, &answer(&huawei, &FIRST, AS_IS, (from, to)), reason);
        }
    }

    #[test]
    fn a_second_certificate_counts_only_under_its_switch() {
        let huawei = huawei(&[&FIRST, &SECOND]);
        let form = answer(&huawei, &SECOND, AS_IS, AS_IS);
        assert_refused(&huawei, &form, "only the first");
        huawei
            .control("switches", json!({ "any_certificate": true }))
            .unwrap();
        assert_eq!(post(&huawei, &form).status(), 302);
    }

    #[test]
    fn an_expired_certificate_is_refused() {
        let mut key = SigningKey::new(None, NOW).unwrap();
        key.reissue(NOW, read_input(&json!({ "not_after": NOW - 1 })).unwrap())
            .unwrap();
        let huawei = huawei(&[&key]);
        assert_refused(
            &huawei,
            &answer(&huawei, &key, AS_IS, AS_IS),
            "certificate is valid only",
        );
    }
}
