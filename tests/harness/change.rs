//! The changes that a transaction makes, each to a table and to its model.

use std::ops::Bound;
use std::sync::Arc;

use arbitrary::Unstructured;
use fingertip::unstable::{Raw, insert_columns, txn_of};
use fingertip::{CursorMut, Error, Finger, MAX_KEY_LEN, TableKind, Transaction};
use rand::prelude::*;

use super::calls::{Aim, Call};
use super::handles::{Handle, Tx, owned};
use super::model::{Model, ModelTable, Rows, SLOTS, forge, name};
use super::reached::{Event, Reached};
use super::reads::{same, within};
use super::rows::Family;
use crate::common::TestResult;

/// A change that suits either kind of table. `at` is a place among the rows, in 65,536ths.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// Inserts the keys numbered `from`, `from + stride` and so on, or pushes keys that far apart.
    /// For one `from` in four, rows of fixed widths go in as two columns.
    Add {
        from: u16,
        stride: i8,
        count: u8,
    },
    /// Adds one row, with a value of so many KiB if its values can have any length.
    AddLarge {
        from: u16,
        kib: u8,
    },
    /// Removes neighbouring keys one by one, or pops.
    Remove {
        at: u16,
        count: u8,
    },
    /// Removes keys through a cursor if the handle has one, or pops.
    Walk {
        at: u16,
        count: u8,
        backwards: bool,
    },
    /// Removes a range, or what is before it or after it in a tail table.
    Cut {
        at: u16,
        width: u16,
    },
    /// Makes the nth of the handle's [`Call`]s, on at most so many rows.
    Call {
        nth: u8,
        at: u16,
        count: u8,
    },
    /// Keeps all but every nth row of an ordinary table.
    Thin(u8),
    /// Offers a key that is too long, which must change nothing.
    Refused,
    Drop,
    /// Gives the table the name of this slot.
    Rename(u8),
}

/// What lasts from one change to the next.
pub struct Hand {
    pub families: [Family; SLOTS],
    /// One for all tables and all transactions, so that it is often stale.
    pub finger: Finger,
    pub rng: SmallRng,
    pub tables_created: u32,
    pub reached: Reached,
}

impl Hand {
    pub fn next_serial(&mut self) -> u32 {
        self.tables_created += 1;
        self.tables_created
    }
}

/// Whether the call was refused as `is_refusal` describes. Any other error is passed on.
fn refused<T>(result: fingertip::Result<T>, is_refusal: fn(&Error) -> bool) -> TestResult<bool> {
    match result {
        Err(error) if !is_refusal(&error) => Err(error.into()),
        result => Ok(result.is_err()),
    }
}

fn is_bad_key(error: &Error) -> bool {
    matches!(error, Error::KeyTooLarge { .. } | Error::Encoding { .. })
}

impl Change {
    pub fn decode(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let (kind, at, small): (u8, u16, u8) = input.arbitrary()?;
        // Half of all counts are below 8, so that many transactions fit a small log.
        let count = if kind < 128 { small % 8 } else { small };
        Ok(match kind % 42 {
            0..17 => Self::Add {
                from: at,
                stride: input.arbitrary()?,
                count,
            },
            17..19 => Self::AddLarge {
                from: at,
                kib: count / 2,
            },
            19..23 => Self::Remove { at, count },
            23..25 => Self::Walk {
                at,
                count,
                backwards: at % 2 == 1,
            },
            25..28 => Self::Cut {
                at,
                width: u16::from(count) << 8,
            },
            28 => Self::Thin(count),
            29 => Self::Refused,
            30 => Self::Drop,
            31 => Self::Rename(small),
            _ => Self::Call {
                nth: input.arbitrary()?,
                at,
                count,
            },
        })
    }

    /// The same change to at most a few rows.
    pub fn shrunk(mut self) -> Self {
        match &mut self {
            Self::Add { count, .. }
            | Self::Remove { count, .. }
            | Self::Walk { count, .. }
            | Self::Call { count, .. } => *count %= 12,
            Self::AddLarge { kib, .. } => *kib %= 10,
            _ => {}
        }
        self
    }

    pub fn rows_added(self) -> usize {
        match self {
            Self::Add { count, .. } => count.into(),
            Self::AddLarge { kib, .. } => kib.into(),
            _ => 0,
        }
    }

