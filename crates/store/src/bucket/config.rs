//! A bucket's settings, and the client that they give.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::multipart::MultipartStore;
use object_store::{BackoffConfig, ClientOptions, ObjectStore, RetryConfig};
use url::Url;

use super::client::{Client, redact};
use super::credentials::{Credentials, HOST_NAME, Service, host_name, is_host_name};
use super::http::Http;
use crate::error::Error;
use crate::settings::Settings;

const DEFAULT_RETRIES: usize = 5;
const MAX_RETRIES: usize = 100;
/// What stores other than Amazon's mostly expect.
const DEFAULT_REGION: &str = "us-east-1";

/// An S3-compatible, GCS or Azure bucket, for [`Site::bucket`](crate::Site::bucket).
///
/// ```
/// use store::{Bucket, Credentials, Site};
///
/// let keys = Credentials::s3("my-access-key", "my-secret-key", None);
/// let bucket = Bucket::new("s3://backup/photos", keys)?.endpoint("https://minio.example.org")?;
/// let site = Site::bucket(bucket);
/// # Ok::<(), store::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bucket {
    /// Such as `s3://name`.
    pub(super) url: String,
    pub(super) prefix: String,
    name: String,
    endpoint: Option<String>,
    /// Without one, the environment is asked.
    region: Option<String>,
    retries: usize,
    /// Whether the machine's metadata service may be asked when no variable is set.
    instance_credentials: bool,
    credentials: Credentials,
}

impl Bucket {
    /// The objects below `s3://bucket/prefix`, `gs://bucket/prefix` or `az://container/prefix`.
    /// Its keys, region and address never come from the environment or a metadata service.
    ///
    /// # Errors
    /// If the URL is wrong, or the credentials are for another service.
    pub fn new(url: &str, credentials: Credentials) -> Result<Self, Error> {
        let scheme = credentials.scheme();
        let location = (url.split_once("://")).filter(|url| url.0.eq_ignore_ascii_case(scheme));
        let (_, location) = location.ok_or_else(|| {
            Error::Input(format!(
                "with these credentials, `url` must start with {scheme}://"
            ))
        })?;
        if matches!(&credentials.0, Service::Azure { account, .. } if !is_host_name(account)) {
            return Err(Error::Input(format!("`account` must be {HOST_NAME}")));
        }
        let bucket = Self::at(location, credentials).map_err(Error::Input)?;
        bucket.region(DEFAULT_REGION)
    }

    /// Sends the requests to this address in place of the service's own.
    ///
    /// # Errors
    /// If it is no `http://` or `https://` address, or has credentials in it.
    pub fn endpoint(mut self, address: &str) -> Result<Self, Error> {
        let wrong = || Error::Input(format!("`endpoint` must be {ENDPOINT}"));
        self.endpoint = Some(endpoint(address).ok_or_else(wrong)?);
        Ok(self)
    }

    /// Sets the region of an S3 bucket, in place of `us-east-1`.
    ///
    /// # Errors
    /// If it cannot be part of a host's name.
    pub fn region(mut self, region: &str) -> Result<Self, Error> {
        if !is_host_name(region) {
            return Err(Error::Input(format!("`region` must be {HOST_NAME}")));
        }
        self.region = Some(region.to_owned());
        Ok(self)
    }

    /// Sets how often a failed request is sent again, in place of 5.
    ///
    /// # Errors
    /// If that is more than 100.
    pub fn retries(mut self, retries: usize) -> Result<Self, Error> {
        if retries > MAX_RETRIES {
            return Err(Error::Input(format!("`retries` must be {RETRIES}")));
        }
        self.retries = retries;
        Ok(self)
    }

    /// Reads a sites file's settings for the bucket at `scheme://location`.
    pub(crate) fn read(
        scheme: &str,
        location: &str,
        settings: &mut Settings,
    ) -> Result<Self, String> {
        let scheme = scheme.to_lowercase();
        let mut bucket = Self::at(location, Credentials::read(&scheme, settings)?)?;
        if scheme == "s3" {
            bucket.region = host_name(settings, "region")?;
        }
        let retries = settings.take("retries", RETRIES, |value| {
            (usize::try_from(value.as_integer()?).ok()).filter(|&n| n <= MAX_RETRIES)
        })?;
        bucket.retries = retries.unwrap_or(DEFAULT_RETRIES);
        let address = format!("{ENDPOINT}, in quotes");
        bucket.endpoint = settings.take("endpoint", &address, |value| endpoint(value.as_str()?))?;
        let may_ask = settings.take(
            "instance_credentials",
            "true or false",
            toml::Value::as_bool,
        )?;
        bucket.instance_credentials = may_ask.unwrap_or(false);
        Ok(bucket)
    }

    fn at(location: &str, credentials: Credentials) -> Result<Self, String> {
        let (name, prefix) = location.split_once('/').unwrap_or((location, ""));
        let prefix = prefix.trim_matches('/');
        if !is_host_name(name)
            || prefix.contains('?')
            || object_store::path::Path::parse(prefix).is_err()
        {
            return Err(
                "`url` must look like s3://bucket/prefix, with no credentials in it".into(),
            );
        }
        Ok(Self {
            url: format!("{}://{name}", credentials.scheme()),
            prefix: prefix.to_owned(),
            name: name.to_owned(),
            endpoint: None,
            region: None,
            retries: DEFAULT_RETRIES,
            instance_credentials: false,
            credentials,
        })
    }

