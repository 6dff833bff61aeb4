//! Tells from the first rows how a file writes its cells, and where its table starts.

use std::collections::BTreeMap;

use super::rows::{Dialect, Row, Rows};
use crate::failure::{Failure, Result};
use crate::import::column::Column;
use crate::import::input::Input;
use crate::import::{Format, Settings};

const DELIMITERS: [u8; 4] = *b",;\t|";

pub struct Layout {
    pub dialect: Dialect,
    /// The line of the header, or of the first row if there is no header.
    pub first_line: u64,
}

impl Layout {
    pub fn detect(input: &Input<'_>, settings: &Settings) -> Result<Self> {
        let declared = declared_delimiter(input);
        let first_line = declared.map_or(1, |(line, _)| line + 1);
        let sample = |delimiter| Sample::read(input, settings, delimiter, first_line);
        let sample = match settings.delimiter.or(declared.map(|(_, byte)| byte)) {
            Some(delimiter) => sample(delimiter),
            None => choose(DELIMITERS.map(sample), settings)?,
        };
        let header = (!settings.no_header).then(|| sample.header(&settings.columns()));
        Ok(Self {
            dialect: sample.dialect,
            first_line: header.flatten().map_or(first_line, |row| row.line),
        })
    }
}

/// The number and the delimiter of a first line such as `sep=;`, which Excel understands.
fn declared_delimiter(input: &Input<'_>) -> Option<(u64, u8)> {
    let mut lines = input.sample();
    lines.advance().ok()?;
    match lines.text().strip_prefix(b"sep=")? {
        &[delimiter] if delimiter.is_ascii() => Some((lines.number(), delimiter)),
        _ => None,
    }
}

/// Picks the delimiter that splits the most rows, and then the one that splits them most evenly.
fn choose(samples: [Sample; 4], settings: &Settings) -> Result<Sample> {
    let columns = settings.columns();
    let rank = |sample: &Sample| {
        let split = sample.rows.iter().filter(|row| row.len() > 1).count();
        let is_tsv = settings.format == Some(Format::Tsv) && sample.dialect.delimiter == b'\t';
        let has_names = split > 0 && sample.named_header(&columns).is_some();
        (is_tsv && split > 0, has_names, split, sample.usual_len().1)
    };
    let mut ranked = samples.map(|sample| (rank(&sample), sample));
    // The sort is stable, so a comma wins when nothing splits any row, and over a bar.
    ranked.sort_by_key(|(rank, _)| std::cmp::Reverse(*rank));
    let [(best_rank, best), (next_rank, next), ..] = ranked;
    let [first, second] = [&best, &next].map(|sample| char::from(sample.dialect.delimiter));
    if best_rank == next_rank && best_rank.2 > 0 && second != '|' {
        let message = format!("either {first:?} or {second:?} could be the delimiter");
        return Err(Failure::bad_input(message).hint("choose with --delimiter"));
    }
    Ok(best)
}

/// The first rows, as one dialect splits them.
struct Sample {
    dialect: Dialect,
    /// Without the blank ones.
    rows: Vec<Row>,
    /// Whether the dialect failed on the row after these.
    has_failed: bool,
}

impl Sample {
    /// Reads with the use of quotes and spaces that suits `delimiter`.
    fn read(input: &Input<'_>, settings: &Settings, delimiter: u8, first_line: u64) -> Self {
        let split = |has_quotes, is_spaced| {
            let dialect = Dialect {
                delimiter,
                has_quotes,
                is_spaced,
            };
            Self::split(input, dialect, first_line)
        };
        let is_tsv = settings.format == Some(Format::Tsv) && delimiter == b'\t';
        let has_quotes =
            (settings.quotes).unwrap_or_else(|| !is_tsv || split(true, false).needs_quotes());
        let plain = split(has_quotes, false);
        // Only a header shows that spaces are a style and not data.
        let is_spaced = !settings.no_header && delimiter != b'\t' && plain.is_spaced();
        match is_spaced {
            true => split(has_quotes, true),
            false => plain,
        }
    }

