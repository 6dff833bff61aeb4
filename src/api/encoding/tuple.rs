//! Tuples: their elements' bytes in order, with each but the last in its leading form.

use std::borrow::Cow;

use super::joined::{Joined, Unread};
use super::traits::{Key, Leading, Value};
use crate::Result;
use crate::index::Fields;
use crate::index::page::Numbers;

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
                let rest = &mut Unread(bytes);
                Ok(($($leading::take_leading_form(rest)?,)* $last::decode(rest.0)?,))
            }

            const PACKED_FIELDS: Fields =
                Fields::EMPTY$(.then($leading::PACKED_FIELDS))*.then($last::PACKED_FIELDS);

            #[inline(always)]
            fn from_packed_fields<'a>(fields: &mut impl Numbers) -> Result<Self::Ref<'a>> {
                Ok(($($leading::from_packed_fields(fields)?,)* $last::from_packed_fields(fields)?,))
            }
        }

        impl<$($leading: Key + Leading,)* $last: Key> Key for ($($leading,)* $last,) {}

        impl<$($leading: Leading,)* $last: Leading> Leading for ($($leading,)* $last,) {
            #[inline]
            fn push_leading_form(value: Self::Ref<'_>, joined: &mut Joined) -> Result<()> {
                $(joined.push_leading::<$leading>(value.$index)?;)*
                joined.push_leading::<$last>(value.$last_index)
            }

            #[inline]
            fn take_leading_form<'a>(rest: &mut Unread<'a>) -> Result<Self::Ref<'a>> {
                Ok(($($leading::take_leading_form(rest)?,)* $last::take_leading_form(rest)?,))
            }
        }
    };
}

tuple!(; A 0);
tuple!(A 0,; B 1);
tuple!(A 0, B 1,; C 2);
tuple!(A 0, B 1, C 2,; D 3);
tuple!(A 0, B 1, C 2, D 3,; E 4);
tuple!(A 0, B 1, C 2, D 3, E 4,; F 5);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5,; G 6);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6,; H 7);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7,; I 8);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8,; J 9);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9,; K 10);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10,; L 11);
