//! SDK-HMAC-SHA256, Huawei's request signature.

use percent_encoding::percent_decode_str;

use crate::crypto::{hmac_sha256, sha256};
use crate::runtime::net::Outgoing;
use crate::{Timestamp, text};

pub fn sign(mut request: Outgoing, access: &str, secret: &str, now: Timestamp) -> Outgoing {
    let time = now.compact();
    request.headers.push(("x-sdk-date", time.clone()));
    let (headers, names) = request.canonical_headers();

    let decoded = percent_decode_str(request.url.path()).decode_utf8_lossy();
    let mut path = decoded.split('/').map(|segment| text::percent(segment).to_string()).collect::<Vec<_>>().join("/");
    // The slash is for signing only; it is not sent.
    if !path.ends_with('/') {
        path.push('/');
    }
    let pairs: Vec<_> = request.url.query_pairs().collect();
    let mut pairs: Vec<_> = pairs.iter().map(|(name, value)| (name.as_ref(), value.as_ref())).collect();
    pairs.sort_unstable();

    let canonical =
        [request.method, &path, &text::form(&pairs), &headers, &names, &text::hex(sha256(&request.body))].join("\n");
    let signature =
        text::hex(hmac_sha256(secret, format!("SDK-HMAC-SHA256\n{time}\n{}", text::hex(sha256(canonical)))));
    request
        .with("authorization", format!("SDK-HMAC-SHA256 Access={access}, SignedHeaders={names}, Signature={signature}"))
}
