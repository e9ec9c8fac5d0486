//! The lines of a decoded text.

/// Each line, without its end, after the offset at which it starts.
pub(crate) fn with_offsets(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n').scan(0, |next, line| {
        let start = *next;
        *next += line.len() + 1;
        Some((start, line))
    })
}

/// Blanks the Markdown code fence around text that was copied from a page. Offsets stay.
pub(crate) fn remove_fence(text: &mut String) {
    let start = text.len() - text.trim_start().len();
    let end = text.trim_end().len();
    if text[start..].starts_with("```")
        && text[..end].ends_with("\n```")
        && let Some(len) = text[start..end].find('\n')
    {
        text.replace_range(start..start + len, &" ".repeat(len));
        text.replace_range(end - 3..end, "   ");
    }
}
