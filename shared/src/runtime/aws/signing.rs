//! AWS Signature Version 4, for requests without a query.

use crate::crypto::{hmac_sha256, sha256};
use crate::runtime::net::Outgoing;
use crate::{Timestamp, text};

pub struct Credentials<'a> {
    pub access: &'a str,
    pub secret: &'a str,
    pub token: Option<&'a str>,
}

pub fn sign(
    mut request: Outgoing,
    credentials: &Credentials<'_>,
    region: &str,
    service: &str,
    now: Timestamp,
) -> Outgoing {
    let (time, day) = (now.compact(), now.date().replace('-', ""));
    request.headers.push(("x-amz-date", time.clone()));
    request.headers.extend(credentials.token.map(|token| ("x-amz-security-token", token.to_owned())));
    let (headers, names) = request.canonical_headers();
    // Outside S3, the path is escaped a second time.
    let path: Vec<_> = request.url.path().split('/').map(|segment| text::percent(segment).to_string()).collect();
    let canonical =
        [request.method, &path.join("/"), "", &headers, &names, &text::hex(sha256(&request.body))].join("\n");

    let scope = format!("{day}/{region}/{service}/aws4_request");
    let first = hmac_sha256(format!("AWS4{}", credentials.secret), &day);
    let key = [region, service, "aws4_request"].into_iter().fold(first, hmac_sha256);
    let signature =
        text::hex(hmac_sha256(key, format!("AWS4-HMAC-SHA256\n{time}\n{scope}\n{}", text::hex(sha256(canonical)))));
    let access = credentials.access;
    request.with(
        "authorization",
        format!("AWS4-HMAC-SHA256 Credential={access}/{scope}, SignedHeaders={names}, Signature={signature}"),
    )
}
