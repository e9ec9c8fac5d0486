//! The policy language and the importers.

use import::{DecimalMark, Options};
use mbf::Formula;

use crate::Target;

macro_rules! fixtures {
    ($($name:literal),+) => {
        vec![$(include_bytes!(concat!("../../crates/import/tests/fixtures/", $name)).to_vec()),+]
    };
}

/// Printing and parsing a formula that named groups have made vast would only slow the search.
const MAX_LEAVES: usize = 5000;

pub const LANGUAGE: Target = Target {
    name: "language",
    check: |input| {
        let Ok(text) = str::from_utf8(input) else {
            return;
        };
        match text.parse::<Formula>() {
            Ok(formula) => reads_back(&formula),
            Err(error) => assert!(text.is_char_boundary(error.offset())),
        }
    },
    seeds: || {
        let mut seeds = fixtures!["clouds.policy"];
        seeds.push(include_bytes!("../../docs/stellar.policy").to_vec());
        seeds.push(br#">2/3 of ("\u00e9\n": 1.5e+3, all of (a, a): 0, any of (b,): .25)"#.to_vec());
        seeds
    },
};

pub const STELLAR_NODES: Target = Target {
    name: "stellar-nodes",
    check: |input| imports(input, |options| options.node = Some("GWAT".into())),
    seeds: || fixtures!["nodes.json"],
};

pub const STELLAR_CONFIG: Target = Target {
    name: "stellar-config",
    check: |input| import(input, &Options::default()),
    seeds: || fixtures!["explicit.cfg", "automatic.cfg"],
};

pub const STAKE_TABLE: Target = Target {
    name: "stake-table",
    check: |input| {
        imports(input, |options| {
            options.stake_column = Some("2".into());
            options.group_column = Some("3".into());
            options.decimal = Some(DecimalMark::Comma);
        });
    },
    seeds: || {
        let mut seeds = fixtures!["stake.csv", "stake.dat"];
        let sheet =
            "\u{feff}sep=;\r\nTitle\r\nName;Stake;Land\r\nä;1.234,5;x\r\nb;1;x\r\nTotal;1 235,5";
        seeds.push(sheet.into());
        seeds.push(sheet.encode_utf16().flat_map(u16::to_le_bytes).collect());
        seeds
    },
};

pub const STAKE_JSON: Target = Target {
    name: "stake-json",
    check: |input| {
        imports(input, |options| {
            options.group_column = Some("version".into())
        })
    },
    seeds: || fixtures!["solana.json", "cometbft.json"],
};

pub const SELECT: Target = Target {
    name: "select",
    check: |input| imports(input, |options| options.system = Some("east".into())),
    seeds: || fixtures!["select.json"],
};

/// Both printed forms give the same formula again, also through the format's recognition.
fn reads_back(formula: &Formula) {
    if formula.leaf_count() > MAX_LEAVES {
        return;
    }
    for text in [format!("{formula}"), format!("{formula:#}")] {
        assert_eq!(text.parse().as_ref(), Ok(formula), "{text}");
        // A lone name may also be a table, and a seed is refused as a name.
        if formula.gates().len() > 0 && import::redact(&text) == text {
            let imported = import::read(text.as_bytes(), &Options::default());
            assert_eq!(
                imported.map(import::Imported::into_formula).as_ref(),
                Ok(formula)
            );
        }
    }
}

/// Imports without options, and then with those that open the format's other paths.
fn imports(input: &[u8], choose: fn(&mut Options)) {
    let mut options = Options::default();
    import(input, &options);
    choose(&mut options);
    import(input, &options);
}

fn import(input: &[u8], options: &Options) {
    let said: Vec<String> = match import::read(input, options) {
        Ok(imported) => {
            reads_back(imported.formula());
            imported.notes().iter().map(ToString::to_string).collect()
        }
        Err(error) => {
            let excerpt = error.place().and_then(import::Place::excerpt);
            let lines = excerpt.into_iter().flat_map(str::lines).map(str::to_owned);
            lines.chain([error.to_string()]).collect()
        }
    };
    for line in said {
        assert!(line.len() < 8192, "a message is too long: {line}");
        assert!(!line.contains(mbf::is_unprintable), "unprintable: {line:?}");
    }
}
