//! Fixed-width fields, of which frames and index rows are made. Numbers are little-endian.

use gavid::Commitment;
use input::{Malformed, Reader};

/// A value with exactly one encoding.
pub(crate) trait Field: Sized {
    fn put(&self, out: &mut Vec<u8>);

    /// Reads the next value.
    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed>;

    fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.put(&mut out);
        out
    }

    /// Reads a value that fills `bytes`.
    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut input = Reader::new(bytes);
        let value = Self::take(&mut input)?;
        input.finish().map(|()| value)
    }
}

impl Field for () {
    fn put(&self, _: &mut Vec<u8>) {}

    fn take(_: &mut Reader<'_>) -> Result<Self, Malformed> {
        Ok(())
    }
}

impl<const N: usize> Field for [u8; N] {
    fn put(&self, out: &mut Vec<u8>) {
        out.extend(self);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        input.array()
    }
}

macro_rules! number_fields {
    ($($number:ty),*) => {$(
        impl Field for $number {
            fn put(&self, out: &mut Vec<u8>) {
                out.extend(self.to_le_bytes());
            }

            fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
                Field::take(input).map(Self::from_le_bytes)
            }
        }
    )*};
}

number_fields!(u8, u32, u64);

/// Encodes a struct as its fields, in the order given.
macro_rules! struct_field {
    ($name:ty { $($field:ident),* }) => {
        impl $crate::fields::Field for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::fields::Field::put(&self.$field, out);)*
            }

            fn take(input: &mut input::Reader<'_>) -> Result<Self, input::Malformed> {
                Ok(Self { $($field: $crate::fields::Field::take(input)?),* })
            }
        }
    };
}

/// Encodes an enum without data as one byte.
macro_rules! byte_field {
    ($name:ty { $($variant:ident = $byte:literal),* }) => {
        impl $crate::fields::Field for $name {
            fn put(&self, out: &mut Vec<u8>) {
                out.push(match self { $(Self::$variant => $byte),* });
            }

            fn take(input: &mut input::Reader<'_>) -> Result<Self, input::Malformed> {
                match input.u8()? {
                    $($byte => Ok(Self::$variant),)*
                    _ => Err(input.malformed("an unknown variant")),
                }
            }
        }
    };
}

pub(crate) use {byte_field, struct_field};

impl<T: Field> Field for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(self.is_some().into());
        if let Some(value) = self {
            value.put(out);
        }
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        match u8::take(input)? {
            0 => Ok(None),
            1 => T::take(input).map(Some),
            _ => Err(input.malformed("neither absent nor present")),
        }
    }
}

pub(crate) fn put_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    (bytes.len() as u32).put(out);
    out.extend(bytes);
}

pub(crate) fn take_bytes<'a>(input: &mut Reader<'a>) -> Result<&'a [u8], Malformed> {
    let len = u32::take(input)? as usize;
    input.take(len)
}

impl Field for String {
    fn put(&self, out: &mut Vec<u8>) {
        put_bytes(self.as_bytes(), out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        Self::from_utf8(take_bytes(input)?.to_vec())
            .map_err(|_| input.malformed("text is not UTF-8"))
    }
}

impl Field for Commitment {
    fn put(&self, out: &mut Vec<u8>) {
        self.root().as_bytes().put(out);
        self.data_len().put(out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        Ok(Self::new(
            <[u8; 32]>::take(input)?.into(),
            u64::take(input)?,
        ))
    }
}

impl Field for archive::FileId {
    fn put(&self, out: &mut Vec<u8>) {
        self.as_bytes().put(out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        Field::take(input).map(Self::from_bytes)
    }
}

impl Field for crate::PublicKey {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        Field::take(input).map(Self)
    }
}
