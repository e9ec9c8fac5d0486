//! A bucket's settings, and the client that they give.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::{BackoffConfig, ClientOptions, RetryConfig};
use url::Url;

use super::Objects;
use crate::sites::Settings;

const DEFAULT_RETRIES: usize = 5;
const MAX_RETRIES: usize = 100;

/// One site of a sites file. It holds the names of variables, and no secret.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Config {
    /// Such as `s3://name`.
    pub(super) url: String,
    pub(super) prefix: String,
    name: String,
    endpoint: Option<String>,
    retries: usize,
    /// Whether the machine's metadata service may be asked when no variable is set.
    instance_credentials: bool,
    service: Service,
}

#[derive(Clone, Debug, PartialEq)]
enum Service {
    S3 {
        region: Option<String>,
        access_key: Variable,
        secret_key: Variable,
        session_token: Variable,
    },
    Google {
        service_account: Variable,
    },
    Azure {
        account: String,
        secret_key: Variable,
        sas_token: Variable,
    },
}

impl Config {
    /// Reads the settings of the bucket at `scheme://location`.
    pub(crate) fn new(
        scheme: &str,
        location: &str,
        settings: &mut Settings,
    ) -> Result<Self, String> {
        let scheme = scheme.to_lowercase();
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
        let retries = settings.take("retries", "a number from 0 to 100", |value| {
            usize::try_from(value.as_integer()?)
                .ok()
                .filter(|&n| n <= MAX_RETRIES)
        })?;
        Ok(Self {
            service: Service::new(&scheme, settings)?,
            url: format!("{scheme}://{name}"),
            prefix: prefix.to_owned(),
            name: name.to_owned(),
            endpoint: settings.take("endpoint", ENDPOINT, |value| endpoint(value.as_str()?))?,
            retries: retries.unwrap_or(DEFAULT_RETRIES),
            instance_credentials: (settings.take(
                "instance_credentials",
                "true or false",
                toml::Value::as_bool,
            )?)
            .unwrap_or(false),
        })
    }

    /// The longest object that the store copies by itself, and has copied when it answers.
    pub(super) fn largest_copy(&self) -> u64 {
        match self.service {
            // Azure may answer while the copy is pending, and `object_store` does not wait for it.
            Service::Azure { .. } => 0,
            // S3 stops at 5 GB.
            _ => 4 << 30,
        }
    }

    /// Makes the client, and adds the credentials that it was given to `secrets`.
    pub(super) fn client(&self, secrets: &mut Vec<String>) -> Result<Arc<dyn Objects>, String> {
        // Without credentials each of these clients would turn to the metadata address.
        let mut needed = |variable: &Variable, is_optional: bool| match variable.value()? {
            None if !is_optional => Err(variable.unset()),
            value => Ok(value.inspect(|secret| secrets.push(secret.clone()))),
        };
        let may_ask = self.instance_credentials;
        let client = match &self.service {
            Service::S3 {
                region,
                access_key,
                secret_key,
                session_token,
            } => {
                let keys = needed(access_key, may_ask)?.zip(needed(secret_key, may_ask)?);
                // The usual token goes with the usual keys only.
                let has_token = session_token.is_given || !access_key.is_given;
                let token = needed(session_token, !session_token.is_given)?.filter(|_| has_token);
                self.s3(region.clone(), keys, token)
            }
            Service::Google { service_account } => self.google(needed(service_account, may_ask)?),
            Service::Azure {
                account, sas_token, ..
            } if sas_token.is_given => {
                self.azure(account, AzureConfigKey::SasKey, needed(sas_token, may_ask)?)
            }
            Service::Azure {
                account,
                secret_key,
                ..
            } => self.azure(
                account,
                AzureConfigKey::AccessKey,
                needed(secret_key, may_ask)?,
            ),
        };
        client.map_err(|error| error.to_string())
    }

