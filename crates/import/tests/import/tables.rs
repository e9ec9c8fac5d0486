use import::{DecimalMark, Setting};
use mbf::{BigUint, Term};

use crate::{AMOUNTS, Outcome, TABLE, edited, read, read_with};

const ABC: &str = "67 of (a: 50, b: 30, c: 20)";
const ROWS: &str = "67 of (row-1: 50, row-2: 30, row-3: 20)";

fn with_threshold(table: &str, threshold: &str) -> Outcome {
    read_with(table, |o| o.threshold = Some(threshold.parse().unwrap()))
}

#[test]
fn amounts_are_exact() {
    read(TABLE)
        .gives(
            r#"1703434 of (Boötes: 1250025, "North Pool": 800050, "Quay \"One\"": 410000, Tern: 95075, Wren: 0)"#,
        )
        .notes("5 rows, with stakes from column `stake` and names from column `name`");
    read(AMOUNTS).gives(
        "1243018071582128720411236907 of (row-1: 10349000000000000000000000, \
         row-2: 9503700000000000000000000, row-3: 2237918916855359, \
         row-4: 1844674407370955161700000000)",
    );
}

#[test]
fn layouts_of_one_table_agree() {
    for table in [
        "address,tokens\na,50\nb,30\nc,20",
        "NAME;Voting Power\na;50\nb;30\nc;20\n;\n;\n",
        "Stake (SOL)\tName\n50\ta\n\n30\tb\n20\tc\n",
        "sep=|\nname|stake\na|50\nb|30\nc|20\n",
        "a,50\nb,30\nc,20\n",
        "name, stake, city\n\"a\", \"50\", \"x, y\"\nb, 30, \"two\nlines\"\nc, 20\n",
        "name,stake,\na,50.0,\nb,3e1,\nc,+20,\n",
        "Stake,\n,\nname,stake\na,50\nb,30\nc,20\n",
        "[Report] of the week, by us\nname;stake\na;50\nb;30\nc;20\n",
        "# Exported: 2026-01-01\nDetails,Values\nname,stake\na,50\n# d,9\nb,30\nc,20\n",
        "#,name,stake,stake %,ping\n1,a,50,0.5,7\n2,b,30,0.3,7\n3,c,20,0.2,7\n",
        "rank,who,bonded amount,ping\n1,a,50,7\n2,b,30,7\n3,c,20,7\n",
        "name,stake,address\na,50,/dns/x\nb,30,/dns/y\nc,20,/dns/z\nTotal,100,\n",
        "List of validators\nname,stake\na,50\nb,30\nc,20\n",
        "name,stake,note\na,50,1 of (2)\nb,30\nc,20\n",
        "name,stake,2025\na,50,1\nb,30,1\nc,20,1\n",
    ] {
        read(table).gives(ABC).has_no_warning();
    }
    for table in [
        "50\n30\n20",
        "stake\n50\n30\n20\n",
        "Our chain\n\n50,\n30,\n20,\n",
    ] {
        read(table).gives(ROWS);
    }
    read("100\n").gives("67 of (row-1: 100)");
}

#[test]
fn what_is_skipped_is_reported() {
    let table = "name,stake\na,50\nb,30\nc,20\n";
    read(format!("Report\n{table}")).notes("skipped line 1 as a title");
    read(format!("Epoch,512\n{table}"))
        .gives(ABC)
        .warns("numbers included");
    read(format!("{table}TOTAL,100.04\n"))
        .gives(ABC)
        .notes("skipped line 5 as the total");
    read(format!("{table}Total,170\n")).fails("line 5, column 1: this looks like a total");
    read(format!("{table}Total,2\n")).gives("69 of (a: 50, b: 30, c: 20, Total: 2)");
    read(format!("{table},100\n")).warns("line 5 holds the sum");
}

