//! The keys to a bucket, as a program gives them or as a sites file names them.

use std::fmt::{self, Debug};

use crate::settings::Settings;

/// The keys to a [`Bucket`](crate::Bucket). No message and no `Debug` shows them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Credentials(pub(super) Service);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Service {
    S3 {
        access_key: Secret,
        secret_key: Secret,
        session_token: Option<Secret>,
    },
    Google {
        service_account: Secret,
    },
    Azure {
        account: String,
        key: Secret,
        is_sas: bool,
    },
}

impl Credentials {
    /// The keys to an `s3://` bucket, with their session token if they are temporary.
    #[must_use]
    pub fn s3(access_key: &str, secret_key: &str, session_token: Option<&str>) -> Self {
        Self(Service::S3 {
            access_key: Secret::given("access key", access_key),
            secret_key: Secret::given("secret key", secret_key),
            session_token: session_token.map(|token| Secret::given("session token", token)),
        })
    }

    /// The service account of a `gs://` bucket: the path of its key file, or the JSON in that.
    #[must_use]
    pub fn google(service_account: &str) -> Self {
        let service_account = Secret::given("service account", service_account);
        Self(Service::Google { service_account })
    }

    /// The storage account of an `az://` container, and its access key.
    #[must_use]
    pub fn azure_key(account: &str, key: &str) -> Self {
        Self::azure(account, Secret::given("access key", key), false)
    }

    /// The storage account of an `az://` container, and a shared access signature.
    #[must_use]
    pub fn azure_sas(account: &str, token: &str) -> Self {
        Self::azure(account, Secret::given("signature", token), true)
    }

    fn azure(account: &str, key: Secret, is_sas: bool) -> Self {
        let account = account.to_owned();
        Self(Service::Azure {
            account,
            key,
            is_sas,
        })
    }

    /// The variables that a site of a sites file names, or else the usual ones.
    pub(super) fn read(scheme: &str, settings: &mut Settings) -> Result<Self, String> {
        match scheme {
            "s3" => {
                let access_key = Secret::read(settings, "access_key_env", "AWS_ACCESS_KEY_ID")?;
                let secret_key = Secret::read(settings, "secret_key_env", "AWS_SECRET_ACCESS_KEY")?;
                let token = Secret::read(settings, "session_token_env", "AWS_SESSION_TOKEN")?;
                Ok(Self(Service::S3 {
                    // The usual token goes with the usual keys only.
                    session_token: (!token.is_usual() || access_key.is_usual()).then_some(token),
                    access_key,
                    secret_key,
                }))
            }
            "gs" => {
                let usual = "GOOGLE_APPLICATION_CREDENTIALS";
                let service_account = Secret::read(settings, "service_account_env", usual)?;
                Ok(Self(Service::Google { service_account }))
            }
            "az" => {
                let account = host_name(settings, "account")?;
                let account = account.ok_or("it needs `account`, the storage account")?;
                let key = Secret::read(settings, "secret_key_env", "AZURE_STORAGE_KEY")?;
                let sas = Secret::read(settings, "sas_token_env", "AZURE_STORAGE_SAS_TOKEN")?;
                let is_sas = !sas.is_usual();
                Ok(Self::azure(
                    &account,
                    if is_sas { sas } else { key },
                    is_sas,
                ))
            }
            _ => Err("`url` must start with s3://, gs:// or az://".to_owned()),
        }
    }

    pub(super) fn scheme(&self) -> &'static str {
        match self.0 {
            Service::S3 { .. } => "s3",
            Service::Google { .. } => "gs",
            Service::Azure { .. } => "az",
        }
    }
}

/// One credential, or the environment variable that holds it.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Secret {
    Given {
        what: &'static str,
        value: String,
    },
    Variable {
        key: &'static str,
        name: String,
        /// Whether the sites file names none.
        is_usual: bool,
    },
}

impl Secret {
    fn given(what: &'static str, value: &str) -> Self {
        let value = value.to_owned();
        Self::Given { what, value }
    }

    fn read(settings: &mut Settings, key: &'static str, usual: &str) -> Result<Self, String> {
        let name = settings.take(key, "the name of an environment variable", |value| {
            let name = value.as_str()?.trim().trim_start_matches('$');
            let is_name = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            (is_name && !name.is_empty()).then(|| name.to_owned())
        })?;
        Ok(Self::Variable {
            key,
            is_usual: name.is_none(),
            name: name.unwrap_or_else(|| usual.to_owned()),
        })
    }

    pub(super) fn is_usual(&self) -> bool {
        matches!(self, Self::Variable { is_usual: true, .. })
    }

    /// The credential, which may be empty only if it `is_optional`.
    pub(super) fn text(&self, is_optional: bool) -> Result<Option<String>, String> {
        let value = match self {
            Self::Given { value, .. } => value.clone(),
            Self::Variable { name, .. } => std::env::var(name).unwrap_or_default(),
        };
        match (value.trim(), self) {
            ("", _) if is_optional => Ok(None),
            ("", Self::Given { .. }) => Err(format!("{self:?} is empty")),
            ("", Self::Variable { .. }) => Err(format!(
                "{self:?} is not set; set it, or allow the machine's own credentials with instance_credentials = true"
            )),
            (value, _) => Ok(Some(value.to_owned())),
        }
    }

    /// As [`text`](Self::text), for an HTTP header, whose builders panic at odd characters.
    pub(super) fn key(&self, is_optional: bool) -> Result<Option<String>, String> {
        match self.text(is_optional)? {
            Some(key) if !key.bytes().all(|byte| byte.is_ascii_graphic()) => {
                Err(format!("{self:?} holds a character that no key has"))
            }
            key => Ok(key),
        }
    }
}

/// Shows a variable's name only if it looks like one, since people paste keys where names belong.
impl Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Given { what, .. } => write!(f, "the {what}"),
            Self::Variable { name, .. } if name.contains('_') && *name == name.to_uppercase() => {
                write!(f, "the variable {name}")
            }
            Self::Variable { key, .. } => write!(f, "the variable that `{key}` names"),
        }
    }
}

pub(super) const HOST_NAME: &str = "a name of letters, digits and dashes";

pub(super) fn is_host_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    !name.is_empty() && name.chars().all(is_allowed)
}

/// Takes out `key`, whose value becomes part of an address.
pub(super) fn host_name(
    settings: &mut Settings,
    key: &'static str,
) -> Result<Option<String>, String> {
    settings.take(key, &format!("{HOST_NAME}, in quotes"), |value| {
        (value.as_str().filter(|name| is_host_name(name))).map(str::to_owned)
    })
}
