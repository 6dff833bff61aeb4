//! One page or extent, found by its id or by its place, and told for what it is.

use super::{Inspection, Level, Problems};
use crate::engine::State;
use crate::error::{Fallible, Result};
use crate::index::Tree;
use crate::index::page::{Body, Kind, LargeNode, TreePage};
use crate::pager::{Location, Object, PAGE_SIZE, Page, PageId, Place};
use crate::search::{describe, kind_of};

/// The name of a page's layout, if it has one.
pub fn layout_name(page: TreePage<'_>) -> Option<&'static str> {
    let layouts = [
        (Kind::Columns, "columns"),
        (Kind::Slotted, "slotted"),
        (Kind::Large, "large"),
        (Kind::FrontCoded, "front-coded"),
    ];
    let found = layouts.into_iter().find(|(kind, _)| page.is(*kind));
    found.map(|(_, name)| name)
}

/// A body, with the node that owns it.
#[derive(Clone, Copy)]
pub struct BodyView<'a> {
    /// Its extent.
    pub id: PageId,
    /// Its node.
    pub node: LargeNode<'a>,
    /// Its parts.
    pub body: Body<'a>,
}

impl<'a> BodyView<'a> {
    /// The body or draft `id` of `node`.
    pub fn of(tree: Tree<'a>, node: LargeNode<'a>, id: PageId) -> Fallible<Self> {
        tree.body(id).map(|body| Self { id, node, body })
    }

    fn is_draft(&self) -> bool {
        self.node.draft() == Some(self.id)
    }

    /// The name of its search structure, or `draft` while it is being built.
    pub fn kind(&self) -> String {
        match kind_of(self.body.index) {
            _ if self.is_draft() => "draft".into(),
            Ok(kind) => kind.to_string(),
            Err(_) => "unknown".into(),
        }
    }

    /// Named facts about its search structure. A draft has none yet.
    pub fn facts(&self) -> Vec<(&'static str, u64)> {
        match self.is_draft() {
            true => Vec::new(),
            false => describe(self.body.heads, self.body.index),
        }
    }

    /// The body with this id. Only a node's word makes an extent a body, never its own bytes.
    fn find(state: &'a State, id: PageId) -> Option<Fallible<Self>> {
        state.catalog.tables().find_map(|(_, definition)| {
            let tree = state.tree(definition.table);
            (1..=tree.state.height)
                .flat_map(|height| Level::new(tree, height, &[]).flatten())
                .filter(|page| page.is(Kind::Large))
                .map(LargeNode)
                .find(|node| node.extents().contains(&id))
                .map(|node| Self::of(tree, node, id))
        })
    }
}

/// What some bytes are.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    /// A bucket or a node. It may be damaged, and then its fields mean little.
    Page(TreePage<'a>),
    /// A large node's body or draft.
    Body(BodyView<'a>),
    /// An extent that no node claims.
    LargeValue,
    /// Nothing that can be decoded.
    Unknown,
}

/// What an id or a place holds.
pub struct Item<'a> {
    /// Where the checkpoint has it. `None` if the log has changed it since, or it was not sought by id.
    pub stored: Option<Location>,
    /// Its bytes, as far as they can be found.
    pub bytes: &'a [u8],
    /// What they are.
    pub content: Content<'a>,
}

impl<'a> Item<'a> {
    /// What has this id in `state`, even if it fails its checksum. `None` if the id is not in use.
    pub fn with_id(state: &'a State, id: PageId, problems: &mut Problems) -> Option<Self> {
        let pages = state.version.pages();
        if id == PageId::NONE || id.0 >= pages.id_limit() {
            return None;
        }
        let stored = pages.base().location(id).ok().flatten();
        let stored = stored.filter(|_| !pages.is_in_memory(id));
        let (bytes, content) = match problems.absorb(pages.object(id)) {
            Some(None) => return None,
            Some(Some(Object::Page(page))) => (&page[..], Content::Page(TreePage(page))),
            Some(Some(Object::Extent(bytes))) => match BodyView::find(state, id) {
                Some(body) => (
                    bytes,
                    problems
                        .absorb(body)
                        .map_or(Content::Unknown, Content::Body),
                ),
                None => (bytes, Content::LargeValue),
            },
            None => match stored.and_then(|entry| Some((entry, pages.base().unverified(id)?))) {
                Some((entry, bytes)) if entry.is_extent() => (bytes, Content::Unknown),
                Some((_, bytes)) => (bytes, guess(bytes)),
                None => (&[][..], Content::Unknown),
            },
        };
        Some(Self {
            stored,
            bytes,
            content,
        })
    }

    /// What lies at a place of the data file, unverified and perhaps long dead. It needs no
    /// header. `None` if the file ends before it.
    pub fn at_place(
        inspection: &Inspection,
        place: Place,
        buffer: &'a mut Page,
    ) -> Result<Option<Self>> {
        let len = inspection.file.file().read_at(place.offset(), buffer)?;
        let bytes = &buffer[..len];
        Ok((len > 0).then(|| Self {
            stored: None,
            bytes,
            content: guess(bytes),
        }))
    }
}

/// Takes unverified bytes for a page if they name a layout.
fn guess(bytes: &[u8]) -> Content<'_> {
    match bytes.first_chunk::<PAGE_SIZE>().map(TreePage) {
        Some(page) if layout_name(page).is_some() => Content::Page(page),
        _ => Content::Unknown,
    }
}
