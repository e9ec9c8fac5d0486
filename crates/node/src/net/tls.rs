//! TLS 1.3 in which both sides prove a raw Ed25519 public key (RFC 7250).

use std::fmt;
use std::sync::Arc;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use rustls::client::AlwaysResolvesClientRawPublicKeys;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::ring::sign::any_eddsa_type;
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::AlwaysResolvesServerRawPublicKeys;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::CertifiedKey;
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, SignatureScheme};

use crate::{PublicKey, SecretKey};

const ALPN: &[u8] = b"mec/1";
/// The DER that RFC 8410 puts before the 32 bytes of a public key.
const SPKI_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
/// The DER that RFC 8410 puts before the 32 bytes of a private key.
const PKCS8_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
const SUPPORTED: &str = "the ring provider supports what QUIC needs";

/// The settings of a server that lets in the keys for which `admits` holds.
pub(super) fn server(
    key: &SecretKey,
    admits: impl Fn(&PublicKey) -> bool + Send + Sync + 'static,
) -> QuicServerConfig {
    let mut config = rustls::ServerConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .expect(SUPPORTED)
        .with_client_cert_verifier(KeyCheck::new(admits))
        .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(identity(
            key,
        ))));
    config.alpn_protocols = vec![ALPN.to_vec()];
    // A resumed session would skip the check of the key.
    config.send_tls13_tickets = 0;
    config.try_into().expect(SUPPORTED)
}

/// The settings for dialling the holder of `server`.
pub(super) fn client(key: &SecretKey, server: PublicKey) -> QuicClientConfig {
    let mut config = rustls::ClientConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .expect(SUPPORTED)
        .dangerous()
        .with_custom_certificate_verifier(KeyCheck::new(move |key| *key == server))
        .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(identity(
            key,
        ))));
    config.alpn_protocols = vec![ALPN.to_vec()];
    config.resumption = rustls::client::Resumption::disabled();
    config.try_into().expect(SUPPORTED)
}

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but is small and quick to build"
)]
fn provider() -> CryptoProvider {
    CryptoProvider {
        // The default's first choice is a NIST curve, which makes a handshake several times dearer.
        kx_groups: vec![rustls::crypto::ring::kx_group::X25519],
        ..rustls::crypto::ring::default_provider()
    }
}

/// The key that the other side proved in the handshake.
pub(crate) fn peer_key(connection: &quinn::Connection) -> Option<PublicKey> {
    let identity = connection.peer_identity()?;
    key_of(
        identity
            .downcast_ref::<Vec<CertificateDer<'_>>>()?
            .first()?,
    )
}

fn key_of(spki: &[u8]) -> Option<PublicKey> {
    spki.strip_prefix(SPKI_PREFIX)?
        .try_into()
        .ok()
        .map(PublicKey)
}

fn identity(key: &SecretKey) -> Arc<CertifiedKey> {
    let signer = any_eddsa_type(&[PKCS8_PREFIX, key.seed()].concat().into());
    let spki = [SPKI_PREFIX, key.public().as_bytes()].concat();
    let signer = signer.expect("any 32 bytes are a seed");
    Arc::new(CertifiedKey::new(vec![spki.into()], signer))
}

/// Accepts a peer that signs the handshake with an admitted key.
struct KeyCheck {
    admits: Box<dyn Fn(&PublicKey) -> bool + Send + Sync>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl KeyCheck {
    fn new(admits: impl Fn(&PublicKey) -> bool + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self {
            admits: Box::new(admits),
            algorithms: provider().signature_verification_algorithms,
        })
    }

    fn check(&self, spki: &[u8]) -> Result<(), rustls::Error> {
        match key_of(spki) {
            Some(key) if (self.admits)(&key) => Ok(()),
            _ => Err(CertificateError::ApplicationVerificationFailure.into()),
        }
    }
}

impl fmt::Debug for KeyCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyCheck").finish_non_exhaustive()
    }
}

/// The methods that rustls's two verifier traits have in common.
macro_rules! verify_raw_ed25519_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            spki: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            let spki = spki.as_ref().into();
            verify_tls13_signature_with_raw_key(message, &spki, signature, &self.algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for KeyCheck {
    fn verify_server_cert(
        &self,
        spki: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.check(spki).map(|()| ServerCertVerified::assertion())
    }

    verify_raw_ed25519_signatures!();
}

impl ClientCertVerifier for KeyCheck {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        spki: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        self.check(spki).map(|()| ClientCertVerified::assertion())
    }

    verify_raw_ed25519_signatures!();
}
