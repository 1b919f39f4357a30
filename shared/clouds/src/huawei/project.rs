//! What the clients of regional services share.

use std::sync::Arc;

use super::own_credentials::OwnCredentials;
use crate::http::HttpClient;

/// One of the operator's Huawei Cloud projects, called with this process's own credentials.
#[derive(Clone)]
pub struct Project {
    pub http: HttpClient,
    pub credentials: Arc<OwnCredentials>,
    /// A missing ID is reported by the first call that needs it.
    pub id: Option<String>,
}

/// The address of a service in a region.
pub fn regional_url(service: &str, region: &str) -> String {
    let domain = if region == "eu-west-101" {
        "myhuaweicloud.eu"
    } else {
        "myhuaweicloud.com"
    };
    format!("https://{service}.{region}.{domain}")
}
