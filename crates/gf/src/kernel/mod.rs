//! The SIMD backends, and all the `unsafe` code of the project.
//!
//! [`product`] cuts a matrix product into blocks for [`sweep`], or for a [`program`], or hands it to
//! [`cosets`]. Those three are generic over a [`Multiplier`](vector::Multiplier), and are inlined into the entry points of
//! each instruction set.

#![expect(unsafe_code, reason = "SIMD instructions and unchecked loads")]

mod cache;
mod cosets;
#[cfg(all(test, unix))]
mod emulated;
#[cfg(target_arch = "aarch64")]
mod neon;
mod product;
mod program;
mod sweep;
#[cfg(all(test, unix))]
mod tests;
mod vector;
#[cfg(target_arch = "x86_64")]
mod wide;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt::{self, Debug};
use std::ops::Range;

#[cfg(target_arch = "aarch64")]
pub(crate) use neon::detect;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::detect;

use crate::fft::cosets::Plan;
use crate::fft::programs::PROGRAMS;
use crate::wide::WideEngine;
use crate::{Backend, Product};
use cache::Hints;

/// An instance of [`sweep::sweep`] or [`program::run`].
type Sweep = unsafe fn(&mut Product<'_, '_>, Range<usize>, Hints);

/// A SIMD backend. Only `detect` makes one, so holding it proves that the CPU can run it.
pub(crate) struct Kernel {
    name: &'static str,
    vector_bytes: usize,
    sweep: Sweep,
    sweep_ragged: Sweep,
    programs: [Sweep; PROGRAMS.len()],
    cosets: unsafe fn(&Plan, &mut Product<'_, '_>, Hints),
    fence: unsafe fn(),
    wide_engine: WideEngine,
}

impl Backend for Kernel {
    fn name(&self) -> &str {
        self.name
    }

    fn multiply(&self, mut product: Product<'_, '_>) {
        self.compute(&mut product);
    }

    fn wide_engine(&self) -> WideEngine {
        self.wide_engine
    }
}

impl Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// A [`Kernel`] if the CPU has the features. `width` is how many vectors of each row of a full
/// tile fit the registers, and `wide` is an engine that needs no other features.
macro_rules! kernel {
    ($name:literal, $multiplier:ty, width: $width:literal, wide: $wide:ty, $detected:ident[$($feature:tt),+]) => {{
        use $crate::kernel::cache::Hints;
        use $crate::kernel::sweep::sweep;
        use $crate::kernel::vector::Multiplier;
        type Register = <$multiplier as Multiplier>::Vector;

        $(#[target_feature(enable = $feature)])+
        unsafe fn entry<const RAGGED: bool>(
            product: &mut $crate::Product<'_, '_>,
            columns: std::ops::Range<usize>,
            hints: Hints,
        ) {
            // SAFETY: this function has the multiplier's features, and the caller the other duties.
            unsafe { sweep::<$multiplier, $width, RAGGED>(product, columns, hints) }
        }
        $(#[target_feature(enable = $feature)])+
        unsafe fn program<const PROGRAM: usize>(
            product: &mut $crate::Product<'_, '_>,
            columns: std::ops::Range<usize>,
            hints: Hints,
        ) {
            // SAFETY: as above.
            unsafe { $crate::kernel::program::run::<$multiplier, PROGRAM>(product, columns, hints) }
        }
        $(#[target_feature(enable = $feature)])+
        unsafe fn cosets(plan: &$crate::kernel::Plan, product: &mut $crate::Product<'_, '_>, hints: Hints) {
            // SAFETY: as above.
            unsafe { $crate::kernel::cosets::run::<$multiplier>(plan, product, hints) }
        }
        let kernel = Kernel {
            name: $name,
            vector_bytes: Register::BYTES,
            sweep: entry::<false>,
            sweep_ragged: entry::<true>,
            programs: [
                program::<0>, program::<1>, program::<2>, program::<3>, program::<4>, program::<5>,
                program::<6>,
            ],
            cosets,
            fence: Register::fence,
            wide_engine: $crate::wide::wide_engine!($wide),
        };
        ($(std::arch::$detected!($feature))&&+).then_some(kernel)
    }};
}
use kernel;
