//! Memory that is kept between calls, so that a warm coder does not allocate.

/// Spare vectors. Taking and returning them in a fixed order gives each the same job every time.
#[derive(Debug)]
pub(super) struct Pool<T>(Vec<Vec<T>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Pool<T> {
    /// An empty vector. `U` is `T` with other lifetimes.
    pub(super) fn take<U>(&mut self) -> Vec<U> {
        recycle(self.0.pop().unwrap_or_default())
    }

    pub(super) fn give<U>(&mut self, vector: Vec<U>) {
        self.0.push(recycle(vector));
    }
}

impl Pool<u8> {
    /// At least `len` bytes of no particular value.
    pub(super) fn take_bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = self.0.pop().unwrap_or_default();
        if bytes.len() < len {
            bytes = vec![0; len];
        }
        bytes
    }

    pub(super) fn give_bytes(&mut self, bytes: Vec<u8>) {
        self.0.push(bytes);
    }
}

/// Empties a vector of borrows and keeps its memory for borrows of another lifetime. Collecting
/// reuses the allocation when the two types have one size.
#[inline]
pub(super) fn recycle<T, U>(mut vector: Vec<T>) -> Vec<U> {
    vector.clear();
    vector
        .into_iter()
        .map(|_| unreachable!("the vector is empty"))
        .collect()
}
