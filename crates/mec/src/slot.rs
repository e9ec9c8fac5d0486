//! The place of a shard or fragment that may be missing.

/// The place of a shard or fragment that is rebuilt in place if it is missing.
///
/// | Type | Present | Missing |
/// |---|---|---|
/// | `Option<Vec<u8>>`, or another owned buffer | `Some` | `None`, which becomes a new buffer |
/// | `(buffer, bool)` | `true` | `false`. The buffer must have the right length, and is overwritten |
///
/// The second allocates nothing. Its flag is never changed, so one list serves stripe after stripe.
pub trait Slot: sealed::Slot {}

impl<T: sealed::Slot> Slot for T {}

pub(crate) mod sealed {
    pub trait Slot {
        /// The bytes, if they are present.
        fn bytes(&self) -> Option<&[u8]>;

        /// The length of the buffer, if there is one.
        fn buffer_len(&self) -> Option<usize>;

        /// The buffer, which is made `len` bytes long if there is none.
        fn buffer(&mut self, len: usize) -> &mut [u8];
    }
}

impl<T: AsRef<[u8]> + AsMut<[u8]> + FromIterator<u8>> sealed::Slot for Option<T> {
    fn bytes(&self) -> Option<&[u8]> {
        self.as_ref().map(T::as_ref)
    }

    fn buffer_len(&self) -> Option<usize> {
        self.bytes().map(<[u8]>::len)
    }

    fn buffer(&mut self, len: usize) -> &mut [u8] {
        let zeros = || std::iter::repeat_n(0, len).collect();
        self.get_or_insert_with(zeros).as_mut()
    }
}

impl<T: AsRef<[u8]> + AsMut<[u8]>> sealed::Slot for (T, bool) {
    fn bytes(&self) -> Option<&[u8]> {
        self.1.then(|| self.0.as_ref())
    }

    fn buffer_len(&self) -> Option<usize> {
        Some(self.0.as_ref().len())
    }

    fn buffer(&mut self, _: usize) -> &mut [u8] {
        self.0.as_mut()
    }
}
