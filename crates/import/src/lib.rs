//! Reads the trust policies that people already have.
//!
//! [`read`] tells the [`Format`] from the content: the policy language of [`mbf`], Stellar node
//! lists, stellar-core configs, stake lists as tables or JSON, and threshold formulas in JSON.
//!
//! ```
//! let table = b"Validator;Stake\r\nAda;40,5\r\nBo;35\r\nCy;24,5\r\n";
//! let imported = import::read(table, &import::Options::default())?;
//!
//! // More than two thirds of the stake, in exact whole numbers.
//! assert_eq!(imported.formula().to_string(), "667 of (Ada: 405, Bo: 350, Cy: 245)");
//! for note in imported.notes() {
//!     eprintln!("{note}");
//! }
//! # Ok::<(), import::Error>(())
//! ```
//!
//! Every guess is reported in a [`Note`]. Where two readings are equally good, the [`Error`] names
//! the [`Setting`] that decides. No formula, note or error holds a Stellar secret seed.

pub mod limits;
pub mod text;

mod error;
mod format;
mod json;
mod lines;
mod names;
mod note;
mod options;
mod secret;
mod select;
mod source;
mod stake;
mod stellar;

use mbf::Formula;

pub use error::{Error, Place};
pub use format::Format;
pub use note::Note;
pub use options::{DecimalMark, Options, Setting};
pub use secret::redact;

use error::Fault;
use limits::MAX_INPUT_BYTES;
use source::Source;

/// A policy, and how it was read.
#[derive(Clone, Debug)]
pub struct Imported {
    formula: Formula,
    format: Format,
    notes: Vec<Note>,
}

impl Imported {
    /// The policy.
    #[must_use]
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// The policy alone.
    #[must_use]
    pub fn into_formula(self) -> Formula {
        self.formula
    }

    /// The format that was recognised.
    #[must_use]
    pub fn format(&self) -> Format {
        self.format
    }

    /// What was recognised, guessed or doubted. A clean text in the policy language has no notes.
    #[must_use]
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Reads a policy in any [`Format`], and in any encoding that [`text::decode`] knows.
///
/// # Errors
///
/// The input is malformed, ambiguous or past a [limit](limits), or an option does not apply to it.
pub fn read(bytes: &[u8], options: &Options) -> Result<Imported, Error> {
    if bytes.len() > MAX_INPUT_BYTES {
        let limit = MAX_INPUT_BYTES >> 20;
        return Err(Fault::new(format!("the input is past the limit of {limit} MiB")).into());
    }
    let decoded = text::decode(bytes)?;
    let guess = decoded.warning();
    let masked = secret::mask(decoded.as_str());
    let has_secret = masked.is_some();
    let mut text = masked.unwrap_or_else(|| decoded.into_string());
    lines::remove_fence(&mut text);

    let mut imported = read_text(&text, options).map_err(|fault| fault.locate(&text))?;
    if has_secret && let Some(offset) = secret::used_as_name(&imported.formula, &text) {
        let message =
            "this looks like a secret seed, which must not name a node; use the public key";
        return Err(Fault::at(offset, message).locate(&text));
    }
    imported.notes.extend(guess.map(Note::warning));
    Ok(imported)
}

fn read_text(text: &str, options: &Options) -> Result<Imported, Fault> {
    let source = Source::recognise(text, options)?;
    let format = source.format();
    source::check_options(options, format)?;
    let mut notes = Vec::new();
    let formula = source.read(text, options, &mut notes)?;
    Ok(Imported {
        formula,
        format,
        notes,
    })
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
