//! SAML 2.0, as an identity provider needs it. Section numbers refer to OASIS's Core, Bindings, Profiles and Metadata.

mod attributes;
mod bind;
mod binding;
mod contexts;
mod deflate;
mod encryption;
mod idp_metadata;
mod metadata;
mod name_id;
mod partner_rules;
mod pending;
mod query_signature;
mod request;
mod response;
pub mod signature;

pub use attributes::{Attribute, Attributes};
pub use bind::BindNotice;
pub use binding::{Envelope, Message, redirect_query};
pub use contexts::{Comparison, Contexts, RequestedContext, UNSPECIFIED_CONTEXT};
pub use deflate::unpack;
pub use idp_metadata::{certificates_in, idp_metadata};
pub use metadata::{Endpoint, Metadata, MetadataError, ServiceProvider};
pub use name_id::{NameId, NameIdFormat};
pub use partner_rules::mobile;
pub use pending::{Addressee, Decline, SignIn, SignOut};
pub use request::{AuthnRequest, Check, Expected};
pub use response::{Issuer, Statement, Status};

use crate::xml::Namespace;

pub const PROTOCOL: Namespace = Namespace { prefix: "saml2p", uri: "urn:oasis:names:tc:SAML:2.0:protocol" };
pub const ASSERTION: Namespace = Namespace { prefix: "saml2", uri: "urn:oasis:names:tc:SAML:2.0:assertion" };
pub const METADATA: Namespace = Namespace { prefix: "md", uri: "urn:oasis:names:tc:SAML:2.0:metadata" };
pub const DSIG: Namespace = Namespace { prefix: "ds", uri: "http://www.w3.org/2000/09/xmldsig#" };
const XSD: Namespace = Namespace { prefix: "xsd", uri: "http://www.w3.org/2001/XMLSchema" };

const POST_BINDING: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
const REDIRECT_BINDING: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";
const ENTITY_FORMAT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity";

/// `xs:boolean`.
fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}
