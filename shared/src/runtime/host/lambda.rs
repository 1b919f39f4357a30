//! AWS Lambda's invocation loop.

use std::time::SystemTime;

use lambda_runtime::{Diagnostic, LambdaEvent, service_fn};
use serde_json::Value;

use super::Instance;
use crate::runtime::Invocation;

pub(super) async fn serve(instance: &Instance<'_>) -> Result<(), String> {
    let handler = service_fn(|LambdaEvent { payload, context }: LambdaEvent<Value>| async move {
        let time_left = context.deadline().duration_since(SystemTime::now()).unwrap_or_default();
        let invocation =
            Invocation { id: Some(context.request_id), time_left: Some(time_left), ..Invocation::default() };
        let outcome = instance.invoke(Ok(payload), invocation).await;
        outcome.map_err(|error_message| Diagnostic { error_type: "InvocationFailed".into(), error_message })
    });
    lambda_runtime::run(handler).await.map_err(|error| error.to_string())
}