    fn s3(
        &self,
        region: Option<String>,
        keys: Option<(String, String)>,
        token: Option<String>,
    ) -> object_store::Result<Arc<dyn Objects>> {
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(&self.name)
            .with_client_options(self.client_options())
            .with_retry(self.retry());
        let usual_region = || {
            std::env::var("AWS_REGION")
                .ok()
                .filter(|name| is_host_name(name))
        };
        if let Some(region) = region.or_else(usual_region) {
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

    fn google(&self, account: Option<String>) -> object_store::Result<Arc<dyn Objects>> {
        let mut builder = GoogleCloudStorageBuilder::new()
            .with_bucket_name(&self.name)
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
    ) -> object_store::Result<Arc<dyn Objects>> {
        let mut builder = MicrosoftAzureBuilder::new()
            .with_account(account)
            .with_container_name(&self.name)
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
        // Each request gets a deadline of its own, by its size.
        ClientOptions::new()
            .with_allow_http(is_plain)
            .with_timeout_disabled()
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

impl Service {
    fn new(scheme: &str, settings: &mut Settings) -> Result<Self, String> {
        let mut name = |key| {
            settings.take(
                key,
                "a name of letters, digits and dashes, in quotes",
                |value| {
                    value
                        .as_str()
                        .filter(|name| is_host_name(name))
                        .map(str::to_owned)
                },
            )
        };
        Ok(match scheme {
            "s3" => Self::S3 {
                region: name("region")?,
                access_key: Variable::new(settings, "access_key_env", "AWS_ACCESS_KEY_ID")?,
                secret_key: Variable::new(settings, "secret_key_env", "AWS_SECRET_ACCESS_KEY")?,
                session_token: Variable::new(settings, "session_token_env", "AWS_SESSION_TOKEN")?,
            },
            "gs" => Self::Google {
                service_account: Variable::new(
                    settings,
                    "service_account_env",
                    "GOOGLE_APPLICATION_CREDENTIALS",
                )?,
            },
            "az" => Self::Azure {
                account: name("account")?.ok_or("it needs `account`, the storage account")?,
                secret_key: Variable::new(settings, "secret_key_env", "AZURE_STORAGE_KEY")?,
                sas_token: Variable::new(settings, "sas_token_env", "AZURE_STORAGE_SAS_TOKEN")?,
            },
            _ => return Err("`url` must start with s3://, gs:// or az://".to_owned()),
        })
    }
}

/// The environment variable that holds a credential.
#[derive(Clone, PartialEq)]
struct Variable {
    key: &'static str,
    name: String,
    /// Whether the sites file names it.
    is_given: bool,
}

impl Variable {
    fn new(settings: &mut Settings, key: &'static str, usual: &str) -> Result<Self, String> {
        let name = settings.take(key, "the name of an environment variable", |value| {
            let is_name = |name: &&str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let name = value
                .as_str()
                .map(|name| name.trim().trim_start_matches('$'));
            name.filter(|name| !name.is_empty())
                .filter(is_name)
                .map(str::to_owned)
        })?;
        Ok(Self {
            key,
            is_given: name.is_some(),
            name: name.unwrap_or_else(|| usual.to_owned()),
        })
    }

    fn value(&self) -> Result<Option<String>, String> {
        let value = std::env::var(&self.name).unwrap_or_default();
        let value = value.trim();
        // Keys go into HTTP headers, whose builders panic at anything else.
        if self.key != "service_account_env" && !value.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(format!("{self:?} holds a character that no key has"));
        }
        Ok((!value.is_empty()).then(|| value.to_owned()))
    }

    fn unset(&self) -> String {
        format!(
            "{self:?} is not set; set it, or allow the machine's own credentials with instance_credentials = true"
        )
    }
}

/// Shows the name only if it looks like one, since people paste keys where names belong.
impl std::fmt::Debug for Variable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.name.contains('_') && self.name == self.name.to_uppercase() {
            true => write!(f, "the variable {}", self.name),
            false => write!(f, "the variable that `{}` names", self.key),
        }
    }
}

fn is_host_name(name: &str) -> bool {
    !name.is_empty()
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
}

const ENDPOINT: &str = "an http:// or https:// address in quotes, with no credentials in it";

fn endpoint(text: &str) -> Option<String> {
    let url = Url::parse(text).ok()?;
    let is_plain = matches!(url.scheme(), "http" | "https")
        && url.username().is_empty()
        && url.password().or(url.query()).or(url.fragment()).is_none()
        && url.as_str().parse::<http::Uri>().is_ok();
    is_plain.then(|| url.as_str().trim_end_matches('/').to_owned())
}
