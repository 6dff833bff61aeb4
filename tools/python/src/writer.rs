//! The writing half of a table. `_tables.py` makes a `MutableMapping` of it.

use fingertip::ReadTable;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::batch;
use crate::codec::elements_of;
use crate::column::{CHUNK, Column, Items};
use crate::definition::{Changer, either};
use crate::failure::{ArgumentError, Result};
use crate::reader::{Object, Opened, Pair, Reader, Row, Source, missing};
use crate::resource::{Gil, Resource};
use crate::session::Session;

/// `update` writes what it has encoded once that is so large, so its input may exceed memory.
const UPDATE_BYTES: usize = 8 << 20;

/// The compiled part of `Table`.
#[pyclass(frozen, subclass, mapping, extends = Reader, module = "fingertip._native")]
pub struct Writer;

impl Reader {
    /// Runs `work` in the table's transaction, or else in one that commits when it returns.
    #[inline]
    fn in_transaction<R>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Resource<Session>) -> Result<R>,
    ) -> Result<R> {
        match &self.source {
            Source::Database(link) => link.connection(py)?.commit(py, work),
            Source::Session(session) => work(session),
        }
    }

    /// Runs `work` under the lock.
    #[inline]
    fn change_in<R>(
        &self,
        gil: Gil<'_>,
        session: &Resource<Session>,
        work: impl FnOnce(&mut Changer<'_>) -> Result<R>,
    ) -> Result<R> {
        session.write(gil, |session| work(&mut self.table.changer(session)?))
    }

    #[inline]
    fn change<R>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Changer<'_>) -> Result<R>,
    ) -> Result<R> {
        self.in_transaction(py, |session| self.change_in(Gil::Held(py), session, work))
    }

    /// Runs `work` on an encoded key and value.
    #[inline]
    fn change_entry<R>(
        &self,
        [key, value]: [&Object<'_>; 2],
        work: impl FnOnce(&mut Changer<'_>, &[u8], &[u8]) -> Result<R>,
    ) -> Result<R> {
        let (py, key) = (key.py(), self.table.key.encode(key)?);
        let value = self.table.value.encode(value)?;
        self.change(py, |table| work(table, key.as_ref(), value.as_ref()))
    }

    /// The row is decoded before a commit of the call's own, so that a failure to does not lose it.
    fn pop_end<'py>(
        &self,
        py: Python<'py>,
        pop: impl FnOnce(&mut Changer<'_>) -> fingertip::Result<Option<Row<'static>>>,
    ) -> Result<Option<Pair<'py>>> {
        self.in_transaction(py, |session| {
            let row = self.change_in(Gil::Held(py), session, |table| Ok(pop(table)?))?;
            self.finish_row(py, self.lift_row(py, row))
        })
    }

    fn remove_between(&self, py: Python<'_>, [start, stop]: [Option<Vec<u8>>; 2]) -> Result<u64> {
        let start = start.unwrap_or_default();
        let remove = |table: &mut Changer<'_>| table.remove_range(&start, stop.as_deref());
        self.in_transaction(py, |session| {
            py.detach(|| self.change_in(Gil::Released, session, remove))
        })
    }
}

#[inline]
fn reader<'a>(this: &'a Bound<'_, Writer>) -> &'a Reader {
    this.as_super().get()
}

#[pymethods]
impl Writer {
    #[new]
    fn new(opened: &Bound<'_, Opened>) -> PyClassInitializer<Self> {
        PyClassInitializer::from(Reader::new(opened)).add_subclass(Self)
    }

    fn __setitem__(this: &Bound<'_, Self>, key: &Object<'_>, value: &Object<'_>) -> Result<()> {
        reader(this).change_entry([key, value], |table, key, value| table.put(key, value))
    }

    fn __delitem__(this: &Bound<'_, Self>, key: &Object<'_>) -> Result<()> {
        let this = reader(this);
        let stored = this.table.key.encode(key)?;
        let was_there = this.change(key.py(), |table| {
            this.with_finger(|finger| table.remove(finger, stored.as_ref()))
        })?;
        was_there.then_some(()).ok_or_else(|| missing(key))
    }

    /// Appends a pair. A key that is not above the last raises `OutOfOrderError`.
    fn push(this: &Bound<'_, Self>, key: &Object<'_>, value: &Object<'_>) -> Result<()> {
        reader(this).change_entry([key, value], |table, key, value| table.push(key, value))
    }

