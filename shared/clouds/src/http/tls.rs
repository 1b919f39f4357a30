//! Whom TLS connections trust.

use std::io;
use std::sync::Arc;

use fedbridge_protocol::text::{self, TextError};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

/// A connection, with or without TLS.
pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The public roots, and any that the operator adds. The public ones are compiled in, since FunctionGraph's trust store
/// is unknown and loading Lambda's costs milliseconds.
#[derive(Clone, Debug, Default)]
pub struct TrustedRoots(Vec<CertificateDer<'static>>);

#[derive(Debug, thiserror::Error)]
pub enum RootsError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("it holds a private key; give only the certificates")]
    PrivateKey,
    #[error("it must hold PEM certificates")]
    NoCertificates,
}

impl TrustedRoots {
    pub fn add_pem(&mut self, bytes: &[u8]) -> Result<(), RootsError> {
        let text = text::decode(bytes)?;
        // The file travels in every zip.
        if text.contains("PRIVATE KEY-----") {
            return Err(RootsError::PrivateKey);
        }
        let lines: Vec<_> = text.lines().map(str::trim).collect();
        let known = self.0.len();
        for root in CertificateDer::pem_slice_iter(lines.join("\n").as_bytes()) {
            match root {
                Ok(root) if RootCertStore::empty().add(root.clone()).is_ok() => self.0.push(root),
                _ => return Err(RootsError::NoCertificates),
            }
        }
        if self.0.len() == known {
            return Err(RootsError::NoCertificates);
        }
        Ok(())
    }

    /// Makes the handshake with the server of that name. Without a name, the stream stays plain.
    pub(crate) async fn secure(
        &self,
        tcp: TcpStream,
        name: Option<String>,
    ) -> io::Result<Box<dyn Stream>> {
        let Some(name) = name else {
            return Ok(Box::new(tcp));
        };
        let connector =
            TlsConnector::from(Arc::new(self.client_config().map_err(io::Error::other)?));
        let name = name.try_into().map_err(io::Error::other)?;
        Ok(Box::new(connector.connect(name, tcp).await?))
    }

    pub(super) fn client_config(&self) -> Result<ClientConfig, rustls::Error> {
        let mut roots = RootCertStore {
            roots: webpki_roots::TLS_SERVER_ROOTS.to_vec(),
        };
        roots.add_parsable_certificates(self.0.iter().cloned());
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange; the alternative adds 0.6 MB to each \
                      zip"
        )]
        let provider = rustls::crypto::ring::default_provider();
        Ok(ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth())
    }
}
