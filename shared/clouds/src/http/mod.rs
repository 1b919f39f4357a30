//! The one HTTP client: a deadline, bounded retries, a cap on responses, and no redirects.

mod client;
mod connection;
mod message;
mod preconnecting;
mod self_signed;
mod tls;
mod transport;

pub use client::{Attempts, BuildRequest, HttpClient, Retry, jittered};
pub use message::{HttpError, HttpRequest, HttpResponse};
pub use preconnecting::PreconnectingTransport;
pub(crate) use tls::Stream;
pub use tls::{RootsError, TrustedRoots};
pub use transport::{Network, Transport};
