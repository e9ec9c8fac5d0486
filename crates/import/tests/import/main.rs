//! Each format through the public entry point.

mod causes;
mod chains;
mod config;
mod limits;
mod nodes;
mod policies;
mod secrets;
mod select;
mod tables;
mod text;

use import::{Error, Imported, Options, Setting};

const POLICY: &str = include_str!("../fixtures/clouds.policy");
const TABLE: &str = include_str!("../fixtures/stake.csv");
const AMOUNTS: &str = include_str!("../fixtures/stake.dat");
const SOLANA: &str = include_str!("../fixtures/solana.json");
const COMETBFT: &str = include_str!("../fixtures/cometbft.json");
const SELECT: &str = include_str!("../fixtures/select.json");
const NODES: &str = include_str!("../fixtures/nodes.json");
const EXPLICIT: &str = include_str!("../fixtures/explicit.cfg");
const AUTOMATIC: &str = include_str!("../fixtures/automatic.cfg");

const FIXTURES: [&str; 9] = [
    POLICY, TABLE, AMOUNTS, SOLANA, COMETBFT, SELECT, NODES, EXPLICIT, AUTOMATIC,
];

/// The result of an import, with assertions on it.
struct Outcome(Result<Imported, Error>);

fn read(input: impl AsRef<[u8]>) -> Outcome {
    read_with(input, |_| {})
}

fn read_with(input: impl AsRef<[u8]>, choose: impl FnOnce(&mut Options)) -> Outcome {
    let mut options = Options::default();
    choose(&mut options);
    Outcome(import::read(input.as_ref(), &options))
}

/// `text` with the first `old` replaced, which must be there.
#[track_caller]
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old:?} to replace");
    text.replacen(old, new, 1)
}

impl Outcome {
    #[track_caller]
    fn imported(&self) -> &Imported {
        self.0.as_ref().unwrap()
    }

    #[track_caller]
    fn core_form(&self) -> String {
        self.imported().formula().to_string()
    }

    #[track_caller]
    fn gives(self, core_form: &str) -> Self {
        assert_eq!(self.core_form(), core_form);
        self
    }

    #[track_caller]
    fn remarks(self, is_warning: bool, text: &str) -> Self {
        let notes = self.imported().notes();
        let fits = |note: &import::Note| {
            note.is_warning() == is_warning && note.to_string().contains(text)
        };
        assert!(notes.iter().any(fits), "no {text:?} in {notes:#?}");
        self
    }

    #[track_caller]
    fn notes(self, text: &str) -> Self {
        self.remarks(false, text)
    }

    #[track_caller]
    fn warns(self, text: &str) -> Self {
        self.remarks(true, text)
    }

    #[track_caller]
    fn has_no_warning(self) -> Self {
        let notes = self.imported().notes();
        assert!(!notes.iter().any(import::Note::is_warning), "{notes:#?}");
        self
    }

    #[track_caller]
    fn fails(self, text: &str) -> Error {
        let error = self.0.unwrap_err();
        assert!(error.to_string().contains(text), "no {text:?} in: {error}");
        error
    }

    #[track_caller]
    fn asks_for(self, setting: Setting, text: &str) {
        assert_eq!(self.fails(text).setting(), Some(setting));
    }
}
