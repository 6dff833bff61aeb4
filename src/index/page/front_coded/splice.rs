//! Changing a front-coded node in place. The separator after a change is coded afresh too.

use std::ops::Range;

use super::node::{FrontCoded, encode};
use crate::index::page::access::{Misfit, write_at};
use crate::index::page::header::PageHeader;
use crate::index::page::view::TreePage;
use crate::pager::{PAGE_SIZE, Page, PageId};

/// New slots for a stretch of a node.
pub(in crate::index::page) struct Splice {
    replaced: Range<usize>,
    /// Each slot with the length of its suffix.
    slots: Vec<(u64, usize)>,
    suffixes: Vec<u8>,
    /// The node's weight afterwards.
    load: usize,
}

impl Splice {
    /// Replaces the children at `removed`, which the node has, by at most one with its low fence.
    pub fn plan(
        page: TreePage<'_>,
        removed: Range<usize>,
        added: Option<(&[u8], PageId)>,
    ) -> Result<Self, Misfit> {
        debug_assert!(removed.start <= removed.end && removed.end <= page.count());
        let node = FrontCoded(page);
        let before = removed
            .start
            .checked_sub(1)
            .map(|slot| node.separator(slot));
        let after = (removed.end < page.count())
            .then(|| (node.separator(removed.end), node.child(removed.end)));
        let replaced = removed.start..removed.end + usize::from(after.is_some());
        let lost: usize = replaced.clone().map(|slot| node.weight(slot)).sum();
        let mut splice = Self {
            replaced,
            slots: Vec::new(),
            suffixes: Vec::new(),
            load: page.fill().used.saturating_sub(lost),
        };
        let mut previous = before.as_deref();
        let after = after.as_ref().map(|(low, child)| (&low[..], *child));
        for (low, child) in added.into_iter().chain(after) {
            let (word, suffix) = encode(previous, low, child);
            splice.slots.push((word, suffix.len()));
            splice.suffixes.extend(suffix);
            splice.load += node.weight_of(suffix.len());
            previous = Some(if previous.is_some() { low } else { page.low() });
        }
        match splice.load <= page.fill().room {
            true => Ok(splice),
            false => Err("the separators do not fit"),
        }
    }

    /// Makes the change in the page that it was planned for.
    pub fn apply(&self, page: &mut Page) -> Result<(), Misfit> {
        let (node, Range { start, end }) = (FrontCoded(TreePage(page)), self.replaced.clone());
        let (area, old_count) = (node.0.area(), node.0.count());
        let (count, new_end) = (
            old_count - (end - start) + self.slots.len(),
            start + self.slots.len(),
        );
        let (old_ends, ends) = (node.ends_offset(), area + 8 * count);
        let (old_suffixes, suffixes) = (node.suffixes_offset(), ends + 2 * count);
        let [kept, old_next, total] =
            [start, end, old_count].map(|slot| node.suffix_bytes_before(slot));
        let next = kept + self.suffixes.len();
        shift(
            page,
            [
                (area + 8 * end..old_ends + 2 * start, area + 8 * new_end),
                (old_ends + 2 * end..old_suffixes + kept, ends + 2 * new_end),
                (
                    old_suffixes + old_next..old_suffixes + total,
                    suffixes + next,
                ),
            ],
        )?;
        write_at(page, suffixes + kept, &self.suffixes)?;
        let mut so_far = kept;
        for (slot, &(word, len)) in (start..).zip(&self.slots) {
            so_far += len;
            write_at(page, area + 8 * slot, &word.to_le_bytes())?;
            write_at(page, ends + 2 * slot, &(so_far as u16).to_le_bytes())?;
        }
        let growth = next.wrapping_sub(old_next) as u16;
        let later_ends = page
            .get_mut(ends + 2 * new_end..suffixes)
            .filter(|_| growth != 0);
        for end in later_ends.unwrap_or_default().as_chunks_mut().0 {
            *end = u16::from_le_bytes(*end).wrapping_add(growth).to_le_bytes();
        }
        let header = PageHeader::of_mut(page);
        (header.count, header.load) = ((count as u16).into(), (self.load as u16).into());
        Ok(())
    }
}

/// Moves stretches to new starts. They are in order before and after, and none overwrites another.
fn shift(page: &mut Page, moves: [(Range<usize>, usize); 3]) -> Result<(), Misfit> {
    let leftwards = moves.iter().filter(|(from, to)| *to < from.start);
    let rightwards = moves.iter().rev().filter(|(from, to)| *to > from.start);
    for (from, to) in leftwards.chain(rightwards) {
        if from.start > from.end || from.end.max(to + from.len()) > PAGE_SIZE {
            return Err("the separators leave the page");
        }
        page.copy_within(from.clone(), *to);
    }
    Ok(())
}
