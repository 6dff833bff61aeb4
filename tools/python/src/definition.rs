//! The name and types that a table handle stands for, and the way from them to the library's handles.

use fingertip::unstable::index::TableId;
use fingertip::unstable::{self, Raw, Schema};
use fingertip::{Finger, ReadTable, TableKind, TableReader, TableWriter, TailWriter, Transaction};
use fingertip_types::{Notes, ONLY_ENDS, Type, remove_from_tail};

use crate::codec::Codec;
use crate::failure::{
    ArgumentError, ClosedError, Failure, NoSuchTableError, OutOfOrderError, Result,
};
use crate::session::Session;

/// The arguments of `table`. What they leave open is the existing table's, or the default.
pub struct Request<'a> {
    pub name: &'a str,
    pub key: Option<&'a str>,
    pub value: Option<&'a str>,
    pub tail: Option<bool>,
}

pub struct Definition {
    pub name: String,
    pub key: Codec,
    pub value: Codec,
    schema: Schema,
    /// It did not exist, and could not be created. It reads as empty while it does not.
    is_awaited: bool,
    /// Its id in the session that opened it, which saves each call a search for its name.
    id: Option<TableId>,
}

/// The type that `wanted` names, or else `stored`. A program's own type is known only by being stored.
fn choose(wanted: Option<&str>, stored: Option<Type>, is_key: bool) -> Result<Type> {
    let name = match (wanted, stored) {
        (None, Some(stored)) => return Ok(stored),
        (Some(name), Some(stored)) if name == stored.declared_name() => return Ok(stored),
        (wanted, _) => wanted.unwrap_or("bytes"),
    };
    let refuse = |cause| Failure::from(ArgumentError::new_err(format!("{name:?} {cause}")));
    let unknown = "is not a type: try u64, i64, f64, str, bytes, time, json or (str, u64)";
    match Type::built_in(name).ok_or_else(|| refuse(unknown))? {
        of if is_key => of.as_key().ok_or_else(|| refuse("cannot be a key")),
        of => Ok(of),
    }
}

impl Request<'_> {
    /// The table as it is in `session`, or as it would be created there.
    pub fn define(&self, session: &Session) -> Result<Definition> {
        let (found, notes) = (session.catalog().get(self.name), session.notes(self.name)?);
        let stored = found.map(|found| &found.schema);
        let types = stored.map(|Schema { key, value, .. }| {
            let [key, value] = [key, value].map(|of| Type::stored(&of.name, of.width));
            match notes {
                Some(notes) if notes.key == key && notes.value == value => (notes.key, notes.value),
                _ => (key, value),
            }
        });
        let (key, value) = types.unzip();
        let (key, value) = (
            choose(self.key, key, true)?,
            choose(self.value, value, false)?,
        );
        let schema = Schema {
            kind: match self.tail {
                Some(true) => TableKind::Tail,
                Some(false) => TableKind::Ordinary,
                None => stored.map_or(TableKind::Ordinary, |stored| stored.kind),
            },
            key: key.info(),
            value: value.info(),
        };
        stored.map_or(Ok(()), |stored| schema.require_same(self.name, stored))?;
        Ok(Definition {
            name: self.name.to_owned(),
            key: Codec::new(key),
            value: Codec::new(value),
            schema,
            is_awaited: stored.is_none(),
            id: found.map(|found| found.table),
        })
    }

    /// The table, where none can be created. One that is absent reads as empty if its types are given.
    /// Without them, its name is taken for a mistake.
    pub fn find(&self, session: &Session) -> Result<Definition> {
        let definition = self.define(session)?;
        if definition.is_awaited && self.key.is_none() && self.value.is_none() {
            let message = format!("there is no table {:?}", self.name);
            return Err(NoSuchTableError::new_err(message).into());
        }
        Ok(definition)
    }

    /// The table, which is created if it is absent.
    pub fn open(&self, session: &mut Session) -> Result<Definition> {
        let mut definition = self.define(session)?;
        if std::mem::take(&mut definition.is_awaited) {
            let tx = &mut session.writing()?.tx;
            definition.select(tx)?;
            definition.id = Some(selected_id(tx));
            let notes = Notes {
                key: definition.key.of.clone(),
                value: definition.value.of.clone(),
                is_dupsort: false,
            };
            Notes::write(tx, self.name, Some(&notes))?;
        }
        Ok(definition)
    }
}

#[inline]
fn selected_id(tx: &Transaction) -> TableId {
    unstable::txn_of(tx).selected_tree().state.table
}