    /// After an error, the transaction and the model must both be dropped.
    pub fn apply(
        self,
        slot: u8,
        tx: &mut Tx<'_>,
        model: &mut Model,
        hand: &mut Hand,
    ) -> TestResult {
        let (name, tables) = (name(slot), &mut model.0);
        match self {
            Self::Drop => return same(tx.drop_table(name)?, tables.remove(name).is_some()),
            Self::Rename(slot) => return rename(tx, model, name, super::model::name(slot)),
            _ if hand.rng.random_ratio(1, 8) => hand.finger = forge(hand.finger, &mut hand.rng),
            _ => {}
        }
        let family = hand.families[usize::from(slot) % SLOTS];
        let table = tables.entry(name.into()).or_insert_with(|| ModelTable {
            serial: hand.next_serial(),
            family,
            schema: family.schema([TableKind::Ordinary, TableKind::Tail][usize::from(slot) % 2]),
            rows: Arc::default(),
            last_added: 0,
        });
        let has_widths = table
            .schema
            .key
            .width
            .and(table.schema.value.width)
            .is_some();
        if has_widths && matches!(self, Self::Add { from, .. } if from % 4 == 3) {
            tx.open(name, &table.schema)?;
            if let Tx::Exclusive(tx) = tx {
                return self.in_columns(tx, table, hand);
            }
        }
        let handle = &mut tx.open(name, &table.schema)?;
        match (self, table.schema.kind) {
            (Self::Call { nth, at, count }, _) => call(nth, at, count, handle, table, hand),
            (_, TableKind::Tail) => self.to_tail(handle, table, hand),
            _ => self.to_table(handle, table, hand),
        }?;
        same(handle.len(), table.rows.len() as u64)
    }

    /// The rows that an addition brings.
    fn new_rows(self, table: &mut ModelTable, rng: &mut SmallRng) -> Vec<(Vec<u8>, Vec<u8>)> {
        let (from, stride, count, kib) = match self {
            Self::Add {
                from,
                stride,
                count,
            } => (from, stride, count, None),
            Self::AddLarge { from, kib } => (from, 1, 1, Some(usize::from(kib))),
            _ => return Vec::new(),
        };
        let family = table.family;
        let kib = kib.filter(|_| table.schema.value.width.is_none());
        let row = |nth: u8| {
            table.last_added = match table.schema.kind {
                TableKind::Tail => table.last_added + u32::from(stride.unsigned_abs()),
                _ => from
                    .wrapping_add_signed(i16::from(stride) * i16::from(nth))
                    .into(),
            };
            let value = match kib {
                Some(kib) => super::noise(rng.random(), kib << 10),
                None => family.value(rng),
            };
            (family.key(table.last_added), value)
        };
        (0..count).map(row).collect()
    }

    /// Adds the rows in one call, to the table that was opened last.
    fn in_columns(
        self,
        tx: &mut Transaction,
        model: &mut ModelTable,
        hand: &mut Hand,
    ) -> TestResult {
        let (mut keys, mut values, mut count) = (Vec::new(), Vec::new(), 0);
        for (key, value) in self.new_rows(model, &mut hand.rng) {
            if !model.is_late(&key) || model.schema.kind != TableKind::Tail {
                keys.extend(&key);
                values.extend(&value);
                count += 1;
                rows(model).insert(key, value);
            }
        }
        insert_columns(tx, [&keys, &values], count)?;
        same(
            txn_of(tx).selected_tree().state.len,
            model.rows.len() as u64,
        )
    }

    fn to_table(
        self,
        table: &mut Handle<'_>,
        model: &mut ModelTable,
        hand: &mut Hand,
    ) -> TestResult {
        let Hand { finger, rng, .. } = hand;
        let near: bool = rng.random();
        for (key, value) in self.new_rows(model, rng) {
            let is_new = match near {
                true => table.insert_near(finger, &key, &value)?,
                false => table.insert(&key, &value)?,
            };
            same(owned(table.get_near(finger, &key)?)?.as_ref(), Some(&value))?;
            same(is_new, rows(model).insert(key, value).is_none())?;
        }
        match self {
            Self::Remove { at, count } => {
                let onwards = model
                    .rows
                    .range(model.key_at(at)..)
                    .map(|(key, _)| key.clone());
                let mut keys: Vec<_> = onwards.take(count.into()).collect();
                keys.push(model.some_key(rng));
                for key in keys {
                    let was_there = match near {
                        true => table.remove_near(finger, &key)?,
                        false => table.remove(&key)?,
                    };
                    same(was_there, rows(model).remove(&key).is_some())?;
                }
            }
            Self::Walk {
                at,
                count,
                backwards,
            } => {
                if let Some(cursor) = table.cursor_mut() {
                    walk(cursor, &model.key_at(at), count, backwards, rows(model))?;
                }
            }
            Self::Cut { at, width } => {
                let [start, end] = [at, at.saturating_add(width)].map(|at| model.key_at(at));
                let bounds = super::reads::random_bounds(rng, &start, &end);
                let doomed: Vec<_> = within(&model.rows, bounds)
                    .map(|(key, _)| key.to_vec())
                    .collect();
                same(table.remove_range(bounds)?, doomed.len() as u64)?;
                doomed.iter().for_each(|key| drop(rows(model).remove(key)));
            }
            Self::Thin(nth) => {
                let keeps = |key: &[u8]| !crc32fast::hash(key).is_multiple_of(u32::from(nth) + 1);
                let before = model.rows.len();
                rows(model).retain(|key, _| keeps(key));
                same(
                    table.retain(|key, _| keeps(key))?,
                    (before - model.rows.len()) as u64,
                )?;
            }
            Self::Refused => same(
                refused(table.insert(&[0; MAX_KEY_LEN + 1], &[]), is_bad_key)?,
                true,
            )?,
            _ => {}
        }
        Ok(())
    }

