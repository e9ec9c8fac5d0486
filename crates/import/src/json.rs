//! JSON values that keep their place in the text, and numbers that keep their digits.
//!
//! A value is a checked slice of the text, opened one level at a time. Nothing passes through a
//! float, and what an importer skips is never built.

use std::fmt;

use serde::Deserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Fault, quoted};
use crate::limits::{MAX_ENTRIES, MAX_JSON_DEPTH, MAX_JSON_WORK};
use crate::names::same_key;

#[derive(Clone, Copy)]
pub(crate) struct Json<'a> {
    source: &'a str,
    offset: usize,
}

impl<'a> Json<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, Fault> {
        check_nesting(text)?;
        let whole = Self {
            source: text,
            offset: 0,
        };
        match serde_json::from_str(text) {
            Ok(value) => Ok(whole.part(value)),
            Err(error) => Err(whole.syntax_fault(&error).because(error)),
        }
    }

    fn part(self, value: &'a RawValue) -> Self {
        let source = value.get();
        let offset = self.offset + (source.as_ptr().addr() - self.source.as_ptr().addr());
        Self { source, offset }
    }

    fn syntax_fault(self, error: &serde_json::Error) -> Fault {
        let mut lines = crate::lines::with_offsets(self.source);
        let line = lines.nth(error.line().saturating_sub(1));
        let offset = line.map_or(0, |(start, _)| start) + error.column().saturating_sub(1);
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        let (before, after) = self
            .source
            .split_at(self.source.floor_char_boundary(offset));
        let cause = if after.starts_with('/') {
            "it has no comments"
        } else if after.starts_with([']', '}']) && before.trim_end().ends_with(',') {
            "no comma may follow the last item"
        } else if error.is_eof() {
            "it is cut short"
        } else {
            cause
        };
        Fault::at(
            self.offset + offset,
            format!("cannot read the JSON: {cause}"),
        )
    }

    pub(crate) fn offset(self) -> usize {
        self.offset
    }

    pub(crate) fn fault(self, message: impl fmt::Display) -> Fault {
        Fault::at(self.offset, message)
    }

    pub(crate) fn is_null(self) -> bool {
        self.source == "null"
    }

    pub(crate) fn is_true(self) -> bool {
        self.source == "true"
    }

    pub(crate) fn is_string(self) -> bool {
        self.source.starts_with('"')
    }

    pub(crate) fn is_array(self) -> bool {
        self.source.starts_with('[')
    }

    pub(crate) fn is_object(self) -> bool {
        self.source.starts_with('{')
    }

    /// A string's content, or a number as it is written. `what` names it in an error.
    pub(crate) fn text(self, what: &str) -> Result<String, Fault> {
        if self.is_string() {
            serde_json::from_str(self.source).map_err(|error| self.syntax_fault(&error))
        } else if self
            .source
            .starts_with(|c: char| c == '-' || c.is_ascii_digit())
        {
            Ok(self.source.to_owned())
        } else {
            Err(self.fault(format!("expected {what}, found {}", quoted(self.source))))
        }
    }

    /// A whole number, which some tools write as `2.0` or `"2"`.
    pub(crate) fn count(self) -> Result<u64, Fault> {
        let text = self.text("a whole number")?;
        let digits = text.trim();
        let number = digits.strip_suffix(".0").unwrap_or(digits).parse();
        number.map_err(|_| self.fault(format!("expected a whole number, found {}", quoted(&text))))
    }

    pub(crate) fn array(self) -> Result<Vec<Self>, Fault> {
        if !self.is_array() {
            return Err(self.fault("expected an array"));
        }
        Ok(self.children()?.into_iter().map(|(_, item)| item).collect())
    }

    pub(crate) fn object(self) -> Result<Object<'a>, Fault> {
        if !self.is_object() {
            return Err(self.fault("expected an object"));
        }
        Ok(Object {
            whole: self,
            entries: self.children()?,
        })
    }

    fn children(self) -> Result<Vec<(String, Self)>, Fault> {
        let mut reader = serde_json::Deserializer::from_str(self.source);
        let children = reader.deserialize_any(Children(self));
        children.map_err(|error| self.syntax_fault(&error))
    }
}

pub(crate) struct Object<'a> {
    whole: Json<'a>,
    entries: Vec<(String, Json<'a>)>,
}

impl<'a> Object<'a> {
    pub(crate) fn entries(&self) -> &[(String, Json<'a>)] {
        &self.entries
    }

    pub(crate) fn fault(&self, message: impl fmt::Display) -> Fault {
        self.whole.fault(message)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.entries.iter().any(|(found, _)| same_key(found, key))
    }

    /// The value of `key` in any letter case, unless it is missing or null.
    pub(crate) fn get(&self, key: &str) -> Result<Option<Json<'a>>, Fault> {
        let matching = self
            .entries
            .iter()
            .filter(|(found, _)| same_key(found, key));
        let mut values = matching.map(|&(_, value)| value);
        match (values.next(), values.next()) {
            (_, Some(second)) => Err(second.fault(format!("{} is given twice", quoted(key)))),
            (first, None) => Ok(first.filter(|value| !value.is_null())),
        }
    }

    pub(crate) fn require(&self, key: &str) -> Result<Json<'a>, Fault> {
        let missing = || self.fault(format!("this object has no value for {}", quoted(key)));
        self.get(key)?.ok_or_else(missing)
    }

    /// The trimmed text of `key`, unless it is missing, null or blank.
    pub(crate) fn label(&self, key: &str) -> Result<Option<String>, Fault> {
        let text = self.get(key)?.map(|value| value.text("text")).transpose()?;
        let text = text.map(|text| text.trim().to_owned());
        Ok(text.filter(|text| !text.is_empty()))
    }

    /// The items of `key`; none if it is missing or null.
    pub(crate) fn items(&self, key: &str) -> Result<Vec<Json<'a>>, Fault> {
        self.get(key)?.map_or(Ok(Vec::new()), Json::array)
    }
}

/// Collects one level of a value. The items of an array get empty keys.
struct Children<'a>(Json<'a>);

impl<'a> Children<'a> {
    fn collect<E: de::Error>(
        self,
        mut next: impl FnMut() -> Result<Option<(String, &'a RawValue)>, E>,
    ) -> Result<Vec<(String, Json<'a>)>, E> {
        let mut children = Vec::new();
        while let Some((key, value)) = next()? {
            if children.len() == MAX_ENTRIES {
                return Err(E::custom(format!("more than {MAX_ENTRIES} entries")));
            }
            children.push((key, self.0.part(value)));
        }
        Ok(children)
    }
}

impl<'a> Visitor<'a> for Children<'a> {
    type Value = Vec<(String, Json<'a>)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        self.collect(|| Ok(items.next_element()?.map(|item| (String::new(), item))))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        self.collect(|| entries.next_entry())
    }
}

/// Bounds the importers' recursion, and their work: each level scans its bytes once more.
fn check_nesting(text: &str) -> Result<(), Fault> {
    let (mut depth, mut work) = (0_usize, 0_usize);
    let (mut in_string, mut escaped) = (false, false);
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        work += depth;
        if depth > MAX_JSON_DEPTH {
            let message = format!("the JSON nests more than {MAX_JSON_DEPTH} levels deep");
            return Err(Fault::at(offset, message));
        }
        if work > MAX_JSON_WORK {
            return Err(Fault::at(offset, "the JSON nests too deeply for its size"));
        }
    }
    Ok(())
}