impl Definition {
    /// The same, for use in any session.
    pub fn for_any_session(self) -> Self {
        Self { id: None, ..self }
    }

    pub fn exists(&self) -> bool {
        !self.is_awaited
    }

    pub fn is_tail(&self) -> bool {
        self.schema.kind == TableKind::Tail
    }

    /// `None` for a table that reads as empty because it does not exist yet.
    #[inline]
    fn locate(&self, session: &Session) -> Result<Option<TableId>> {
        if self.id.is_some() && session.keeps_ids() {
            return Ok(self.id);
        }
        match session.catalog().find(&self.name, &self.schema)? {
            None if self.exists() => Err(self.dropped()),
            id => Ok(id),
        }
    }

    /// `None` is as for [`Self::locate`]. Its rows are to be read through `ReadTable`, because the calls
    /// that lend may have to keep a copy of each.
    #[inline]
    pub fn reader<'a>(&self, session: &'a Session) -> Result<Option<TableReader<'a, Raw, Raw>>> {
        let Some(id) = self.locate(session)? else {
            return Ok(None);
        };
        Ok(Some(unstable::reader_of(session.tree(id)?)))
    }

    /// The session's transaction, with this table as the one that writes go to.
    #[inline]
    pub fn selected_in<'a>(&self, session: &'a mut Session) -> Result<&'a mut Transaction> {
        let (id, tx) = (self.locate(session)?, &mut session.writing()?.tx);
        if id != Some(selected_id(tx)) {
            self.select(tx)?;
        }
        Ok(tx)
    }

    #[inline]
    pub fn changer<'a>(&self, session: &'a mut Session) -> Result<Changer<'a>> {
        let tx = self.selected_in(session)?;
        Ok(match self.is_tail() {
            true => Changer::Tail(unstable::selected_tail(tx)),
            false => Changer::Ordinary(unstable::selected_table(tx)),
        })
    }

    /// Makes it the table that writes go to, after creating it if it is absent.
    fn select(&self, tx: &mut Transaction) -> Result<()> {
        Ok(match self.is_tail() {
            true => unstable::raw_tail(tx, &self.name, &self.schema).map(drop),
            false => unstable::raw_table(tx, &self.name, &self.schema).map(drop),
        }?)
    }

    #[cold]
    fn dropped(&self) -> Failure {
        let message = format!("the table {:?} has been dropped or renamed", self.name);
        ClosedError::new_err(message).into()
    }
}

/// A table of either kind, for writing stored bytes.
pub enum Changer<'a> {
    Ordinary(TableWriter<'a, Raw, Raw>),
    Tail(TailWriter<'a, Raw, Raw>),
}

/// Evaluates `$call` on whichever kind of table a [`Changer`] has.
macro_rules! either {
    ($changer:expr, |$table:ident| $call:expr) => {
        match $changer {
            Changer::Ordinary($table) => $call,
            Changer::Tail($table) => $call,
        }
    };
}

pub(crate) use either;

impl Changer<'_> {
    /// A tail table takes only a key above its last.
    #[inline]
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        Ok(match self {
            Self::Ordinary(table) => table.insert(key, value).map(drop),
            Self::Tail(table) => table.push(key, value),
        }?)
    }

    /// Either kind takes only a key above its last.
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        if let Self::Ordinary(table) = self
            && ReadTable::last(table)?.is_some_and(|(last, _)| last.as_ref() >= key)
        {
            return Err(OutOfOrderError::new_err("a pushed key must be above the last key").into());
        }
        self.put(key, value)
    }

    /// Gives whether the key was there.
    pub fn remove(&mut self, finger: &mut Finger, key: &[u8]) -> Result<bool> {
        match self {
            Self::Ordinary(table) => Ok(table.remove_near(finger, key)?),
            Self::Tail(_) => Ok(self.remove_range(key, Some(&[key, &[0]].concat()))? == 1),
        }
    }

    /// Removes the keys from `start` to just before `stop`, and gives their number.
    pub fn remove_range(&mut self, start: &[u8], stop: Option<&[u8]>) -> Result<u64> {
        match (self, stop) {
            (Self::Ordinary(table), Some(stop)) => Ok(table.remove_range(start..stop)?),
            (Self::Ordinary(table), None) => Ok(table.remove_range(start..)?),
            (Self::Tail(table), _) => Ok(remove_from_tail(table, start, stop)?
                .ok_or_else(|| OutOfOrderError::new_err(ONLY_ENDS))?),
        }
    }
}
