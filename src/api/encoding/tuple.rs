//! Tuples: their elements' bytes, one after another.
//!
//! A zero byte ends each leading element that has no fixed width. It sorts below every byte that
//! such an element may hold, so `("a", 9)` comes before `("ab", 0)`, as it does in Rust.

use std::borrow::Cow;

use super::traits::{Key, Leading, Value, invalid, wrong_width};
use crate::Result;

const TERMINATOR: u8 = 0;

/// Room for the widest tuple of integers.
const INLINE_LEN: usize = 4 * size_of::<u128>();

/// A tuple's bytes as they are put together. Short ones stay off the heap.
pub struct Joined {
    len: usize,
    inline: [u8; INLINE_LEN],
    /// Holds all of the bytes once `len` is past `INLINE_LEN`.
    spilled: Vec<u8>,
}

impl Joined {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            len: 0,
            inline: [0; INLINE_LEN],
            spilled: Vec::new(),
        }
    }

    /// Adds an element that others follow.
    #[inline]
    pub(super) fn push_leading<V: Leading>(&mut self, value: V::Ref<'_>) -> Result<()> {
        let start = self.len;
        self.push::<V>(value)?;
        if V::WIDTH.is_none() {
            if self.as_ref()[start..].contains(&TERMINATOR) {
                return Err(invalid::<V>(
                    "only the last element of a tuple may contain NUL",
                ));
            }
            self.extend(&[TERMINATOR]);
        }
        Ok(())
    }

    #[inline]
    fn push<V: Value>(&mut self, value: V::Ref<'_>) -> Result<()> {
        let encoded = V::encode(value)?;
        let bytes = encoded.as_ref();
        match V::WIDTH {
            Some(width) if width != bytes.len() => Err(wrong_width::<V>(width, bytes.len())),
            _ => {
                self.extend(bytes);
                Ok(())
            }
        }
    }

    #[inline]
    fn extend(&mut self, bytes: &[u8]) {
        let end = self.len + bytes.len();
        match self.inline.get_mut(self.len..end) {
            Some(room) => room.copy_from_slice(bytes),
            None => self.spill(bytes),
        }
        self.len = end;
    }

    #[cold]
    fn spill(&mut self, bytes: &[u8]) {
        // The spare room saves a second allocation for the short elements that may follow.
        self.spilled.reserve(bytes.len() + 2 * INLINE_LEN);
        if let Some(so_far) = self.inline.get(..self.len) {
            self.spilled.extend_from_slice(so_far);
        }
        self.spilled.extend_from_slice(bytes);
    }
}

impl AsRef<[u8]> for Joined {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self.inline.get(..self.len).unwrap_or(&self.spilled)
    }
}

/// Decodes the leading element at the start of `rest`, and moves `rest` past it.
#[inline]
fn take_leading<'a, V: Leading>(rest: &mut &'a [u8]) -> Result<V::Ref<'a>> {
    let (element, after) = match V::WIDTH {
        Some(width) => rest
            .split_at_checked(width)
            .ok_or_else(|| wrong_width::<V>(width, rest.len()))?,
        None => match rest.iter().position(|&byte| byte == TERMINATOR) {
            Some(end) => (&rest[..end], &rest[end + 1..]),
            None => return Err(invalid::<V>("no NUL ends this element of a tuple")),
        },
    };
    *rest = after;
    V::decode(element)
}

const fn total_width(widths: &[Option<usize>]) -> Option<usize> {
    match widths {
        [] => Some(0),
        [first, rest @ ..] => match (*first, total_width(rest)) {
            (Some(first), Some(rest)) => Some(first + rest),
            _ => None,
        },
    }
}

fn tuple_name(elements: &[Cow<'static, str>]) -> Cow<'static, str> {
    Cow::Owned(match elements {
        [only] => format!("({only},)"),
        _ => format!("({})", elements.join(", ")),
    })
}

macro_rules! tuple {
    ($($leading:ident $index:tt,)* ; $last:ident $last_index:tt) => {
        impl<$($leading: Leading,)* $last: Value> Value for ($($leading,)* $last,) {
            type Ref<'a> = ($($leading::Ref<'a>,)* $last::Ref<'a>,);
            const WIDTH: Option<usize> = total_width(&[$($leading::WIDTH,)* $last::WIDTH]);

            fn type_name() -> Cow<'static, str> {
                tuple_name(&[$($leading::type_name(),)* $last::type_name()])
            }

            #[inline]
            fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
                let mut joined = Joined::new();
                $(joined.push_leading::<$leading>(value.$index)?;)*
                joined.push::<$last>(value.$last_index)?;
                Ok(joined)
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Result<Self::Ref<'_>> {
                let rest = &mut &*bytes;
                Ok(($(take_leading::<$leading>(rest)?,)* $last::decode(rest)?,))
            }
        }

        impl<$($leading: Key + Leading,)* $last: Key> Key for ($($leading,)* $last,) {}
    };
}

tuple!(; A 0);
tuple!(A 0,; B 1);
tuple!(A 0, B 1,; C 2);
tuple!(A 0, B 1, C 2,; D 3);
