//! Intel's ISA-L, used as its `ec_simple_example.c` shows. All foreign calls are in this file.

#![expect(unsafe_code, reason = "ISA-L is a C library")]

use std::ffi::c_int;
use std::time::Duration;

use anyhow::{Result, ensure};
use erasure_isa_l_sys as sys;

use super::{Contender, blocks, timed};
use crate::case::{Case, Family};
use crate::memory::{Buffer, Shards};
use crate::workload::{Code, Pattern, Workload, generator};

type InitTables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeData = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

pub struct IsaL {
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
    tables: Buffer,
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
        let (inputs, matrix) = (case.data, generator(case)?);
        let tables = Buffer::aligned(32 * matrix.len());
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

fn pointers(shards: &mut Shards) -> Vec<*mut u8> {
    shards
        .list_mut()
        .into_iter()
        .map(<[u8]>::as_mut_ptr)
        .collect()
}

fn all_shards(work: &mut Workload) -> Vec<*mut u8> {
    [pointers(&mut work.data), pointers(&mut work.parity)].concat()
}

/// The memory for finding the matrix of a pattern of losses.
struct Inverter {
    all: Vec<*mut u8>,
    restored: Vec<*mut u8>,
    square: Vec<u8>,
    inverse: Vec<u8>,
    rows: Vec<u8>,
    /// The survivors that are read, and then a place for each row's shard.
    shards: Vec<*mut u8>,
}

impl Inverter {
    fn new(work: &mut Workload) -> Self {
        let (all, square) = (all_shards(work), vec![1; work.case.data.pow(2)]);
        Self {
            restored: pointers(&mut work.restored),
            shards: all.clone(),
            all,
            inverse: square.clone(),
            rows: square.clone(),
            square,
        }
    }

    fn prepare(&mut self, coder: &mut IsaL, pattern: &Pattern) -> Result<()> {
        let data = self.restored.len();
        self.square.clear();
        self.shards.clear();
        for shard in (0..self.all.len())
            .filter(|&shard| pattern[shard])
            .take(data)
        {
            self.square
                .extend_from_slice(&coder.matrix[shard * data..][..data]);
            self.shards.push(self.all[shard]);
        }
        ensure!(
            self.shards.len() == data,
            "a pattern must keep enough shards"
        );
        let (square, inverse) = (self.square.as_mut_ptr(), self.inverse.as_mut_ptr());
        // SAFETY: both matrices are `data` by `data`.
        let status = unsafe { sys::gf_invert_matrix(square, inverse, data as c_int) };
        ensure!(status == 0, "the matrix is singular");
        self.rows.clear();
        for shard in (0..data).filter(|&shard| !pattern[shard]) {
            self.rows
                .extend_from_slice(&self.inverse[shard * data..][..data]);
            self.shards.push(self.restored[shard]);
        }
        coder.kernel.set_matrix(&mut self.rows);
        Ok(())
    }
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
        let mut inverter = Inverter::new(work);
        timed(patterns, |pattern| {
            inverter.prepare(self, pattern)?;
            // SAFETY: the shards are those of the matrix that was just set.
            unsafe { self.kernel.multiply(&inverter.shards, work.shard_len) };
            Ok(())
        })
    }

    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        let mut inverter = Inverter::new(work);
        inverter.prepare(self, pattern)?;
        timed(0..runs, |_| {
            // SAFETY: the shards are those of the matrix that was just set.
            unsafe { self.kernel.multiply(&inverter.shards, work.shard_len) };
            Ok(())
        })
    }
}
