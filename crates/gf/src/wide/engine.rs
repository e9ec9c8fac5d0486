//! The choice of arithmetic under `reed-solomon-simd`.

use reed_solomon_simd::engine::{DefaultEngine, Engine};

/// The arithmetic that a backend uses for wide codes. The default is `reed-solomon-simd`'s own.
#[derive(Debug, Clone, Copy, Default)]
pub struct WideEngine(());

impl WideEngine {
    pub(super) fn start(self) -> impl Engine {
        DefaultEngine::new()
    }
}
