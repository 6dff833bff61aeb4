//! The damage that a view has met on its way.

use crate::error::Error;

/// No more than this many are kept.
const MOST: usize = 1000;

/// Distinct errors, in the order that they were met.
#[derive(Debug, Default)]
pub struct Problems(Vec<(String, Error)>);

impl Problems {
    /// Notes an error, unless it is known.
    pub fn add(&mut self, error: impl Into<Error>) {
        let error = error.into();
        let text = error.to_string();
        if self.0.len() < MOST && self.0.iter().all(|(known, _)| *known != text) {
            self.0.push((text, error));
        }
    }

    /// The value, or `None` once the error is noted.
    pub fn absorb<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    /// Whether none was met.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The errors.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Error> {
        self.0.iter().map(|(_, error)| error)
    }

    /// The first error, which the others often follow from.
    pub fn into_first(self) -> Option<Error> {
        self.0.into_iter().next().map(|(_, error)| error)
    }
}
