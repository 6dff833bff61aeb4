//! What the database should hold, and the ways of comparing it with what it does hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use fingertip::unstable::{Schema, raw_reader, state_of};
use fingertip::{Finger, Snapshot};
use rand::prelude::*;

use super::reads::{compare_all, compare_around};
use super::rows::Family;
use crate::common::TestResult;

pub use super::reads::Model as Rows;

pub const SLOTS: usize = 4;

/// The name of the table in a slot.
pub fn name(slot: u8) -> &'static str {
    ["a", "b", "c", "d"][usize::from(slot) % SLOTS]
}

#[derive(Clone, Debug)]
pub struct ModelTable {
    /// Tells the table from every other of the run, whatever their names.
    pub serial: u32,
    pub family: Family,
    pub schema: Schema,
    pub rows: Arc<Rows>,
    /// The number of the key that was last added.
    pub last_added: u32,
}

impl ModelTable {
    /// Whether a tail table would refuse `key`.
    pub fn is_late(&self, key: &[u8]) -> bool {
        (self.rows.keys().next_back()).is_some_and(|last| last.as_slice() >= key)
    }
}

/// All tables by name. A clone shares the rows of those that do not change.
#[derive(Clone, Debug, Default)]
pub struct Model(pub BTreeMap<String, ModelTable>);

impl Model {
    /// Compares the catalog and every row. Wrong data panics, and the engine's errors are returned.
    pub fn compare(&self, snapshot: &Snapshot) -> TestResult {
        let found = state_of(snapshot).catalog.tables();
        let found = found.map(|(name, definition)| (name, definition.schema.clone()));
        let expected = self.0.iter();
        let expected = expected.map(|(name, table)| (&**name, table.schema.clone()));
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
        for (name, table) in &self.0 {
            compare_all(&raw_reader(snapshot, name).ok_or("no table")?, &table.rows)?;
        }
        Ok(())
    }

    /// Compares searches of every kind. `finger` may come from anywhere, and is now and then forged.
    pub fn search(
        &self,
        snapshot: &Snapshot,
        finger: &mut Finger,
        rng: &mut SmallRng,
    ) -> TestResult {
        for (name, table) in &self.0 {
            let reader = raw_reader(snapshot, name).ok_or("no table")?;
            for _ in 0..3 {
                if rng.random_ratio(1, 4) {
                    *finger = forge(*finger, rng);
                }
                let [key, other] = [(); 2].map(|()| table.some_key(rng));
                compare_around(&reader, &table.rows, finger, rng, [&key, &other])?;
            }
        }
        Ok(())
    }
}

impl ModelTable {
    /// The key that lies `place` 65,536ths of the way through the rows.
    pub fn key_at(&self, place: u16) -> Vec<u8> {
        let rank = (self.rows.len() * usize::from(place)) >> 16;
        let key = self.rows.keys().nth(rank).cloned();
        key.unwrap_or_else(|| self.family.key(place.into()))
    }

    /// A key that is there, or one that may not be.
    pub fn some_key(&self, rng: &mut SmallRng) -> Vec<u8> {
        match rng.random() {
            true => self.key_at(rng.random()),
            false => self
                .family
                .key(rng.random_range(0..2 * self.last_added + 2)),
        }
    }
}

/// Changes a few bytes, mostly to small numbers, which are ids of pages that exist.
pub fn forge(finger: Finger, rng: &mut SmallRng) -> Finger {
    let mut bytes = finger.to_bytes();
    for _ in 0..3 {
        bytes[rng.random_range(0..Finger::SIZE / 4) * 4] = rng.random::<u8>() >> 2;
    }
    if rng.random() {
        bytes[rng.random_range(0..Finger::SIZE)] = rng.random();
    }
    Finger::from_bytes(bytes)
}
