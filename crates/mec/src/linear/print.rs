//! A linear code as text.

use std::fmt::{self, Display};

use super::LinearCode;

/// `[m, k]` and the field, then the generator matrix with each column under its node's name.
impl Display for LinearCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (m, k) = (self.length(), self.dimension());
        writeln!(f, "[{m}, {k}] over {}\n", self.field())?;
        let digits = (self.field().order() - 1).to_string().len();
        let name = |&node: &usize| formula::quote(&self.nodes[node]).to_string();
        // A name stands once, at the start of each run of its columns.
        let runs: Vec<_> = (self.labels.chunk_by(PartialEq::eq))
            .map(|run| (name(&run[0]), run.len()))
            .collect();
        let width = |(name, columns): &(String, usize)| {
            name.chars().count().max(columns * (digits + 1) - 1)
        };
        let widths: Vec<_> = runs.iter().map(width).collect();
        write_line(f, runs.iter().map(|(name, _)| name.clone()), &widths)?;
        for row in 0..k {
            let entries = self.generator.row(row).iter();
            let mut entries = entries.map(|entry| format!("{entry:digits$}"));
            let cell = |&(_, columns)| Vec::from_iter(entries.by_ref().take(columns)).join(" ");
            write_line(f, runs.iter().map(cell), &widths)?;
        }
        Ok(())
    }
}

fn write_line(
    f: &mut fmt::Formatter<'_>,
    cells: impl Iterator<Item = String>,
    widths: &[usize],
) -> fmt::Result {
    let mut line = String::new();
    for (cell, width) in cells.zip(widths) {
        line.push_str(&cell);
        line.extend(std::iter::repeat_n(' ', width + 1 - cell.chars().count()));
    }
    writeln!(f, "{}", line.trim_end())
}
