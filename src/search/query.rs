//! One search in progress: checked reads of an untrusted index, and the last step among the keys.

use zerocopy::{FromBytes, Immutable, KnownLayout, Unaligned};

use super::lanes::Lanes;
use super::limits::WINDOW;

/// Sixteen little-endian keys.
pub(super) type Window = [u8; 8 * WINDOW];

/// Is told of each memory access that must wait for the one before. `()` ignores them for free.
pub(super) trait Probes: Copy {
    fn count(self);
}

impl Probes for () {
    #[inline]
    fn count(self) {}
}

/// The `T` at byte `offset`, unless it would pass the end.
#[inline]
pub(super) fn read<T>(bytes: &[u8], offset: usize) -> Option<&T>
where
    T: FromBytes + KnownLayout + Immutable + Unaligned,
{
    T::ref_from_bytes(bytes.get(offset..offset.wrapping_add(size_of::<T>()))?).ok()
}

/// A search for the rank of `x`.
#[derive(Clone, Copy)]
pub(super) struct Query<'a, L, P> {
    pub lanes: L,
    pub keys: &'a [[u8; 8]],
    pub index: &'a [u8],
    pub x: u64,
    pub probes: P,
}

impl<'a, L: Lanes, P: Probes> Query<'a, L, P> {
    /// Reads the index, as one probe.
    #[inline]
    pub fn probe<T>(self, offset: usize) -> Option<&'a T>
    where
        T: FromBytes + KnownLayout + Immutable + Unaligned,
    {
        self.probes.count();
        read(self.index, offset)
    }

    /// The 16 keys from `start`, and where they start: earlier, if they would pass the end.
    #[inline]
    pub fn window(self, start: usize) -> Option<(usize, &'a Window)> {
        let start = start.min(self.keys.len().checked_sub(WINDOW)?);
        let window = self.keys.get(start..start + WINDOW)?;
        Some((start, window.as_flattened().first_chunk()?))
    }

    /// The rank, given that it lies in `start..=start + 16`. `None` if there are under 16 keys.
    #[inline(always)]
    pub fn rank_from(self, start: usize) -> Option<usize> {
        let (start, window) = self.window(start)?;
        self.probes.count();
        Some(start + self.lanes.count_le_sorted(window, self.x))
    }

    /// The rank among at most 16 keys.
    #[inline(always)]
    pub fn rank_among_few(self) -> usize {
        if let Some(rank) = self.rank_from(0) {
            return rank;
        }
        self.probes.count();
        let at_most = |key: &&[u8; 8]| u64::from_le_bytes(**key) <= self.x;
        self.keys.iter().take(WINDOW - 1).filter(at_most).count()
    }
}
