//! Runs the kernels on slices that touch unmapped pages, where one stray byte ends the process.

use std::{ptr, slice};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::Kernel;
use super::cache::STREAM_FROM;
use super::emulated::{self, FENCED, STREAMED};
use crate::fft::programs::PROGRAMS;
use crate::{Backend, Transform, backend};

/// Memory with an inaccessible page on each side.
struct Guarded {
    mapping: *mut u8,
    page: usize,
}

impl Guarded {
    fn new(seed: u64) -> Self {
        let page = rustix::param::page_size();
        // SAFETY: the mapping is new, and the page that is opened lies within it.
        let mut guarded = unsafe {
            let mapping = mm::mmap_anonymous(
                ptr::null_mut(),
                3 * page,
                ProtFlags::empty(),
                MapFlags::PRIVATE,
            )
            .unwrap();
            mm::mprotect(
                mapping.byte_add(page),
                page,
                MprotectFlags::READ | MprotectFlags::WRITE,
            )
            .unwrap();
            Self {
                mapping: mapping.cast(),
                page,
            }
        };
        fastrand::Rng::with_seed(seed).fill(guarded.slice(page, false));
        guarded
    }

    /// `len` bytes that touch the guard behind them, or else the one before them.
    fn slice(&mut self, len: usize, at_end: bool) -> &mut [u8] {
        // SAFETY: the middle page is open, and is borrowed along with `self`.
        let open = unsafe { slice::from_raw_parts_mut(self.mapping.add(self.page), self.page) };
        if at_end {
            &mut open[self.page - len..]
        } else {
            &mut open[..len]
        }
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows it any more.
        unsafe { mm::munmap(self.mapping.cast(), 3 * self.page) }.unwrap();
    }
}

/// Those that this CPU runs, and one with the widest vectors whether it has them or not.
fn kernels() -> Vec<Kernel> {
    super::detect().chain(emulated::kernel()).collect()
}

/// From `data` points to `rows` others, and with `copies` to the former too.
fn encoder(data: u8, rows: u8, copies: bool) -> Transform {
    let (mut transform, first) = (Transform::default(), if copies { 0 } else { data });
    let (known, wanted) = (Vec::from_iter(0..data), Vec::from_iter(first..data + rows));
    transform.set_interpolation(&known, &wanted).unwrap();
    transform
}

#[test]
fn no_matrix_kernel_reads_or_writes_past_a_slice() {
    let lens = (0..330).chain(1020..1100).chain(4030..=4096);
    let transforms: Vec<_> = (1..=17).map(|rows| encoder(7, rows, false)).collect();
    assert!(
        transforms
            .iter()
            .all(|it| it.plan().is_none() && it.program().is_none())
    );
    stay_within_slices(&transforms, lens);
    stay_within_slices(&[encoder(27, 1, false)], 4095..=4096);
}

#[test]
fn no_program_reads_or_writes_past_a_slice() {
    for program in PROGRAMS {
        let shapes = (1..=18).flat_map(|rows| [(rows, false), (rows, true)]);
        let transforms = shapes.map(|(rows, copies)| encoder(program.inputs as u8, rows, copies));
        let transforms: Vec<_> = transforms.filter(|it| it.program().is_some()).collect();
        stay_within_slices(
            &transforms,
            (0..70).chain([127, 129, 1025, 2049, 4033, 4096]),
        );
    }
}

#[test]
fn no_fft_of_cosets_reads_or_writes_past_a_slice() {
    let lens = (0..70).chain([255, 256, 257, 447, 449, 513, 2047, 2049, 4033, 4095]);
    let transforms = [encoder(35, 45, false), encoder(32, 30, true)];
    assert!(transforms.iter().all(|it| it.plan().is_some()));
    stay_within_slices(&transforms, lens);
}

