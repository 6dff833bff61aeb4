//! Changes to the bytes of an image, aimed at the parts that are in use.

use std::collections::BTreeMap;
use std::ops::Range;

use arbitrary::Arbitrary;
use fingertip::unstable::pager::PAGE_SIZE;

use super::image::{Files, Image};

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Part {
    Page(u8),
    /// A page too, but each kind of page is as likely as another.
    RarePage(u8),
    Table(u8),
    Record(u8),
    Headers,
    /// Any page's worth of either file.
    Anywhere {
        in_log: bool,
        page: u8,
    },
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Harm {
    Set(u8),
    Add(i8),
    SetWord(u32),
    /// Eight bytes of all zeros or all ones.
    Fill(bool),
    /// Bytes from a nearby place in the same part.
    Repeat {
        from: i8,
        len: u8,
    },
    /// The same bytes of another page.
    Borrow {
        page: u8,
        len: u8,
    },
    Truncate,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Mutation {
    pub part: Part,
    /// Counts only bytes near one that is not zero, since most of a page is unused.
    pub at: u16,
    pub harm: Harm,
}

impl Mutation {
    pub fn apply(self, image: &Image, files: &mut Files) {
        let page = |nth: u8| image.pages[usize::from(nth) % image.pages.len()].1.clone();
        let (file, part) = match self.part {
            Part::Record(nth) if !image.records.is_empty() => (
                &mut files.log,
                image.records[usize::from(nth) % image.records.len()].clone(),
            ),
            Part::Page(nth) | Part::Record(nth) => (&mut files.data, page(nth)),
            Part::RarePage(nth) => (&mut files.data, rare_page(image, nth)),
            Part::Table(nth) => (
                &mut files.data,
                image.tables[usize::from(nth) % image.tables.len()].clone(),
            ),
            Part::Headers => (&mut files.data, 0..PAGE_SIZE),
            Part::Anywhere { in_log, page } => {
                let file = if in_log {
                    &mut files.log
                } else {
                    &mut files.data
                };
                let start = usize::from(page) % (file.len() / PAGE_SIZE + 1) * PAGE_SIZE;
                (file, start..start + PAGE_SIZE)
            }
        };
        let words = file
            .get(part.clone())
            .unwrap_or_default()
            .chunks(8)
            .enumerate();
        let used: Vec<_> = words
            .filter(|(_, word)| word.iter().any(|&byte| byte != 0))
            .collect();
        let nth = usize::from(self.at) / 8 % used.len().max(1);
        let at =
            part.start + used.get(nth).map_or(0, |(word, _)| word * 8) + usize::from(self.at) % 8;
        let copy =
            |from: usize, len: u8| file.iter().skip(from).take(len.into()).copied().collect();
        let bytes: Vec<u8> = match self.harm {
            Harm::Set(byte) => vec![byte],
            Harm::Add(delta) => vec![
                file.get(at)
                    .map_or(0, |byte| byte.wrapping_add_signed(delta / 16)),
            ],
            Harm::SetWord(word) => word.to_le_bytes().into(),
            Harm::Fill(ones) => vec![if ones { 0xff } else { 0 }; 8],
            Harm::Repeat { from, len } => copy(at.saturating_add_signed(from.into()), len % 17),
            Harm::Borrow { page: nth, len } => copy(page(nth).start + (at - part.start), len),
            Harm::Truncate => return file.truncate(at),
        };
        file.iter_mut()
            .skip(at)
            .zip(bytes)
            .for_each(|(old, new)| *old = new);
        if matches!(self.part, Part::Headers) && file.len() >= 2 * PAGE_SIZE {
            file.copy_within(..PAGE_SIZE, PAGE_SIZE);
        }
    }
}

/// Picks a kind of page first and then a page of it, so that nodes and bodies come up often.
fn rare_page(image: &Image, nth: u8) -> Range<usize> {
    let mut kinds = BTreeMap::<_, Vec<_>>::new();
    for (id, span) in &image.pages {
        // A tree page holds its own id, and starts with its layout, height and table.
        let page = &image.files.data[span.start..];
        let is_in_tree = page[8..12] == id.to_le_bytes();
        let kind = is_in_tree.then(|| (page[0], page[1], page[4]));
        kinds.entry(kind).or_default().push(span);
    }
    let (nth, kinds): (_, Vec<_>) = (usize::from(nth), kinds.into_values().collect());
    let spans = &kinds[nth % kinds.len()];
    spans[nth / kinds.len() % spans.len()].clone()
}
