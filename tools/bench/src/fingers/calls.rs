//! The ways to look up a sequence of rows. Each checks every answer.

use anyhow::Result;
use fingertip::{Finger, TableReader};

use crate::engines::{Column, KeyColumn, check};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Get,
    GetNear,
    GetMany,
    Floor,
    FloorNear,
    FloorMany,
    /// The first row of a range.
    Range,
    RangeNear,
    Seek,
}

impl Call {
    /// In the order of their discriminants.
    pub const ALL: [Self; 9] = [
        Self::Get,
        Self::GetNear,
        Self::GetMany,
        Self::Floor,
        Self::FloorNear,
        Self::FloorMany,
        Self::Range,
        Self::RangeNear,
        Self::Seek,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Get => "get",
            Self::GetNear => "get_near",
            Self::GetMany => "get_many",
            Self::Floor => "floor",
            Self::FloorNear => "floor_near",
            Self::FloorMany => "floor_many",
            Self::Range => "range",
            Self::RangeNear => "range_near",
            Self::Seek => "seek",
        }
    }

    /// The call that does the same from the root.
    pub fn plain(self) -> Self {
        match self {
            Self::Get | Self::GetNear | Self::GetMany => Self::Get,
            Self::Floor | Self::FloorNear | Self::FloorMany => Self::Floor,
            Self::Range | Self::RangeNear | Self::Seek => Self::Range,
        }
    }

    pub fn run<K: KeyColumn, V: Column>(
        self,
        table: &TableReader<'_, K, V>,
        rows: &[(K, V)],
    ) -> Result<()> {
        let finger = &mut Finger::new();
        let keys = rows.iter().map(|row| row.0.lend());
        match self {
            Self::Get => values(rows, |key| table.get(key.lend())),
            Self::GetNear => values(rows, |key| table.get_near(finger, key.lend())),
            Self::GetMany => values(rows, in_turn(table.get_many(keys))),
            Self::Floor => entries(rows, |key| table.floor(key.lend())),
            Self::FloorNear => entries(rows, |key| table.floor_near(finger, key.lend())),
            Self::FloorMany => entries(rows, in_turn(table.floor_many(keys))),
            Self::Range => entries(rows, |key| table.range(key.lend()..).next().transpose()),
            Self::RangeNear => entries(rows, |key| {
                table.range_near(finger, key.lend()..).next().transpose()
            }),
            Self::Seek => {
                let mut cursor = table.cursor();
                entries(rows, |key| cursor.seek(key.lend()))
            }
        }
    }
}

type Answer<T> = fingertip::Result<Option<T>>;

/// Gives the answers of a batch, which has had all the keys already.
fn in_turn<K, T>(mut batch: impl Iterator<Item = Answer<T>>) -> impl FnMut(K) -> Answer<T> {
    move |_| batch.next().unwrap_or(Ok(None))
}

/// A function for each call, so that none's code depends on the others'.
#[inline(never)]
fn answers<K: KeyColumn, V, T>(
    rows: &[(K, V)],
    mut find: impl FnMut(K) -> Answer<T>,
    is_right: impl Fn(&(K, V), T) -> bool,
) -> Result<()> {
    for row in rows {
        let answer = find(row.0)?;
        check(answer.is_some_and(|answer| is_right(row, answer)), &row.0)?;
    }
    Ok(())
}

fn values<'a, K: KeyColumn, V: Column>(
    rows: &[(K, V)],
    find: impl FnMut(K) -> Answer<V::Ref<'a>>,
) -> Result<()> {
    answers(rows, find, |row, value| row.1.is(value))
}

fn entries<'a, K: KeyColumn, V: Column>(
    rows: &[(K, V)],
    find: impl FnMut(K) -> Answer<(K::Ref<'a>, V::Ref<'a>)>,
) -> Result<()> {
    answers(rows, find, |row, (key, value)| {
        row.0.is(key) && row.1.is(value)
    })
}
