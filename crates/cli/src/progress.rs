//! The progress bar of long work.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar that counts bytes towards `total`, if that is known, and clears itself when dropped.
///
/// It draws on standard error, without colour, and only when that is a terminal.
pub(crate) fn bytes(label: &'static str, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{msg} [{bar:30}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{msg} {bytes}, {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("both templates are valid");
    bar.with_style(style.progress_chars("=> "))
        .with_message(label)
        .with_finish(ProgressFinish::AndClear)
}
