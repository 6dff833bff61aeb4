//! How full a sorted page is.

use super::fences::Fences;
use super::header::{Kind, ROOM};
use super::view::TreePage;

/// The fullness of a full page, in tenths.
const FULL: usize = 20;

/// How full a page is: in entries for columns, and in bytes for the other layouts.
#[derive(Clone, Copy, Debug)]
pub struct Fill {
    /// The weight of its entries.
    pub used: usize,
    /// The weight that it can hold.
    pub room: usize,
}

impl Fill {
    /// The paper's measure, in which a full page is 2.0.
    pub fn fullness(self) -> f64 {
        2.0 * self.used as f64 / self.room.max(1) as f64
    }

    /// The weight at which the fullness is `tenths` / 10.
    #[inline]
    pub fn at(self, tenths: usize) -> usize {
        self.room * tenths / FULL
    }

    /// Whether the fullness is below `tenths` / 10, with no rounding.
    #[inline]
    pub fn is_below(self, tenths: usize) -> bool {
        self.used * FULL < self.room * tenths
    }

    /// Whether the fullness is above `tenths` / 10, with no rounding.
    #[inline]
    pub fn is_above(self, tenths: usize) -> bool {
        self.used * FULL > self.room * tenths
    }
}

impl TreePage<'_> {
    /// How full it is.
    #[inline]
    pub fn fill(self) -> Fill {
        let header = self.header();
        match self.is(Kind::Columns) {
            true => Fill {
                used: self.count(),
                room: header.capacity.get().into(),
            },
            false => Fill {
                used: header.load.get().into(),
                room: room_beside(header.low_len.get().into(), header.high_len.get().into()),
            },
        }
    }

    /// The weight that a page of this layout could hold between other fences.
    pub fn room_between(self, fences: Fences<'_>) -> usize {
        match self.is(Kind::Columns) {
            true => self.fill().room,
            false => room_beside(fences.low.len(), fences.high.map_or(0, <[u8]>::len)),
        }
    }
}

#[inline]
fn room_beside(low_len: usize, high_len: usize) -> usize {
    ROOM.saturating_sub(low_len + high_len)
}
