//! Reading and writing whole columns without the GIL, a chunk at a time so that Ctrl-C is heard.

use std::ops::Range;

use fingertip::unstable::search::head;
use fingertip::unstable::{Raw, insert_columns, raw_rows, reader_of, tree_of};
use fingertip::{Error, Value};
use fingertip_types::{Form, Type};
use pyo3::Python;

use crate::column::{CHUNK, Column};
use crate::definition::Definition;
use crate::failure::Result;
use crate::resource::{Gil, Resource};
use crate::session::Session;

/// So many scattered rows are copied together before they are written, so that their waits for memory
/// overlap.
const GATHERED: usize = 2048;
/// So many words are sorted with no branch on their values.
const WORDS_PER_BIN: usize = 16;
/// The ends of so many bins stay in the cache while they are filled.
const MOST_BINS: usize = 1 << 13;

/// Runs `work` on each chunk of `len` rows. With none it runs once, to find what is closed.
fn in_chunks(
    py: Python<'_>,
    len: usize,
    mut work: impl FnMut(Range<usize>) -> Result<()> + Send,
) -> Result<()> {
    for start in (0..len.max(1)).step_by(CHUNK) {
        py.check_signals()?;
        py.detach(|| work(start..len.min(start + CHUNK)))?;
    }
    Ok(())
}

/// Whether it is one number of eight bytes. Any such can be read as a `u64`, for which the library
/// compiles the width in.
fn is_word(of: &Type) -> bool {
    let is_number = of.is_integer() || matches!(of.form(), Form::Float | Form::Ordered);
    is_number && of.width() == Some(8)
}

/// What a search for many keys has found, in their order.
pub struct Matches {
    /// 1 or 0 for each.
    pub found: Vec<u8>,
    /// Only a search for floors fills it.
    pub keys: Column,
    pub values: Column,
}

impl Matches {
    /// Searches for each of `sought`: for itself, or with `floors` for the last key at most it.
    pub fn search(
        py: Python<'_>,
        session: &Resource<Session>,
        table: &Definition,
        sought: &Column,
        floors: bool,
    ) -> Result<Self> {
        let mut matches = Self {
            found: Vec::new(),
            keys: Column::new(&table.key.of),
            values: Column::new(&table.value.of),
        };
        matches.found.try_reserve_exact(sought.len())?;
        in_chunks(py, sought.len(), |chunk| {
            let keys = chunk.map(|index| sought.get(index));
            session.read(Gil::Released, |session| {
                matches.extend(session, table, keys, floors)
            })
        })?;
        Ok(matches)
    }

    fn extend<'k>(
        &mut self,
        session: &Session,
        table: &Definition,
        mut keys: impl Iterator<Item = &'k [u8]>,
        floors: bool,
    ) -> Result<()> {
        let Some(reader) = table.reader(session)? else {
            return keys.try_for_each(|_| self.push(None::<(Raw, Raw)>, floors));
        };
        if !is_word(&table.key.of) || !is_word(&table.value.of) {
            return raw_rows(&reader, keys, floors).try_for_each(|row| self.push(row?, floors));
        }
        let reader = reader_of::<u64, u64>(tree_of(&reader));
        let keys = keys.map(|key| u64::decode(key).expect("it has eight bytes"));
        let bytes = |(key, value): (u64, u64)| (key.to_be_bytes(), value.to_be_bytes());
        match floors {
            true => (reader.floor_many(keys)).try_for_each(|row| self.push(row?.map(bytes), true)),
            false => (reader.get_many(keys))
                .try_for_each(|value| self.push(value?.map(|value| bytes((0, value))), false)),
        }
    }

    #[inline(always)]
    fn push(
        &mut self,
        row: Option<(impl AsRef<[u8]>, impl AsRef<[u8]>)>,
        with_key: bool,
    ) -> Result<()> {
        self.found.push(row.is_some().into());
        let (key, value) = row.unzip();
        if with_key {
            self.keys.push_or_gap(key)?;
        }
        self.values.push_or_gap(value)
    }
}

/// Writes rows. Of those with the same key, the last stays.
pub fn insert(
    py: Python<'_>,
    session: &Resource<Session>,
    table: &Definition,
    [keys, values]: [&Column; 2],
) -> Result<()> {
    let order = py.detach(|| match table.is_tail() {
        // Refused as a whole, so that no part of it is written.
        true if (1..keys.len()).any(|index| keys.get(index - 1) >= keys.get(index)) => {
            Err(Error::OutOfOrder.into())
        }
        true => Ok(None),
        false => rough_order(keys),
    })?;
    let mut gathered = [&table.key, &table.value].map(|codec| Column::new(&codec.of));
    in_chunks(py, keys.len(), |chunk| {
        session.write(Gil::Released, |session| {
            let mut put = |[keys, values]: [&Column; 2], mut rows: Range<usize>| {
                if let (Some(keys), Some(values)) = (keys.run(&rows), values.run(&rows)) {
                    let tx = table.selected_in(session)?;
                    return Ok(insert_columns(tx, [keys, values], rows.len())?);
                }
                let mut changer = table.changer(session)?;
                rows.try_for_each(|index| changer.put(keys.get(index), values.get(index)))
            };
            let Some(order) = &order else {
                return put([keys, values], chunk);
            };
            order[chunk].chunks(GATHERED).try_for_each(|block| {
                for (to, from) in gathered.iter_mut().zip([keys, values]) {
                    to.gather(from, block)?;
                }
                put(gathered.each_ref(), 0..block.len())
            })
        })
    })
}

/// The indices of the keys, about in the keys' order, unless they already are. Sorted rows are several
/// times faster to insert. Equal keys keep their order.
fn rough_order(keys: &Column) -> Result<Option<Vec<u64>>> {
    let heads = (0..keys.len()).map(|index| head(keys.get(index), 0));
    if heads.clone().is_sorted() {
        return Ok(None);
    }
    // Plain words sort fastest. So each is the first bits in which a key's head varies, and then its index.
    let stretch = |(least, most): (u64, u64), head| (least.min(head), most.max(head));
    let (least, most) = heads.clone().fold((u64::MAX, 0), stretch);
    let shared = (most - least).leading_zeros();
    let index_bits = u64::MAX >> (keys.len() as u64).leading_zeros();
    let word = |(head, index): (u64, u64)| (head - least) << shared & !index_bits | index;
    let mut order = sorted(heads.zip(0..).map(word), keys.len())?;
    order.iter_mut().for_each(|word| *word &= index_bits);
    Ok(Some(order))
}

/// The `len` words in order. They are first dealt into bins by their top bits, which for words that
/// spread evenly leaves only short sorts.
fn sorted(words: impl Iterator<Item = u64> + Clone, len: usize) -> Result<Vec<u64>> {
    let bits = (len / WORDS_PER_BIN).clamp(2, MOST_BINS).ilog2();
    let bin = |word: u64| (word >> (u64::BITS - bits)) as usize;
    let (mut starts, mut order) = (vec![0; (1 << bits) + 1], Vec::new());
    words.clone().for_each(|word| starts[bin(word)] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    order.try_reserve_exact(len)?;
    order.resize(len, 0);
    // Each bin is filled from its end, which leaves its start.
    for word in words {
        starts[bin(word)] -= 1;
        order[starts[bin(word)]] = word;
    }
    (starts.windows(2)).for_each(|bin| order[bin[0]..bin[1]].sort_unstable());
    Ok(order)
}
