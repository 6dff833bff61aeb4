//! Reading a front-coded node, and coding one separator.

use std::ops::Range;

use crate::index::page::access::{array_at, bytes_at};
use crate::index::page::view::TreePage;
use crate::pager::PageId;
use crate::search::{Lanes, common_prefix, head};

const SYMBOL_LEN: usize = 3;
/// Separators that share more symbols than this store the others again.
const MOST_SHARED: usize = u8::MAX as usize;
const CHILD_BITS: u32 = 32;
/// What a separator takes beside its suffix and its child's id.
pub(in crate::index::page) const OVERHEAD: usize = 6;
const LANES: usize = 16;

/// The symbols that count as shared when `bytes` are.
#[inline]
fn symbols(bytes: usize) -> usize {
    (bytes / SYMBOL_LEN).min(MOST_SHARED)
}

/// The top half of the slot of `key`, if it shares `shared` symbols with the separator before.
#[inline]
fn label(key: &[u8], shared: usize) -> u64 {
    ((MOST_SHARED - shared) as u64) << 24 | head(key, SYMBOL_LEN * shared) >> 40
}

/// The slot and the suffix that list `child` under `key`, after the separator `previous` if any.
pub(in crate::index::page) fn encode<'k>(
    previous: Option<&[u8]>,
    key: &'k [u8],
    child: PageId,
) -> (u64, &'k [u8]) {
    let (shared, key) = match previous {
        Some(previous) => (symbols(common_prefix(previous, key)), key),
        None => (0, &[][..]),
    };
    (
        label(key, shared) << CHILD_BITS | u64::from(child.0),
        &key[SYMBOL_LEN * shared..],
    )
}

/// A view of such a node.
#[derive(Clone, Copy)]
pub(in crate::index::page) struct FrontCoded<'a>(pub TreePage<'a>);

impl<'a> FrontCoded<'a> {
    #[inline]
    pub fn word(self, slot: usize) -> u64 {
        u64::from_le_bytes(*array_at(self.0.0, self.0.area() + 8 * slot))
    }

    #[inline]
    pub fn child(self, slot: usize) -> PageId {
        PageId(self.word(slot) as u32)
    }

    /// Where the suffix in `slot` starts in its separator.
    pub fn shared_bytes(self, slot: usize) -> usize {
        SYMBOL_LEN * (MOST_SHARED - (self.word(slot) >> 56) as usize)
    }

    #[inline]
    pub(super) fn ends_offset(self) -> usize {
        self.0.area() + 8 * self.0.count()
    }

    #[inline]
    pub(super) fn suffixes_offset(self) -> usize {
        self.ends_offset() + 2 * self.0.count()
    }

    /// The bytes of all suffixes up to the one in `slot`.
    #[inline]
    pub(super) fn end(self, slot: usize) -> usize {
        u16::from_le_bytes(*array_at(self.0.0, self.ends_offset() + 2 * slot)).into()
    }

    pub(super) fn suffix_bytes_before(self, slot: usize) -> usize {
        slot.checked_sub(1).map_or(0, |last| self.end(last))
    }

    /// What a separator weighs with a suffix of `len` bytes.
    pub(super) fn weight_of(self, len: usize) -> usize {
        self.0.header().weight(OVERHEAD + len + size_of::<PageId>())
    }

    /// What the separator in `slot` weighs.
    pub fn weight(self, slot: usize) -> usize {
        self.weight_of(self.suffix(slot).len())
    }

    /// The weight of all separators.
    pub fn load(self) -> usize {
        (0..self.0.count()).map(|slot| self.weight(slot)).sum()
    }

    /// The suffixes in `slots`, which come after the first, joined.
    #[inline(always)]
    pub(super) fn suffixes(self, slots: Range<usize>) -> &'a [u8] {
        debug_assert!(slots.start > 0, "the first separator has no suffix");
        let start = self.end(slots.start - 1);
        let len = self.end(slots.end - 1).saturating_sub(start);
        bytes_at(self.0.0, self.suffixes_offset() + start, len)
    }

    pub fn suffix(self, slot: usize) -> &'a [u8] {
        match slot {
            0 => &[],
            _ => self.suffixes(slot..slot + 1),
        }
    }

    pub fn has_bare_first_slot(self) -> bool {
        self.end(0) == 0 && self.word(0) >> CHILD_BITS == label(&[], 0)
    }

    /// The whole separator in `slot`, put together from its end.
    pub fn separator(self, slot: usize) -> Vec<u8> {
        if slot == 0 {
            return self.0.low().to_vec();
        }
        let mut key = vec![0; self.shared_bytes(slot) + self.suffix(slot).len()];
        let mut missing = &mut key[..];
        for slot in (1..=slot).rev() {
            // Most separators share all that is missing with the one before.
            if self.shared_bytes(slot) >= missing.len() {
                continue;
            }
            let (rest, part) = missing.split_at_mut(self.shared_bytes(slot));
            fill(part, self.suffix(slot));
            missing = rest;
            if missing.len() <= self.0.prefix() {
                break;
            }
        }
        fill(missing, self.0.low());
        key
    }

    /// The last slot whose separator is at most `key`, which lies within the node's range.
    ///
    /// The scan stands on a separator that is at most the key, and knows how many symbols the two
    /// share. A later one is below the key if it shares more with its own predecessor, or as many
    /// and has a smaller symbol next: that is, if its label is smaller. Only equal labels need a
    /// look at the suffix.
    #[inline(always)]
    pub fn route(self, lanes: impl Lanes, key: &[u8]) -> usize {
        let (page, count) = (self.0, self.0.count());
        let (mut slot, mut shared) = (1, symbols(lanes.common_prefix(key, page.low())));
        loop {
            let sought = label(key, shared);
            while slot < count {
                let slots = array_at(page.0, page.area() + 8 * slot);
                let passed = lanes.leading_below(slots, sought << CHILD_BITS);
                if passed < LANES {
                    slot += passed;
                    break;
                }
                slot += LANES;
            }
            if slot >= count || self.word(slot) >> CHILD_BITS != sought {
                return slot.min(count).saturating_sub(1);
            }
            let suffix = self.suffixes(slot..slot + 1);
            let rest = key.get(SYMBOL_LEN * shared..).unwrap_or_default();
            if lanes.compare(suffix, rest).is_gt() {
                return slot - 1;
            }
            shared = symbols(SYMBOL_LEN * shared + lanes.common_prefix(suffix, rest));
            slot += 1;
        }
    }
}

/// Copies as much as both have.
fn fill(target: &mut [u8], source: &[u8]) {
    let len = target.len().min(source.len());
    target[..len].copy_from_slice(&source[..len]);
}
