//! Runs the kernels on slices that touch unmapped pages, where one stray byte ends the process.

use std::{ptr, slice};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use crate::{Transform, backend};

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

#[test]
fn no_kernel_reads_or_writes_past_a_slice() {
    let mut sources: Vec<_> = (0..4).map(Guarded::new).collect();
    let mut targets: Vec<_> = (0..17).map(Guarded::new).collect();
    let (reference, mut transform) = (
        backend::by_name("galois_2p8").unwrap(),
        Transform::default(),
    );
    let rng = &mut fastrand::Rng::with_seed(1);
    for len in (0..330).chain(1020..1100).chain(4030..=4096) {
        for (at_end, slack) in [(false, 0), (true, 0), (false, len), (true, len)] {
            let rows = rng.u8(1..=17);
            transform
                .set_interpolation(&[0, 1, 2, 3], &Vec::from_iter(4..4 + rows))
                .unwrap();
            let mut some_len = || len - if rng.bool() { rng.usize(..=slack) } else { 0 };
            let inputs: Vec<_> = sources
                .iter_mut()
                .map(|source| &*source.slice(some_len(), at_end))
                .collect();
            let mut expected: Vec<_> = (0..rows).map(|_| vec![0; some_len()]).collect();
            let mut outputs: Vec<_> = expected.iter_mut().map(Vec::as_mut_slice).collect();
            transform.apply(&*reference, &inputs, &mut outputs).unwrap();

            for kernel in super::detect() {
                let places = targets.iter_mut().zip(&expected);
                let mut outputs: Vec<_> = places
                    .map(|(target, row)| target.slice(row.len(), at_end))
                    .collect();
                outputs.iter_mut().for_each(|output| output.fill(0xEE));
                transform.apply(&kernel, &inputs, &mut outputs).unwrap();
                assert!(outputs == expected, "{kernel:?} at {len} bytes");
            }
        }
    }
}