    fn split(input: &Input<'_>, dialect: Dialect, first_line: u64) -> Self {
        const MAX_ROWS: usize = 1000;
        let mut source = Rows::new(input.sample(), dialect);
        source.lines.skip_to(first_line);
        let (mut rows, mut row) = (Vec::<Row>::new(), Row::default());
        let mut has_failed = false;
        while rows.len() < MAX_ROWS {
            match source.next(&mut row) {
                Ok(true) if row.filled_len() == 0 => {}
                Ok(true) => rows.push(row.clone()),
                Ok(false) => break,
                // A title is not a cell, and may use quotes as it likes.
                Err(_) if rows.iter().all(|row| row.len() == 1) && source.is_one_cell(&row) => {}
                Err(_) => {
                    let is_cut = input.goes_on() && !source.lines.advance().unwrap_or(true);
                    has_failed = !is_cut;
                    break;
                }
            }
        }
        Self {
            dialect,
            rows,
            has_failed,
        }
    }

    /// Most tab-separated files have no quoting, and a quote in them is text. Spreadsheets do
    /// quote: the header, or the cells that hold a special character.
    fn needs_quotes(&self) -> bool {
        let is_special = |cell: &[u8]| cell.iter().any(|byte| b"\t\r\n\",".contains(byte));
        let shows_it = |(index, row): (usize, &Row)| {
            row.is_quoted && (index == 0 || row.cells().any(is_special))
        };
        !self.has_failed && self.rows.iter().enumerate().any(shows_it)
    }

    /// Whether a space follows every delimiter, in the header as in the rows.
    fn is_spaced(&self) -> bool {
        let is_spaced = |row: &Row| {
            let mut cells = row.cells().take(row.filled_len()).skip(1);
            cells.all(|cell| cell.starts_with(b" "))
        };
        // Rows with quotes tell nothing: a space hides an opening quote, so they may be split wrongly.
        let has_quotes = |row: &Row| row.is_quoted || row.cells().any(|c| c.starts_with(b" \""));
        let mut rows = self.rows.iter().filter(|row| row.filled_len() > 1);
        rows.next().is_some_and(is_spaced) && rows.all(|row| is_spaced(row) || has_quotes(row))
    }

    /// The commonest number of cells above 1, and how many rows have it.
    fn usual_len(&self) -> (usize, usize) {
        let mut counts = BTreeMap::new();
        for row in self.rows.iter().filter(|row| row.len() > 1) {
            *counts.entry(row.len()).or_insert(0) += 1;
        }
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        commonest.unwrap_or((1, 0))
    }

    /// The first row that has the columns that were asked for by name.
    fn named_header(&self, columns: &[Column; 2]) -> Option<&Row> {
        let has_columns = |row: &&Row| {
            let names: Vec<_> = row.cells().collect();
            columns.iter().all(|column| column.find(&names).is_ok())
        };
        let is_asked = columns.iter().any(Column::is_name);
        self.rows.iter().filter(|_| is_asked).find(has_columns)
    }

    /// The first row below the titles. A title fills only its first cell. Or it is narrower than
    /// the table, and above a blank line, or above a row of words that is above numbers.
    fn header(&self, columns: &[Column; 2]) -> Option<&Row> {
        if let Some(row) = self.named_header(columns) {
            return Some(row);
        }
        let (usual_len, _) = self.usual_len();
        let is_narrow = |row: &Row| row.filled_len() < usual_len;
        let narrow = self.rows.iter().take_while(|row| is_narrow(row)).count();
        let is_set_apart = |&index: &usize| self.rows[index].line > self.rows[index - 1].line + 1;
        // With a delimiter at the end of every row, all rows are narrow and none is a title.
        let below_gap = (1..=narrow).rfind(|index| narrow < self.rows.len() && is_set_apart(index));
        let rows = &self.rows[below_gap.unwrap_or(0)..];
        match &rows[rows.iter().position(|row| row.filled_len() > 1)?..] {
            [title, names, data, ..]
                if title.filled_len() < names.filled_len()
                    && !has_number(names)
                    && has_number(data) =>
            {
                Some(names)
            }
            rows => rows.first(),
        }
    }
}

fn has_number(row: &Row) -> bool {
    let is_number = |cell: &[u8]| matches!(cell, [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..]);
    row.cells().any(|cell| is_number(cell.trim_ascii()))
}
