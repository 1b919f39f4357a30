//! From hyper's request to ours, and from our response to hyper's.

use std::net::IpAddr;

use bytes::Bytes;
use fedbridge_protocol::limits::BODY_BYTES;
use fedbridge_shared::web::{Query, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;

/// A body that is too large is read on this far and thrown away, so that its sender gets to see the refusal.
const DRAIN_BYTES: usize = 16 * 1024 * 1024;

pub(super) async fn read(
    request: hyper::Request<Incoming>,
    peer: IpAddr,
) -> Result<Request, hyper::Error> {
    let (head, mut incoming) = request.into_parts();
    let mut body = Vec::new();
    let mut received = 0;
    while let Some(frame) = incoming.frame().await {
        let chunk = frame?.into_data().unwrap_or_default();
        received += chunk.len();
        // One byte over the limit is enough for the router to refuse it.
        let room = (BODY_BYTES + 1).saturating_sub(body.len());
        body.extend_from_slice(chunk.get(..room).unwrap_or(&chunk));
        if received > DRAIN_BYTES {
            break;
        }
    }
    let headers = head.headers.iter().map(|(name, value)| {
        (
            name.to_string(),
            String::from_utf8_lossy(value.as_bytes()).into_owned(),
        )
    });
    Ok(Request {
        address: Some(peer.to_canonical()),
        method: head.method.to_string(),
        path: head.uri.path().to_owned(),
        stage: None,
        query: Query::Raw(head.uri.query().unwrap_or_default().to_owned()),
        headers: headers.collect(),
        body,
    })
}

pub(super) fn write(
    Response {
        status,
        headers,
        body,
    }: Response,
) -> hyper::Response<Full<Bytes>> {
    let builder = headers.into_iter().fold(
        hyper::Response::builder().status(status),
        |builder, (name, value)| builder.header(name, value),
    );
    builder.body(body.into()).unwrap_or_else(|_| {
        let mut failure = hyper::Response::default();
        *failure.status_mut() = hyper::StatusCode::INTERNAL_SERVER_ERROR;
        failure
    })
}
