//! The SIMD backends, and all the `unsafe` code of the project.
//!
//! [`product`] cuts the work into blocks, and [`sweep`] is the one loop. That is generic over a
//! [`Multiplier`](vector::Multiplier), and is inlined into the entry points of each instruction set.

#![expect(unsafe_code, reason = "SIMD instructions and unchecked loads")]

#[cfg(target_arch = "x86_64")]
mod fourier;
#[cfg(target_arch = "aarch64")]
mod neon;
mod product;
mod sweep;
#[cfg(all(test, unix))]
mod tests;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt::{self, Debug};
use std::ops::Range;

#[cfg(target_arch = "aarch64")]
pub(crate) use neon::detect;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::detect;

use crate::wide::WideEngine;
use crate::{Backend, Product};
use sweep::Hints;

/// An instance of [`sweep::sweep`].
type Sweep = unsafe fn(&mut Product<'_, '_>, Range<usize>, Hints);

/// A SIMD backend. Only `detect` makes one, so holding it proves that the CPU can run it.
pub(crate) struct Kernel {
    name: &'static str,
    vector_bytes: usize,
    sweep: Sweep,
    sweep_ragged: Sweep,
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
        use $crate::kernel::sweep::{Hints, sweep};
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
        let kernel = Kernel {
            name: $name,
            vector_bytes: Register::BYTES,
            sweep: entry::<false>,
            sweep_ragged: entry::<true>,
            fence: Register::fence,
            wide_engine: $crate::wide::wide_engine!($wide),
        };
        ($(std::arch::$detected!($feature))&&+).then_some(kernel)
    }};
}
use kernel;
