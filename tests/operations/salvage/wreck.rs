//! A database's files to damage, the rows that they hold, and the judging of a salvage by those.

use std::collections::BTreeMap;
use std::fs;

use fingertip::unstable::index::page::{LargeNode, TreePage};
use fingertip::unstable::inspect::{KeyRange, SalvageReport, salvage};
use fingertip::unstable::pager::{Location, Object, PageId};
use fingertip::unstable::{FileSystem, OptionsExt, raw_reader, state_of};
use fingertip::{Database, Table, TailTable};
use rand::prelude::*;

use crate::common::{TestDb, TestResult, assert_sound, open, real, tiny};

const NUMBERS: Table<u64, u64> = Table::new("numbers");
const WORDS: Table<&str, &[u8]> = Table::new("words");
const QUEUE: TailTable<u64, u64> = TailTable::new("queue");

pub type Rows = BTreeMap<Vec<u8>, Vec<u8>>;
pub type Tables = BTreeMap<String, Rows>;

fn contents(db: &Database) -> TestResult<Tables> {
    let (snapshot, mut tables) = (db.read()?, Tables::new());
    for table in snapshot.tables() {
        let rows = raw_reader(&snapshot, &table.name).ok_or("no table")?.iter();
        let rows = rows.map(|row| row.map(|(key, value)| (key.to_vec(), value.to_vec())));
        tables.insert(table.name, rows.collect::<Result<_, _>>()?);
    }
    Ok(tables)
}

/// One commit with every kind of change. Keys are below `keys`.
fn churn(db: &Database, rng: &mut SmallRng, keys: u64, changes: u64) -> TestResult {
    let mut tx = db.write()?;
    for _ in 0..changes {
        let (key, stamp) = (rng.random_range(0..keys), rng.random::<u64>());
        let (word, queue) = (format!("word {key}"), tx.read_tail(QUEUE)?);
        let (first, last) = (queue.first()?, queue.last()?);
        let [first, last] = [first, last].map(|row| row.map_or(0, |(key, _)| key));
        match rng.random_range(0..200) {
            0 => drop(tx.table(NUMBERS)?.remove_range(key..key + 40)?),
            1 => drop(tx.tail(QUEUE)?.trim_before(first + stamp % 30)?),
            2 => drop(
                tx.tail(QUEUE)?
                    .truncate_from(last.saturating_sub(stamp % 30))?,
            ),
            3..6 => drop(tx.table(WORDS)?.insert(&word, &[stamp as u8; 6000])?),
            6..50 => drop(tx.table(WORDS)?.insert(&word, &stamp.to_le_bytes())?),
            50..70 => drop(tx.table(WORDS)?.remove(&word)?),
            70..140 => drop(tx.table(NUMBERS)?.insert(key, stamp)?),
            140..160 => drop(tx.table(NUMBERS)?.remove(key)?),
            _ => tx.tail(QUEUE)?.push(last + 1, stamp)?,
        }
    }
    if rng.random_ratio(1, 3) {
        tx.drop_table("renamed")?;
        let mut brief = tx.table(Table::<u64, u64>::new("brief"))?;
        (0..40).try_for_each(|_| brief.insert(rng.random(), 1).map(drop))?;
        tx.rename_table("brief", "renamed")?;
    }
    Ok(tx.commit()?)
}

/// What a place in the file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Page { height: u8 },
    Body,
    Value,
    Chunk,
    Manifest,
}

/// Where each part of the last checkpoint starts, in bytes.
fn parts(db: &Database) -> TestResult<BTreeMap<Part, Vec<usize>>> {
    let (snapshot, mut parts) = (db.read()?, BTreeMap::<_, Vec<_>>::new());
    let stored = state_of(&snapshot).version.pages().base();
    let mut note = |part, entry: Option<Location>| {
        let start = entry.map(|entry| entry.run().start.offset() as usize);
        parts.entry(part).or_default().extend(start);
    };
    let (mut bodies, mut extents) = (Vec::new(), Vec::new());
    for id in (1..stored.header().id_limit).map(PageId) {
        match stored.load(id)? {
            Some(Object::Page(page)) => {
                let (page, height) = (TreePage(page), TreePage(page).height());
                note(Part::Page { height }, stored.location(id)?);
                bodies.extend((height > 1).then(|| LargeNode(page).extents()));
            }
            Some(Object::Extent(bytes)) => extents.push((id, bytes.len())),
            None => {}
        }
    }
    for (id, len) in extents {
        if bodies.iter().flatten().any(|&body| body == id) {
            note(Part::Body, stored.location(id)?);
        } else if len == 6000 {
            note(Part::Value, stored.location(id)?);
        }
    }
    for chunk in stored.directory() {
        note(Part::Chunk, chunk.some());
    }
    note(Part::Manifest, stored.header().manifest.some());
    Ok(parts)
}

