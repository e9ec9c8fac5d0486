//! The choice of arithmetic under `reed-solomon-simd`.

use std::cell::RefCell;

use reed_solomon_simd::engine::{DefaultEngine, Engine, GF_ORDER, GfElement, ShardsRefMut};

/// The arithmetic that a backend uses for wide codes. The default is the fastest for this CPU.
#[derive(Debug, Clone, Copy)]
pub struct WideEngine(pub(crate) fn() -> &'static (dyn Engine + Sync));

/// A [`WideEngine`] that builds its tables when it is first used.
macro_rules! wide_engine {
    ($engine:ty) => {
        $crate::wide::WideEngine(|| {
            static ENGINE: std::sync::LazyLock<$engine> = std::sync::LazyLock::new(<$engine>::new);
            &*ENGINE
        })
    };
}
pub(crate) use wide_engine;

impl Default for WideEngine {
    fn default() -> Self {
        crate::backend::best().wide_engine()
    }
}

impl WideEngine {
    pub(super) fn start(self) -> impl Engine {
        Shared(self.0())
    }
}

/// The library's coders own their engine, so each gets one of these.
struct Shared(&'static dyn Engine);

impl Engine for Shared {
    fn fft(&self, data: &mut ShardsRefMut, pos: usize, size: usize, used: usize, skew: usize) {
        self.0.fft(data, pos, size, used, skew);
    }

    fn ifft(&self, data: &mut ShardsRefMut, pos: usize, size: usize, used: usize, skew: usize) {
        self.0.ifft(data, pos, size, used, skew);
    }

    fn mul(&self, shard: &mut [[u8; 64]], log_factor: GfElement) {
        self.0.mul(shard, log_factor);
    }

    /// This is most of a decode's set-up, and the library repeats it for each block of columns. It
    /// gives no `self` to remember the last answer in, so the thread does.
    fn eval_poly(erasures: &mut [GfElement; GF_ORDER], used: usize) {
        thread_local! {
            static LAST: RefCell<[Vec<GfElement>; 2]> = RefCell::default();
        }
        LAST.with_borrow_mut(|[question, answer]| {
            if question == erasures {
                return erasures.copy_from_slice(answer);
            }
            erasures[..].clone_into(question);
            DefaultEngine::eval_poly(erasures, used);
            erasures[..].clone_into(answer);
        });
    }
}
