//! Table look-ups in safe Rust, for any CPU.

use std::array;
use std::sync::LazyLock;

use reed_solomon_simd::engine::NoSimd;

use crate::wide::{WideEngine, wide_engine};
use crate::{Backend, Product, byte};

static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let multiples = |factor| array::from_fn(|value| byte::multiply(factor, value as u8));
    (0..=u8::MAX).map(multiples).collect()
});

#[derive(Debug)]
pub(super) struct Portable;

impl Backend for Portable {
    fn name(&self) -> &str {
        "portable"
    }

    fn wide_engine(&self) -> WideEngine {
        wide_engine!(NoSimd)
    }

    fn multiply(&self, product: Product<'_, '_>) {
        product.accumulate(|factor, input, output| {
            let pairs = output.iter_mut().zip(input);
            if factor == 1 {
                pairs.for_each(|(sum, value)| *sum ^= value);
            } else {
                let multiples = &PRODUCTS[usize::from(factor)];
                pairs.for_each(|(sum, &value)| *sum ^= multiples[usize::from(value)]);
            }
        });
    }
}
