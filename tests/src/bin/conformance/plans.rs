use std::path::Path;

use anyhow::Result;

use crate::report::Report;

pub(crate) fn run(_folder: &Path, _report: &mut Report) -> Result<()> {
    Ok(())
}
