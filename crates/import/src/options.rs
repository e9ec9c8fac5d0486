//! What a file does not say itself.

use std::fmt;

use mbf::Threshold;

/// Choices for [`read`](crate::read). One that does not apply to the input's format is an error.
///
/// A column is given by its heading, in any letter case, or by its number from 1. In a JSON stake
/// list it is a key of the entries.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// In a Stellar node list, the key or name of the node whose quorum set to take.
    pub node: Option<String>,
    /// In threshold JSON, the top-level key of the formula to take.
    pub system: Option<String>,
    /// How much of a stake list's stake suffices; more than two thirds by default.
    pub threshold: Option<Threshold>,
    /// The column of a stake list that names the nodes.
    pub name_column: Option<String>,
    /// The column of a stake list that holds the amounts.
    pub stake_column: Option<String>,
    /// A column of a stake list that sorts the nodes into groups. A group counts with its whole
    /// stake when more than half of that stake is present, and otherwise not at all.
    pub group_column: Option<String>,
    /// The decimal mark of the amounts in a table.
    pub decimal: Option<DecimalMark>,
}

/// What stands between the whole and the fractional part of an amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// Names a field of [`Options`], so that a program can point to its own flag or control for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::node`]
    Node,
    /// [`Options::system`]
    System,
    /// [`Options::threshold`]
    Threshold,
    /// [`Options::name_column`]
    NameColumn,
    /// [`Options::stake_column`]
    StakeColumn,
    /// [`Options::group_column`]
    GroupColumn,
    /// [`Options::decimal`]
    Decimal,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Node => "choice of node",
            Self::System => "choice of system",
            Self::Threshold => "separate threshold",
            Self::NameColumn => "name column",
            Self::StakeColumn => "stake column",
            Self::GroupColumn => "group column",
            Self::Decimal => "choice of decimal mark",
        })
    }
}
