//! Makes any bytes safe to print on one line: as escaped text, or as hex.

use crate::failure::{Failure, Result};

/// Escapes, in `text[start..]`, tabs, line ends, control characters and bytes that are not UTF-8.
/// All other text stays as it is, backslashes included.
pub fn escape(text: &mut Vec<u8>, start: usize) {
    if text[start..].iter().all(|byte| matches!(byte, b' '..=b'~')) {
        return;
    }
    let safe = escaped(&text[start..]);
    text.truncate(start);
    text.extend_from_slice(safe.as_bytes());
}

/// [`escape`], as a new string.
pub fn escaped(text: &[u8]) -> String {
    let mut out = String::with_capacity(text.len());
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\0'..='\x1f' | '\x7f' => {
                    out.extend((character as u8).escape_ascii().map(char::from));
                }
                '\u{80}'..='\u{9f}' | '\u{2028}' | '\u{2029}' => {
                    out.extend(character.escape_unicode());
                }
                _ => out.push(character),
            }
        }
        out.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    out
}

/// The start of `text`, escaped and in quotes, for a message.
pub fn excerpt(text: &[u8]) -> String {
    const SHOWN: usize = 60;
    let is_continuation = |at: usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let end = (SHOWN..SHOWN + 4).find(|&at| !is_continuation(at));
    match text.split_at_checked(end.unwrap_or(SHOWN)) {
        Some((start, [_, ..])) => format!("\"{}...\"", escaped(start)),
        _ => format!("\"{}\"", escaped(text)),
    }
}

/// Appends two lower-case digits for each byte.
pub fn push_hex(bytes: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + 2 * bytes.len(), 0);
    faster_hex::hex_encode(bytes, &mut out[start..]).expect("the room was just made");
}

/// Appends the bytes that `digits` spell.
pub fn push_unhex(digits: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    out.resize(start + digits.len() / 2, 0);
    let is_hex = digits.len().is_multiple_of(2)
        && (digits.is_empty() || faster_hex::hex_decode(digits, &mut out[start..]).is_ok());
    if is_hex {
        return Ok(());
    }
    Err(Failure::bad_input(format!(
        "{} is not hex, which has two digits for each byte",
        excerpt(digits)
    )))
}
