//! Reads the lines of a dump. A key or value is decoded as it streams by, so its line, two or
//! three times its size, is never held.

use std::io::{BufRead, Read};

use crate::failure::{Failure, Result};
use crate::import::cannot_read;
use crate::mdb::DATA_END;
use crate::spelling::{excerpt, push_unhex};

/// The most bytes in a header line, and in one piece of a longer line.
const PIECE_LEN: usize = 64 << 10;

/// How a section writes bytes.
#[derive(Clone, Copy, Default)]
pub enum Form {
    /// Two hex digits each.
    #[default]
    ByteValue,
    /// As themselves, or as a backslash and two hex digits. A backslash is doubled.
    Print,
}

impl Form {
    /// Decodes `text`, or while more is to come, the part of it that cannot depend on what follows.
    /// Returns how many bytes it used.
    pub fn decode(self, text: &[u8], is_whole: bool, out: &mut Vec<u8>) -> Result<usize> {
        // Room for the rest of an escape, and for a carriage return.
        let end = text.len().saturating_sub(if is_whole { 0 } else { 3 });
        if let Self::ByteValue = self {
            let end = if is_whole { end } else { end & !1 };
            return push_unhex(&text[..end], out).map(|()| end);
        }
        let mut at = 0;
        while at < end {
            at += match text[at..] {
                [b'\\', b'\\', ..] => {
                    out.push(b'\\');
                    2
                }
                [b'\\', high, low, ..] if push_unhex(&[high, low], out).is_ok() => 3,
                [b'\\', ..] => return Err(bad_escape(&text[at..])),
                _ => {
                    out.push(text[at]);
                    1
                }
            };
        }
        Ok(at)
    }
}

fn bad_escape(text: &[u8]) -> Failure {
    Failure::bad_input(format!("{} is not a valid escape", excerpt(text)))
        .hint("before LMDB 0.9.25, `mdb_dump -p` wrote backslashes ambiguously: dump without -p")
}

pub struct Scanner<R> {
    reader: R,
    /// The number of the line last read.
    pub line: u64,
    piece: Vec<u8>,
}

impl<R: BufRead> Scanner<R> {
    pub fn new(reader: R) -> Self {
        Self {
            reader,
            line: 0,
            piece: Vec::new(),
        }
    }

    /// The next line, which must be short. `None` at the end of the input.
    pub fn header_line(&mut self) -> Result<Option<&[u8]>> {
        let is_whole = self.start_line()?;
        match self.piece.len() {
            0 if !is_whole => Ok(None),
            PIECE_LEN => Err(Failure::bad_input(format!(
                "a header line is longer than the limit of {PIECE_LEN} bytes"
            ))
            .hint(NOT_A_DUMP)),
            _ => Ok(Some(&self.piece)),
        }
    }

    /// Reads a key or a value (`what`) of up to `limit` bytes. False if the section ends instead.
    pub fn item(
        &mut self,
        what: &str,
        form: Form,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        out.clear();
        let mut is_whole = self.start_line()?;
        match self.piece[..] {
            [b' ', ..] => drop(self.piece.remove(0)),
            ref line if line == DATA_END.as_bytes() => return Ok(false),
            ref line if !is_whole && line.len() < PIECE_LEN => return Err(cut_off()),
            ref line => {
                return Err(Failure::bad_input(format!(
                    "expected a {what} after one space, or {DATA_END}, but found {}",
                    excerpt(line)
                )));
            }
        }
        loop {
            let used = form.decode(&self.piece, is_whole, out)?;
            if out.len() > limit {
                let message = format!("the {what} is longer than the limit of {limit} bytes");
                return Err(Failure::bad_input(message));
            }
            if is_whole {
                return Ok(true);
            }
            self.piece.drain(..used);
            let held = self.piece.len();
            is_whole = self.read_piece()?;
            if !is_whole && self.piece.len() == held {
                return Err(cut_off());
            }
        }
    }

    fn start_line(&mut self) -> Result<bool> {
        self.line += 1;
        self.piece.clear();
        self.read_piece()
    }

    /// Appends more of the line to `piece`. True if that reached the line end, which is dropped.
    fn read_piece(&mut self) -> Result<bool> {
        let mut bounded = (&mut self.reader).take(PIECE_LEN as u64);
        (bounded.read_until(b'\n', &mut self.piece)).map_err(cannot_read)?;
        let is_whole = self.piece.pop_if(|last| *last == b'\n').is_some();
        if is_whole {
            self.piece.pop_if(|last| *last == b'\r');
        }
        Ok(is_whole)
    }
}

pub const NOT_A_DUMP: &str =
    "the mdb format is the text that `mdb_dump -a ENV` or `fingertip dump DB` writes";

pub fn cut_off() -> Failure {
    Failure::bad_input(format!("the dump is cut off before {DATA_END}"))
        .hint("dump again, and see that the dump succeeds")
}
