//! The gateway's check of SDK-HMAC-SHA256.

use crate::clock::{self, MINUTE, saml_time};
use crate::crypto::{hex, hmac_sha256, sha256};
use crate::web::{Fields, Request, percent_encode};

const ALGORITHM: &str = "SDK-HMAC-SHA256";

/// A parsed `Authorization` header.
pub(super) struct Authorization<'a> {
    pub(super) access: &'a str,
    signed_headers: Vec<&'a str>,
    signature: &'a str,
}

impl<'a> Authorization<'a> {
    pub(super) fn parse(header: &'a str) -> Option<Self> {
        let mut parts = header.strip_prefix(ALGORITHM)?.split(',').map(str::trim);
        let access = parts.next()?.strip_prefix("Access=")?;
        let names = parts.next()?.strip_prefix("SignedHeaders=")?;
        let signature = parts.next()?.strip_prefix("Signature=")?;
        let mut signed_headers: Vec<&str> = names.split(';').collect();
        signed_headers.sort_unstable();
        Some(Self {
            access,
            signed_headers,
            signature,
        })
    }

    pub(super) fn verify(&self, request: &Request, secret: &str, now: i64) -> Result<(), String> {
        let date = match request.header("x-sdk-date") {
            Some(date) if self.signed_headers.contains(&"x-sdk-date") => date,
            _ => return Err("x-sdk-date not found".into()),
        };
        let signed_at = parse_date(date).ok_or("x-sdk-date is not in the form YYYYMMDDTHHMMSSZ")?;
        if (now - signed_at).abs() > 15 * MINUTE {
            return Err(format!(
                "signature expired, signature time:{date},server time:{}",
                sdk_date(now)
            ));
        }

        let canonical = self.canonical_request(request)?;
        let string_to_sign = format!("{ALGORITHM}\n{date}\n{}", hex(&sha256(&canonical)));
        if self.signature != hex(&hmac_sha256(secret, &string_to_sign)) {
            // The real gateway echoes this too, with any security token in it, so callers must take
            // care what they log.
            return Err(format!(
                "verify aksk signature fail, canonical_request:{}",
                canonical.replace('\n', "|")
            ));
        }
        Ok(())
    }

    fn canonical_request(&self, request: &Request) -> Result<String, String> {
        let mut headers = String::new();
        for name in &self.signed_headers {
            let Some(value) = request.header(name) else {
                return Err(format!("signed header {name} not found"));
            };
            headers += &format!("{name}:{}\n", value.trim());
        }
        let payload = match request.header("x-sdk-content-sha256") {
            Some(word @ "UNSIGNED-PAYLOAD") if !request.body.is_empty() => word.to_owned(),
            _ => hex(&sha256(&request.body)),
        };
        let lines = [
            request.method.clone(),
            canonical_path(request),
            canonical_query(&request.query),
            headers,
            self.signed_headers.join(";"),
            payload,
        ];
        Ok(lines.join("\n"))
    }
}

fn canonical_path(request: &Request) -> String {
    let mut path = String::new();
    for segment in request.segments() {
        path += &format!("/{}", percent_encode(&segment));
    }
    if !path.ends_with('/') {
        path.push('/');
    }
    path
}

fn canonical_query(query: &Fields) -> String {
    let mut fields = query.0.clone();
    fields.sort();
    let encoded: Vec<String> = fields
        .iter()
        .map(|(name, value)| format!("{}={}", percent_encode(name), percent_encode(value)))
        .collect();
    encoded.join("&")
}

fn sdk_date(seconds: i64) -> String {
    saml_time(seconds)
        .replace(".000", "")
        .replace(['-', ':'], "")
}

fn parse_date(text: &str) -> Option<i64> {
    let year = text.get(..4)?;
    let month = text.get(4..6)?;
    let day_and_hour = text.get(6..11)?;
    let minute = text.get(11..13)?;
    let second = text.get(13..)?;
    let time = clock::parse(&format!("{year}-{month}-{day_and_hour}:{minute}:{second}"))?;
    // RFC 3339 also allows fractions and offsets, which this form does not.
    (sdk_date(time) == text).then_some(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIGNED_AT: i64 = 1_704_164_645;
    const SECRET: &str = "fake-secret-key-for-tests";
    /// Computed by Huawei's Python SDK.
    const HEADER: &str = "SDK-HMAC-SHA256 Access=FAKEACCESSKEY0000000, \
         SignedHeaders=content-type;host;x-domain-id;x-sdk-date, \
         Signature=cbea7ab325bf6c56bb0e4fce26ff2ff07b8aa38d91767deba2957c4db17d5eef";

    fn check(page: u8, secret: &str, now: i64) -> Result<(), String> {
        let account = "0123456789abcdef0123456789abcdef";
        let url = format!(
            "http://127.0.0.1:8080/v3.0/OS-AGENCY/agencies\
                 ?per_page=500&page={page}&domain_id={account}"
        );
        let request = http::Request::get(url)
            .header("content-type", "application/json;charset=UTF-8")
            .header("x-domain-id", account)
            .header("x-sdk-date", "20240102T030405Z");
        let request = Request::new(request.body(Vec::new()).unwrap());
        Authorization::parse(HEADER)
            .unwrap()
            .verify(&request, secret, now)
    }

    #[test]
    fn a_signature_lasts_fifteen_minutes_either_way() {
        for sign in [1, -1] {
            assert_eq!(check(1, SECRET, SIGNED_AT + sign * 900), Ok(()));
            assert!(
                check(1, SECRET, SIGNED_AT + sign * 901)
                    .unwrap_err()
                    .contains("expired")
            );
        }
    }

    #[test]
    fn another_key_or_query_is_refused() {
        assert!(
            check(1, "another", SIGNED_AT)
                .unwrap_err()
                .contains("signature fail")
        );
        assert!(
            check(2, SECRET, SIGNED_AT)
                .unwrap_err()
                .contains("signature fail")
        );
    }
}
