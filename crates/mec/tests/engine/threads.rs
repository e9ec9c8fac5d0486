//! One coder in many threads.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;

use fastrand::Rng;
use mec::backend::{self, Backend, Product};
use mec::{NodeSet, ReedSolomon, SharedCoder};

use crate::support::{flat, keep, random_bytes, stellar};

/// The types that hold one of these owe it their own auto traits.
const _: () = {
    const fn is_shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    is_shareable::<SharedCoder>();
    is_shareable::<ReedSolomon>();
};

/// Calls a function before each product.
struct Hooked<F>(F);

impl<F> std::fmt::Debug for Hooked<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("hooked")
    }
}

impl<F: Fn() + Send + Sync> Backend for Hooked<F> {
    fn name(&self) -> &str {
        "hooked"
    }

    fn multiply(&self, product: Product<'_, '_>) {
        self.0();
        backend::best().multiply(product);
    }
}

#[test]
fn threads_with_their_own_lengths_and_losses_get_their_own_bytes() {
    for layout in [stellar(), flat(10, 14), flat(100, 300)] {
        let coder = SharedCoder::new(&layout);
        let work = |seed| {
            let rng = &mut Rng::with_seed(seed);
            for _ in 0..10 {
                let (len, lost) = (rng.usize(..40_000), rng.usize(..layout.nodes().len()));
                let data = random_bytes(rng, len);
                let fragments = coder.encode(&data);
                assert!(fragments == mec::encode(&layout, &data));
                let others = NodeSet::from_iter([lost]).complement(fragments.len());
                let at_hand = keep(&fragments, &others);
                assert!(coder.decode(len, &at_hand).unwrap() == data);
                assert!(coder.repair(len, &at_hand, lost).unwrap() == fragments[lost]);
            }
        };
        thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || work(seed)))));
    }
}

/// Each call stops inside its product until all have got there, also those past the coders kept.
#[test]
fn no_call_waits_for_another() {
    const THREADS: usize = 260;
    let all_inside = Barrier::new(THREADS);
    let backend = Hooked(move || _ = all_inside.wait());
    let coder = SharedCoder::with_backend(&flat(2, 3), Arc::new(backend));
    let fragments = mec::encode(coder.layout(), b"data");
    let at_hand = keep(&fragments, &NodeSet::from_iter([1, 2]));
    thread::scope(|scope| {
        for _ in 0..THREADS {
            let small = thread::Builder::new().stack_size(256 << 10);
            let decode = || assert_eq!(coder.decode(4, &at_hand).unwrap(), b"data");
            small.spawn_scoped(scope, decode).unwrap();
        }
    });
}

#[test]
fn a_panic_in_one_thread_does_not_reach_the_next_call() {
    let is_first = AtomicBool::new(true);
    let backend = Hooked(move || assert!(!is_first.swap(false, Ordering::Relaxed)));
    let coder = SharedCoder::with_backend(&stellar(), Arc::new(backend));
    thread::scope(|scope| assert!(scope.spawn(|| coder.encode(b"data")).join().is_err()));
    assert_eq!(coder.encode(b"data"), mec::encode(&stellar(), b"data"));
}

#[test]
fn threads_are_inside_one_reed_solomon_at_once() {
    let both_inside = Barrier::new(2);
    let backend = Arc::new(Hooked(move || _ = both_inside.wait()));
    let code = ReedSolomon::new(2, 1).unwrap().with_backend(backend);
    let work = |data: &[u8], lost: usize| {
        let whole: Vec<_> = mec::encode(&flat(2, 3), data)
            .into_iter()
            .map(Some)
            .collect();
        let mut shards = whole.clone();
        shards[lost] = None;
        code.reconstruct(&mut shards).unwrap();
        assert_eq!(shards, whole);
    };
    thread::scope(|scope| {
        scope.spawn(|| work(b"left", 0));
        scope.spawn(|| work(b"right", 2));
    });
}