#[test]
fn rows_with_the_same_name_or_none_stay_apart() {
    read("name,stake\nP,4\n,3\nP,2\n,5\nP (2),6\n#1 Pool,7\n")
        .gives(r##"19 of (P: 4, row-2: 3, "P (3)": 2, row-4: 5, "P (2)": 6, "#1 Pool": 7)"##)
        .notes("1 repeated name");
}

#[test]
fn decimal_marks_and_grouping_are_told_from_the_column() {
    for (first, second) in [
        ("1234.5", "1000"),
        ("1234,5", "1000"),
        ("1,234.5", "1,000"),
        ("1.234,5", "1.000"),
        ("1\u{a0}234,5", "1 000"),
        ("1'234.50", "1'000"),
        ("1,2345E+03", "1E3"),
    ] {
        read(format!("name;stake\na;{first}\nb;{second}\n")).gives("14897 of (a: 12345, b: 10000)");
        read(format!("stake\n{first}\n{second}\n")).gives("14897 of (row-1: 12345, row-2: 10000)");
    }
    read("12,5\n7\n").gives("131 of (row-1: 125, row-2: 70)");
    read("a,1.125\nb,2\n").gives("2084 of (a: 1125, b: 2000)");
    read("a,\"12,34,567\"\nb,1\n").gives("823046 of (a: 1234567, b)");
}

#[test]
fn an_unclear_mark_is_asked_for() {
    let with = |table, mark| read_with(table, |o| o.decimal = Some(mark));
    for table in ["a;1.500\nb;2\n", "a\t1.500\nb\t2\n"] {
        read(table).asks_for(Setting::Decimal, "`1.500` may be decimal or may group");
        with(table, DecimalMark::Point).gives("24 of (a: 15, b: 20)");
        with(table, DecimalMark::Comma).gives("1002 of (a: 1500, b: 2)");
    }
    read("a,\"1,500\"\nb,2\n").asks_for(Setting::Decimal, "`1,500`");
    read("a;1.5\nb;2,5\n").fails("line 2, column 3: `1.5` and `2,5` need different");
    with("a;1.5\n", DecimalMark::Comma).asks_for(Setting::Decimal, "other decimal mark");

    let pairs = "1,5\n2,7\n";
    read(pairs).asks_for(Setting::Decimal, "one amount or several columns");
    with(pairs, DecimalMark::Comma).gives("29 of (row-1: 15, row-2: 27)");
    read_with(pairs, |o| o.stake_column = Some("2".into())).gives("9 of (row-1: 5, row-2: 7)");
}

#[test]
fn an_unclear_column_is_asked_for() {
    let table = "who,then,now\na,1,50\nb,1,30\nc,1,20\n";
    let stake = |column: &str| read_with(table, |o| o.stake_column = Some(column.into()));
    read(table).asks_for(Setting::StakeColumn, "any of the columns then and now");
    stake("NOW").gives(ABC);
    stake("3").gives(ABC);
    stake("4").asks_for(
        Setting::StakeColumn,
        "no column `4`, only who, then and now",
    );
    read("name,stake,weight\na,1,2\n").asks_for(Setting::StakeColumn, "stake and weight");
    read("name,ping\na,50\nb,30\nc,20\n")
        .gives(ABC)
        .warns("no heading says stake");
    read_with("name,stake,alias\nx,50,a\ny,30,b\nz,20,c\n", |o| {
        o.name_column = Some("alias".into());
    })
    .gives(ABC);
}

#[test]
fn a_faulty_row_is_never_dropped() {
    for bad in [
        "n/a", "NaN", "inf", "-5", "about 5", "#DIV/0!", "1e", "1.2.3", "5 SOL",
    ] {
        read(format!("who,much\na,{bad}\nb,1\nc,2\n")).fails("line 2, column 3: expected a stake");
        read(format!("a,1\nb,2\nc,{bad}\n")).fails("line 3, column 3: expected a stake");
        read(format!("a,{bad}\nb,1\nc,2\n")).fails("line 1, column 3: expected a stake");
    }
    read("NaN\n1\n2\n").fails("line 1, column 1: expected a stake");
    read("a,\nb,1\nc,2\n").fails("line 1, column 1: this row has no stake");
    read("name,stake\na,\nb,1\n").fails("line 2, column 1: this row has no stake");
    read("name,stake\na,1,5\nb,1\n").fails("line 2, column 5: this row has 3 cells");
    read("name,stake\na,1\n\"b,2\nc,3\n").fails("line 3, column 1: this quote is not closed");
    read("name,stake\n\"a,1\n\"b\",2\n").fails("line 2, column 1: this quote is not closed");
    read("name,stake\n").fails("no rows");
    read("stake\n").fails("no rows");
    read("name,stake\na,0\n").fails("nobody");
}

#[test]
fn the_threshold_is_a_share_or_an_amount() {
    let table = "a,5\nb,3\nc,2.5\n";
    with_threshold(table, ">=50%").gives("53 of (a: 50, b: 30, c: 25)");
    with_threshold(table, "7.5")
        .gives("75 of (a: 50, b: 30, c: 25)")
        .has_no_warning();
    with_threshold(table, "11").asks_for(Setting::Threshold, "more than all of the stake");
    with_threshold(TABLE, "0.67").fails("write a share");
    with_threshold(TABLE, "67").warns("a share is written as");
}

#[test]
fn a_column_makes_groups() {
    let grouped = read_with(edited(TABLE, "Bolt,Lima,141", "BOLT,Lima,141"), |o| o.group_column = Some("cloud".into())).gives(
        r#"1703434 of (Wren: 0, 1025038 of (Boötes: 1250025, "North Pool": 800050): 2050075, 252538 of ("Quay \"One\"": 410000, Tern: 95075): 505075)"#,
    );
    let gates = grouped.imported().formula().gates();
    let labels: Vec<_> = gates.filter_map(|gate| gate.label()).collect();
    assert_eq!(labels, ["Acme, Inc.", "Bolt"]);
}

#[test]
fn random_tables_keep_every_name_and_amount() {
    const PIECES: [&str; 10] = ["x", "é", "🍬", ",", ";", "\t", "\"", " ", "#", "7"];
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..300 {
        let separator = [",", ";", "\t"][rng.usize(..3)];
        let mut table = format!("name{separator}stake\n");
        let mut rows = Vec::new();
        for row in 0..rng.usize(1..8) {
            let middle: String = (0..4).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
            let (name, stake) = (format!("n{middle}{row}"), rng.u128(1..));
            table += &format!("\"{}\"{separator}{stake}\n", name.replace('"', "\"\""));
            rows.push((name, BigUint::from(stake)));
        }
        let outcome = read(&table);
        let formula = outcome.imported().formula();
        let Term::Gate(root) = formula.root() else {
            panic!("{table}");
        };
        let stakes = root.children().map(|(_, stake)| stake.clone());
        let found: Vec<_> = formula.nodes().iter().cloned().zip(stakes).collect();
        assert_eq!(found, rows, "{table}");
    }
}
