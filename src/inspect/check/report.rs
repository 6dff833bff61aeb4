//! What a check finds.

use std::fmt;

use crate::error::{Error, Fallible};
use crate::pager::PageId;

/// A report lists no more faults than this.
const MOST_FAULTS: usize = 1000;

/// One thing that is wrong with a database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The table that it affects, if that is known.
    pub table: Option<String>,
    /// The id of the page, if the fault lies in one.
    pub page: Option<u64>,
    /// What was expected and what was found.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(table) = &self.table {
            write!(out, "table {table:?}: ")?;
        }
        if let Some(page) = self.page {
            write!(out, "page {page}: ")?;
        }
        out.write_str(&self.cause)
    }
}

/// The result of [`Database::check`](crate::Database::check).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "a check that finds faults still succeeds: ask the report `is_ok()`"]
pub struct CheckReport {
    /// The faults found, up to a thousand.
    pub faults: Vec<Fault>,
    /// The tables checked.
    pub tables: u64,
    /// The buckets, nodes, node bodies and large values checked.
    pub pages: u64,
    /// The entries checked.
    pub entries: u64,
}

impl CheckReport {
    /// Whether no fault was found.
    pub fn is_ok(&self) -> bool {
        self.faults.is_empty()
    }

    pub(super) fn add(&mut self, table: Option<&str>, page: PageId, cause: impl Into<String>) {
        let (table, page, cause) = (
            table.map(str::to_owned),
            page.some().map(|id| id.0.into()),
            cause.into(),
        );
        match self
            .faults
            .iter_mut()
            .find(|fault| fault.page == page && fault.cause == cause)
        {
            Some(known) => known.table = known.table.take().or(table),
            None => self
                .faults
                .extend((self.faults.len() < MOST_FAULTS).then_some(Fault { table, page, cause })),
        }
    }

    /// Turns damage into a fault and `None`. Other errors stay errors.
    pub(super) fn absorb<T>(
        &mut self,
        table: Option<&str>,
        result: Fallible<T>,
    ) -> Fallible<Option<T>> {
        match result.map_err(|error| *error) {
            Ok(value) => Ok(Some(value)),
            Err(Error::Corrupt { page, cause, .. }) => {
                self.add(table, PageId(page.unwrap_or(0) as u32), cause);
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl fmt::Display for CheckReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            faults,
            tables,
            pages,
            entries,
        } = self;
        write!(
            out,
            "faults: {}, tables: {tables}, pages: {pages}, entries: {entries}",
            faults.len()
        )?;
        faults.iter().try_for_each(|fault| write!(out, "\n{fault}"))
    }
}
