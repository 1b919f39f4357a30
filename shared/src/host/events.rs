//! Gateways' events as one [`Request`], and a [`Response`] in the shape that the gateway expects.
//!
//! Events are read from plain JSON: the typed requests of `aws_lambda_events` fail whole on one odd header or absent
//! field, and APIG has none.

use std::net::IpAddr;

use aws_lambda_events::alb::AlbTargetGroupResponse;
use aws_lambda_events::apigw::{ApiGatewayProxyResponse, ApiGatewayV2httpResponse};
use aws_lambda_events::encodings::Body;
use fedbridge_protocol::limits::BODY_BYTES;
use fedbridge_protocol::{Code, Refusal, text};
use http::{HeaderMap, HeaderValue, StatusCode};
use serde_json::{Value, json};

use crate::web::{Query, Request, Response};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gateway {
    /// HTTP API v2 and Function URLs.
    HttpV2,
    RestV1,
    Alb {
        multi_value: bool,
    },
    Apig,
}

#[derive(Debug, thiserror::Error)]
#[error("the event is not an HTTP request from API Gateway, a Function URL, ALB or APIG")]
pub struct NotHttp;

pub struct HttpEvent {
    pub gateway: Gateway,
    pub request: Request,
    /// Why the request's body could not be read, if it could not.
    pub fault: Option<Refusal>,
}

impl HttpEvent {
    pub fn read(mut event: Value) -> Result<Self, NotHttp> {
        let gateway = Gateway::of(&event);
        let event = &mut event;
        let (method, path) = match gateway {
            Gateway::HttpV2 => ("/requestContext/http/method", "/rawPath"),
            _ => ("/httpMethod", "/path"),
        };
        let mut request = Request {
            method: take_text(event, method)
                .ok_or(NotHttp)?
                .to_ascii_uppercase(),
            path: take_text(event, path).ok_or(NotHttp)?,
            stage: take_text(event, "/requestContext/stage"),
            address: None,
            query: take_query(event, gateway),
            headers: take_headers(event),
            body: Vec::new(),
        };
        request.address = caller(event, gateway, &request);
        let mut fault = None;
        match take_body(event) {
            Some(body) => request.body = body,
            None => {
                fault = Some(
                    Code::BadRequest.because("the event marks its body as base64, and it is not"),
                )
            }
        }
        Ok(Self {
            gateway,
            request,
            fault,
        })
    }
}

fn caller(event: &Value, gateway: Gateway, request: &Request) -> Option<IpAddr> {
    let in_event = |pointer| event.pointer(pointer)?.as_str()?.parse().ok();
    match gateway {
        Gateway::HttpV2 => in_event("/requestContext/http/sourceIp"),
        Gateway::RestV1 => in_event("/requestContext/identity/sourceIp"),
        Gateway::Alb { .. } => request.forwarded_for().next(),
        // Huawei's types have `sourceIp`, but its samples have only the headers.
        Gateway::Apig => in_event("/requestContext/sourceIp")
            .or_else(|| request.header("x-real-ip")?.parse().ok())
            .or_else(|| request.forwarded_for().next()),
    }
}

fn take_query(event: &mut Value, gateway: Gateway) -> Query {
    let parameters = take_pairs(
        event,
        "/multiValueQueryStringParameters",
        "/queryStringParameters",
    );
    match (gateway, take_text(event, "/rawQueryString")) {
        (Gateway::HttpV2, Some(raw)) => Query::Raw(raw),
        // ALB splits the query and leaves it encoded.
        (Gateway::Alb { .. }, _) => {
            let pairs: Vec<_> = parameters
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            Query::Raw(pairs.join("&"))
        }
        _ => Query::Decoded(parameters),
    }
}

fn take_headers(event: &mut Value) -> Vec<(String, String)> {
    let mut headers = take_pairs(event, "/multiValueHeaders", "/headers");
    for (name, _) in &mut headers {
        name.make_ascii_lowercase();
    }
    for cookie in values(take(event, "/cookies")) {
        headers.push(("cookie".to_owned(), cookie));
    }
    headers
}

fn take_body(event: &mut Value) -> Option<Vec<u8>> {
    let body = take_text(event, "/body").unwrap_or_default();
    let is_base64 = values(take(event, "/isBase64Encoded")).next().as_deref() == Some("true");
    // A body that is too large whatever it decodes to is left for the router to refuse, in the route's own manner.
    if !is_base64 || body.len() > 2 * BODY_BYTES {
        return Some(body.into_bytes());
    }
    text::from_base64(&body)
}

/// Prefers the multi-value form, since that one shows repeats.
fn take_pairs(event: &mut Value, multi_value: &str, single_value: &str) -> Vec<(String, String)> {
    let found = pairs(take(event, multi_value));
    if found.is_empty() {
        pairs(take(event, single_value))
    } else {
        found
    }
}

fn take_text(event: &mut Value, pointer: &str) -> Option<String> {
    match take(event, pointer) {
        Value::String(text) => Some(text),
        _ => None,
    }
}

fn take(event: &mut Value, pointer: &str) -> Value {
    event
        .pointer_mut(pointer)
        .map(Value::take)
        .unwrap_or_default()
}