#[test]
fn every_method_streams_only_to_whole_lines_and_then_fences() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let mut decoder = Transform::default();
    let (lost, known): (Vec<u8>, Vec<u8>) = (0..64).partition(|point| point % 16 < 7);
    decoder.set_interpolation(&known, &lost).unwrap();
    for (transform, method) in [
        (encoder(7, 3, false), "matrix"),
        (encoder(7, 9, false), "matrix"),
        (encoder(27, 1, false), "groups"),
        (encoder(8, 4, true), "program"),
        (encoder(16, 16, false), "cosets"),
        (decoder, "cosets"),
    ] {
        assert_eq!(transform.program().is_some(), method == "program");
        assert_eq!(transform.plan().is_some(), method == "cosets");
        let before = STREAMED.get();
        let len = STREAM_FROM / (transform.inputs() + transform.outputs()) / 64 * 64 + 64;
        let mut data = vec![0; transform.inputs() * len];
        rng.fill(&mut data);
        let inputs: Vec<_> = data.chunks(len).collect();
        let parity = |backend: &dyn Backend| {
            let mut parity = vec![0xEE; transform.outputs() * len];
            let outputs = parity.chunks_mut(len);
            let mut outputs: Vec<_> = outputs.map(|output| &mut output[3..]).collect();
            transform.apply(backend, &inputs, &mut outputs).unwrap();
            parity
        };
        let expected = parity(&*backend::by_name("portable").unwrap());
        for kernel in kernels() {
            assert!(parity(&kernel) == expected, "{kernel:?}");
        }
        // Groups read their output again, so it stays in the cache.
        assert!(STREAMED.get() > before || method == "groups", "{method}");
        assert_eq!(FENCED.get(), STREAMED.get(), "{method}");
    }
}

#[test]
fn outputs_that_are_aligned_differently_or_share_a_bank_are_not_streamed() {
    let (transform, kernel) = (encoder(2, 2, false), emulated::kernel().unwrap());
    let data = vec![1; STREAM_FROM / 4];
    for (gap, streams) in [(0, false), (16, false), (64, true)] {
        let mut parity = vec![0; 2 * data.len() + gap];
        let (first, second) = parity.split_at_mut(data.len());
        let (before, mut outputs) = (STREAMED.get(), [first, &mut second[gap..]]);
        transform
            .apply(&kernel, &[&data, &data], &mut outputs)
            .unwrap();
        assert_eq!(STREAMED.get() > before, streams, "{gap}");
    }
}

/// Takes turns among the transforms.
fn stay_within_slices(transforms: &[Transform], lens: impl Iterator<Item = usize>) {
    let mut sources: Vec<_> = (0..40).map(Guarded::new).collect();
    let mut targets: Vec<_> = (0..64).map(Guarded::new).collect();
    let (reference, kernels) = (backend::by_name("galois_2p8").unwrap(), kernels());
    let rng = &mut fastrand::Rng::with_seed(1);
    for len in lens {
        for (at_end, slack) in [(false, 0), (true, 0), (false, len), (true, len)] {
            let transform = rng.choice(transforms).unwrap();
            let mut some_len = || len - if rng.bool() { rng.usize(..=slack) } else { 0 };
            let sources = sources.iter_mut().take(transform.inputs());
            let inputs: Vec<_> = sources
                .map(|source| &*source.slice(some_len(), at_end))
                .collect();
            let mut expected: Vec<_> = transform.rows().map(|_| vec![0; some_len()]).collect();
            let mut outputs: Vec<_> = expected.iter_mut().map(Vec::as_mut_slice).collect();
            transform.apply(&*reference, &inputs, &mut outputs).unwrap();

            for kernel in &kernels {
                let places = targets.iter_mut().zip(&expected);
                let mut outputs: Vec<_> = places
                    .map(|(target, row)| target.slice(row.len(), at_end))
                    .collect();
                outputs.iter_mut().for_each(|output| output.fill(0xEE));
                transform.apply(kernel, &inputs, &mut outputs).unwrap();
                assert!(outputs == expected, "{kernel:?} at {len} bytes");
            }
        }
    }
}
