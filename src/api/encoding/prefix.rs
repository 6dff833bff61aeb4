//! What `prefix(p)` takes for each kind of key, and the bytes that matching keys start with.

use super::traits::{Key, Leading};
use super::tuple::Joined;
use crate::Result;

/// The start of a key of type `K`: the argument of `prefix`.
///
/// | Key | Prefix |
/// |---|---|
/// | `&str` | `&str`, `&String` |
/// | `&[u8]`, `[u8; N]` | `&[u8]`, `b"abc"`, `&Vec<u8>` |
/// | a tuple | whole elements before its last: `(a,)`, `(a, b)`, `(a, b, c)`, or a bare `a` of a built-in type |
///
/// ```
/// fn prefix<K: fingertip::Key>(_: impl fingertip::Prefix<K>) {}
/// prefix::<&str>("ab");
/// prefix::<(u64, &str)>(7);
/// prefix::<(&str, i8, u32)>(("ab", -1));
/// ```
///
/// An integer has no prefix, and a tuple's must have the types of its first elements:
///
/// ```compile_fail,E0277
/// fn prefix<K: fingertip::Key>(_: impl fingertip::Prefix<K>) {}
/// prefix::<u64>(7_u64);
/// ```
///
/// ```compile_fail,E0277
/// fn prefix<K: fingertip::Key>(_: impl fingertip::Prefix<K>) {}
/// prefix::<(u64, &str)>("ab");
/// ```
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a prefix of the key type `{K}`",
    note = "strings and bytes have prefixes, and a tuple's prefix is whole elements before its last"
)]
pub trait Prefix<K: Key>: Sealed<K> {}

#[diagnostic::do_not_recommend]
impl<K: Key, P: Sealed<K>> Prefix<K> for P {}

/// Holds the implementations of [`Prefix`], where other crates cannot name it.
pub trait Sealed<K> {
    /// The bytes that the encodings of the matching keys, and of no others, start with.
    fn encode_prefix(self) -> Result<impl AsRef<[u8]>>;
}

/// Prefixes that are their own bytes.
macro_rules! verbatim {
    ($([$($generics:tt)*] $key:ty => $prefix:ty;)*) => {$(
        impl<$($generics)*> Sealed<$key> for $prefix {
            #[inline]
            fn encode_prefix(self) -> Result<impl AsRef<[u8]>> {
                Ok(self)
            }
        }
    )*};
}

verbatim! {
    [] &str => &str;
    [] &str => &String;
    [] &[u8] => &[u8];
    [] &[u8] => &Vec<u8>;
    [const M: usize] &[u8] => &[u8; M];
    [const N: usize] [u8; N] => &[u8];
    [const N: usize] [u8; N] => &Vec<u8>;
    [const N: usize, const M: usize] [u8; N] => &[u8; M];
}

/// The borrowed form of `V`. Going through a trait lets a tuple of such forms have any lifetimes.
pub trait Element<V> {
    fn push_to(self, joined: &mut Joined) -> Result<()>;
}

impl<V: Leading> Element<V> for V::Ref<'_> {
    #[inline]
    fn push_to(self, joined: &mut Joined) -> Result<()> {
        joined.push_leading::<V>(self)
    }
}

/// A tuple of elements, as the prefix of a tuple that goes on with `$rest`.
macro_rules! elements {
    ($($given:ident $type:ident $index:tt),*; $($rest:ident),*) => {
        impl<$($type, $given: Element<$type>,)* $($rest),*> Sealed<($($type,)* $($rest),*)>
            for ($($given,)*)
        {
            #[inline]
            fn encode_prefix(self) -> Result<impl AsRef<[u8]>> {
                let mut joined = Joined::new();
                $(self.$index.push_to(&mut joined)?;)*
                Ok(joined)
            }
        }
    };
}

elements!(P A 0; B);
elements!(P A 0; B, C);
elements!(P A 0; B, C, D);
elements!(P A 0, Q B 1; C);
elements!(P A 0, Q B 1; C, D);
elements!(P A 0, Q B 1, R C 2; D);

/// A bare first element. One implementation for all types would overlap with those for tuples.
macro_rules! bare {
    (@ [$($generics:tt)*] $first:ty => $prefix:ty; $($rest:ident),*) => {
        impl<$($rest,)* $($generics)*> Sealed<($first, $($rest),*)> for $prefix {
            #[inline]
            fn encode_prefix(self) -> Result<impl AsRef<[u8]>> {
                let mut joined = Joined::new();
                joined.push_leading::<$first>(self)?;
                Ok(joined)
            }
        }
    };
    ($($generics:tt $first:ty => $prefix:ty;)*) => {$(
        bare!(@ $generics $first => $prefix; B);
        bare!(@ $generics $first => $prefix; B, C);
        bare!(@ $generics $first => $prefix; B, C, D);
    )*};
}

bare! {
    [] u8 => u8; [] u16 => u16; [] u32 => u32; [] u64 => u64; [] u128 => u128; [] usize => usize;
    [] i8 => i8; [] i16 => i16; [] i32 => i32; [] i64 => i64; [] i128 => i128; [] isize => isize;
    [] &str => &str;
    [] &str => &String;
    [const N: usize] [u8; N] => [u8; N];
}
