//! Reading a CloudFormation stack, and its change sets.

use std::collections::BTreeMap;

use fedbridge_protocol::xml::{self, Element};

use super::client::{Aws, Client, Endpoint, Service};
use super::error::AwsError;
use crate::deadline::Deadline;

const SERVICE: Service = Service {
    name: "cloudformation",
    endpoint_variable: "AWS_ENDPOINT_URL_CLOUDFORMATION",
};

pub struct CloudFormation(Client);

pub struct Stack {
    /// Such as `CREATE_COMPLETE`.
    pub status: String,
    pub parameters: BTreeMap<String, String>,
    pub outputs: BTreeMap<String, String>,
}

/// What a change set would do to one resource.
pub struct ResourceChange {
    pub logical_id: String,
    /// Such as `AWS::Logs::LogGroup`.
    pub kind: String,
    pub is_removed: bool,
    pub is_replaced: bool,
}

impl CloudFormation {
    pub fn new(aws: &Aws, endpoint: &Endpoint) -> Self {
        Self(Client::beside(aws, &SERVICE, endpoint))
    }

    /// `None` if there is no such stack. `name` must be well formed: AWS has one error code for both faults.
    pub async fn stack(&self, deadline: Deadline, name: &str) -> Result<Option<Stack>, AwsError> {
        let root = match self
            .call(deadline, "DescribeStacks", &[("StackName", name)])
            .await
        {
            Err(error) if error.is("ValidationError") => return Ok(None),
            outcome => outcome?,
        };
        let status = root
            .descendants()
            .find_map(|element| field(element, "StackStatus"));
        Ok(Some(Stack {
            status: status.ok_or(AwsError::Incomplete("StackStatus"))?,
            parameters: pairs(&root, "ParameterKey", "ParameterValue"),
            outputs: pairs(&root, "OutputKey", "OutputValue"),
        }))
    }

    pub async fn changes(
        &self,
        deadline: Deadline,
        stack: &str,
        change_set: &str,
    ) -> Result<Vec<ResourceChange>, AwsError> {
        let (mut changes, mut next) = (Vec::new(), None::<String>);
        loop {
            let mut fields = vec![("StackName", stack), ("ChangeSetName", change_set)];
            fields.extend(next.as_deref().map(|token| ("NextToken", token)));
            let root = self.call(deadline, "DescribeChangeSet", &fields).await?;
            let named = |name| {
                root.descendants()
                    .filter(move |element| element.local_name() == name)
            };
            named("Changes")
                .next()
                .ok_or(AwsError::Incomplete("Changes"))?;
            changes.extend(named("ResourceChange").map(|change| {
                let text = |name| field(change, name).unwrap_or_default();
                ResourceChange {
                    logical_id: text("LogicalResourceId"),
                    kind: text("ResourceType"),
                    is_removed: text("Action") == "Remove",
                    is_replaced: text("Replacement") == "True",
                }
            }));
            next = named("NextToken")
                .next()
                .map(Element::text)
                .filter(|token| !token.is_empty());
            if next.is_none() {
                return Ok(changes);
            }
        }
    }

    async fn call(
        &self,
        deadline: Deadline,
        action: &str,
        fields: &[(&str, &str)],
    ) -> Result<Element, AwsError> {
        let form = [&[("Action", action), ("Version", "2010-05-15")], fields].concat();
        let response = self
            .0
            .post(deadline, &|request| request.form(&form))
            .await?;
        xml::parse(&String::from_utf8_lossy(&response.body))
            .map_err(|_| AwsError::Unexpected("CloudFormation"))
    }
}

/// Empty values are left out.
fn pairs(root: &Element, key: &str, value: &str) -> BTreeMap<String, String> {
    root.descendants()
        .filter_map(|member| field(member, key).zip(field(member, value)))
        .filter(|(_, value)| !value.is_empty())
        .collect()
}

fn field(parent: &Element, name: &str) -> Option<String> {
    let child = parent.elements().find(|child| child.local_name() == name)?;
    Some(child.text())
}
