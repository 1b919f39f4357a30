//! Whom TLS connections trust.

use std::io;
use std::sync::{Arc, LazyLock, OnceLock};

use fedbridge_protocol::text::{self, TextError};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::self_signed::SelfSigned;

/// The start of the object identifiers of PKCS #7.
const PKCS7: [u8; 8] = [0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x07];

/// A connection, with or without TLS.
pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The public roots, and any that the operator adds. The public ones are compiled in, since FunctionGraph's trust store
/// is unknown and loading Lambda's costs milliseconds.
#[derive(Clone, Debug, Default)]
pub struct TrustedRoots {
    own: Vec<CertificateDer<'static>>,
    leaves_out_the_system: bool,
}

type Loader = fn() -> Vec<CertificateDer<'static>>;
/// Only the command sets it. It is called at the first connection, so a command that makes none pays nothing.
static SYSTEM: OnceLock<LazyLock<Vec<CertificateDer<'static>>, Loader>> = OnceLock::new();

#[derive(Debug, thiserror::Error)]
pub enum RootsError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("it holds a private key; give only the certificates")]
    PrivateKey,
    #[error("it is a PKCS #7 bundle; unpack it with `openssl pkcs7 -print_certs`")]
    Bundle,
    #[error("it must hold certificates in PEM, or one in DER")]
    NoCertificates,
}

impl TrustedRoots {
    /// From now on the whole process trusts the machine's roots too.
    pub fn trust_the_system(load: Loader) {
        let _ = SYSTEM.set(LazyLock::new(load));
    }

    /// What a function would trust.
    pub fn without_the_system(self) -> Self {
        Self {
            leaves_out_the_system: true,
            ..self
        }
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<(), RootsError> {
        // A DER sequence of more than 127 bytes, which no text begins like.
        if let [0x30, 0x80..=0x84, rest @ ..] = bytes {
            let is_bundle = rest.windows(PKCS7.len()).take(8).any(|part| part == PKCS7);
            return if is_bundle {
                Err(RootsError::Bundle)
            } else {
                self.add_der(bytes.to_vec().into())
            };
        }
        let text = text::decode(bytes)?;
        if text.contains("BEGIN PKCS7") {
            return Err(RootsError::Bundle);
        }
        // The file travels in every zip.
        if text.contains("PRIVATE KEY-----") {
            return Err(RootsError::PrivateKey);
        }
        let lines: Vec<_> = text.lines().map(str::trim).collect();
        let known = self.own.len();
        for root in CertificateDer::pem_slice_iter(lines.join("\n").as_bytes()) {
            self.add_der(root.map_err(|_| RootsError::NoCertificates)?)?;
        }
        if self.own.len() == known {
            return Err(RootsError::NoCertificates);
        }
        Ok(())
    }

    fn add_der(&mut self, root: CertificateDer<'static>) -> Result<(), RootsError> {
        RootCertStore::empty()
            .add(root.clone())
            .map_err(|_| RootsError::NoCertificates)?;
        self.own.push(root);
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
        roots.add_parsable_certificates(self.own.iter().cloned());
        if let Some(system) = SYSTEM.get().filter(|_| !self.leaves_out_the_system) {
            roots.add_parsable_certificates(system.iter().cloned());
        }
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange; the alternative adds 0.6 MB to each \
                      zip"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?;
        if self.own.is_empty() {
            return Ok(builder.with_root_certificates(roots).with_no_client_auth());
        }
        let verifier = SelfSigned::new(roots, self.own.clone(), provider)?;
        Ok(builder
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth())
    }
}
