//! A coder for many threads at once.

use std::fmt::{self, Debug};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use gf::Backend;

use super::desks::Desks;
use crate::{Coder, Error, Layout, Slot};

/// A [`Coder`] whose methods take `&self`, so that threads can share it.
///
/// No call waits for another: each works with a coder that is free, and a thread returns to the one
/// that it used last. So memory grows with the calls that run at once, up to 256 coders. A clone
/// shares them.
///
/// ```
/// let layout = mec::Layout::new(&"2 of (a, b, c)".parse()?)?;
/// let coder = mec::SharedCoder::new(&layout);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(coder.encode(b"left")[0], b"le"));
///     scope.spawn(|| assert_eq!(coder.encode(b"right")[0], b"rig"));
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SharedCoder {
    layout: Layout,
    backend: Arc<dyn Backend>,
    desks: Desks<Coder>,
}

/// Methods that hand their arguments to those of a free [`Coder`].
macro_rules! forward {
    ($($(#[$attribute:meta])* fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty;)*) => {$(
        #[doc = concat!("As [`Coder::", stringify!($name), "`].")]
        #[allow(clippy::missing_errors_doc, reason = "the coder's method has them")]
        $(#[$attribute])*
        pub fn $name(&self, $($argument: $type),*) -> $result {
            let fresh = || Coder::with_backend(&self.layout, Arc::clone(&self.backend));
            self.desks.with(&fresh, |coder| coder.$name($($argument),*))
        }
    )*};
}

impl SharedCoder {
    /// A coder with the fastest backend for this CPU.
    #[must_use]
    pub fn new(layout: &Layout) -> Self {
        Self::with_backend(layout, gf::backend::best())
    }

    /// A coder with a backend from [`backend`](crate::backend), or of your own.
    #[must_use]
    pub fn with_backend(layout: &Layout, backend: Arc<dyn Backend>) -> Self {
        Self {
            layout: layout.clone(),
            backend,
            desks: Desks::new(),
        }
    }

    /// Its layout.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The name of its backend, such as `gfni-avx512`.
    #[must_use]
    pub fn backend_name(&self) -> &str {
        self.backend.name()
    }

    forward! {
        #[must_use]
        fn encode(data: &[u8]) -> Vec<Vec<u8>>;
        fn decode(data_len: usize, fragments: &[Option<impl AsRef<[u8]>>]) -> Result<Vec<u8>, Error>;
        fn repair(
            data_len: usize,
            fragments: &[Option<impl AsRef<[u8]>>],
            node: usize,
        ) -> Result<Vec<u8>, Error>;
        fn encode_into(data: &[u8], fragments: &mut [impl AsMut<[u8]>]) -> Result<(), Error>;
        fn encode_parity_into(data: &[u8], fragments: &mut [impl AsMut<[u8]>]) -> Result<(), Error>;
        fn decode_into(fragments: &[Option<impl AsRef<[u8]>>], data: &mut [u8]) -> Result<(), Error>;
        fn decode_missing_into(
            fragments: &[Option<impl AsRef<[u8]>>],
            data: &mut [u8],
        ) -> Result<(), Error>;
        fn repair_into(
            data_len: usize,
            fragments: &[Option<impl AsRef<[u8]>>],
            node: usize,
            fragment: &mut [u8],
        ) -> Result<(), Error>;
        fn encode_parity_vectored(
            pieces: &[impl AsRef<[u8]>],
            fragments: &mut [impl AsMut<[u8]>],
        ) -> Result<(), Error>;
        fn repair_many_into(
            data_len: usize,
            fragments: &[Option<impl AsRef<[u8]>>],
            targets: &mut [Option<impl AsMut<[u8]>>],
        ) -> Result<(), Error>;
        fn reconstruct(data_len: usize, fragments: &mut [impl Slot]) -> Result<(), Error>;
        fn reconstruct_data(data_len: usize, fragments: &mut [impl Slot]) -> Result<(), Error>;
        fn verify(data_len: usize, fragments: &[impl AsRef<[u8]>]) -> Result<bool, Error>;
        fn update(
            data_len: usize,
            offset: usize,
            old: &[u8],
            new: &[u8],
            fragments: &mut [Option<impl AsMut<[u8]>>],
        ) -> Result<(), Error>;
    }
}

// A coder that a panic has interrupted is replaced.
impl UnwindSafe for SharedCoder {}
impl RefUnwindSafe for SharedCoder {}

impl Debug for SharedCoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedCoder")
            .field("layout", &self.layout)
            .field("backend", &self.backend_name())
            .finish_non_exhaustive()
    }
}
