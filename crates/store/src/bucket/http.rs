//! The HTTP client. The one that `object_store` makes would need a TLS provider for the whole
//! process, which is not a library's to install.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use object_store::client::{HttpClient, HttpConnector};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use rustls::crypto::{CryptoProvider, ring};
use rustls_platform_verifier::BuilderVerifierExt;

const USER_AGENT: &str = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));

/// Follows the two options that `object_store` varies for services that give out credentials.
/// There is no time limit but for connecting: each request gets a deadline by its size.
#[derive(Debug)]
pub(super) struct Http;

impl HttpConnector for Http {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let store = "HTTP";
        (client(options).map(HttpClient::new))
            .map_err(|source| object_store::Error::Generic { store, source })
    }
}

fn client(options: &ClientOptions) -> Result<reqwest::Client, Box<dyn Error + Send + Sync>> {
    // A program that has chosen a provider for itself keeps it.
    let provider = CryptoProvider::get_default().cloned();
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but is quick to build"
    )]
    let provider = provider.unwrap_or_else(|| Arc::new(ring::default_provider()));
    let mut tls = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_platform_verifier()?
        .with_no_client_auth();
    tls.alpn_protocols = vec![b"http/1.1".to_vec()];
    let option = |key| options.get_config_value(&key).unwrap_or_default();
    // Only the text of a duration can be had, and a later release may write another kind.
    let limit = option(ClientConfigKey::ConnectTimeout);
    let seconds = limit.trim_end_matches('s').parse().unwrap_or(5);
    let client = reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .https_only(option(ClientConfigKey::AllowHttp) != "true")
        .connect_timeout(Duration::from_secs(seconds))
        .http1_only()
        .user_agent(USER_AGENT)
        .dns_resolver(Arc::new(Shuffled));
    // Another crate may have turned these features on, and they would change an object's length.
    Ok(client
        .no_gzip()
        .no_brotli()
        .no_zstd()
        .no_deflate()
        .build()?)
}

/// Spreads the connections over all addresses of a service.
struct Shuffled;

impl Resolve for Shuffled {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let mut found: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            fastrand::shuffle(&mut found);
            Ok(Box::new(found.into_iter()) as Addrs)
        })
    }
}