    /// The longest object that the store copies by itself, and has copied when it answers.
    pub(super) fn largest_copy(&self) -> u64 {
        match self.credentials.0 {
            // Azure may answer while the copy is pending, and `object_store` does not wait for it.
            Service::Azure { .. } => 0,
            // S3 stops at 5 GB.
            _ => 4 << 30,
        }
    }

    /// Reads the credentials and makes the client.
    pub(super) fn client(&self) -> Result<Client, String> {
        let mut secrets = Vec::new();
        let mut note = |secret: Option<String>| secret.inspect(|text| secrets.push(text.clone()));
        // Without credentials each of these clients would turn to the metadata address.
        let may_ask = self.instance_credentials;
        let client = match &self.credentials.0 {
            Service::S3 {
                access_key,
                secret_key,
                session_token,
            } => {
                let keys = note(access_key.key(may_ask)?).zip(note(secret_key.key(may_ask)?));
                let token = session_token
                    .as_ref()
                    .map(|token| token.key(token.is_usual()));
                self.s3(keys, note(token.transpose()?.flatten()))
            }
            Service::Google { service_account } => {
                self.google(note(service_account.text(may_ask)?))
            }
            Service::Azure {
                account,
                key,
                is_sas,
            } => {
                let kind = match is_sas {
                    true => AzureConfigKey::SasKey,
                    false => AzureConfigKey::AccessKey,
                };
                self.azure(account, kind, note(key.key(may_ask)?))
            }
        };
        let client = client.map_err(|error| redact(error.to_string(), &secrets))?;
        Ok(Client::new(client.clone(), Some(client), secrets))
    }

    fn s3(
        &self,
        keys: Option<(String, String)>,
        token: Option<String>,
    ) -> object_store::Result<Arc<dyn Cloud>> {
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(&self.name)
            .with_http_connector(Http)
            .with_client_options(self.client_options())
            .with_retry(self.retry());
        let usual_region = || {
            std::env::var("AWS_REGION")
                .ok()
                .filter(|name| is_host_name(name))
        };
        if let Some(region) = self.region.clone().or_else(usual_region) {
            builder = builder.with_region(region);
        }
        if let Some(endpoint) = &self.endpoint {
            builder = builder.with_endpoint(endpoint);
        }
        if let Some((access, secret)) = keys {
            builder = builder
                .with_access_key_id(access)
                .with_secret_access_key(secret);
        }
        if let Some(token) = token {
            builder = builder.with_token(token);
        }
        Ok(Arc::new(builder.build()?))
    }

    fn google(&self, account: Option<String>) -> object_store::Result<Arc<dyn Cloud>> {
        let mut builder = GoogleCloudStorageBuilder::new()
            .with_bucket_name(&self.name)
            .with_http_connector(Http)
            .with_client_options(self.client_options())
            .with_retry(self.retry());
        if let Some(endpoint) = &self.endpoint {
            builder = builder.with_base_url(endpoint);
        }
        builder = match account {
            Some(json) if json.starts_with('{') => builder.with_service_account_key(json),
            Some(path) => builder.with_service_account_path(path),
            None => builder,
        };
        Ok(Arc::new(builder.build()?))
    }

    fn azure(
        &self,
        account: &str,
        kind: AzureConfigKey,
        secret: Option<String>,
    ) -> object_store::Result<Arc<dyn Cloud>> {
        let mut builder = MicrosoftAzureBuilder::new()
            .with_account(account)
            .with_container_name(&self.name)
            .with_http_connector(Http)
            .with_client_options(self.client_options())
            .with_retry(self.retry());
        if let Some(endpoint) = &self.endpoint {
            builder = builder.with_endpoint(endpoint.clone());
        }
        if let Some(secret) = secret {
            builder = builder.with_config(kind, secret);
        }
        Ok(Arc::new(builder.build()?))
    }

    fn client_options(&self) -> ClientOptions {
        let is_plain = (self.endpoint.as_ref()).is_some_and(|url| url.starts_with("http:"));
        ClientOptions::new().with_allow_http(is_plain)
    }

    fn retry(&self) -> RetryConfig {
        RetryConfig {
            max_retries: self.retries,
            backoff: BackoffConfig {
                init_backoff: Duration::from_millis(200),
                ..BackoffConfig::default()
            },
            ..RetryConfig::default()
        }
    }
}

/// What the clients of the three services can do.
trait Cloud: ObjectStore + MultipartStore {}

impl<T: ObjectStore + MultipartStore> Cloud for T {}

const RETRIES: &str = "a number from 0 to 100";
const ENDPOINT: &str = "an http:// or https:// address with no credentials in it";

fn endpoint(text: &str) -> Option<String> {
    let url = Url::parse(text).ok()?;
    let is_plain = matches!(url.scheme(), "http" | "https")
        && url.username().is_empty()
        && url.password().or(url.query()).or(url.fragment()).is_none()
        && url.as_str().parse::<http::Uri>().is_ok();
    is_plain.then(|| url.as_str().trim_end_matches('/').to_owned())
}
