//! Plugs a field backend of one's own into the coder, in safe Rust.
//!
//! Run it with `cargo run -p monotone-mec --example own_backend`.

use std::error::Error;
use std::sync::Arc;

use mec::backend::{Backend, Product};
use mec::{Coder, Layout};

/// Multiplies in GF(2^8) modulo 0x11D by shifting and adding, with no tables.
#[derive(Debug)]
struct ShiftAndAdd;

impl Backend for ShiftAndAdd {
    fn name(&self) -> &str {
        "shift-and-add"
    }

    // A backend that wants the whole matrix at once calls `product.into_parts()` instead.
    fn multiply(&self, product: Product<'_, '_>) {
        product.accumulate(|factor, input, output| {
            for (sum, &byte) in output.iter_mut().zip(input) {
                let mut multiple = byte;
                for bit in 0..8 {
                    *sum ^= multiple * (factor >> bit & 1);
                    multiple = (multiple << 1) ^ (0x1D * (multiple >> 7));
                }
            }
        });
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let layout = Layout::new(&"2 of (vault, 2 of (a, b, c), 2 of (x, y, z))".parse()?)?;
    let data = b"Every backend gives the same bytes.";
    let mut own = Coder::with_backend(&layout, Arc::new(ShiftAndAdd));
    let mut built_in = Coder::new(&layout);

    let mut fragments: Vec<_> = own.encode(data).into_iter().map(Some).collect();
    fragments[..2].fill(None);
    assert_eq!(built_in.decode(data.len(), &fragments)?, data);
    println!(
        "{} decoded what {} encoded",
        built_in.backend_name(),
        own.backend_name()
    );
    Ok(())
}