    fn to_tail(
        self,
        table: &mut Handle<'_>,
        model: &mut ModelTable,
        hand: &mut Hand,
    ) -> TestResult {
        for (key, value) in self.new_rows(model, &mut hand.rng) {
            let is_late = model.is_late(&key);
            let pushed = table.push(&key, &value);
            same(
                refused(pushed, |error| matches!(error, Error::OutOfOrder))?,
                is_late,
            )?;
            if !is_late {
                same(
                    owned(table.get_near(&mut hand.finger, &key)?)?.as_ref(),
                    Some(&value),
                )?;
                rows(model).insert(key, value);
            }
        }
        match self {
            Self::Remove { count, .. } | Self::Walk { count, .. } => {
                for _ in 0..count {
                    same(table.pop()?, rows(model).pop_last().is_some())?;
                }
            }
            Self::Cut { at, .. } => {
                let key = model.key_at(at);
                let later = rows(model).split_off(&key);
                if at < u16::MAX / 2 {
                    let earlier = std::mem::replace(rows(model), later);
                    same(table.trim_before(&key)?, earlier.len() as u64)?;
                } else {
                    same(table.truncate_from(&key)?, later.len() as u64)?;
                }
            }
            Self::Refused => same(
                refused(table.push(&[0xff; MAX_KEY_LEN + 1], &[]), is_bad_key)?,
                true,
            )?,
            _ => {}
        }
        Ok(())
    }
}

fn rows(table: &mut ModelTable) -> &mut Rows {
    Arc::make_mut(&mut table.rows)
}

fn call(
    nth: u8,
    at: u16,
    count: u8,
    table: &mut Handle<'_>,
    model: &mut ModelTable,
    hand: &mut Hand,
) -> TestResult {
    let calls = Call::all(table.form());
    let call = calls[usize::from(nth) % calls.len()];
    for key in [model.key_at(at), model.some_key(&mut hand.rng)] {
        let aim = Aim {
            family: model.family,
            key: &key,
            end: &model.key_at(at.saturating_add(20_000)),
            most: count.into(),
        };
        if call.make(table, rows(model), aim, &mut hand.rng)? {
            hand.reached.count(Event::Call(table.form(), call));
        }
    }
    Ok(())
}

fn rename(tx: &mut Tx<'_>, model: &mut Model, from: &str, to: &str) -> TestResult {
    let is_allowed = model.0.contains_key(from) && (from == to || !model.0.contains_key(to));
    let is_refusal =
        |error: &Error| matches!(error, Error::NoSuchTable { .. } | Error::TableExists { .. });
    same(refused(tx.rename_table(from, to), is_refusal)?, !is_allowed)?;
    if is_allowed && let Some(table) = model.0.remove(from) {
        model.0.insert(to.into(), table);
    }
    Ok(())
}

fn walk(
    mut cursor: CursorMut<'_, Raw, Raw>,
    start: &[u8],
    count: u8,
    backwards: bool,
    rows: &mut Rows,
) -> TestResult {
    let mut at = cursor.seek(start)?.map(|(key, _)| key.to_vec());
    for _ in 0..count {
        let Some(key) = at else { break };
        same(cursor.remove()?, rows.remove(&key).is_some())?;
        let past = Bound::Excluded(&key[..]);
        let (found, expected) = match backwards {
            true => (
                cursor.prev()?,
                within(rows, (Bound::Unbounded, past)).next_back(),
            ),
            false => (
                cursor.next()?,
                within(rows, (past, Bound::Unbounded)).next(),
            ),
        };
        same(found, expected)?;
        at = found.map(|(key, _)| key.to_vec());
    }
    Ok(())
}
