//! Values that load as settings, and that a cloud would refuse. `init`, `check`, `package` and `deploy` all ask here.

use fedbridge_protocol::urls;
use fedbridge_rotate::owner::is_given_by_aws;
use fedbridge_shared::Cloud;
use fedbridge_shared::settings::Settings;
use url::{Host, Url};

pub(crate) const NO_FLOW: &str = "no flow is on; add one with `fedbridge init`";

/// FunctionGraph sells no sizes between these.
const HUAWEI_MEMORY_SIZES: [i64; 13] = [
    128, 256, 512, 768, 1024, 1280, 1536, 1792, 2048, 2560, 3072, 3584, 4096,
];
const HUAWEI_LOG_DAYS: i64 = 365;

/// All that the settings alone show. With secrets in files there is no cloud, and so no problem.
pub(crate) fn problems(settings: &Settings) -> Vec<String> {
    problems_in(settings, settings.secrets.endpoint().region.as_deref())
}

/// The same, where the region is known from elsewhere.
pub(crate) fn problems_in(settings: &Settings, region: Option<&str>) -> Vec<String> {
    let Some(cloud) = settings.secrets.cloud() else {
        return Vec::new();
    };
    let (deploy, kms, url) = (
        &settings.deploy,
        &settings.kms,
        settings.public_url.as_deref(),
    );
    let mut problems = Vec::new();
    if let Some(url) = url
        && let Err(problem) = public_url(url)
    {
        problems.push(format!(
            "the public_url {url} cannot be deployed: {problem}"
        ));
    }
    if let Some(text) = &deploy.certificate
        && let Err(problem) = certificate(cloud, region, text)
    {
        problems.push(format!("deploy.certificate: {problem}"));
    }
    let mut refuse_if =
        |is_wrong: bool, problem: &str| problems.extend(is_wrong.then(|| problem.to_owned()));
    refuse_if(
        kms.cloud() != Some(cloud)
            || kms
                .region
                .as_deref()
                .zip(region)
                .is_some_and(|(own, region)| own != region),
        "[kms] names another cloud or region than the deployment's, where the functions would \
         have no rights",
    );
    match cloud {
        Cloud::Aws => {
            refuse_if(
                deploy.certificate.is_some() && url.is_none_or(is_given_by_aws),
                "deploy.certificate needs a public_url on the certificate's domain",
            );
            refuse_if(
                deploy.gateway.is_some(),
                "deploy.gateway is only for FunctionGraph",
            );
        }
        Cloud::Huawei => {
            refuse_if(
                url.is_none(),
                "FunctionGraph needs a public_url on a domain of your own, since the gateway's \
                 allows only 1000 calls a day",
            );
            refuse_if(
                deploy.stack.as_ref().is_some_and(|name| {
                    !(3..=24).contains(&name.len()) || *name != name.to_lowercase()
                }),
                "on FunctionGraph, deploy.stack must have 3 to 24 characters, and no capital \
                 letter",
            );
            refuse_if(
                deploy
                    .memory_mb
                    .is_some_and(|size| !HUAWEI_MEMORY_SIZES.contains(&size)),
                &format!(
                    "on FunctionGraph, deploy.memory_mb must be one of {HUAWEI_MEMORY_SIZES:?}"
                ),
            );
            refuse_if(
                deploy.log_days.is_some_and(|days| days > HUAWEI_LOG_DAYS),
                &format!("on FunctionGraph, deploy.log_days can be {HUAWEI_LOG_DAYS} at most"),
            );
        }
    }
    problems
}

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