    /// Sets the value of `key` unless it has one, and returns whether it did.
    fn insert_new(this: &Bound<'_, Self>, key: &Object<'_>, value: &Object<'_>) -> Result<bool> {
        reader(this).change_entry([key, value], |table, key, value| {
            let is_new = !either!(&table, |table| table.contains_key(key))?;
            if is_new {
                table.put(key, value)?;
            }
            Ok(is_new)
        })
    }

    /// Removes the pair with the smallest key and returns it, or None.
    fn pop_first<'py>(this: &Bound<'py, Self>) -> Result<Option<Pair<'py>>> {
        reader(this).pop_end(this.py(), |table| either!(table, |table| table.pop_first()))
    }

    /// Removes the pair with the largest key and returns it, or None.
    fn pop_last<'py>(this: &Bound<'py, Self>) -> Result<Option<Pair<'py>>> {
        reader(this).pop_end(this.py(), |table| either!(table, |table| table.pop_last()))
    }

    /// Removes the pairs that `range` would give, and returns their number.
    #[pyo3(signature = (start=None, stop=None))]
    fn remove_range(
        this: &Bound<'_, Self>,
        start: Option<&Object<'_>>,
        stop: Option<&Object<'_>>,
    ) -> Result<u64> {
        reader(this).remove_between(this.py(), reader(this).bounds([start, stop])?)
    }

    /// Removes the pairs that `prefix` would give, and returns their number.
    fn remove_prefix(this: &Bound<'_, Self>, prefix: &Object<'_>) -> Result<u64> {
        reader(this).remove_between(this.py(), reader(this).prefix_bounds(prefix)?)
    }

    /// Removes `key`, and returns a tuple of the value that it had, or None.
    fn _take<'py>(this: &Bound<'py, Self>, key: &Object<'py>) -> Result<Option<(Object<'py>,)>> {
        let (py, this) = (this.py(), reader(this));
        let (key, codec) = (this.table.key.encode(key)?, &this.table.value);
        let take = |table: &mut Changer<'_>| {
            this.with_finger(|finger| {
                let key = key.as_ref();
                let value = either!(&*table, |table| ReadTable::get_near(table, finger, key))?;
                let value = value.map(|value| codec.lift(py, value.as_ref()));
                table.remove(finger, key).map(|_| value)
            })
        };
        this.in_transaction(py, |session| {
            let value = this.change_in(Gil::Held(py), session, take)?;
            value
                .map(|value| Ok((codec.finish(py, value)?,)))
                .transpose()
        })
    }

    /// Writes each of an iterable of pairs.
    fn _update(this: &Bound<'_, Self>, pairs: &Object<'_>) -> Result<()> {
        let (py, table) = (this.py(), &reader(this).table);
        let (mut keys, mut values) = (Column::new(&table.key.of), Column::new(&table.value.of));
        reader(this).in_transaction(py, |session| {
            for pair in pairs.try_iter()? {
                let pair = elements_of(&pair?).unwrap_or_default();
                let [key, value] = &pair[..] else {
                    return Err(PyTypeError::new_err("expected pairs of a key and a value").into());
                };
                keys.push(table.key.encode(key)?.as_ref())?;
                values.push(table.value.encode(value)?.as_ref())?;
                if keys.len() == CHUNK || keys.size() + values.size() >= UPDATE_BYTES {
                    batch::insert(py, session, table, [&keys, &values])?;
                    keys.clear();
                    values.clear();
                }
            }
            batch::insert(py, session, table, [&keys, &values])
        })
    }

    /// Writes each of an iterable of pairs of columns.
    fn _insert_columns(this: &Bound<'_, Self>, slices: &Object<'_>) -> Result<()> {
        let (py, table) = (this.py(), &reader(this).table);
        reader(this).in_transaction(py, |session| {
            slices.try_iter()?.try_for_each(|slice| {
                let (keys, values): (Items<'_>, Items<'_>) = slice?.extract()?;
                let keys = Column::encode(&table.key, &keys)?;
                let values = Column::encode(&table.value, &values)?;
                if keys.len() != values.len() {
                    let (keys, values) = (keys.len(), values.len());
                    let message = format!("there are {keys} keys, but {values} values");
                    return Err(ArgumentError::new_err(message).into());
                }
                batch::insert(py, session, table, [&keys, &values])
            })
        })
    }
}
