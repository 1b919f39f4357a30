//! Amazon DynamoDB.

use serde_json::Value;

use super::client::{Aws, Client, Endpoint, Service};
use super::error::AwsError;
use crate::deadline::Deadline;
use crate::preconnect::Connecting;

const SERVICE: Service = Service {
    name: "dynamodb",
    endpoint_variable: "AWS_ENDPOINT_URL_DYNAMODB",
};
const PUT_OUTPUT_FIELDS: [&str; 3] = ["Attributes", "ConsumedCapacity", "ItemCollectionMetrics"];

pub struct DynamoDb(Client);

impl DynamoDb {
    pub fn new(aws: &Aws, endpoint: &Endpoint) -> Self {
        Self(Client::new(aws, &SERVICE, endpoint))
    }

    pub fn preconnect(&self) -> Connecting {
        self.0.preconnect()
    }

    /// False if the input's condition does not hold.
    pub async fn put_item(&self, deadline: Deadline, input: &Value) -> Result<bool, AwsError> {
        let output = match self
            .0
            .call(
                deadline,
                "application/x-amz-json-1.0",
                "DynamoDB_20120810.PutItem",
                input,
            )
            .await
        {
            Err(error) if error.is("ConditionalCheckFailedException") => return Ok(false),
            outcome => outcome?,
        };
        // Success is an object that is usually empty, so another server's JSON is told from it by its fields.
        let mut fields = output.as_object().into_iter().flatten();
        if fields.any(|(name, _)| !PUT_OUTPUT_FIELDS.contains(&name.as_str())) {
            return Err(AwsError::Unexpected("PutItem"));
        }
        Ok(true)
    }
}