/// How APIG shows a repeated or valueless parameter is unconfirmed, so lists, booleans, numbers and null are all read.
fn pairs(object: Value) -> Vec<(String, String)> {
    let Value::Object(fields) = object else {
        return Vec::new();
    };
    let mut pairs = Vec::new();
    for (name, value) in fields {
        match value {
            Value::Null => pairs.push((name, String::new())),
            value => pairs.extend(values(value).map(|value| (name.clone(), value))),
        }
    }
    pairs
}

fn values(value: Value) -> impl Iterator<Item = String> {
    let items = match value {
        Value::Array(items) => items,
        Value::Null => Vec::new(),
        single => vec![single],
    };
    items.into_iter().map(|item| {
        if let Value::String(text) = item {
            text
        } else {
            item.to_string()
        }
    })
}

impl Gateway {
    fn of(event: &Value) -> Self {
        let has = |pointer| event.pointer(pointer).is_some_and(|value| !value.is_null());
        if has("/requestContext/http") {
            Self::HttpV2
        } else if has("/requestContext/elb") {
            Self::Alb {
                multi_value: has("/multiValueHeaders"),
            }
        } else if has("/resource")
            || has("/multiValueHeaders")
            || has("/requestContext/resourcePath")
        {
            Self::RestV1
        } else {
            Self::Apig
        }
    }

    pub fn reply(self, response: Response) -> Value {
        let Response {
            status,
            mut headers,
            body,
        } = response;
        let reply = match self {
            Self::Apig => {
                let headers: Value = headers.into_iter().collect();
                return json!({
                    "statusCode": status,
                    "headers": headers,
                    "body": body,
                    "isBase64Encoded": false,
                });
            }
            Self::HttpV2 => {
                let mut reply = ApiGatewayV2httpResponse::default();
                let cookies = headers.extract_if(.., |(name, _)| *name == "set-cookie");
                reply.cookies = cookies.map(|(_, value)| value).collect();
                reply.status_code = status.into();
                reply.headers = header_map(&headers);
                reply.body = Some(Body::Text(body));
                serde_json::to_value(reply)
            }
            Self::RestV1 => {
                let mut reply = ApiGatewayProxyResponse::default();
                reply.status_code = status.into();
                reply.multi_value_headers = header_map(&headers);
                reply.body = Some(Body::Text(body));
                serde_json::to_value(reply)
            }
            Self::Alb { multi_value } => {
                let mut reply = AlbTargetGroupResponse::default();
                reply.status_code = status.into();
                reply.status_description = StatusCode::from_u16(status)
                    .ok()
                    .map(|status| status.to_string());
                if multi_value {
                    reply.multi_value_headers = header_map(&headers);
                } else {
                    reply.headers = header_map(&headers);
                }
                reply.body = Some(Body::Text(body));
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

fn header_map(headers: &[(&'static str, String)]) -> HeaderMap {
    let mut map = HeaderMap::new();
    for (name, value) in headers {
        if let Ok(value) = HeaderValue::from_str(value) {
            map.append(*name, value);
        }
    }
    map
}

#[cfg(test)]
mod tests {
    use fedbridge_protocol::text::base64;

    use super::*;

    fn read(event: Value) -> Request {
        let event = HttpEvent::read(event).unwrap();
        assert!(event.fault.is_none());
        event.request
    }

    #[test]
    fn the_callers_address_is_the_gateways_word_and_never_the_callers_own() {
        let headers = json!({"x-forwarded-for": "203.0.113.9, 192.0.2.1"});
        for context in [
            json!({"http": {"method": "GET", "sourceIp": "192.0.2.1"}}),
            json!({"resourcePath": "/", "identity": {"sourceIp": "192.0.2.1"}}),
            json!({"elb": {}}),
            json!({}),
        ] {
            let event = json!({
                "httpMethod": "GET",
                "path": "/",
                "rawPath": "/",
                "headers": headers,
                "requestContext": context,
            });
            assert_eq!(read(event).address.unwrap().to_string(), "192.0.2.1");
        }
        assert_eq!(
            read(json!({"httpMethod": "GET", "path": "/", "headers": {"x-real-ip": "\"any text"}}))
                .address,
            None
        );
    }

    #[test]
    fn each_event_is_decoded_exactly_once() {
        let alb = read(json!({
            "requestContext": {"elb": {}},
            "httpMethod": "GET",
            "path": "/",
            "queryStringParameters": {"RelayState": "a+b%2Bc"},
        }));
        let param = alb.params().unwrap().param("RelayState").unwrap().unwrap();
        assert_eq!((param.raw, &*param.value), (Some("a+b%2Bc"), "a b+c"));

        let form = read(json!({
            "httpMethod": "POST",
            "path": "/",
            "isBase64Encoded": true,
            "body": base64("SAMLRequest=PGEvPg%3D%3D&RelayState=a+b"),
        }));
        assert_eq!(
            [
                form.params().unwrap().required("SAMLRequest").unwrap(),
                form.params().unwrap().required("RelayState").unwrap()
            ],
            ["PGEvPg==", "a b"]
        );

        let apig = read(json!({
            "httpMethod": "GET",
            "path": "/",
            "queryStringParameters": {"a": "%2B", "b": ["1", "2"], "c": true, "d": null},
        }));
        let params = apig.params().unwrap();
        assert_eq!(
            [
                params.required("a").unwrap(),
                params.required("c").unwrap(),
                params.param("d").unwrap().unwrap().value
            ],
            ["%2B", "true", ""]
        );
        assert_eq!(params.param("b").unwrap_err().code, Code::RepeatedParameter);
    }
}
