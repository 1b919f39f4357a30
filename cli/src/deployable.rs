//! Values that load as settings, and that a cloud would refuse. `init`, `package` and `deploy` all ask here.

use fedbridge_protocol::urls;
use fedbridge_shared::Cloud;
use url::{Host, Url};

pub(crate) const NO_FLOW: &str = "no flow is on; add one with `fedbridge init`";

pub(crate) fn public_url(text: &str) -> Result<(), String> {
    let is_served = Url::parse(text).is_ok_and(|url| {
        let is_domain = matches!(url.host(), Some(Host::Domain(_))) && !urls::is_loopback(&url);
        is_domain && url.scheme() == "https" && url.port().is_none() && url.path() == "/"
    });
    if is_served {
        return Ok(());
    }
    Err("a cloud's gateway serves only https and a domain, with no port or path".into())
}

/// `region` is the deployment's, if that is known.
pub(crate) fn certificate(cloud: Cloud, region: Option<&str>, text: &str) -> Result<(), String> {
    let is_id =
        !text.starts_with('-') && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let parts: Vec<_> = text.split(':').collect();
    match (cloud, parts.as_slice(), region) {
        (Cloud::Huawei, ..) if is_id => Ok(()),
        (Cloud::Huawei, ..) => {
            Err("it must be the ID that the APIG console shows for the certificate".into())
        }
        (Cloud::Aws, ["arn", _, "acm", own, _, _], Some(region)) if *own != region => Err(format!(
            "it is in {own}, and API Gateway needs one in {region}"
        )),
        (Cloud::Aws, ["arn", _, "acm", _, _, _], _) => Ok(()),
        (Cloud::Aws, ..) => Err(format!(
            "it must be the ARN of a certificate in ACM, as in \
             arn:aws:acm:{}:ACCOUNT:certificate/ID",
            region.unwrap_or("REGION")
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gateway_serves_only_a_domain() {
        public_url("https://sso.example").unwrap();
        for url in [
            "http://sso.example",
            "https://sso.example:8443",
            "https://sso.example/auth",
            "https://203.0.113.7",
            "https://[2001:db8::1]",
            "https://localhost",
        ] {
            assert!(public_url(url).is_err(), "{url}");
        }
    }

    #[test]
    fn a_certificate_is_of_the_deployments_cloud_and_region() {
        let (arn, id) = ("arn:aws:acm:eu-west-1:1:certificate/c", "0a1b2c");
        for (cloud, region, text, is_taken) in [
            (Cloud::Aws, Some("eu-west-1"), arn, true),
            (Cloud::Aws, None, arn, true),
            (Cloud::Aws, Some("us-east-1"), arn, false),
            (Cloud::Aws, None, id, false),
            (Cloud::Huawei, None, id, true),
            (Cloud::Huawei, None, arn, false),
            (Cloud::Huawei, None, "-0a1b2c", false),
        ] {
            assert_eq!(certificate(cloud, region, text).is_ok(), is_taken, "{text}");
        }
    }
}
