//! Interchangeable implementations of the arithmetic. All give the same bytes.

mod portable;
mod product;
mod reference;

use std::fmt::{self, Debug};
use std::sync::{Arc, LazyLock};

pub use product::Product;

use crate::wide::WideEngine;

/// Multiplies a matrix over GF(2^8) by byte slices.
///
/// [`Product::accumulate`] reduces the job to one short loop:
///
/// ```
/// #[derive(Debug)]
/// struct BitByBit;
///
/// impl gf::Backend for BitByBit {
///     fn name(&self) -> &str {
///         "bit-by-bit"
///     }
///
///     fn multiply(&self, product: gf::Product<'_, '_>) {
///         product.accumulate(|factor, input, output| {
///             for (sum, &byte) in output.iter_mut().zip(input) {
///                 *sum ^= (0..8).rev().fold(0, |high: u8, bit| {
///                     (high << 1) ^ ((high >> 7) * 0x1D) ^ ((factor >> bit & 1) * byte)
///                 });
///             }
///         });
///     }
/// }
///
/// let mut transform = gf::Transform::default();
/// transform.set_rows(2, &[2, 1])?;
/// let mut output = [0];
/// transform.apply(&BitByBit, &[&[0x80], &[1]], &mut [&mut output])?;
/// assert_eq!(output, [0x1C]);
/// # Ok::<(), gf::ShapeError>(())
/// ```
pub trait Backend: Debug + Send + Sync {
    /// A short name, such as `avx2`.
    fn name(&self) -> &str;

    /// Overwrites every output of `product`, as [`Transform::apply`](crate::Transform::apply) says.
    fn multiply(&self, product: Product<'_, '_>);

    /// What does the arithmetic of [wide](crate::wide) codes, which lie in another field.
    fn wide_engine(&self) -> WideEngine {
        WideEngine::default()
    }
}

/// No built-in backend of that name runs on this CPU.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UnknownBackend {
    name: String,
}

impl fmt::Display for UnknownBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, names) = (&self.name, names().join(", "));
        write!(
            f,
            "this processor has no backend {name:?}; choose from {names}"
        )
    }
}

impl std::error::Error for UnknownBackend {}

/// The built-in backends that this CPU can run, the fastest first.
///
/// They are among `gfni-avx512`, `gfni-avx2`, `avx512`, `avx2`, `ssse3` and `neon`, followed always
/// by `portable` and by the reference, `galois_2p8`.
#[must_use]
pub fn available() -> &'static [Arc<dyn Backend>] {
    static BACKENDS: LazyLock<Vec<Arc<dyn Backend>>> = LazyLock::new(|| {
        let mut backends: Vec<Arc<dyn Backend>> = Vec::new();
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        backends.extend(crate::kernel::detect().map(|kernel| Arc::new(kernel) as _));
        backends.push(Arc::new(portable::Portable));
        backends.push(Arc::new(reference::Reference));
        backends
    });
    &BACKENDS
}

/// The fastest backend for this CPU.
#[must_use]
pub fn best() -> Arc<dyn Backend> {
    Arc::clone(&available()[0])
}

/// The built-in backend with this name, in any letter case.
///
/// # Errors
///
/// It is not among those [`available`].
pub fn by_name(name: &str) -> Result<Arc<dyn Backend>, UnknownBackend> {
    let mut backends = available().iter();
    let found = backends.find(|backend| backend.name().eq_ignore_ascii_case(name));
    found.cloned().ok_or_else(|| UnknownBackend {
        name: name.to_owned(),
    })
}

fn names() -> Vec<&'static str> {
    available().iter().map(|backend| backend.name()).collect()
}
