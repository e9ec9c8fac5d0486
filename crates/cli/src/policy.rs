//! The POLICY argument.

use std::fmt::Write;
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::path::Path;

use monotone_erasure::import::limits::MAX_INPUT_BYTES;
use monotone_erasure::import::{self, DecimalMark, Setting};
use monotone_erasure::mbf::{Formula, Threshold};

use crate::failure::{Failure, Outcome};
use crate::output;

/// What `--help` says of a POLICY argument.
pub(crate) const HELP: &str = "The policy itself in quotes, a file, or - for standard input. \
    A file may also be a Stellar node list or config, a stake list, or select/out-of JSON";

const IMPORTS: &str = "Imported policies";

/// How to read a policy that is not in our own language.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct PolicyOptions {
    /// In a Stellar node list, take this node's quorum set instead of the top tier
    #[arg(long, value_name = "KEY_OR_NAME", help_heading = IMPORTS)]
    node: Option<String>,
    /// In JSON that holds several formulas, take the one under this key
    #[arg(long, value_name = "KEY", help_heading = IMPORTS)]
    system: Option<String>,
    /// The stake that is enough, such as '>2/3', '>=51%' or an amount [default: >2/3]
    #[arg(long, help_heading = IMPORTS)]
    threshold: Option<Threshold>,
    /// The column of a stake list with the names, by heading or by number from 1
    #[arg(long, value_name = "COLUMN", help_heading = IMPORTS)]
    name_column: Option<String>,
    /// The column of a stake list with the amounts
    #[arg(long, value_name = "COLUMN", help_heading = IMPORTS)]
    stake_column: Option<String>,
    /// Group nodes by this column; a group counts in full when most of its stake is present
    #[arg(long, value_name = "COLUMN", help_heading = IMPORTS)]
    group_column: Option<String>,
    /// The decimal mark of a table's amounts
    #[arg(long, value_name = "MARK", help_heading = IMPORTS)]
    decimal: Option<Mark>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl PolicyOptions {
    /// Reads POLICY: a path, `-` for standard input, or the policy itself. Prints the import's notes.
    pub(crate) fn load(&self, source: &str) -> Outcome<Formula> {
        let (origin, bytes) = fetch(source)?;
        let imported = import::read(&bytes, &self.options());
        let imported = imported.map_err(|error| explain(&origin, &error))?;
        for note in imported.notes() {
            let flag = note.setting().and_then(flag);
            let hint = flag.map_or_else(String::new, |flag| format!(" (see {flag})"));
            if note.is_warning() {
                output::warn(format_args!("{origin}: {note}{hint}"));
            } else {
                output::note(format_args!("{note}{hint}"));
            }
        }
        Ok(imported.into_formula())
    }

    fn options(&self) -> import::Options {
        let mut options = import::Options::default();
        options.node.clone_from(&self.node);
        options.system.clone_from(&self.system);
        options.threshold.clone_from(&self.threshold);
        options.name_column.clone_from(&self.name_column);
        options.stake_column.clone_from(&self.stake_column);
        options.group_column.clone_from(&self.group_column);
        options.decimal = self.decimal.map(|mark| match mark {
            Mark::Point => DecimalMark::Point,
            Mark::Comma => DecimalMark::Comma,
        });
        options
    }
}

fn flag(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Node => "--node KEY_OR_NAME",
        Setting::System => "--system KEY",
        Setting::Threshold => "--threshold",
        Setting::NameColumn => "--name-column COLUMN",
        Setting::StakeColumn => "--stake-column COLUMN",
        Setting::GroupColumn => "--group-column COLUMN",
        Setting::Decimal => "--decimal point|comma",
        _ => return None,
    })
}

/// What to call the policy in messages, and its bytes.
fn fetch(source: &str) -> Outcome<(String, Vec<u8>)> {
    if source == "-" {
        if io::stdin().is_terminal() {
            output::note("reading the policy from the terminal until the end of input");
        }
        return read("standard input".to_owned(), io::stdin().lock());
    }
    let path = Path::new(source);
    let shown = import::redact(source);
    if path.is_dir() {
        return Err(Failure::usage(format_args!(
            "{shown} is a folder, not a policy"
        )));
    }
    match File::open(path) {
        Ok(file) => read(shown, file),
        Err(_) if !path.exists() && is_inline(source) => Ok(("policy".to_owned(), source.into())),
        Err(_) if source.is_empty() => Err(Failure::usage("the policy is empty")),
        Err(error) => Err(match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename => {
                Failure::usage(format_args!("there is no file {shown}\n{}", advice(path)))
            }
            _ => Failure::io(format_args!("cannot read {shown}: {error}")),
        }),
    }
}

/// Reads one byte past the limit, so that the import refuses an endless input.
fn read(origin: String, input: impl Read) -> Outcome<(String, Vec<u8>)> {
    let mut bytes = Vec::new();
    let result = input
        .take(MAX_INPUT_BYTES as u64 + 1)
        .read_to_end(&mut bytes);
    result.map_err(|error| Failure::io(format_args!("cannot read {origin}: {error}")))?;
    Ok((origin, bytes))
}

/// Whether an argument that names no file is a policy. `my stake (2).csv` is a mistyped path,
/// and so is `rock and roll.json`, although it would parse.
fn is_inline(source: &str) -> bool {
    const EXTENSIONS: [&str; 8] = ["policy", "txt", "json", "csv", "tsv", "dat", "cfg", "toml"];
    let extension = Path::new(source).extension().unwrap_or_default();
    let is_path = EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
        || ["/", "./", "../", "~/"]
            .iter()
            .any(|start| source.starts_with(start));
    let has_mark = source.contains(|c: char| c.is_whitespace() || "()[]{}".contains(c));
    has_mark && (!is_path || source.contains(['\n', '#']))
}

/// A file beside the missing one whose name is close, or else how to give a policy directly.
fn advice(missing: &Path) -> String {
    let folder = missing.parent().unwrap_or(missing);
    let wanted = missing
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&wanted, &name.to_lowercase());
    let entries = Path::new(".")
        .join(folder)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    let scored = names.map(|name| (likeness(&name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0).then_with(|| b.1.cmp(&a.1))) {
        Some((likeness, name)) if likeness >= 0.6 => {
            let path = import::redact(&folder.join(name).to_string_lossy());
            format!("help: did you mean {path}?")
        }
        _ => {
            "help: to give the policy itself, write it with brackets, as in '2 of (a, b, c)'".into()
        }
    }
}

fn explain(origin: &str, error: &import::Error) -> Failure {
    let mut text = match error.place() {
        Some(place) => format!("{origin}, {place}: {}", error.message()),
        None => format!("{origin}: {}", error.message()),
    };
    if let Some(place) = error.place() {
        let excerpt = place.excerpt();
        for line in excerpt
            .unwrap_or("(not shown: the line may hold a secret)")
            .lines()
        {
            let _ = write!(text, "\n  | {line}");
        }
    }
    if let Some(flag) = error.setting().and_then(flag) {
        let _ = write!(text, "\nhelp: see {flag}");
    }
    Failure::usage(text)
}
