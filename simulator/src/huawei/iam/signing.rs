//! The gateway's check of SDK-HMAC-SHA256.

use crate::clock::{self, MINUTE, saml_time};
use crate::crypto::{hex, hmac_sha256, sha256};
use crate::huawei::require;
use crate::web::{Call, encode};

const ALGORITHM: &str = "SDK-HMAC-SHA256";

/// A parsed `Authorization` header.
pub(super) struct Signed<'a> {
    pub(super) access: &'a str,
    headers: &'a str,
    signature: &'a str,
}

impl<'a> Signed<'a> {
    pub(super) fn parse(header: &'a str) -> Option<Self> {
        let mut parts = header.strip_prefix(ALGORITHM)?.split(',').map(str::trim);
        let mut next = |name| parts.next()?.strip_prefix(name);
        Some(Self { access: next("Access=")?, headers: next("SignedHeaders=")?, signature: next("Signature=")? })
    }

    pub(super) fn verify(&self, call: &Call, secret: &str, now: i64) -> Result<(), String> {
        let date = call.header("x-sdk-date").filter(|_| self.headers.split(';').any(|name| name == "x-sdk-date"));
        let date = date.ok_or("x-sdk-date not found")?;
        let signed_at = parse_date(date).ok_or("x-sdk-date is not in the form YYYYMMDDTHHMMSSZ")?;
        let stale = format!("signature expired, signature time:{date},server time:{}", sdk_date(now));
        require((now - signed_at).abs() <= 15 * MINUTE, stale)?;

        let canonical = self.canonical(call)?;
        let wanted = hex(&hmac_sha256(secret, &format!("{ALGORITHM}\n{date}\n{}", hex(&sha256(&canonical)))));
        // The real gateway echoes this too, security token and all, so callers must take care what they log.
        let wrong = format!("verify aksk signature fail, canonical_request:{}", canonical.replace('\n', "|"));
        require(self.signature == wanted, wrong)
    }

    fn canonical(&self, call: &Call) -> Result<String, String> {
        let mut path: String = call.segments().iter().map(|segment| format!("/{}", encode(segment))).collect();
        if !path.ends_with('/') {
            path.push('/');
        }
        let mut query = call.query.0.clone();
        query.sort();
        let query: Vec<_> = query.iter().map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
        let mut names: Vec<_> = self.headers.split(';').collect();
        names.sort_unstable();
        let line = |name: &&str| match call.header(name) {
            Some(value) => Ok(format!("{name}:{}\n", value.trim())),
            None => Err(format!("signed header {name} not found")),
        };
        let headers = names.iter().map(line).collect::<Result<String, _>>()?;
        let payload = match call.header("x-sdk-content-sha256") {
            Some(word @ "UNSIGNED-PAYLOAD") if !call.body.is_empty() => word.to_owned(),
            _ => hex(&sha256(&call.body)),
        };
        Ok([call.method.clone(), path, query.join("&"), headers, names.join(";"), payload].join("\n"))
    }
}

fn sdk_date(seconds: i64) -> String {
    saml_time(seconds).replace(".000", "").replace(['-', ':'], "")
}

fn parse_date(text: &str) -> Option<i64> {
    let (year, month, day_and_hour) = (text.get(..4)?, text.get(4..6)?, text.get(6..11)?);
    let seconds = clock::parse(&format!("{year}-{month}-{day_and_hour}:{}:{}", text.get(11..13)?, text.get(13..)?))?;
    (sdk_date(seconds) == text).then_some(seconds)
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
        let url = format!("http://127.0.0.1:8080/v3.0/OS-AGENCY/agencies?per_page=500&page={page}&domain_id={account}");
        let request = http::Request::get(url)
            .header("content-type", "application/json;charset=UTF-8")
            .header("x-domain-id", account)
            .header("x-sdk-date", "20240102T030405Z");
        Signed::parse(HEADER).unwrap().verify(&Call::new(request.body(Vec::new()).unwrap()), secret, now)
    }

    #[test]
    fn a_signature_lasts_fifteen_minutes_either_way() {
        for sign in [1, -1] {
            assert_eq!(check(1, SECRET, SIGNED_AT + sign * 900), Ok(()));
            assert!(check(1, SECRET, SIGNED_AT + sign * 901).unwrap_err().contains("expired"));
        }
    }

    #[test]
    fn another_key_or_query_is_refused() {
        assert!(check(1, "another", SIGNED_AT).unwrap_err().contains("signature fail"));
        assert!(check(2, SECRET, SIGNED_AT).unwrap_err().contains("signature fail"));
    }
}
