//! Recognises an input, and hands it to its reader.

use mbf::Formula;

use crate::error::Fault;
use crate::format::{self, Format};
use crate::json::{Json, Object};
use crate::note::Note;
use crate::options::{Options, Setting};
use crate::stake::{self, Chain, Dialect};
use crate::{select, stellar};

/// An input whose format is known, with what was parsed on the way to knowing it.
pub(crate) enum Source<'a> {
    Policy(Formula),
    Config,
    Table(Dialect),
    Nodes(Vec<Json<'a>>),
    Validators {
        chain: &'static Chain,
        answer: Option<Object<'a>>,
        entries: Vec<Json<'a>>,
    },
    Select(Json<'a>),
}

impl<'a> Source<'a> {
    pub(crate) fn recognise(text: &'a str, options: &Options) -> Result<Self, Fault> {
        if text.trim().is_empty() {
            return Err(Fault::new("the policy is empty"));
        }
        if format::looks_like_json(text) {
            return Self::recognise_json(Json::parse(text)?);
        }
        // A lone number or heading is also a valid name, but hardly meant as one.
        let parsed = text.parse::<Formula>();
        match parsed {
            Ok(formula) if formula.gates().len() > 0 => return Ok(Self::Policy(formula)),
            _ if format::looks_like_config(text) => return Ok(Self::Config),
            _ => {}
        }
        if (options.stake_column.is_some() || !format::looks_like_policy(text))
            && let Some(dialect) = Dialect::detect(text, options)?
        {
            return Ok(Self::Table(dialect));
        }
        let syntax = |error: mbf::ParseError| {
            let hint = if format::looks_like_spaced_table(text) {
                "; in a stake list, separate the columns with commas, semicolons or tabs"
            } else {
                ""
            };
            Fault::at(error.offset(), format!("{}{hint}", error.message())).because(error)
        };
        parsed.map(Self::Policy).map_err(syntax)
    }

    fn recognise_json(root: Json<'a>) -> Result<Self, Fault> {
        let source = if root.is_array() {
            Self::recognise_list(None, root)?
        } else {
            Self::recognise_object(root)?
        };
        source.ok_or_else(|| {
            Fault::new(
                "this JSON is no Stellar node list (`publicKey`, `quorumSet`), no list of \
                 `validators` (`activatedStake` or `voting_power`) and no threshold formula \
                 (`select` and `out-of`, `and`, `or`)",
            )
        })
    }

    fn recognise_object(root: Json<'a>) -> Result<Option<Self>, Fault> {
        let object = root.object()?;
        if select::is_document(&object) {
            return Ok(Some(Self::Select(root)));
        }
        let result = object.get("result")?.filter(|result| result.is_object());
        let answer = result.map_or(Ok(object), Json::object)?;
        let list = answer.get("validators")?.or(answer.get("nodes")?);
        match list.filter(|list| list.is_array()) {
            Some(list) => Self::recognise_list(Some(answer), list),
            None => Ok(None),
        }
    }

    fn recognise_list(answer: Option<Object<'a>>, list: Json<'a>) -> Result<Option<Self>, Fault> {
        let entries = list.array()?;
        if entries.is_empty() {
            return Err(list.fault("this list is empty"));
        }
        for entry in entries.iter().take_while(|entry| entry.is_object()) {
            let entry = entry.object()?;
            if let Some(chain) = Chain::of(&entry) {
                return Ok(Some(Self::Validators {
                    chain,
                    answer,
                    entries,
                }));
            } else if entry.has("publicKey") || entry.has("quorumSet") {
                return Ok(Some(Self::Nodes(entries)));
            }
        }
        Ok(None)
    }

    pub(crate) fn format(&self) -> Format {
        match self {
            Self::Policy(_) => Format::Policy,
            Self::Config => Format::StellarConfig,
            Self::Table(_) => Format::StakeTable,
            Self::Nodes(_) => Format::StellarNodes,
            Self::Validators { .. } => Format::StakeJson,
            Self::Select(_) => Format::Select,
        }
    }

    pub(crate) fn read(
        self,
        text: &str,
        options: &Options,
        notes: &mut Vec<Note>,
    ) -> Result<Formula, Fault> {
        let holders = match self {
            Self::Policy(formula) => {
                notes.extend(idle_threshold(&formula));
                return Ok(formula);
            }
            Self::Config => return stellar::config::read(text, notes),
            Self::Nodes(list) => {
                return stellar::nodes::read(&list, options.node.as_deref(), notes);
            }
            Self::Select(root) => return select::read(root, options.system.as_deref(), notes),
            Self::Table(dialect) => stake::table::read(text, dialect, options, notes)?,
            Self::Validators {
                chain,
                answer,
                entries,
            } => chain.read(answer.as_ref(), &entries, options, notes)?,
        };
        stake::policy(holders, options, notes)
    }
}

/// Refuses an option that the format has no use for.
pub(crate) fn check_options(given: &Options, format: Format) -> Result<(), Fault> {
    let is_table = format == Format::StakeTable;
    let is_stake = is_table || format == Format::StakeJson;
    let (is_list, is_select) = (format == Format::StellarNodes, format == Format::Select);
    let uses = [
        (Setting::Node, given.node.is_some(), is_list),
        (Setting::System, given.system.is_some(), is_select),
        (Setting::Threshold, given.threshold.is_some(), is_stake),
        (Setting::NameColumn, given.name_column.is_some(), is_stake),
        (Setting::StakeColumn, given.stake_column.is_some(), is_stake),
        (Setting::GroupColumn, given.group_column.is_some(), is_stake),
        (Setting::Decimal, given.decimal.is_some(), is_table),
    ];
    match uses
        .iter()
        .find(|&&(_, is_set, applies)| is_set && !applies)
    {
        Some(&(setting, ..)) => {
            Err(Fault::new(format!("this is {format}, which takes no {setting}")).about(setting))
        }
        None => Ok(()),
    }
}

/// Warns of a gate such as `2 of (h1:8080, h2:8080)`, whose ports have become weights.
fn idle_threshold(policy: &Formula) -> Option<Note> {
    let gate = policy.gates().find(|gate| {
        let threshold = gate.threshold();
        let each_suffices = gate.children().all(|(_, weight)| weight >= threshold);
        threshold.bits() > 1 && gate.children().len() > 1 && each_suffices
    })?;
    Some(Note::warning(format!(
        "each member of `{} of (...)` is enough alone, since a number after a colon is a weight; \
         quote a name that holds a colon",
        gate.threshold()
    )))
}
