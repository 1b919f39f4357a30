//! What the clients of all AWS services share: the address, the signature, and the reading of an error.

use std::sync::Arc;

use fedbridge_protocol::urls::web_url;
use serde_json::Value;

use super::credentials::CredentialSource;
use super::error::AwsError;
use super::signing::sign;
use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpRequest, HttpResponse, Retry};
use crate::preconnect::Connecting;
use crate::variables::Variables;

/// One AWS identity. The client of each service is made from it.
#[derive(Clone)]
pub struct Aws {
    pub http: HttpClient,
    /// For the region and the endpoints, under the names that AWS's own tools read.
    pub variables: Arc<Variables>,
    pub credentials: Arc<dyn CredentialSource>,
}

/// Where a service is. What is absent comes from the variables.
#[derive(Clone, Debug, Default)]
pub struct Endpoint {
    pub region: Option<String>,
    pub url: Option<String>,
}

pub(super) struct Service {
    /// As in its host name and its signature.
    pub(super) name: &'static str,
    pub(super) endpoint_variable: &'static str,
}

pub(super) struct Client {
    aws: Aws,
    service: &'static str,
    region: Option<String>,
    url: Option<String>,
}

impl Client {
    /// With the `endpoint` of another service. It may serve only that one, so this service's own variable comes first.
    pub(super) fn beside(aws: &Aws, service: &'static Service, endpoint: &Endpoint) -> Self {
        let mut endpoint = endpoint.clone();
        if aws.variables.get(service.endpoint_variable).is_some() {
            endpoint.url = None;
        }
        Self::new(aws, service, &endpoint)
    }

    /// A missing region is reported by the first call, since the service may never be needed.
    pub(super) fn new(aws: &Aws, service: &Service, endpoint: &Endpoint) -> Self {
        let region = endpoint
            .region
            .as_deref()
            .or(aws.variables.first(&["AWS_REGION", "AWS_DEFAULT_REGION"]));
        let url = endpoint.url.as_deref().or(aws
            .variables
            .first(&[service.endpoint_variable, "AWS_ENDPOINT_URL"]));
        Self {
            aws: aws.clone(),
            service: service.name,
            region: region.map(String::from),
            url: url.map(String::from),
        }
    }

    /// Calls an action of a JSON service. `target` is the service's prefix, a dot, and the action.
    pub(super) async fn call(
        &self,
        deadline: Deadline,
        content_type: &str,
        target: &str,
        input: &Value,
    ) -> Result<Value, AwsError> {
        let fill = |request: HttpRequest| {
            request
                .with("x-amz-target", target)
                .body(content_type, input.to_string())
        };
        let response = self.post(deadline, &fill).await?;
        match response.json() {
            output @ Value::Object(_) => Ok(output),
            // A proxy's own page with status 200 must not count as a stored record.
            _ => Err(AwsError::refused_as(&response, "with-no-JSON")),
        }
    }

    pub(super) fn preconnect(&self) -> Connecting {
        match self.region().map(|region| self.url_in(region)) {
            Some(url) if web_url(&url).is_ok() => self.aws.http.preconnect(&url, Retry::Safe),
            _ => Connecting::default(),
        }
    }

    fn url_in(&self, region: &str) -> String {
        match &self.url {
            Some(url) => url.clone(),
            None => format!("https://{}.{region}.{}", self.service, domain(region)),
        }
    }

    pub(super) fn region(&self) -> Option<&str> {
        self.region.as_deref()
    }

    /// For an action that carries a token or a condition, or does no harm twice, and so may be repeated.
    pub(super) async fn post(
        &self,
        deadline: Deadline,
        fill: &(dyn Fn(HttpRequest) -> HttpRequest + Sync),
    ) -> Result<HttpResponse, AwsError> {
        self.send(deadline, Retry::Safe, ("POST", ""), fill).await
    }

    pub(super) async fn send(
        &self,
        deadline: Deadline,
        retry: Retry,
        (method, path): (&'static str, &str),
        fill: &(dyn Fn(HttpRequest) -> HttpRequest + Sync),
    ) -> Result<HttpResponse, AwsError> {
        let region = self.region.as_deref().ok_or(AwsError::NoRegion)?;
        let url = self.url_in(region);
        let url = if path.is_empty() {
            url
        } else {
            format!("{}{path}", url.trim_end_matches('/'))
        };
        web_url(&url)?;
        let credentials = self.aws.credentials.credentials().await?;
        let build = || {
            let request = fill(HttpRequest::new(method, &url)?);
            Ok(sign(
                request,
                &credentials,
                region,
                self.service,
                self.aws.http.now(),
            ))
        };
        let response = self.aws.http.send(deadline, retry, &build).await?;
        if response.status != 200 {
            return Err(AwsError::refused(&response));
        }
        Ok(response)
    }
}

fn domain(region: &str) -> &'static str {
    let partitions = [
        ("cn-", "amazonaws.com.cn"),
        ("eusc-", "amazonaws.eu"),
        ("us-iso-", "c2s.ic.gov"),
        ("us-isob-", "sc2s.sgov.gov"),
        ("us-isof-", "csp.hci.ic.gov"),
        ("eu-isoe-", "cloud.adc-e.uk"),
    ];
    for (prefix, domain) in partitions {
        if region.starts_with(prefix) {
            return domain;
        }
    }
    "amazonaws.com"
}
