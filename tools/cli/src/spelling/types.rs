//! Tells from a stored type name how its bytes are laid out.

use std::fmt::{self, Debug};
use std::io::Write;
use std::str::FromStr;

use fingertip::Value;

use crate::failure::{Failure, Result};

/// A key or value type, known by its stored name and width.
#[derive(Clone, Debug)]
pub struct Type {
    name: String,
    width: Option<usize>,
    pub(super) form: Form,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    Integer(Scalar),
    /// Floats and `bool`.
    OtherScalar(Scalar),
    Unit,
    Str,
    Bytes,
    Array,
    Tuple(Vec<Type>),
    /// A user's own type, or a tuple that holds one.
    Unknown,
}

/// Converts between Rust's spelling of a scalar and the library's encoding of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scalar {
    pub parse: fn(&str, &mut Vec<u8>) -> Result<(), String>,
    pub spell: fn(&[u8], &mut Vec<u8>) -> Result<()>,
}

fn scalar<T>(form: fn(Scalar) -> Form) -> (Option<usize>, Form)
where
    T: for<'a> Value<Ref<'a> = T> + FromStr<Err: ToString> + Debug,
{
    let scalar = Scalar {
        parse: |text, out| {
            let value = text.parse::<T>().map_err(|cause| cause.to_string())?;
            let bytes = T::encode(value).map_err(|cause| cause.to_string())?;
            out.extend_from_slice(bytes.as_ref());
            Ok(())
        },
        // `Debug` gives a float's shortest exact form.
        spell: |bytes, out| Ok(write!(out, "{:?}", T::decode(bytes)?)?),
    };
    (T::WIDTH, form(scalar))
}

impl Type {
    /// The type that a table stores under this name and width.
    pub fn stored(name: &str, width: Option<usize>) -> Self {
        let unknown = Self {
            name: name.to_owned(),
            width,
            form: Form::Unknown,
        };
        Self::built_in(name)
            .filter(|known| *known == unknown)
            .unwrap_or(unknown)
    }

    /// The built-in type of this name, which may be spaced in any way.
    pub fn built_in(name: &str) -> Option<Self> {
        /// Bounds the recursion on names that come from outside.
        const MAX_NAME_LEN: usize = 256;
        let name: String = name.split_whitespace().collect();
        (name.len() <= MAX_NAME_LEN).then(|| Self::from_unspaced(&name))?
    }

    fn from_unspaced(name: &str) -> Option<Self> {
        let (width, form) = match name {
            "u8" => scalar::<u8>(Form::Integer),
            "u16" => scalar::<u16>(Form::Integer),
            "u32" => scalar::<u32>(Form::Integer),
            "u64" | "usize" => scalar::<u64>(Form::Integer),
            "u128" => scalar::<u128>(Form::Integer),
            "i8" => scalar::<i8>(Form::Integer),
            "i16" => scalar::<i16>(Form::Integer),
            "i32" => scalar::<i32>(Form::Integer),
            "i64" | "isize" => scalar::<i64>(Form::Integer),
            "i128" => scalar::<i128>(Form::Integer),
            "f32" => scalar::<f32>(Form::OtherScalar),
            "f64" => scalar::<f64>(Form::OtherScalar),
            "bool" => scalar::<bool>(Form::OtherScalar),
            "()" => (Some(0), Form::Unit),
            "str" => (None, Form::Str),
            "bytes" => (None, Form::Bytes),
            _ => return Self::array(name).or_else(|| Self::tuple(name)),
        };
        let name = name.to_owned();
        Some(Self { name, width, form })
    }

    fn array(name: &str) -> Option<Self> {
        let len: u32 = name.strip_prefix("[u8;")?.strip_suffix(']')?.parse().ok()?;
        Some(Self {
            name: format!("[u8; {len}]"),
            width: Some(len as usize),
            form: Form::Array,
        })
    }

    fn tuple(name: &str) -> Option<Self> {
        let inside = name.strip_prefix('(')?.strip_suffix(')')?;
        let mut rest = inside.strip_suffix(',').unwrap_or(inside);
        let mut elements = Vec::new();
        // Only the last element can be a tuple, with commas of its own.
        while let Some((first, after)) = rest.split_once(',')
            && (first == "()" || !first.starts_with('('))
        {
            elements.push(Self::from_unspaced(first).filter(|_| first != "bytes")?);
            rest = after;
        }
        elements.push(Self::from_unspaced(rest)?);
        let names: Vec<_> = elements.iter().map(Self::name).collect();
        let name = match names[..] {
            [only] => format!("({only},)"),
            [_, _] | [_, _, _] | [_, _, _, _] => format!("({})", names.join(", ")),
            _ => return None,
        };
        Some(Self {
            name,
            width: elements.iter().map(Self::width).sum(),
            form: Form::Tuple(elements),
        })
    }

    /// The stored name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The length of every encoding, if they all have the same.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Whether this is one of the integer types.
    pub fn is_integer(&self) -> bool {
        matches!(self.form, Form::Integer(_))
    }

    /// Whether the library takes this built-in type as a key.
    pub fn is_key(&self) -> bool {
        !self.has(&|form| matches!(form, Form::OtherScalar(_) | Form::Unit))
    }

    /// Whether it is or holds `bytes`, which may or may not be text.
    pub fn has_bytes(&self) -> bool {
        self.has(&|form| matches!(form, Form::Bytes))
    }

    pub(super) fn is_binary(&self) -> bool {
        self.has(&|form| matches!(form, Form::Bytes | Form::Array | Form::Unknown))
    }

    /// Whether it is an integer of the size that nanoseconds since 1970 are kept in.
    pub(super) fn holds_time(&self) -> bool {
        matches!(self.name(), "i64" | "u64")
    }

    fn has(&self, test: &dyn Fn(&Form) -> bool) -> bool {
        match &self.form {
            Form::Tuple(elements) => elements.iter().any(|element| element.has(test)),
            form => test(form),
        }
    }

    /// Checks that `bytes` are an encoding of this type, as far as the type is known.
    pub fn check(&self, bytes: &[u8]) -> Result<()> {
        self.check_width(bytes.len())?;
        match &self.form {
            Form::OtherScalar(scalar) => (scalar.spell)(bytes, &mut Vec::new()),
            Form::Str => Ok(<&str>::decode(bytes).map(drop)?),
            Form::Tuple(elements) => split(elements, bytes, |element, bytes| element.check(bytes)),
            _ => Ok(()),
        }
    }

    pub(super) fn check_width(&self, found: usize) -> Result<()> {
        match self.width {
            Some(width) if width != found => Err(Failure::bad_input(format!(
                "not a valid {self}: expected {width} bytes, found {found}"
            ))),
            _ => Ok(()),
        }
    }
}

/// Calls `visit` with each element of a tuple and its bytes.
pub(super) fn split(
    elements: &[Type],
    mut rest: &[u8],
    mut visit: impl FnMut(&Type, &[u8]) -> Result<()>,
) -> Result<()> {
    let (last, leading) = elements.split_last().expect("a tuple has an element");
    for element in leading {
        let parts = match element.width {
            Some(width) => rest.split_at_checked(width),
            None => (rest.iter().position(|&byte| byte == 0))
                .map(|nul| (&rest[..nul], &rest[nul + 1..])),
        };
        let cut = || Failure::bad_input(format!("not a valid tuple: its {element} is cut short"));
        let (bytes, after) = parts.ok_or_else(cut)?;
        visit(element, bytes)?;
        rest = after;
    }
    visit(last, rest)
}

/// As in the library, the name and the width are all that count.
impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.width) == (&other.name, other.width)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}