#[derive(Clone)]
pub struct Wreck {
    pub data: Vec<u8>,
    pub log: Option<Vec<u8>>,
    pub parts: BTreeMap<Part, Vec<usize>>,
    /// The rows as of the checkpoint, and after each commit in the log.
    pub history: BTreeMap<u64, Tables>,
}

impl Wreck {
    /// The files of a database whose free space is full of old pages. It is closed if `logged`,
    /// the number of commits after the checkpoint, is 0.
    pub fn new(seed: u64, keys: u64, logged: u64) -> TestResult<Self> {
        let mut db = TestDb::new(tiny().manual_checkpoints());
        let rng = &mut SmallRng::seed_from_u64(seed);
        for _ in 0..4 {
            churn(&db, rng, keys, keys)?;
            db.checkpoint()?;
        }
        let mut closed = Vec::new();
        db.reopen_after(|path| closed = fs::read(path).expect("the file"));
        let (parts, mut history) = (parts(&db)?, BTreeMap::new());
        history.insert(db.stats()?.commit, contents(&db)?);
        for _ in 0..logged {
            churn(&db, rng, keys, 150)?;
            history.insert(db.stats()?.commit, contents(&db)?);
        }
        let (data, log) = match logged {
            0 => (closed, None),
            _ => (
                fs::read(&db.path)?,
                Some(fs::read(db.path.with_extension("ftp-wal"))?),
            ),
        };
        Ok(Self {
            data,
            log,
            parts,
            history,
        })
    }

    pub fn latest(&self) -> &Tables {
        self.history.values().next_back().expect("a state")
    }

    /// Salvages the files, and asserts that the report tells the truth.
    pub fn salvage(&self) -> TestResult<(SalvageReport, Tables)> {
        let directory = tempfile::tempdir()?;
        let [source, log, dest] = ["old", "old-wal", "new"].map(|name| directory.path().join(name));
        fs::write(&source, &self.data)?;
        self.log
            .iter()
            .try_for_each(|bytes| fs::write(&log, bytes))?;
        let report = salvage(&FileSystem::real(), &source, &dest)?;
        assert!(fs::read(source)? == self.data && fs::read(log).ok() == self.log);
        assert_eq!(fs::read_dir(&directory)?.count(), 2 + self.log.iter().len());
        let db = open(real().read_only(true), &dest)?;
        assert_sound(&db);
        let tables = contents(&db)?;
        assert!(
            report
                .tables
                .iter()
                .map(|table| &table.name)
                .eq(tables.keys())
        );
        for (table, rows) in report.tables.iter().zip(tables.values()) {
            assert_eq!(table.rows, rows.len() as u64);
            assert!(!rows.keys().any(|key| covers(&table.lost, key)));
        }
        if report.doubts.is_empty() {
            assert_accounts_for(&report, &tables, self.latest());
        }
        Ok((report, tables))
    }
}

fn covers(ranges: &[KeyRange], key: &Vec<u8>) -> bool {
    let holds = |KeyRange { from, to }: &KeyRange| {
        from.as_ref().is_none_or(|from| from <= key) && to.as_ref().is_none_or(|to| key < to)
    };
    ranges.iter().any(holds)
}

/// Each row found is true, and each true row is found or reported lost.
pub fn assert_accounts_for(report: &SalvageReport, found: &Tables, truth: &Tables) {
    assert!(found.keys().eq(truth.keys()), "{report:?}");
    for table in &report.tables {
        let (found, truth) = (&found[&table.name], &truth[&table.name]);
        for (key, value) in found {
            assert!(truth.get(key) == Some(value), "{}: {key:?}", table.name);
        }
        for key in truth.keys().filter(|key| !found.contains_key(*key)) {
            assert!(covers(&table.lost, key) || table.lost_values.contains(key));
        }
    }
}

pub fn count(tables: &Tables) -> usize {
    tables.values().map(Rows::len).sum()
}
