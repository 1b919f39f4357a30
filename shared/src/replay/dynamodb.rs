//! DynamoDB as a replay store: one conditional put.

use std::sync::Arc;

use async_trait::async_trait;
use fedbridge_clouds::aws::{DynamoDb, Endpoint};
use fedbridge_clouds::{Clock, Connecting, Deadline};
use fedbridge_protocol::crypto;
use serde_json::json;

use super::store::{Mark, ReplayStore};
use crate::backend::{Backend, Cloud, Kind, StoreError, read_endpoint};
use crate::clients::Clients;

pub(super) const KIND: Kind<dyn ReplayStore> = Kind {
    name: "dynamodb",
    keys: &["table", "region", "endpoint"],
    read: |table| {
        Ok(Box::new(Settings {
            table: table.required("table")?,
            endpoint: read_endpoint(table)?,
        }))
    },
};

#[derive(Debug)]
struct Settings {
    table: String,
    endpoint: Endpoint,
}

struct Store {
    client: DynamoDb,
    table: String,
    clock: Arc<dyn Clock>,
}

impl Backend<dyn ReplayStore> for Settings {
    fn open(&self, clients: &Clients) -> Box<dyn ReplayStore> {
        Box::new(Store {
            client: DynamoDb::new(&clients.aws, &self.endpoint),
            table: self.table.clone(),
            clock: clients.clock.clone(),
        })
    }

    fn cloud(&self) -> Option<Cloud> {
        Some(Cloud::Aws)
    }
}

#[async_trait]
impl ReplayStore for Store {
    async fn claim(&self, deadline: Deadline, mark: &Mark<'_>) -> Result<bool, StoreError> {
        let now = self.clock.now();
        let expires = now + mark.seconds;
        let mine = crypto::random_id();
        let input = json!({
            "TableName": self.table,
            "Item": {
                "id": {"S": mark.key()},
                "expires": {"N": expires.0.to_string()},
                "claim": {"S": mine},
            },
            // TTL deletes items days late. Our own claim is there when an earlier attempt's answer was lost.
            "ConditionExpression":
                "attribute_not_exists(#id) OR #expires <= :now OR #claim = :mine",
            "ExpressionAttributeNames": {"#id": "id", "#expires": "expires", "#claim": "claim"},
            "ExpressionAttributeValues": {":now": {"N": now.0.to_string()}, ":mine": {"S": mine}},
        });
        Ok(self.client.put_item(deadline, &input).await?)
    }

    fn preconnect(&self) -> Connecting {
        self.client.preconnect()
    }

    fn locate(&self) -> String {
        format!("DynamoDB table {}", self.table)
    }
}
