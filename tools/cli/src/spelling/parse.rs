//! Text to stored bytes.
//!
//! Strings and bytes are taken literally. Other types may have white space around them.

use std::borrow::Cow;

use super::types::{Form, Scalar};
use super::{Hex, Spelling, Type, excerpt, push_unhex, time};
use crate::failure::{Failure, Result};

impl Spelling {
    /// The stored bytes of the key or value that `text` spells.
    pub fn parse(&self, text: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.parse_into(text, &mut out).map(|()| out)
    }

    /// [`parse`](Self::parse), into a buffer whose contents it replaces.
    pub fn parse_into(&self, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        self.parse_as(&self.of, text, out)
    }

    /// Parses an end of a range: a key, or whatever [`parse_prefix`](Self::parse_prefix) takes.
    pub fn parse_bound(&self, text: &[u8]) -> Result<Vec<u8>> {
        self.parse(text).or_else(|failure| match self.of.form {
            Form::Integer(_) => Err(failure),
            _ => self.parse_prefix(text),
        })
    }

    /// Parses the start of a string or of bytes, or the first elements of a tuple.
    pub fn parse_prefix(&self, text: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        match &self.of.form {
            _ if self.is_hex(&self.of) => parse_hex(text, &mut out)?,
            Form::Str | Form::Bytes => out.extend_from_slice(text),
            Form::Tuple(elements) => drop(self.parse_elements(elements, text, &mut out)?),
            _ => {
                let message = format!("keys of type {} have no prefixes", self.of);
                return Err(Failure::bad_input(message).hint("use --from and --to"));
            }
        }
        Ok(out)
    }

    fn parse_as(&self, of: &Type, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        match &of.form {
            // Text that could be hex is never taken literally: it may be the start of a key.
            Form::Array
                if self.hex == Hex::Neither
                    && of.width() == Some(text.len())
                    && parse_hex(text, &mut Vec::new()).is_err() =>
            {
                out.extend_from_slice(text);
            }
            _ if self.is_hex(of) => parse_hex(text, out)?,
            Form::Integer(scalar) | Form::OtherScalar(scalar) => {
                return parse_scalar(of, *scalar, text, out);
            }
            Form::Unit if matches!(text.trim_ascii(), b"" | b"()" | b"null") => {}
            Form::Unit => return Err(invalid(of, text, "a set has empty values")),
            Form::Tuple(elements) => {
                let (given, needed) = (self.parse_elements(elements, text, out)?, elements.len());
                if given < needed {
                    return Err(invalid(
                        of,
                        text,
                        &format!("it has {given} of {needed} elements"),
                    ));
                }
            }
            _ => out.extend_from_slice(text),
        }
        of.check(&out[start..])
    }

    /// Parses `(7, "a")`, `[7,"a"]` or `7,a`, up to as many elements as there are. Returns how many.
    fn parse_elements(&self, elements: &[Type], text: &[u8], out: &mut Vec<u8>) -> Result<usize> {
        let mut rest = match text.trim_ascii() {
            [b'(', inside @ .., b')'] | [b'[', inside @ .., b']'] => inside.trim_ascii(),
            bare => bare,
        };
        for (index, element) in elements.iter().enumerate() {
            if rest.is_empty() {
                return Ok(index);
            }
            let part = match element.form {
                Form::Tuple(_) => Cow::Borrowed(std::mem::take(&mut rest)),
                _ => take_element(&mut rest)?,
            };
            let start = out.len();
            self.parse_as(element, &part, out)?;
            if element.width().is_none() && index + 1 < elements.len() {
                if out[start..].contains(&0) {
                    let cause = "only the last element of a tuple may contain NUL";
                    return Err(invalid(element, &part, cause));
                }
                out.push(0);
            }
        }
        match rest {
            [] => Ok(elements.len()),
            _ => Err(invalid(&self.of, text, "it has too many elements")
                .hint("put a string that holds a comma in double quotes")),
        }
    }
}

/// Takes one element, bare or as a JSON string, and the comma after it.
fn take_element<'a>(rest: &mut &'a [u8]) -> Result<Cow<'a, [u8]>> {
    let text = *rest;
    let malformed = || Failure::bad_input(format!("{} is wrongly quoted", excerpt(text)));
    let (element, end) = if text.starts_with(b"\"") {
        let mut strings = serde_json::Deserializer::from_slice(text).into_iter::<String>();
        let string = strings.next().and_then(Result::ok).ok_or_else(malformed)?;
        (Cow::Owned(string.into_bytes()), strings.byte_offset())
    } else {
        let end = text.iter().position(|&byte| byte == b',');
        let end = end.unwrap_or(text.len());
        (Cow::Borrowed(text[..end].trim_ascii()), end)
    };
    *rest = match text[end..].trim_ascii() {
        [] => &[],
        [b',', after @ ..] => after.trim_ascii(),
        _ => return Err(malformed()),
    };
    Ok(element)
}

fn parse_scalar(of: &Type, scalar: Scalar, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let word = String::from_utf8_lossy(text);
    let word = word.trim();
    if of.holds_time() && time::starts_with_date(text) {
        let cause = "the time is out of the range that its nanoseconds hold";
        return (scalar.parse)(&time::parse(word)?.to_string(), out)
            .map_err(|_| invalid(of, text, cause));
    }
    if overflows_float(of, word) {
        return Err(invalid(of, text, "it is out of range"));
    }
    (scalar.parse)(word, out).map_err(|cause| match word.parse::<i128>() {
        Ok(_) if of.is_integer() => invalid(of, text, "it is out of range"),
        _ if of.is_integer() && !word.is_empty() => {
            invalid(of, text, "expected a whole number in plain digits")
        }
        _ => invalid(of, text, &cause),
    })
}

/// Whether `word` is a finite number that Rust would read as an infinity of this type.
fn overflows_float(of: &Type, word: &str) -> bool {
    let is_infinite = match of.name() {
        "f32" => word.parse().is_ok_and(f32::is_infinite),
        "f64" => word.parse().is_ok_and(f64::is_infinite),
        _ => false,
    };
    is_infinite && word.contains(|letter: char| letter.is_ascii_digit())
}

fn parse_hex(text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let digits = text.trim_ascii();
    push_unhex(digits.strip_prefix(b"0x").unwrap_or(digits), out)
}

fn invalid(of: &Type, text: &[u8], cause: &str) -> Failure {
    Failure::bad_input(format!("{} is not a valid {of}: {cause}", excerpt(text)))
}
