//! One connection, which tells the room what it is waiting for and how much it holds.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use fedbridge_shared::web::{Request, Response};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::message;
use super::room::{HEAD_BYTES, READ_TIME, Seat};

struct Counted {
    stream: TcpStream,
    seat: Arc<Seat>,
}

pub(super) async fn converse<H, F>(stream: TcpStream, seat: Seat, handle: Arc<H>)
where
    H: Fn(Request) -> F + Send + Sync + 'static,
    F: Future<Output = Response> + Send + 'static,
{
    // hyper's buffers are made only once there is something to put in them.
    let (Ok(peer), Ok(1..)) = (stream.peer_addr(), stream.peek(&mut [0]).await) else {
        return;
    };
    let _ = stream.set_nodelay(true);
    let seat = Arc::new(seat);
    let stream = Counted {
        stream,
        seat: seat.clone(),
    };
    let service = service_fn(move |request| {
        let (seat, handle) = (seat.clone(), handle.clone());
        Box::pin(async move {
            seat.await_body();
            let (mut response, is_whole) =
                match timeout(READ_TIME, message::read(request, peer.ip())).await {
                    Ok(Ok(request)) if seat.begin_work() => (Box::pin(handle(request)).await, true),
                    Ok(Ok(_)) => return Err("the room has closed this connection"),
                    Ok(Err(_)) => (Response::empty(400), false),
                    Err(_) => {
                        seat.count_as_slow();
                        (Response::empty(408), false)
                    }
                };
            if !seat.end_work(response.body.len()) || !is_whole {
                response = response.with("connection", "close");
            }
            Ok(message::write(response))
        })
    });
    let mut builder = http1::Builder::new();
    // Without `half_close`, a client that leaves would cut its request off between a grant and the log's line.
    builder
        .header_read_timeout(None)
        .max_buf_size(HEAD_BYTES)
        .half_close(true);
    let _ = Box::pin(builder.serve_connection(TokioIo::new(stream), service)).await;
}

impl AsyncRead for Counted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        self.seat.receive(buffer.filled().len() - before);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Counted {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
