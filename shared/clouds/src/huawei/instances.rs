//! Finding what is billed by the hour: gateways, Redis and NAT gateways.

use fedbridge_protocol::text::percent;
use serde_json::Value;

use super::client::Operation;
use super::error::{HuaweiError, SetupError};
use super::project::Project;
use crate::deadline::Deadline;
use crate::http::HttpRequest;

/// How a service lists its instances.
pub struct InstanceKind {
    /// As in its host name.
    pub service: &'static str,
    path: &'static str,
    list: &'static str,
    id: &'static str,
    name: &'static str,
    /// Where the subnet is in the answer about one instance.
    subnet: &'static str,
}

impl InstanceKind {
    pub const GATEWAY: Self = Self {
        service: "apig",
        path: "apigw/instances",
        list: "/instances",
        id: "id",
        name: "instance_name",
        subnet: "/subnet_id",
    };
    pub const REDIS: Self = Self {
        service: "dcs",
        path: "instances",
        list: "/instances",
        id: "instance_id",
        name: "name",
        subnet: "/subnet_id",
    };
    pub const NAT: Self = Self {
        service: "nat",
        path: "nat_gateways",
        list: "/nat_gateways",
        id: "id",
        name: "name",
        subnet: "/nat_gateway/internal_network_id",
    };

    /// The IDs of those that have this name and are in this subnet.
    pub async fn find(
        &self,
        project: &Project,
        url: &str,
        deadline: Deadline,
        name: &str,
        subnet_id: &str,
    ) -> Result<Vec<String>, HuaweiError> {
        let project_id = project.id.as_deref().ok_or(SetupError::NoProject)?;
        let credentials = project.credentials.get(deadline).await?;
        let get = async |rest: String| {
            let url = format!("{url}/v2/{}/{}{rest}", percent(project_id), self.path);
            let build = || Ok(HttpRequest::new("GET", &url)?.with("x-project-id", project_id));
            Operation::repeatable("instance query")
                .call(&project.http, deadline, &credentials, &build)
                .await
        };
        // The filter may match parts of names too.
        let listed = get(format!("?{}={}&limit=500", self.name, percent(name))).await?;
        let mut ids = Vec::new();
        for instance in listed.list(self.list)? {
            let field = |key| instance.get(key).and_then(Value::as_str);
            if field(self.name) == Some(name)
                && let Some(id) = field(self.id)
                && get(format!("/{}", percent(id))).await?.text(self.subnet)? == subnet_id
            {
                ids.push(id.to_owned());
            }
        }
        Ok(ids)
    }
}
