//! One file's bytes: in the cache, on the device, and the changes between the two.

use std::io;

use rand::Rng;
use rand::rngs::SmallRng;

use super::unreadable::Unreadable;
use super::view::View;
use crate::disk::Mapping;

const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct InodeId(pub u64);

#[derive(Clone, Debug)]
enum Change {
    Write { offset: usize, bytes: Vec<u8> },
    Resize(usize),
}

impl Change {
    fn apply(&self, content: &mut Vec<u8>) {
        match self {
            Self::Write { offset, bytes } => {
                let end = offset + bytes.len();
                content.resize(content.len().max(end), 0);
                content[*offset..end].copy_from_slice(bytes);
            }
            Self::Resize(len) => content.resize(*len, 0),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Inode {
    cached: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
    pub unreadable: Unreadable,
    /// The copies of the cache that the running process has mapped.
    views: Vec<View>,
}

impl Inode {
    pub fn fork(&self) -> Self {
        Self {
            cached: self.cached.clone(),
            durable: self.durable.clone(),
            unsynced: self.unsynced.clone(),
            unreadable: self.unreadable.clone(),
            views: Vec::new(),
        }
    }

    pub fn content(&self) -> &[u8] {
        &self.cached
    }

    pub fn write(&mut self, offset: usize, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            (self.unreadable).remove(offset as u64..(offset + bytes.len()) as u64);
            self.change(Change::Write { offset, bytes });
        }
    }

    pub fn resize(&mut self, len: usize) {
        self.unreadable.remove(len as u64..u64::MAX);
        self.change(Change::Resize(len));
    }

    /// Durably replaces the content.
    pub fn replace(&mut self, content: &[u8]) {
        self.resize(content.len());
        self.write(0, content.to_vec());
        self.sync();
    }

    fn change(&mut self, change: Change) {
        change.apply(&mut self.cached);
        self.views.retain(View::is_mapped);
        for view in &mut self.views {
            view.resize(self.cached.len());
            if let Change::Write { offset, bytes } = &change {
                view.write(*offset, bytes);
            }
        }
        self.unsynced.push(change);
    }

    pub fn map(&mut self, len: usize) -> io::Result<Mapping> {
        if let Some(mapping) = self.views.iter().find_map(|view| view.map(len)) {
            return Ok(mapping);
        }
        let (view, mapping) = View::new(&self.cached, len)?;
        self.views.push(view);
        Ok(mapping)
    }

    /// Leaves existing mappings as they are for good.
    pub fn freeze_mappings(&mut self) {
        self.views.clear();
    }

    pub fn sync(&mut self) {
        self.store(self.cached.len());
    }

    fn store(&mut self, len: usize) {
        for change in self.unsynced.drain(..) {
            change.apply(&mut self.durable);
        }
        self.durable.resize(len, 0);
    }

    /// Keeps each unsynced write whole with a chance of `odds`. The others vanish or are torn, but
    /// stay in the cache.
    pub fn lose_writes(&mut self, odds: f64, rng: &mut SmallRng) {
        for change in std::mem::take(&mut self.unsynced) {
            match change {
                Change::Write { offset, bytes } if !rng.random_bool(odds) => {
                    if odds > 0.0 && !rng.random_bool(odds) {
                        self.unsynced.extend(tear(offset, &bytes, rng));
                    }
                }
                kept => self.unsynced.push(kept),
            }
        }
    }

    pub fn cut_power(&mut self, odds: f64, rng: &mut SmallRng) {
        let (old, new) = (self.durable.len(), self.cached.len());
        let len = if rng.random_bool(odds) {
            new
        } else if odds > 0.0 && rng.random() {
            rng.random_range(old.min(new)..=old.max(new))
        } else {
            old
        };
        self.unsynced
            .retain(|change| matches!(change, Change::Write { .. }) || rng.random_bool(odds));
        self.lose_writes(odds, rng);
        self.store(len);
        self.cached.clone_from(&self.durable);
    }
}

/// What lands of a torn write: any of its sectors, and perhaps only the start of one that it covers.
fn tear(offset: usize, bytes: &[u8], rng: &mut SmallRng) -> impl Iterator<Item = Change> {
    let end = offset + bytes.len();
    (offset / SECTOR..end.div_ceil(SECTOR)).filter_map(move |sector| {
        let mut part = offset.max(sector * SECTOR)..end.min((sector + 1) * SECTOR);
        if part.len() == SECTOR && rng.random() {
            // Short starts are likelier, since that is where headers are.
            let most = SECTOR >> rng.random_range(0..5);
            part.end = part.start + rng.random_range(1..most);
        } else if rng.random() {
            return None;
        }
        Some(Change::Write {
            offset: part.start,
            bytes: bytes[part.start - offset..part.end - offset].to_vec(),
        })
    })
}
