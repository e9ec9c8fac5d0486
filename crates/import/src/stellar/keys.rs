//! The names that a stellar-core config gives to keys.

use std::collections::HashMap;

use super::quorum_set::Description;
use super::settings::Value;
use crate::error::{Fault, quoted};
use crate::secret;

/// Stands for the public key of the config's own node, which only its seed would give.
/// No key in a config holds a space.
pub(super) const OWN_KEY: &str = "own key";

/// Keys and their names, each of which is used once.
#[derive(Default)]
pub(super) struct Keys<'a> {
    by_name: HashMap<&'a str, &'a str>,
    names: HashMap<&'a str, &'a str>,
}

impl<'a> Keys<'a> {
    /// The names from `NODE_SEED` and `NODE_NAMES`.
    pub(super) fn read(config: Value<'a>) -> Result<Self, Fault> {
        let mut keys = Self::default();
        // A template's placeholder in place of the string names nothing.
        if let Some(setting) = config.get("NODE_SEED")?
            && let Ok(text) = setting.string()
            && let [seed, name, ..] = text.split_whitespace().collect::<Vec<_>>()[..]
        {
            keys.name(OWN_KEY, name, setting)?;
            if seed.len() != secret::SEED_LEN {
                // The name may be the rest of a seed that a stray space has cut in two.
                keys.names.remove(OWN_KEY);
            }
        }
        for entry in config.items("NODE_NAMES")? {
            keys.resolve(entry)?;
        }
        Ok(keys)
    }

    pub(super) fn name(&mut self, key: &'a str, name: &'a str, at: Value<'_>) -> Result<(), Fault> {
        if self.by_name.insert(name, key).is_some() {
            return Err(at.fault(format!("the name {} is used twice", quoted(name))));
        }
        match self.names.insert(key, name) {
            Some(_) => Err(at.fault(format!("the key {} is named twice", quoted(key)))),
            None => Ok(()),
        }
    }

    /// The key that `"KEY"`, `"KEY name"` or `"$name"` stands for.
    pub(super) fn resolve(&mut self, entry: Value<'a>) -> Result<&'a str, Fault> {
        let text = entry.string()?;
        if let Some(name) = text.strip_prefix('$') {
            let advice = match name {
                "self" => "; it needs the word `self` after the seed in NODE_SEED",
                _ => "",
            };
            let unknown = || entry.fault(format!("no key is named {}{advice}", quoted(name)));
            return self.by_name.get(name).copied().ok_or_else(unknown);
        }
        let mut words = text.split_whitespace();
        let key = words.next().ok_or_else(|| entry.fault("expected a key"))?;
        if let Some(name) = words.next() {
            self.name(key, name, entry)?;
        }
        Ok(key)
    }

    pub(super) fn describe(&self, key: &str) -> Description {
        let name = self.names.get(key).copied();
        let name = name.or((key == OWN_KEY).then_some("self"));
        Description {
            name: name.map(str::to_owned),
            domain: None,
        }
    }
}

/// Whether `key` has the shape of a public key. Its checksum is not looked at.
pub(super) fn is_key(key: &str) -> bool {
    key == OWN_KEY || (key.len() == 56 && key.starts_with('G') && is_base32(key))
}

fn is_base32(word: &str) -> bool {
    word.bytes().all(|c| matches!(c, b'A'..=b'Z' | b'2'..=b'7'))
}
