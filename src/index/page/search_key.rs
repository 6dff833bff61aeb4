//! The two forms of a key being sought.

/// The key being sought. Searches are compiled once for each form.
pub(crate) trait SearchKey: Copy {
    /// The key, if it is a [`Word`].
    fn word(self) -> Option<u64>;

    /// Calls `work` with the key's bytes.
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T;
}

/// A key of eight bytes in a table of such keys. It is its own head, so it never ties.
#[derive(Clone, Copy)]
pub(crate) struct Word(pub u64);

impl SearchKey for Word {
    #[inline]
    fn word(self) -> Option<u64> {
        Some(self.0)
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(&self.0.to_be_bytes())
    }
}

impl SearchKey for &[u8] {
    #[inline]
    fn word(self) -> Option<u64> {
        None
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(self)
    }
}
