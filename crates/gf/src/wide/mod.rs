//! Reed-Solomon codes of more than 256 symbols, through `reed-solomon-simd`.
//!
//! The code is that library's, over GF(2^16). A symbol is any even number of bytes. Each run of 64
//! holds 32 elements, low bytes first and then high bytes, and a shorter last run is halved alike.

mod columns;
mod engine;

use std::fmt::{self, Debug};

use reed_solomon_simd::ReedSolomonEncoder;
use reed_solomon_simd::rate::{
    DecoderWork, DefaultRateDecoder, DefaultRateEncoder, EncoderWork, RateDecoder, RateEncoder,
};

pub use engine::WideEngine;
pub(crate) use engine::wide_engine;

use crate::{Backend, ShapeError};
use columns::Columns;

/// Bytes of all symbols together to code at a time, so that the transforms stay in cache.
const BLOCK: usize = 512 << 10;

/// A systematic code: positions below `data` hold the data, and those up to `total` parity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WideCode {
    data: usize,
    total: usize,
    symbol_len: usize,
}

impl WideCode {
    /// Every code with parity and at most this many symbols exists. Some do up to 65,536.
    pub const ALWAYS_SUPPORTED: usize = 49_152;

    /// The code that extends `data` symbols of `symbol_len` bytes to `total` symbols.
    ///
    /// # Errors
    ///
    /// `symbol_len` is odd, there is no data or no parity, or there are too many symbols.
    pub fn new(data: usize, total: usize, symbol_len: usize) -> Result<Self, ShapeError> {
        let parity = total.saturating_sub(data);
        if symbol_len.is_multiple_of(2) && ReedSolomonEncoder::supports(data, parity) {
            Ok(Self {
                data,
                total,
                symbol_len,
            })
        } else {
            Err(ShapeError::WideShape {
                data,
                total,
                symbol_len,
            })
        }
    }

    fn check_positions(self, positions: &[usize]) -> Result<(), ShapeError> {
        let mut least = 0;
        for &position in positions {
            if !(least..self.total).contains(&position) {
                return Err(ShapeError::Position(position));
            }
            least = position + 1;
        }
        Ok(())
    }
}

/// Encodes and decodes wide codes, and keeps its working memory between calls.
pub struct WideCoder {
    engine: WideEngine,
    encoder_work: Option<EncoderWork>,
    decoder_work: Option<DecoderWork>,
    staging: Vec<u8>,
}

impl Debug for WideCoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("WideCoder");
        fields.field("engine", &self.engine).finish_non_exhaustive()
    }
}

impl WideCoder {
    /// A coder that uses the [engine](Backend::wide_engine) of `backend`.
    #[must_use]
    pub fn new(backend: &dyn Backend) -> Self {
        Self {
            engine: backend.wide_engine(),
            encoder_work: None,
            decoder_work: None,
            staging: Vec::new(),
        }
    }

    /// Writes the symbols at the rising positions `wanted`, given all the data symbols.
    ///
    /// A short input counts as padded with zeros, and a short output gets what it holds.
    ///
    /// # Errors
    ///
    /// The slices are too many or too few, or a position is out of order or out of range.
    pub fn encode(
        &mut self,
        code: WideCode,
        inputs: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), ShapeError> {
        ShapeError::check_count("input", code.data, inputs.len())?;
        ShapeError::check_count("output", wanted.len(), outputs.len())?;
        code.check_positions(wanted)?;
        for columns in Columns::blocks(code.symbol_len, BLOCK / code.total) {
            self.encode_columns(code, columns, inputs, wanted, outputs)
                .expect("the shape was checked");
        }
        Ok(())
    }

    /// Writes the data symbols at the rising positions `wanted`, given as many symbols as the code
    /// has data, at the rising positions `known`. Short slices are as for [`encode`](Self::encode).
    ///
    /// # Errors
    ///
    /// The slices are too many or too few, or a position is out of order or out of range.
    pub fn decode(
        &mut self,
        code: WideCode,
        known: &[usize],
        inputs: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), ShapeError> {
        ShapeError::check_count("input", code.data, inputs.len())?;
        ShapeError::check_count("input", known.len(), inputs.len())?;
        ShapeError::check_count("output", wanted.len(), outputs.len())?;
        code.check_positions(known)?;
        WideCode {
            total: code.data,
            ..code
        }
        .check_positions(wanted)?;
        for columns in Columns::blocks(code.symbol_len, BLOCK / code.total) {
            self.decode_columns(code, columns, known, inputs, wanted, outputs)
                .expect("the shape was checked");
        }
        Ok(())
    }

    fn encode_columns(
        &mut self,
        WideCode { data, total, .. }: WideCode,
        columns: Columns,
        inputs: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), reed_solomon_simd::Error> {
        let (engine, work) = (self.engine.start(), self.encoder_work.take());
        let len = columns.shard_len();
        let mut encoder = DefaultRateEncoder::new(data, total - data, len, engine, work)?;
        for input in inputs {
            encoder.add_original_shard(columns.read(input, &mut self.staging))?;
        }
        let result = encoder.encode()?;
        for (&position, output) in wanted.iter().zip(outputs) {
            match position
                .checked_sub(data)
                .and_then(|index| result.recovery(index))
            {
                Some(parity) => columns.write(parity, output),
                None => columns.write(columns.read(inputs[position], &mut self.staging), output),
            }
        }
        drop(result);
        self.encoder_work = Some(encoder.into_parts().1);
        Ok(())
    }

    fn decode_columns(
        &mut self,
        WideCode { data, total, .. }: WideCode,
        columns: Columns,
        known: &[usize],
        inputs: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), reed_solomon_simd::Error> {
        let (engine, work) = (self.engine.start(), self.decoder_work.take());
        let len = columns.shard_len();
        let mut decoder = DefaultRateDecoder::new(data, total - data, len, engine, work)?;
        for (&position, input) in known.iter().zip(inputs) {
            let shard = columns.read(input, &mut self.staging);
            match position.checked_sub(data) {
                Some(index) => decoder.add_recovery_shard(index, shard)?,
                None => decoder.add_original_shard(position, shard)?,
            }
        }
        let result = decoder.decode()?;
        for (&position, output) in wanted.iter().zip(outputs) {
            let shard = result.restored_original(position).unwrap_or_else(|| {
                let input = inputs[known.partition_point(|&other| other < position)];
                columns.read(input, &mut self.staging)
            });
            columns.write(shard, output);
        }
        drop(result);
        self.decoder_work = Some(decoder.into_parts().1);
        Ok(())
    }
}
