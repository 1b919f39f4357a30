//! DynamoDB as a replay store: one conditional put.

use async_trait::async_trait;
use serde_json::json;

use super::Store;
use crate::crypto;
use crate::runtime::Call;
use crate::runtime::aws::DYNAMODB;
use crate::settings::Endpoint;

pub(super) struct Table {
    pub(super) name: String,
    pub(super) endpoint: Endpoint,
}

#[async_trait]
impl Store for Table {
    async fn claim(&self, call: &Call<'_>, key: &str, seconds: i64) -> Result<bool, String> {
        let (now, mine) = (call.now(), crypto::random_id());
        let input = json!({
            "TableName": self.name,
            "Item": {"id": {"S": key}, "expires": {"N": (now + seconds).0.to_string()}, "claim": {"S": mine}},
            // TTL deletes items days late. Our own claim is there when an earlier attempt's answer was lost.
            "ConditionExpression": "attribute_not_exists(#id) OR #expires <= :now OR #claim = :mine",
            "ExpressionAttributeNames": {"#id": "id", "#expires": "expires", "#claim": "claim"},
            "ExpressionAttributeValues": {":now": {"N": now.0.to_string()}, ":mine": {"S": mine}},
        });
        match DYNAMODB.call(call, &self.endpoint, "PutItem", &input).await {
            Ok(output) if output.as_object().is_some_and(|fields| fields.keys().all(|name| is_put_field(name))) => {
                Ok(true)
            }
            Ok(_) => Err(format!("DynamoDB table {}: the answer is not PutItem's", self.name)),
            Err(error) if error.is("ConditionalCheckFailedException") => Ok(false),
            Err(error) => Err(format!("DynamoDB table {}: {error}", self.name)),
        }
    }
}

fn is_put_field(name: &str) -> bool {
    matches!(name, "Attributes" | "ConsumedCapacity" | "ItemCollectionMetrics")
}
