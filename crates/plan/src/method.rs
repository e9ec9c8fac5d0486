//! The ways to turn a policy into a layout.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::Error;

/// How a layout is made. Sections are those of "Monotone Erasure Codes".
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The least storage; among equals the most even load, and then the fastest to code.
    #[default]
    Auto,
    /// The policy as `any of` and `all of` gates, which only copy and split (section 3.2).
    Basic,
    /// The policy itself (section 5).
    Kronecker,
    /// One gate, from the linear program (section 6).
    Lp,
    /// One gate, with shares divided evenly down the policy's tree (section 7.1).
    Uniform,
    /// One gate, from the fragment-assignment algorithm (section 7.2). No node may repeat, and the
    /// children of a gate must count equally.
    Fa,
    /// The tree that [`Fa`](Self::Fa) prunes, coded gate by gate.
    FaLayered,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Basic,
        Self::Kronecker,
        Self::Lp,
        Self::Uniform,
        Self::Fa,
        Self::FaLayered,
    ];

    /// The name that it prints as and parses from.
    #[must_use]
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Basic => "basic",
            Self::Kronecker => "kronecker",
            Self::Lp => "lp",
            Self::Uniform => "uniform",
            Self::Fa => "fa",
            Self::FaLayered => "fa-layered",
        }
    }
}

impl Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let mut methods = Self::ALL.iter().copied();
        let method = methods.find(|method| method.name().eq_ignore_ascii_case(name));
        method.ok_or_else(|| Error::UnknownMethod(name.to_owned()))
    }
}
