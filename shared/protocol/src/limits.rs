//! Every bound on outside input, with its reason.

/// Room for the largest SAML message in base64 and form encoding.
pub const BODY_BYTES: usize = 256 * 1024;
/// A SAML message after inflating. Real requests are under 10 KiB.
pub const SAML_MESSAGE_BYTES: usize = 128 * 1024;
/// Elements and attributes in a SAML message. A real request has about forty, and each costs memory and canonical output.
pub const SAML_MESSAGE_NODES: usize = 2048;
/// The same in any other document. Real metadata has one for every 60 bytes or more, so this is no limit before its size.
pub const XML_NODES: usize = 200_000;
/// How much compressed input is inflated before any signature has been checked. Empty DEFLATE blocks cost time and give
/// no output, so the cap on output does not bound the work.
pub const UNSIGNED_DEFLATE_BYTES: usize = 8 * 1024;
/// Real messages and metadata nest about ten deep. The bound also limits our recursion.
pub const XML_DEPTH: usize = 32;
/// Attributes on one element, and namespaces in scope. Both are searched linearly.
pub const XML_NAMES: usize = 128;
/// Canonical form may repeat a namespace on every element, so its length multiplies the output.
pub const XML_NAMESPACE_BYTES: usize = 256;
/// The standard says 80 bytes, but real service providers send over a thousand.
pub const RELAY_STATE_BYTES: usize = 2 * 1024;
/// A request's ID travels in the ticket, and so in a URL. Salesforce's have about 300 bytes.
pub const REQUEST_ID_BYTES: usize = 1024;
/// A NameID: Core 8.3.7 allows a persistent one no more, and an address has at most 254.
pub const NAME_ID_CHARS: usize = 256;
/// An authorization code. Entra ID's have about 2,000 bytes.
pub const CODE_BYTES: usize = 16 * 1024;
/// Several hundred group names.
pub const JWT_BYTES: usize = 32 * 1024;
/// An ID token from the token endpoint, which is in no URL or cookie. Casdoor's lists every permission of its user.
pub const FETCHED_JWT_BYTES: usize = 384 * 1024;
/// The claims of a token or of userinfo, at any depth; a list is one. Casdoor's has about 150. They are compared in pairs.
pub const CLAIMS: usize = 4096;
/// The name of one, with those of the objects around it.
pub const CLAIM_PATH_BYTES: usize = 1024;
/// The addresses among them, and the flags about those.
pub const CONTACT_VALUES: usize = 256;
/// An aggregate of about a thousand entities.
pub const METADATA_BYTES: usize = 10 * 1024 * 1024;
/// Settings, keys and certificates.
pub const SMALL_FILE_BYTES: usize = 1024 * 1024;
/// CSMS holds no larger value.
pub const SECRET_BYTES: usize = 32 * 1024;
/// AWS's HTTP API stops a URL and its headers at 10 KB.
pub const URL_TICKET_BYTES: usize = 8000;
/// No route takes more than ten.
pub const PARAMETERS: usize = 64;

/// Time to type a password and pass a second factor.
pub const TICKET_SECONDS: i64 = 900;
/// The life of a page that asks a proven user for one click. A disabled user keeps it no longer than this.
pub const CHOICE_SECONDS: i64 = 300;
/// A terminal's login. Someone who has left keeps it no longer than this.
pub const LOGIN_SECONDS: i64 = 43_200;
/// What a login gets may outlast it by this much, so that work begun in its last minute can finish.
pub const BEYOND_LOGIN_SECONDS: i64 = 3600;
/// The terminal redeems its code at once.
pub const CODE_SECONDS: i64 = 60;
/// A handoff token is used by the very next request.
pub const HANDOFF_TOKEN_SECONDS: i64 = 300;
/// RFC 7518 3.2: an HS256 key is at least as long as the hash.
pub const HMAC_SECRET_BYTES: usize = 32;
