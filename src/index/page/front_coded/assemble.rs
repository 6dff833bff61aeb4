//! Writing a front-coded node afresh, from stretches of others.

use std::ops::Range;

use super::node::{FrontCoded, encode};
use crate::index::page::access::{Misfit, bytes_at, write_at};
use crate::index::page::fences::Fences;
use crate::index::page::header::PageHeader;
use crate::index::page::view::TreePage;
use crate::pager::Page;

/// A node whose count is set, and whose first `filled` slots are written.
struct Assembly {
    page: Box<Page>,
    filled: usize,
    suffix_bytes: usize,
}

impl Assembly {
    fn node(&self) -> FrontCoded<'_> {
        FrontCoded(TreePage(&self.page))
    }

    /// Adds slots and their suffixes. `ends` are where those end, counted from `origin`.
    fn append(
        &mut self,
        words: &[u8],
        (ends, origin): (&[u8], usize),
        suffixes: &[u8],
    ) -> Result<(), Misfit> {
        let node = self.node();
        let ends_at = node.ends_offset() + 2 * self.filled;
        let suffixes_at = node.suffixes_offset() + self.suffix_bytes;
        let words_at = node.0.area() + 8 * self.filled;
        write_at(&mut self.page, suffixes_at, suffixes)?;
        write_at(&mut self.page, words_at, words)?;
        let shift = self.suffix_bytes.wrapping_sub(origin) as u16;
        let new_ends = self.page[ends_at..].as_chunks_mut().0;
        for (new, old) in new_ends.iter_mut().zip(ends.as_chunks().0) {
            *new = u16::from_le_bytes(*old).wrapping_add(shift).to_le_bytes();
        }
        self.filled += words.len() / 8;
        self.suffix_bytes += suffixes.len();
        Ok(())
    }

    /// Only the first separator gets a new predecessor, so the others are copied as they are.
    fn extend(&mut self, source: FrontCoded<'_>, slots: Range<usize>) -> Result<(), Misfit> {
        debug_assert!(!slots.is_empty() && slots.end <= source.0.count());
        let previous = self
            .filled
            .checked_sub(1)
            .map(|last| self.node().separator(last));
        let first = source.separator(slots.start);
        let (word, suffix) = encode(previous.as_deref(), &first, source.child(slots.start));
        let end = (suffix.len() as u16).to_le_bytes();
        self.append(&word.to_le_bytes(), (&end, 0), suffix)?;
        let (page, rest) = (source.0, slots.start + 1..slots.end);
        let words = bytes_at(page.0, page.area() + 8 * rest.start, 8 * rest.len());
        let ends = source.ends_offset() + 2 * rest.start;
        let ends = bytes_at(page.0, ends, 2 * rest.len());
        self.append(
            words,
            (ends, source.end(slots.start)),
            source.suffixes(rest),
        )
    }
}

/// A node with the id and links of `header`, and the given slots of each source in order.
pub(in crate::index::page) fn assemble(
    header: PageHeader,
    fences: Fences<'_>,
    sources: &[(TreePage<'_>, Range<usize>)],
) -> Result<Box<Page>, Misfit> {
    let mut page = header.blank_page(fences)?;
    let count: usize = sources.iter().map(|(_, slots)| slots.len()).sum();
    let room = TreePage(&page).fill().room;
    if count * FrontCoded(TreePage(&page)).weight_of(0) > room {
        return Err("the children do not fit");
    }
    PageHeader::of_mut(&mut page).count = (count as u16).into();
    let mut assembly = Assembly {
        page,
        filled: 0,
        suffix_bytes: 0,
    };
    for (source, slots) in sources.iter().filter(|(_, slots)| !slots.is_empty()) {
        assembly.extend(FrontCoded(*source), slots.clone())?;
    }
    let load = assembly.node().load();
    if load > room {
        return Err("the separators do not fit");
    }
    PageHeader::of_mut(&mut assembly.page).load = (load as u16).into();
    Ok(assembly.page)
}
