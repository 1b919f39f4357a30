//! Gateways' events as one [`Request`], and a [`Response`] in the shape that the gateway expects.
//!
//! Events are read from plain JSON: the typed requests of `aws_lambda_events` fail whole on one odd header or absent
//! field, and APIG has none.

use aws_lambda_events::alb::AlbTargetGroupResponse;
use aws_lambda_events::apigw::{ApiGatewayProxyResponse, ApiGatewayV2httpResponse};
use aws_lambda_events::encodings::Body;
use http::{HeaderMap, HeaderValue, StatusCode};
use serde_json::{Value, json};

use crate::limits::BODY_BYTES;
use crate::web::{Query, Request, Response};
use crate::{Code, Refusal, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// HTTP API v2 and Function URLs.
    HttpV2,
    RestV1,
    Alb {
        multi_value: bool,
    },
    Apig,
}

/// A request, or what could be read of it with the reason why the rest could not.
pub type Reading = Result<Request, (Request, Refusal)>;

/// Fails if the event is no HTTP request at all.
pub fn read(mut event: Value) -> Result<(Shape, Reading), String> {
    let has = |pointer| event.pointer(pointer).is_some_and(|value| !value.is_null());
    let shape = if has("/requestContext/http") {
        Shape::HttpV2
    } else if has("/requestContext/elb") {
        Shape::Alb { multi_value: has("/multiValueHeaders") }
    } else if has("/resource") || has("/multiValueHeaders") || has("/requestContext/resourcePath") {
        Shape::RestV1
    } else {
        Shape::Apig
    };
    let mut take = |pointer| event.pointer_mut(pointer).map(Value::take).unwrap_or_default();
    let string = |value| if let Value::String(text) = value { Some(text) } else { None };
    let (method, path) =
        if shape == Shape::HttpV2 { ("/requestContext/http/method", "/rawPath") } else { ("/httpMethod", "/path") };
    let (Some(method), Some(path)) = (string(take(method)), string(take(path))) else {
        return Err("the event is not an HTTP request from API Gateway, a Function URL, ALB or APIG".into());
    };

    // The multi-value form is the one that shows repeats.
    let mut either = |multi, single| {
        Some(pairs(take(multi))).filter(|pairs| !pairs.is_empty()).unwrap_or_else(|| pairs(take(single)))
    };
    let parameters = either("/multiValueQueryStringParameters", "/queryStringParameters");
    let mut headers = either("/multiValueHeaders", "/headers");
    headers.iter_mut().for_each(|(name, _)| name.make_ascii_lowercase());
    headers.extend(values(take("/cookies")).map(|cookie| ("cookie".to_owned(), cookie)));
    let query = match (shape, string(take("/rawQueryString"))) {
        (Shape::HttpV2, Some(raw)) => Query::Raw(raw),
        // ALB splits the query and leaves it encoded.
        (Shape::Alb { .. }, _) => {
            Query::Raw(parameters.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("&"))
        }
        _ => Query::Decoded(parameters),
    };
    let stage = string(take("/requestContext/stage"));
    let request = Request { method: method.to_ascii_uppercase(), path, stage, query, headers, body: Vec::new() };

    let body = string(take("/body")).unwrap_or_default();
    let is_base64 = matches!(values(take("/isBase64Encoded")).next().as_deref(), Some("true"));
    let body = if !is_base64 {
        Some(body.into_bytes())
    } else if body.len() > 2 * BODY_BYTES {
        // Too large whatever it decodes to, which the dispatcher will say in the route's own manner.
        Some(body.into_bytes())
    } else {
        text::from_base64(&body)
    };
    Ok(match body {
        Some(body) => (shape, Ok(Request { body, ..request })),
        None => (shape, Err((request, Code::BadRequest.because("the event marks its body as base64, and it is not")))),
    })
}

/// How APIG shows a repeated or valueless parameter is unconfirmed, so lists, booleans, numbers and null are all read.
fn pairs(object: Value) -> Vec<(String, String)> {
    let Value::Object(fields) = object else { return Vec::new() };
    let non_null = |value: Value| if value.is_null() { Value::from("") } else { value };
    fields
        .into_iter()
        .flat_map(|(name, value)| values(non_null(value)).map(move |value| (name.clone(), value)))
        .collect()
}

fn values(value: Value) -> impl Iterator<Item = String> {
    let items = match value {
        Value::Array(items) => items,
        Value::Null => Vec::new(),
        single => vec![single],
    };
    items.into_iter().map(|item| if let Value::String(text) = item { text } else { item.to_string() })
}

impl Shape {
    pub fn reply(self, response: Response) -> Value {
        let Response { status, headers, body } = response;
        let map = |keep: fn(&str) -> bool| {
            let kept = headers.iter().filter(|(name, _)| keep(name));
            kept.filter_map(|(name, value)| Some((name.parse().ok()?, HeaderValue::from_str(value).ok()?)))
                .collect::<HeaderMap>()
        };
        let reply = match self {
            Self::Apig => {
                let headers: Value = headers.into_iter().collect();
                return json!({"statusCode": status, "headers": headers, "body": body, "isBase64Encoded": false});
            }
            Self::HttpV2 => {
                let mut reply = ApiGatewayV2httpResponse::default();
                reply.cookies =
                    headers.iter().filter(|(name, _)| *name == "set-cookie").map(|(_, value)| value.clone()).collect();
                (reply.status_code, reply.headers, reply.body) =
                    (status.into(), map(|name| name != "set-cookie"), Some(Body::Text(body)));
                serde_json::to_value(reply)
            }
            Self::RestV1 => {
                let mut reply = ApiGatewayProxyResponse::default();
                (reply.status_code, reply.multi_value_headers, reply.body) =
                    (status.into(), map(|_| true), Some(Body::Text(body)));
                serde_json::to_value(reply)
            }
            Self::Alb { multi_value } => {
                let mut reply = AlbTargetGroupResponse::default();
                reply.status_description = StatusCode::from_u16(status).ok().map(|status| status.to_string());
                (reply.status_code, reply.body) = (status.into(), Some(Body::Text(body)));
                *if multi_value { &mut reply.multi_value_headers } else { &mut reply.headers } = map(|_| true);
                serde_json::to_value(reply)
            }
        };
        let mut reply = reply.unwrap_or_default();
        // Only the header form that this gateway reads is left.
        if let Some(fields) = reply.as_object_mut() {
            fields.retain(|_, value| value.as_object().is_none_or(|inner| !inner.is_empty()));
        }
        reply
    }
}
