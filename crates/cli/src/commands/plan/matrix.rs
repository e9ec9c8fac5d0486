//! `mec plan --matrix`.

use monotone_erasure::mec::Layout;
use monotone_erasure::mec::linear::LinearCode;
use monotone_erasure::plan::Plan;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::output;

/// Which code to build on the plan's layout.
#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum Kind {
    /// Vandermonde matrices over the smallest field, as in the paper
    Paper,
    /// The systematic code over GF(2^8) that `mec encode` computes
    Engine,
}

/// Prints the generator matrix of the plan, and the node of each column.
pub(super) fn print(plan: &Plan, kind: Kind, json: bool) -> Outcome {
    let code = match kind {
        Kind::Paper => LinearCode::kronecker(plan.layout()),
        Kind::Engine => LinearCode::of_layout(&Layout::new(plan.layout()).map_err(Failure::usage)?),
    };
    let code = code.map_err(Failure::usage)?;
    if json {
        output::print(to_json(plan, &code))
    } else {
        output::print(code)
    }
}

/// One line for each row. A tree of values would take many times the matrix's memory.
fn to_json(plan: &Plan, code: &LinearCode) -> String {
    let field = code.field();
    let labels = code
        .labels()
        .iter()
        .map(|&node| code.nodes()[node].as_str());
    let field = json!({
        "order": field.order(),
        "characteristic": field.characteristic(),
        "degree": field.degree(),
        "modulus": field.modulus(),
    });
    let row = |row| Value::from(code.generator().row(row)).to_string();
    let rows: Vec<_> = (0..code.dimension()).map(row).collect();
    let members = [
        ("method", json!(plan.method().to_string()).to_string()),
        ("layout", json!(plan.layout().to_string()).to_string()),
        ("k", json!(code.dimension().to_string()).to_string()),
        ("m", json!(code.length().to_string()).to_string()),
        ("field", field.to_string()),
        ("labels", Value::from_iter(labels).to_string()),
        ("matrix", format!("[\n    {}\n  ]", rows.join(",\n    "))),
    ];
    let members = members.map(|(key, value)| format!("  \"{key}\": {value}"));
    format!("{{\n{}\n}}", members.join(",\n"))
}
