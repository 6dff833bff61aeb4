//! Reads CSV and TSV.

mod layout;
mod rows;

use super::column::Column;
use super::input::Input;
use super::{Destination, Job};
use crate::failure::{Failure, Result};
use crate::output::counted;
use crate::spelling::excerpt;
use layout::Layout;
use rows::{Row, Rows};

pub fn read(input: Input<'_>, job: &Job<'_>, destination: &mut dyn Destination) -> Result<()> {
    let layout = Layout::detect(&input, job.settings)?;
    let mut rows = Rows::new(input.into_lines(), layout.dialect);
    rows.lines.skip_to(layout.first_line);
    let mut row = Row::default();
    let mut has_row = rows.next(&mut row)?;
    while has_row && row.filled_len() == 0 {
        has_row = rows.next(&mut row)?;
    }
    let table = match (job.settings.no_header, has_row) {
        (true, _) => Table::without_header(&row, job)?,
        (false, true) => {
            let table = Table::below(&row, job).map_err(|failure| failure.at_line(row.line))?;
            destination.note(table.describe(&row));
            has_row = false;
            table
        }
        (false, false) => return Err(Failure::bad_input("the input is empty: it has no header")),
    };
    destination.fill(job.name, job.shape, &mut |entry| {
        while std::mem::take(&mut has_row) || rows.next(&mut row)? {
            if !table.is_blank(&row) {
                let [key, value] = (table.pick(&row, rows.lines.was_ended()))
                    .map_err(|failure| failure.at_line(row.line))?;
                return job.cells.encode(row.line, key, value, entry).map(|()| true);
            }
        }
        Ok(false)
    })
}

/// What the first row says about the others.
struct Table {
    /// The indexes of the key and the value.
    columns: [usize; 2],
    /// The first row's line, its number of cells, and how many remain without the blank end.
    first_line: u64,
    len: usize,
    filled_len: usize,
    is_ragged: bool,
    /// Where quotes are the exception, they mark a blank key and value as meant.
    keeps_quoted_blanks: bool,
}

impl Table {
    fn new(first: &Row, columns: [usize; 2], job: &Job<'_>) -> Self {
        Self {
            columns,
            first_line: first.line,
            len: first.len(),
            filled_len: first.filled_len(),
            is_ragged: job.settings.ragged,
            keeps_quoted_blanks: !first.is_quoted,
        }
    }

    fn without_header(first: &Row, job: &Job<'_>) -> Result<Self> {
        match job.settings.columns() {
            [Column::Number(key), Column::Number(value)] => {
                Ok(Self::new(first, [key - 1, value - 1], job))
            }
            _ => Err(
                Failure::bad_input("with --no-header, columns have no names")
                    .hint("give --key and --value as numbers from 1"),
            ),
        }
    }

    fn below(header: &Row, job: &Job<'_>) -> Result<Self> {
        let names: Vec<_> = header.cells().collect();
        let [key, value] = job.settings.columns();
        let find = |column: &Column| {
            column.find(&names).map_err(|failure| match names.len() {
                1 => failure.hint("name the --delimiter, or use --format lines for a list of keys"),
                _ => failure,
            })
        };
        let columns = [find(&key)?, find(&value)?];
        let key_name = names[columns[0]];
        let is_data = job.shape.key.is_integer()
            && !key.is_name()
            && !value.is_name()
            && job.cells.encode_key(key_name, &mut Vec::new()).is_ok();
        if is_data {
            let message = format!("expected a header, but {} is a key", excerpt(key_name));
            return Err(Failure::bad_input(message)
                .hint("add --no-header, and also --skip 1 if this is a header after all"));
        }
        Ok(Self::new(header, columns, job))
    }

    fn describe(&self, header: &Row) -> String {
        let name = |index| excerpt(header.get(index).unwrap_or_default().trim_ascii());
        let [key, value] = self.columns.map(name);
        let line = header.line;
        format!("line {line} is the header: keys are from {key} and values from {value}")
    }

    fn is_blank(&self, row: &Row) -> bool {
        row.filled_len() == 0 && !(row.is_quoted && self.keeps_quoted_blanks)
    }

    /// The row's key and value. Some programs leave out empty cells at the end, so a short row is
    /// accepted, unless the input stops in the middle of it.
    fn pick<'a>(&self, row: &'a Row, was_ended: bool) -> Result<[&'a [u8]; 2]> {
        let misfit = |fault: &str| {
            let (cells, len, first) =
                (counted(row.len() as u64, "cell"), self.len, self.first_line);
            let start = excerpt(row.get(0).unwrap_or_default());
            Failure::bad_input(format!(
                "the row that starts with {start} {fault}: it has {cells}, and line {first} has {len}"
            ))
        };
        let [Some(key), Some(value)] = self.columns.map(|index| row.get(index)) else {
            let needed = self.columns[0].max(self.columns[1]) + 1;
            return Err(misfit(&format!("has no column {needed}"))
                .hint("complete or remove the row; --skip N ignores lines at the top"));
        };
        if !self.is_ragged && row.filled_len() > self.len {
            return Err(misfit("is too long").hint(
                "quote cells that hold the delimiter; \
                 or --skip N lines above the header; or allow such rows with --ragged",
            ));
        }
        if !self.is_ragged && !was_ended && row.len() < self.filled_len {
            return Err(misfit("is cut off").hint("if the file is whole, add --ragged"));
        }
        Ok([key, value])
    }
}
