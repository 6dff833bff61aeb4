//! One table as it should be, and how to write it to a database and compare it with one.

use std::ops::Range;

use fingertip::unstable::{Schema, TypeInfo, raw_reader, raw_table, raw_tail, state_of};
use fingertip::{Database, Key, TableKind, Transaction, Value};

use crate::common::TestResult;

/// The names and bytes come from today's encodings, so a change in one differs from the files.
#[derive(Clone)]
pub struct Rows {
    pub name: String,
    pub schema: Schema,
    /// In the order given, which must be the order of the keys.
    pub rows: Vec<(Vec<u8>, Vec<u8>)>,
}

fn type_info<T: Value>() -> TypeInfo {
    TypeInfo {
        name: T::type_name().into(),
        width: T::WIDTH,
    }
}

fn encoded<T: Value>(value: T::Ref<'_>) -> Vec<u8> {
    T::encode(value)
        .expect("it has an encoding")
        .as_ref()
        .to_vec()
}

impl Rows {
    pub fn of<'a, K: Key, V: Value>(
        name: &str,
        rows: impl IntoIterator<Item = (K::Ref<'a>, V::Ref<'a>)>,
    ) -> Self {
        let encode = |(key, value)| (encoded::<K>(key), encoded::<V>(value));
        Self {
            name: name.into(),
            schema: Schema {
                kind: TableKind::Ordinary,
                key: type_info::<K>(),
                value: type_info::<V>(),
            },
            rows: rows.into_iter().map(encode).collect(),
        }
    }

    pub fn into_tail(mut self) -> Self {
        self.schema.kind = TableKind::Tail;
        self
    }

    /// Writes the rows with these numbers, and creates the table if need be.
    pub fn write(
        &self,
        tx: &mut Transaction,
        numbers: impl IntoIterator<Item = usize>,
    ) -> TestResult {
        let mut rows = numbers.into_iter().map(|number| &self.rows[number]);
        if self.schema.kind == TableKind::Tail {
            let mut table = raw_tail(tx, &self.name, &self.schema)?;
            return Ok(rows.try_for_each(|(key, value)| table.push(key, value))?);
        }
        let mut table = raw_table(tx, &self.name, &self.schema)?;
        Ok(rows.try_for_each(|(key, value)| table.insert(key, value).map(drop))?)
    }

    pub fn write_all(&self, tx: &mut Transaction) -> TestResult {
        self.write(tx, 0..self.rows.len())
    }

    /// Removes these rows one by one. In a tail table they must be the last.
    pub fn remove(&self, tx: &mut Transaction, numbers: Range<usize>) -> TestResult {
        for (key, _) in &self.rows[numbers] {
            assert!(match self.schema.kind {
                TableKind::Tail => raw_tail(tx, &self.name, &self.schema)?.pop()?,
                _ => raw_table(tx, &self.name, &self.schema)?.remove(key)?,
            });
        }
        Ok(())
    }

    /// Removes the later half of the rows, and gives what is left.
    pub fn halve(&self, tx: &mut Transaction) -> TestResult<Self> {
        let mut half = self.clone();
        half.rows.truncate(self.rows.len() / 2);
        self.remove(tx, half.rows.len()..self.rows.len())?;
        Ok(half)
    }
}

/// The database has these tables and no others, and both a scan and a search find every row.
pub fn assert_holds(db: &Database, tables: &[Rows]) -> TestResult {
    let snapshot = db.read()?;
    assert_eq!(snapshot.tables().len(), tables.len());
    for Rows { name, schema, rows } in tables {
        let stored = state_of(&snapshot).catalog.get(name);
        assert_eq!(stored.map(|table| &table.schema), Some(schema), "{name}");
        let table = raw_reader(&snapshot, name).ok_or("no table")?;
        assert_eq!(table.len(), rows.len() as u64, "{name}");
        let mut scan = table.iter();
        for (key, value) in rows {
            assert_eq!(
                scan.next().transpose()?,
                Some((&key[..], &value[..])),
                "{name}"
            );
            assert_eq!(table.get(key)?, Some(&value[..]), "{name}");
        }
        assert!(scan.next().is_none(), "{name}");
    }
    Ok(())
}
