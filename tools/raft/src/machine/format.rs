//! The bytes of a snapshot file, written and read one row at a time.
//!
//! | Part | Bytes |
//! |---|---|
//! | magic and version | `FTPRAFT1` |
//! | the snapshot's id | a field |
//! | the number of rows | `u64` |
//! | each row | a field for the key, and one for the value |
//! | CRC-32 of all the above | `u32` |
//!
//! A field is a `u32` length and that many bytes. Numbers are little-endian.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

use crc32fast::Hasher;
use fingertip::{MAX_KEY_LEN, MAX_VALUE_LEN, Snapshot, Transaction};

use super::DATA;
use crate::failure::{Failure, Fallible};

const MAGIC: [u8; 8] = *b"FTPRAFT1";
const BUFFER: usize = 256 << 10;

/// Writes the rows that `view` holds.
pub fn dump(view: &Snapshot, id: &str, out: impl Write) -> Fallible<()> {
    let mut out = Summed::new(BufWriter::with_capacity(BUFFER, out));
    let data = view.table(DATA)?;
    out.put(&MAGIC)?;
    out.put_field(id.as_bytes())?;
    out.put(&data.len().to_le_bytes())?;
    for row in data.iter() {
        let (key, value) = row?;
        out.put_field(key)?;
        out.put_field(value)?;
    }
    out.put(&out.sum())?;
    Ok(out.stream.flush()?)
}

/// Replaces all rows with those of the snapshot `id`. After a failure, `tx` must be aborted.
pub fn load(tx: &mut Transaction, id: &str, input: impl Read) -> Fallible<()> {
    let mut input = Summed::new(BufReader::with_capacity(BUFFER, input));
    let (mut key, mut value) = (Vec::new(), Vec::new());
    if input.take_array()? != MAGIC {
        return Err("the file is not a snapshot that this release can read".into());
    }
    input.take_field(&mut key, MAX_KEY_LEN.max(id.len()))?;
    if key != id.as_bytes() {
        let found = String::from_utf8_lossy(&key);
        return Err(format!("expected snapshot {id:?}, but the file holds {found:?}").into());
    }
    tx.drop_table(DATA.name())?;
    let mut data = tx.table(DATA)?;
    for _ in 0..u64::from_le_bytes(input.take_array()?) {
        input.take_field(&mut key, MAX_KEY_LEN)?;
        input.take_field(&mut value, MAX_VALUE_LEN)?;
        data.insert(&key, &value)?;
    }
    if input.sum() != input.take_array()? {
        return Err(damaged("its checksum is wrong"));
    }
    if !input.stream.fill_buf()?.is_empty() {
        return Err(damaged("it goes on past its end"));
    }
    Ok(())
}

fn damaged(cause: &str) -> Failure {
    format!("the snapshot is damaged: {cause}").into()
}

/// A stream, and the checksum of what has passed through it.
struct Summed<S> {
    stream: S,
    hasher: Hasher,
}

impl<S> Summed<S> {
    fn new(stream: S) -> Self {
        let hasher = Hasher::new();
        Self { stream, hasher }
    }

    fn sum(&self) -> [u8; 4] {
        self.hasher.clone().finalize().to_le_bytes()
    }
}

impl<S: Write> Summed<S> {
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.stream.write_all(bytes)
    }

    fn put_field(&mut self, bytes: &[u8]) -> Fallible<()> {
        self.put(&u32::try_from(bytes.len())?.to_le_bytes())?;
        Ok(self.put(bytes)?)
    }
}

impl<S: Read> Summed<S> {
    /// `out` grows only as bytes arrive, so a damaged length reserves no memory.
    fn take_into(&mut self, mut out: impl Write, len: usize) -> Fallible<()> {
        if io::copy(&mut (&mut self.stream).take(len as u64), &mut out)? != len as u64 {
            return Err(damaged("it ends early"));
        }
        Ok(())
    }

    fn take_array<const N: usize>(&mut self) -> Fallible<[u8; N]> {
        let mut bytes = [0; N];
        self.take_into(&mut bytes[..], N)?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn take_field(&mut self, field: &mut Vec<u8>, max_len: usize) -> Fallible<()> {
        let len = u32::from_le_bytes(self.take_array()?) as usize;
        if len > max_len {
            return Err(damaged("a length is past its limit"));
        }
        field.clear();
        self.take_into(&mut *field, len)?;
        self.hasher.update(field);
        Ok(())
    }
}
