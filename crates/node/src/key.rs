//! The Ed25519 keys by which members know each other.

use std::fmt;
use std::str::FromStr;

use ring::rand::{SecureRandom, SystemRandom};
use ring::signature::{Ed25519KeyPair, KeyPair};

use crate::Error;

const PUBLIC_PREFIX: &str = "ed25519:";
const SECRET_PREFIX: &str = "ed25519-secret:";

/// The public half of a member's key. As text it is `ed25519:` and 64 hex digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey(pub(crate) [u8; 32]);

impl PublicKey {
    /// The key as RFC 8032 encodes it.
    #[must_use]
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PUBLIC_PREFIX}{}", hex(&self.0))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for PublicKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.contains(SECRET_PREFIX) {
            return Err(Error::invalid(
                "a secret key stands where a public key belongs",
            ));
        }
        parse(text, PUBLIC_PREFIX).map(Self)
    }
}

/// A member's private key. Neither `Debug` nor any error shows it.
#[derive(Clone)]
pub struct SecretKey {
    seed: [u8; 32],
    public: PublicKey,
}

impl SecretKey {
    /// A new key from the operating system's random source.
    ///
    /// # Errors
    ///
    /// If that source fails.
    pub fn generate() -> Result<Self, Error> {
        random().map(Self::from_seed)
    }

    pub(crate) fn from_seed(seed: [u8; 32]) -> Self {
        let pair = Ed25519KeyPair::from_seed_unchecked(&seed).expect("any 32 bytes are a seed");
        let public = pair.public_key().as_ref().try_into();
        let public = PublicKey(public.expect("an Ed25519 key has 32 bytes"));
        Self { seed, public }
    }

    /// The half to share.
    #[must_use]
    pub fn public(&self) -> PublicKey {
        self.public
    }

    pub(crate) fn seed(&self) -> &[u8; 32] {
        &self.seed
    }

    pub(crate) fn from_text(text: &str) -> Result<Self, Error> {
        parse(text, SECRET_PREFIX).map(Self::from_seed)
    }

    pub(crate) fn to_text(&self) -> String {
        format!("{SECRET_PREFIX}{}", hex(&self.seed))
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SecretKey(of {})", self.public)
    }
}

/// The error never quotes `text`, which may be a secret.
fn parse(text: &str, prefix: &str) -> Result<[u8; 32], Error> {
    let digits = text.trim().strip_prefix(prefix);
    let bytes = digits.and_then(|digits| blake3::Hash::from_hex(digits).ok());
    bytes
        .map(Into::into)
        .ok_or_else(|| Error::invalid(format!("expected `{prefix}` and 64 hex digits")))
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    SystemRandom::new().fill(&mut bytes).map_err(|_| {
        Error::io("get random bytes")(std::io::Error::other("the system's source failed"))
    })?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Test 1 of RFC 8032, section 7.1.
    const SECRET: &str =
        "ed25519-secret:9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60";
    const PUBLIC: &str = "ed25519:d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";

    #[test]
    fn derives_the_public_key_of_rfc_8032() {
        let secret = SecretKey::from_text(SECRET).unwrap();
        assert_eq!(secret.public().to_string(), PUBLIC);
        assert_eq!(secret.public(), PUBLIC.parse().unwrap());
        assert_eq!(secret.to_text(), SECRET);
    }

    #[test]
    fn a_secret_is_never_shown() {
        let shown = [
            format!("{:?}", SecretKey::from_text(SECRET).unwrap()),
            SECRET.parse::<PublicKey>().unwrap_err().to_string(),
            SecretKey::from_text(&SECRET[..70]).unwrap_err().to_string(),
        ];
        assert!(
            shown.iter().all(|text| !text.contains("9d61b19d")),
            "{shown:?}"
        );
    }
}
