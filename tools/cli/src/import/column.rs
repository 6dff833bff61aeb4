//! Finds the column that `--key` or `--value` means.

use crate::failure::{Failure, Result};
use crate::output::listed;

/// Refuses a row of so many cells that their list would take far more memory than their text.
pub fn check_count(cells: usize) -> Result<()> {
    const MAX_COLUMNS: usize = 100_000;
    match cells {
        ..=MAX_COLUMNS => Ok(()),
        _ => Err(Failure::bad_input(format!(
            "the row has more than the limit of {MAX_COLUMNS} columns"
        ))),
    }
}

#[derive(Clone, Debug)]
pub enum Column {
    /// From 1.
    Number(usize),
    Name(String),
}

impl Column {
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(0) => Err("columns are numbered from 1".into()),
            Ok(number) => Ok(Self::Number(number)),
            Err(_) => Ok(Self::Name(text.to_owned())),
        }
    }

    pub fn is_name(&self) -> bool {
        matches!(self, Self::Name(_))
    }

    /// The index of this column among `names`.
    pub fn find<N: AsRef<[u8]>>(&self, names: &[N]) -> Result<usize> {
        let found = match self {
            Self::Number(number) if *number <= names.len() => return Ok(number - 1),
            // A year, say, can be a name.
            Self::Number(number) => matching(&number.to_string(), names),
            Self::Name(name) => matching(name, names),
        };
        let failure = match found[..] {
            [index] => return Ok(index),
            [] => format!("there is no column {self} among {}", listed(names.iter())),
            [first, second, ..] => {
                format!("columns {} and {} both match {self}", first + 1, second + 1)
            }
        };
        Err(Failure::bad_input(failure).hint("choose by name or by number with --key and --value"))
    }
}

/// The names that are exactly `wanted`, or else those that differ only in case and spacing.
fn matching<N: AsRef<[u8]>>(wanted: &str, names: &[N]) -> Vec<usize> {
    let indexes = |test: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
        let matches = |index: &usize| test(names[*index].as_ref());
        (0..names.len()).filter(matches).collect()
    };
    let exact = indexes(&|name| name == wanted.as_bytes());
    if !exact.is_empty() {
        return exact;
    }
    let wanted = folded(wanted);
    indexes(&|name| folded(&String::from_utf8_lossy(name)) == wanted)
}

fn folded(name: &str) -> String {
    name.chars()
        .filter(|&c| !c.is_whitespace() && c != '_' && c != '-')
        .flat_map(char::to_lowercase)
        .collect()
}

impl std::fmt::Display for Column {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Name(name) => write!(f, "{name:?}"),
        }
    }
}
