//! Intel's ISA-L, used as its `ec_simple_example.c` shows. All foreign calls are in this file.

#![expect(unsafe_code, reason = "ISA-L is a C library")]

use std::ffi::c_int;
use std::time::Duration;

use anyhow::{Result, ensure};
use erasure_isa_l_sys as sys;

use super::{Contender, blocks, timed};
use crate::case::{Case, Family};
use crate::workload::{Aligned, Code, Pattern, Workload, vandermonde_parity};

type InitTables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeData = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

pub struct IsaL {
    /// The generator: the identity, and below it the same parity rows as the other coders'.
    matrix: Vec<u8>,
    kernel: Kernel,
}

/// Multiplies one matrix at a time by shards.
struct Kernel {
    init_tables: InitTables,
    encode_data: EncodeData,
    block: usize,
    inputs: usize,
    rows: usize,
    tables: Aligned,
    /// The inputs and then the outputs, at the current block.
    cursors: Vec<*mut u8>,
}

impl IsaL {
    pub fn new(case: Case, block: usize) -> Result<Self> {
        let (init_tables, encode_data): (InitTables, EncodeData) = match case.family {
            // The case exists only where the CPU has AVX2.
            #[cfg(target_arch = "x86_64")]
            Family::Avx2 => (sys::ec_init_tables_base, sys::ec_encode_data_avx2),
            _ => (sys::ec_init_tables, sys::ec_encode_data),
        };
        let inputs = case.data;
        let mut matrix: Vec<_> = (0..inputs * inputs)
            .map(|entry| u8::from(entry % (inputs + 1) == 0))
            .collect();
        matrix.extend(vandermonde_parity(&matrix, inputs, case.total)?);
        let tables = Aligned::new(32 * matrix.len());
        let kernel = Kernel {
            init_tables,
            encode_data,
            block,
            inputs,
            rows: 0,
            tables,
            cursors: Vec::new(),
        };
        Ok(Self { matrix, kernel })
    }
}

impl Kernel {
    fn set_matrix(&mut self, matrix: &mut [u8]) {
        assert!(32 * matrix.len() <= self.tables.len());
        self.rows = matrix.len() / self.inputs;
        let (inputs, rows) = (self.inputs as c_int, self.rows as c_int);
        // SAFETY: it reads `rows * inputs` coefficients, and writes 32 bytes for each.
        unsafe { (self.init_tables)(inputs, rows, matrix.as_mut_ptr(), self.tables.as_mut_ptr()) };
    }

    /// # Safety
    ///
    /// `shards` is the matrix's inputs and then its outputs, all apart and of `shard_len` bytes.
    unsafe fn multiply(&mut self, shards: &[*mut u8], shard_len: usize) {
        let (inputs, rows, tables) = (
            self.inputs as c_int,
            self.rows as c_int,
            self.tables.as_mut_ptr(),
        );
        for columns in blocks(shard_len, self.block) {
            let mut list = shards.as_ptr().cast_mut();
            if columns.start > 0 {
                self.cursors.clear();
                self.cursors
                    .extend(shards.iter().map(|shard| shard.wrapping_add(columns.start)));
                list = self.cursors.as_mut_ptr();
            }
            // SAFETY: the caller vouches for the shards, and ISA-L only reads the list of them.
            unsafe {
                (self.encode_data)(
                    columns.len() as c_int,
                    inputs,
                    rows,
                    tables,
                    list,
                    list.add(self.inputs),
                )
            };
        }
    }
}

fn pointers(buffer: &mut [u8], shard_len: usize) -> Vec<*mut u8> {
    buffer
        .chunks_exact_mut(shard_len)
        .map(<[u8]>::as_mut_ptr)
        .collect()
}

fn all_shards(work: &mut Workload) -> Vec<*mut u8> {
    [
        pointers(&mut work.data, work.shard_len),
        pointers(&mut work.parity, work.shard_len),
    ]
    .concat()
}

impl Contender for IsaL {
    fn name(&self) -> &'static str {
        "isa-l"
    }

    fn code(&self) -> Code {
        Code::Vandermonde
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        self.kernel
            .set_matrix(&mut self.matrix[work.case.data.pow(2)..]);
        let shards = all_shards(work);
        timed(0..runs, |_| {
            // SAFETY: these are the data shards and then the parity shards of the case.
            unsafe { self.kernel.multiply(&shards, work.shard_len) };
            Ok(())
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        let data = work.case.data;
        let (all, restored) = (
            all_shards(work),
            pointers(&mut work.restored, work.shard_len),
        );
        let mut square = vec![1; data * data];
        let (mut inverse, mut rows, mut shards) = (square.clone(), square.clone(), all.clone());
        timed(patterns, |pattern| {
            square.clear();
            shards.clear();
            for shard in (0..all.len()).filter(|&shard| pattern[shard]) {
                square.extend_from_slice(&self.matrix[shard * data..][..data]);
                shards.push(all[shard]);
            }
            ensure!(
                shards.len() == data,
                "a pattern must keep just enough shards"
            );
            // SAFETY: both matrices are `data` by `data`.
            let status = unsafe {
                sys::gf_invert_matrix(square.as_mut_ptr(), inverse.as_mut_ptr(), data as c_int)
            };
            ensure!(status == 0, "the matrix is singular");
            rows.clear();
            for shard in (0..data).filter(|&shard| !pattern[shard]) {
                rows.extend_from_slice(&inverse[shard * data..][..data]);
                shards.push(restored[shard]);
            }
            self.kernel.set_matrix(&mut rows);
            // SAFETY: these are the survivors, and then a place for each row's shard.
            unsafe { self.kernel.multiply(&shards, work.shard_len) };
            Ok(())
        })
    }
}
