//! The metadata that Huawei publishes, for the console and for IAM's token API.

use super::endpoint::{BINDINGS, Endpoint, TOKEN_API_PATH, TRANSIENT};
use super::key::SigningKey;
use crate::crypto::random_id;
use crate::huawei::context::Context;
use crate::web::{Request, Response, escape, reply};
use crate::xml::{METADATA, PROTOCOL, signature};

pub(crate) fn console_metadata(
    key: &SigningKey,
    context: &Context,
    request: &Request,
) -> Result<Response, String> {
    let base_url = &context.base_url;
    let mut logout = String::new();
    for (name, binding) in [("Redirect", "HTTP-Redirect"), ("Post", "HTTP-POST")] {
        let url = escape(&format!("{base_url}/authui/saml/LogoutServiceHTTP{name}"));
        logout += &format!(
            r#"<md:SingleLogoutService Binding="{BINDINGS}:{binding}" Location="{url}"
                ResponseLocation="{url}Response"/>"#
        );
    }
    let signed = request.query.get("unsigned") != Some("true");
    metadata(key, &Endpoint::console(base_url), &logout, "", signed)
}

pub(crate) fn token_api_metadata(
    key: &SigningKey,
    context: &Context,
    request: &Request,
) -> Result<Response, String> {
    let base_url = &context.base_url;
    let url = escape(&format!("{base_url}{TOKEN_API_PATH}/ECP"));
    let ecp = format!(
        r#"<md:AssertionConsumerService Binding="{BINDINGS}:PAOS" Location="{url}" index="1"/>"#
    );
    let signed = request.header("unsigned") != Some("true");
    metadata(key, &Endpoint::token_api(base_url), "", &ecp, signed)
}

/// `logout` and `more_acs` are XML for the services that only one of the two documents lists.
fn metadata(
    key: &SigningKey,
    endpoint: &Endpoint,
    logout: &str,
    more_acs: &str,
    signed: bool,
) -> Result<Response, String> {
    let id = format!("M{}", random_id(31));
    let key_info = key.key_info();
    let entity_id = escape(&endpoint.entity_id);
    let acs = escape(&endpoint.acs_url);
    let document = |signature: &str| {
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?><md:EntityDescriptor \
             xmlns:md=\"{METADATA}\" ID=\"{id}\" \
             entityID=\"{entity_id}\">{signature}<md:SPSSODescriptor AuthnRequestsSigned=\"true\" \
             WantAssertionsSigned=\"true\" \
             protocolSupportEnumeration=\"{PROTOCOL}\"><md:KeyDescriptor \
             use=\"signing\">{key_info}</md:KeyDescriptor><md:KeyDescriptor \
             use=\"encryption\">{key_info}</md:KeyDescriptor>{logout}<md:\
             NameIDFormat>{TRANSIENT}</md:NameIDFormat><md:AssertionConsumerService \
             Binding=\"{BINDINGS}:HTTP-POST\" Location=\"{acs}\" index=\"0\" \
             isDefault=\"true\"/>{more_acs}</md:SPSSODescriptor></md:EntityDescriptor>"
        )
    };
    let mut text = document("");
    if signed {
        let signature = signature::create(&text, &id, &key_info, |bytes| key.sign(bytes))?;
        text = document(&signature);
    }
    Ok(reply(200, "application/xml;charset=UTF-8", text))
}
