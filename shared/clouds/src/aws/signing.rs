//! AWS Signature Version 4, for requests without a query.

use fedbridge_protocol::crypto::{hmac_sha256, sha256};
use fedbridge_protocol::{Timestamp, text};

use super::credentials::Credentials;
use crate::http::HttpRequest;

pub(super) fn sign(
    mut request: HttpRequest,
    credentials: &Credentials,
    region: &str,
    service: &str,
    now: Timestamp,
) -> HttpRequest {
    let time = now.compact();
    let day = now.date().replace('-', "");
    request.headers.push(("x-amz-date", time.clone()));
    if let Some(token) = &credentials.session_token {
        request = request.with("x-amz-security-token", token.expose());
    }
    let (headers, names) = request.canonical_headers();
    // Outside S3, the path is escaped a second time.
    let path: Vec<_> = request
        .url
        .path()
        .split('/')
        .map(|segment| text::percent(segment).to_string())
        .collect();
    let canonical = [
        request.method,
        &path.join("/"),
        "",
        &headers,
        &names,
        &text::hex(sha256(&request.body)),
    ]
    .join("\n");

    let scope = format!("{day}/{region}/{service}/aws4_request");
    let first = hmac_sha256(format!("AWS4{}", credentials.secret.expose()), &day);
    let key = [region, service, "aws4_request"]
        .into_iter()
        .fold(first, hmac_sha256);
    let signature = text::hex(hmac_sha256(
        key,
        format!(
            "AWS4-HMAC-SHA256\n{time}\n{scope}\n{}",
            text::hex(sha256(canonical))
        ),
    ));
    let access = &credentials.access;
    request.with(
        "authorization",
        format!(
            "AWS4-HMAC-SHA256 Credential={access}/{scope}, SignedHeaders={names}, \
             Signature={signature}"
        ),
    )
}
