//! The page of a large node: the list of its children, as pieces.
//!
//! A piece is either one child, or a stretch of an immutable [`Body`](super::Body). A change to the
//! node cuts a piece and adds one, and a rebuild merges the pieces into one again. Neither the
//! page nor a body holds whole separators: where their integer heads tie, the children's own low
//! fences decide. So a node's size does not depend on the length of its keys.

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::access::{Misfit, array_at, write_at};
use super::fences::Fences;
use super::header::PageHeader;
use super::rank::Heads;
use super::view::TreePage;
use crate::pager::{Page, PageId};
use crate::search::{Lanes, MAX_KEYS};

/// The pieces that fit beside the two longest fences.
pub(super) const MAX_PIECES: usize = 96;
const LANES: usize = 16;
const IN_BODY: u16 = 1;
const DRAFTED: u16 = 2;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct StoredPiece {
    target: U32,
    start: U16,
    index: U16,
    draft_index: U16,
    flags: U16,
}

const PIECE_LEN: usize = size_of::<StoredPiece>();
const _: () = assert!(PIECE_LEN == 12);

/// Where a piece's children are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// It is this one child.
    Child(PageId),
    /// In a body.
    Body {
        /// The body's extent.
        id: PageId,
        /// The first child's index in it.
        index: usize,
    },
}

/// Consecutive children of a large node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// The first eight bytes of the first child's low fence. A node's first piece has 0.
    pub head: u64,
    /// How many children.
    pub len: usize,
    /// Where they are listed.
    pub source: Source,
    /// The first child's index in the body being built, if that will list these children.
    pub draft_index: Option<usize>,
}

impl Piece {
    /// The body that it uses.
    pub fn body(&self) -> Option<PageId> {
        match self.source {
            Source::Body { id, .. } => Some(id),
            Source::Child(_) => None,
        }
    }
}

/// A view of a large node's page.
#[derive(Clone, Copy)]
pub struct LargeNode<'a>(pub TreePage<'a>);

impl<'a> LargeNode<'a> {
    /// What a piece takes in the page, with its head.
    #[cfg(feature = "unstable")]
    pub const PIECE_BYTES: usize = 8 + PIECE_LEN;

    /// The body being built.
    pub fn draft(self) -> Option<PageId> {
        PageId(self.0.header().draft.get()).some()
    }

    #[inline]
    fn stored(self, piece: usize) -> &'a StoredPiece {
        zerocopy::transmute_ref!(array_at::<PIECE_LEN>(
            self.0.0,
            self.0.area() + 8 * MAX_PIECES + PIECE_LEN * piece
        ))
    }

    #[inline]
    pub(crate) fn head(self, piece: usize) -> u64 {
        u64::from_le_bytes(*array_at(self.0.0, self.0.area() + 8 * piece))
    }

    /// The position of a piece's first child. After the last piece, the number of children.
    #[inline]
    pub fn start(self, piece: usize) -> usize {
        let stored = self.stored(piece).start.get().into();
        std::hint::select_unpredictable(piece < self.0.count(), stored, self.degree())
    }

    /// The number of children.
    #[inline]
    pub fn degree(self) -> usize {
        self.0.header().degree.get() as usize
    }

    /// Where a piece's children are listed.
    #[inline]
    pub fn source(self, piece: usize) -> Source {
        let stored = self.stored(piece);
        let target = PageId(stored.target.get());
        match stored.flags.get() & IN_BODY {
            0 => Source::Child(target),
            _ => Source::Body {
                id: target,
                index: stored.index.get().into(),
            },
        }
    }

    /// One piece.
    #[inline]
    pub fn piece(self, piece: usize) -> Piece {
        let stored = self.stored(piece);
        Piece {
            head: self.head(piece),
            len: self.start(piece + 1).saturating_sub(self.start(piece)),
            source: self.source(piece),
            draft_index: (stored.flags.get() & DRAFTED != 0)
                .then(|| stored.draft_index.get().into()),
        }
    }

    /// All pieces, in order.
    pub fn pieces(self) -> impl Iterator<Item = Piece> + 'a {
        (0..self.0.count()).map(move |piece| self.piece(piece))
    }

    /// The extents that the node owns: its bodies, then its draft.
    pub fn extents(self) -> Vec<PageId> {
        let mut bodies: Vec<_> = self.pieces().filter_map(|piece| piece.body()).collect();
        bodies.sort_unstable();
        bodies.dedup();
        bodies.extend(self.draft());
        bodies
    }

    /// The piece that holds the child at `position`.
    pub fn piece_at(self, position: usize) -> usize {
        (1..self.0.count())
            .take_while(|&piece| self.start(piece) <= position)
            .count()
    }

    /// Whether the node could split before piece `boundary`: no body serves both sides, and the
    /// draft lists nothing after it.
    pub fn divides_at(self, boundary: usize) -> bool {
        let on_left = |body| {
            self.pieces()
                .take(boundary)
                .any(|piece| piece.body() == Some(body))
        };
        self.pieces()
            .skip(boundary)
            .all(|piece| piece.draft_index.is_none() && !piece.body().is_some_and(on_left))
    }

    /// A large node's page with the id and links of `header`.
    pub fn build(
        mut header: PageHeader,
        fences: Fences<'_>,
        pieces: &[Piece],
        draft: Option<PageId>,
    ) -> Result<Box<Page>, Misfit> {
        let degree: usize = pieces.iter().map(|piece| piece.len).sum();
        if !(1..=MAX_PIECES).contains(&pieces.len()) || degree > MAX_KEYS {
            return Err("a large node would have no children, too many, or too many pieces");
        }
        header.degree = (degree as u32).into();
        header.draft = draft.unwrap_or_default().0.into();
        let mut page = header.blank_page(fences)?;
        PageHeader::of_mut(&mut page).count = (pieces.len() as u16).into();
        let (area, mut start) = (TreePage(&page).area(), 0);
        for (number, piece) in pieces.iter().enumerate() {
            let (target, index, flag) = match piece.source {
                Source::Child(child) => (child, 0, 0),
                Source::Body { id, index } => (id, index, IN_BODY),
            };
            let draft_index = draft.and(piece.draft_index);
            let stored = StoredPiece {
                target: target.0.into(),
                start: (start as u16).into(),
                index: (index as u16).into(),
                draft_index: (draft_index.unwrap_or(0) as u16).into(),
                flags: (flag | draft_index.map_or(0, |_| DRAFTED)).into(),
            };
            let head = if number == 0 { 0 } else { piece.head };
            write_at(&mut page, area + 8 * number, &head.to_le_bytes())?;
            write_at(
                &mut page,
                area + 8 * MAX_PIECES + PIECE_LEN * number,
                stored.as_bytes(),
            )?;
            start += piece.len;
        }
        Ok(page)
    }
}

impl Heads for LargeNode<'_> {
    #[inline]
    fn at(self, piece: usize) -> u64 {
        self.head(piece)
    }

    #[inline(always)]
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize {
        let (count, mut at_most, mut first) = (self.0.count(), 0, 0);
        loop {
            at_most += lanes.count_le(
                array_at(self.0.0, self.0.area() + 8 * first),
                (count - first).min(LANES),
                head,
            );
            first += LANES;
            if first >= count {
                return at_most;
            }
        }
    }
}
