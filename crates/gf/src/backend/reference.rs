//! The arithmetic of an independent library, against which the other backends are tested.

use std::sync::LazyLock;

use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};
use reed_solomon_simd::engine::Naive;

use crate::wide::{WideEngine, wide_engine};
use crate::{Backend, Product};

/// Leaked because the field is `Sync` but not `Send`, so a static can hold only a reference to it.
static FIELD: LazyLock<&PrimitivePolynomialField> = LazyLock::new(|| {
    let field = PrimitivePolynomialField::new(IrreducablePolynomial::Poly84320);
    Box::leak(Box::new(field.expect("0x11D is primitive")))
});

#[derive(Debug)]
pub(super) struct Reference;

impl Backend for Reference {
    fn name(&self) -> &str {
        "galois_2p8"
    }

    fn wide_engine(&self) -> WideEngine {
        wide_engine!(Naive)
    }

    fn multiply(&self, product: Product<'_, '_>) {
        product
            .accumulate(|factor, input, output| FIELD.add_scaled_multiword(output, input, factor));
    }
}
