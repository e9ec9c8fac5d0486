//! What an import recognised, guessed or doubted.

use std::fmt;

use crate::options::Setting;

/// A remark on an import, for the person who brought the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    message: String,
    is_warning: bool,
    setting: Option<Setting>,
}

impl Note {
    pub(crate) fn info(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_warning: false,
            setting: None,
        }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self {
            is_warning: true,
            ..Self::info(message)
        }
    }

    pub(crate) fn about(mut self, setting: Setting) -> Self {
        self.setting = Some(setting);
        self
    }

    /// Whether the policy may not be the one that was meant.
    #[must_use]
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The option that overrides the choice which this note reports.
    #[must_use]
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// A count with its noun, such as `1 node` or `3 nodes`.
pub(crate) fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
