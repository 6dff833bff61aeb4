//! Stored bytes to text.

use fingertip::Value;

use super::types::{Form, split};
use super::{Hex, Spelling, Type, escape, push_hex, time};
use crate::failure::Result;

/// The syntax to spell in. Each parses back to the same bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Text as it is, and a tuple as `(7, "a")`.
    Plain,
    /// As an element of a plain tuple, where text is quoted.
    Element,
    /// One JSON value.
    Json,
}

impl Spelling {
    /// Appends the exact spelling. It is UTF-8 unless it holds `bytes` that are not.
    pub fn push(&self, bytes: &[u8], style: Style, out: &mut Vec<u8>) -> Result<()> {
        if self.time && self.of.holds_time() {
            return push_time(&self.of, bytes, style, out);
        }
        self.push_as(&self.of, bytes, style, out)
    }

    /// Appends the spelling for people: on one line, and safe for a terminal. Bytes that are not
    /// of the type, such as a separator between two keys, come out as `0x` and hex.
    pub fn push_shown(&self, bytes: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        if self.push(bytes, Style::Plain, out).is_err() {
            out.truncate(start);
            out.extend_from_slice(b"0x");
            push_hex(bytes, out);
        }
        escape(out, start);
    }

    /// [`push_shown`](Self::push_shown), as a new string.
    pub fn show(&self, bytes: &[u8]) -> String {
        let mut out = Vec::new();
        self.push_shown(bytes, &mut out);
        String::from_utf8(out).expect("escaped text is UTF-8")
    }

    fn push_as(&self, of: &Type, bytes: &[u8], style: Style, out: &mut Vec<u8>) -> Result<()> {
        of.check_width(bytes.len())?;
        match &of.form {
            _ if self.is_hex(of) && bytes.is_empty() && style == Style::Element => {
                push_quoted(bytes, out)
            }
            _ if self.is_hex(of) => push_word(style, out, |out| push_hex(bytes, out)),
            // Of a tuple's integers, only an i64 is taken for a time: the others are likely ids.
            _ if self.time && of.name() == "i64" => push_time(of, bytes, style, out)?,
            Form::Integer(scalar) | Form::OtherScalar(scalar) => {
                let start = out.len();
                (scalar.spell)(bytes, out)?;
                // JSON has no such numbers.
                if matches!(&out[start..], b"NaN" | b"inf" | b"-inf") {
                    let word = out.split_off(start);
                    push_word(style, out, |out| out.extend(word));
                }
            }
            Form::Unit => out.extend_from_slice(match style {
                Style::Plain => b"",
                Style::Element => b"()",
                Style::Json => b"null",
            }),
            Form::Tuple(elements) => self.push_tuple(elements, bytes, style, out)?,
            _ if style == Style::Plain => out.extend_from_slice(bytes),
            _ => push_quoted(bytes, out),
        }
        Ok(())
    }

    fn push_tuple(&self, of: &[Type], bytes: &[u8], style: Style, out: &mut Vec<u8>) -> Result<()> {
        let (mut before, between, close, style) = match style {
            Style::Json => ("[", ",", b']', Style::Json),
            _ => ("(", ", ", b')', Style::Element),
        };
        split(of, bytes, |element, bytes| {
            out.extend_from_slice(before.as_bytes());
            before = between;
            self.push_as(element, bytes, style, out)
        })?;
        out.push(close);
        Ok(())
    }

    pub(super) fn is_hex(&self, of: &Type) -> bool {
        match of.form {
            Form::Array | Form::Unknown => true,
            Form::Bytes => self.hex == Hex::Bytes,
            Form::Str => self.hex == Hex::Strings,
            _ => false,
        }
    }
}

fn push_time(of: &Type, bytes: &[u8], style: Style, out: &mut Vec<u8>) -> Result<()> {
    let text = time::spell(match of.name() {
        "i64" => i64::decode(bytes)?.into(),
        _ => u64::decode(bytes)?.into(),
    });
    push_word(style, out, |out| out.extend_from_slice(text.as_bytes()));
    Ok(())
}

/// Appends text that needs no escapes, and needs quotes only in JSON.
fn push_word(style: Style, out: &mut Vec<u8>, word: impl FnOnce(&mut Vec<u8>)) {
    let quote = (style == Style::Json).then_some(b'"');
    out.extend(quote);
    word(out);
    out.extend(quote);
}

/// Appends a JSON string, in which bytes that are not UTF-8 stay as they are.
fn push_quoted(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for chunk in text.utf8_chunks() {
        let quoted = serde_json::to_vec(chunk.valid()).expect("every string has a JSON form");
        out.extend_from_slice(&quoted[1..quoted.len() - 1]);
        out.extend_from_slice(chunk.invalid());
    }
    out.push(b'"');
}
