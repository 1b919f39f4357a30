//! What the client of any outside service is made from.

use std::sync::Arc;
use std::time::Duration;

use fedbridge_clouds::aws::Aws;
use fedbridge_clouds::http::{HttpClient, TrustedRoots};
use fedbridge_clouds::huawei::Project;
use fedbridge_clouds::huawei::iam::Iam;
use fedbridge_clouds::kms::Kms;
use fedbridge_clouds::{Clock, Tracer};
use fedbridge_protocol::keys::KmsService;

/// It carries the process's own cloud credentials, so no handler of requests is given it.
#[derive(Clone)]
pub struct Clients {
    pub clock: Arc<dyn Clock>,
    pub http: HttpClient,
    pub aws: Aws,
    pub huawei: Project,
    pub iam: Iam,
    pub kms: Option<Arc<Kms>>,
    /// This and the next two are for a service that is not called over HTTP.
    pub roots: TrustedRoots,
    pub timeout: Duration,
    pub tracer: Tracer,
}

impl Clients {
    /// `None` unless the settings lead to that KMS.
    pub fn kms_of(&self, service: KmsService) -> Option<&Arc<Kms>> {
        self.kms.as_ref().filter(|kms| kms.service() == service)
    }
}
