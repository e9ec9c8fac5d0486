//! Numbers of bytes on the command line.

use std::ops::Range;

use monotone_erasure::archive::StripeSize;

/// A whole number with an optional unit: `4096`, `64KiB`, `64K` (the same) or `64kB` (64,000).
pub(crate) fn bytes(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let (digits, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let unit = unit.trim_start().to_ascii_lowercase();
    let power = |letter: &u8| {
        b"kmgt"
            .iter()
            .position(|known| known == letter)
            .map(|index| index as u32 + 1)
    };
    let factor = match unit.as_bytes() {
        [] | b"b" => Some(1),
        [letter] | [letter, b'i', b'b'] => power(letter).map(|power| 1024u64.pow(power)),
        [letter, b'b'] => power(letter).map(|power| 1000u64.pow(power)),
        _ => None,
    };
    let bytes = factor.and_then(|factor| digits.parse::<u64>().ok()?.checked_mul(factor));
    bytes.ok_or_else(|| format!("{text:?} is no number of bytes, such as 4096 or 64KiB"))
}

pub(super) fn stripe_size(text: &str) -> Result<StripeSize, String> {
    StripeSize::new(bytes(text)?).map_err(|error| error.to_string())
}

/// `START..END` without byte END, `START+LENGTH`, or HTTP's `FIRST-LAST`.
pub(super) fn range(text: &str) -> Result<Range<u64>, String> {
    let or = |text: &str, default| match text.trim() {
        "" => Ok(default),
        text => bytes(text),
    };
    let range = if let Some((start, end)) = text.split_once("..") {
        or(start, 0)?..or(end, u64::MAX)?
    } else if let Some((start, len)) = text.split_once('+') {
        let start = bytes(start)?;
        start..start.saturating_add(bytes(len)?)
    } else if let Some((first, last)) = text.split_once('-') {
        let (first, last) = (bytes(first)?, or(last, u64::MAX)?);
        first..if last < first {
            0
        } else {
            last.saturating_add(1)
        }
    } else {
        return Err("write START..END, START+LENGTH or FIRST-LAST".to_owned());
    };
    match range.start <= range.end {
        true => Ok(range),
        false => Err("the range ends before it starts".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::range;

    #[test]
    fn reads_each_form_of_a_range() {
        assert_eq!(range("10..20"), Ok(10..20));
        assert_eq!(range("10-20"), Ok(10..21));
        assert_eq!(range("1MiB+4k"), Ok(1_048_576..1_052_672));
        assert_eq!(range("..2 kB"), Ok(0..2000));
        assert_eq!(range("5.."), Ok(5..u64::MAX));
        for wrong in [
            "",
            "7",
            "-5",
            "9..3",
            "9-8",
            "1.5M..",
            "1x..",
            "99999999999T..",
        ] {
            assert!(range(wrong).is_err(), "{wrong}");
        }
    }
}
