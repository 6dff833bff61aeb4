//! Results as tables: Markdown on standard output as each is finished, and all as JSON at the end.

pub mod plot;

use std::fmt::{self, Display};
use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Value, json};

pub enum Cell {
    Empty,
    Text(String),
    Count(u64),
    Number(f64),
    /// One figure from each run, shown as their median.
    Runs(Vec<f64>),
}

impl Cell {
    pub fn text(text: impl Display) -> Self {
        Self::Text(text.to_string())
    }

    fn to_json(&self) -> Value {
        match self {
            Self::Empty => Value::Null,
            Self::Text(text) => json!(text),
            Self::Count(count) => json!(count),
            Self::Number(number) => json!(number),
            Self::Runs(runs) => json!({ "median": median(runs), "runs": runs }),
        }
    }
}

impl Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Count(count) => grouped(*count),
            Self::Number(number) => rounded(*number),
            Self::Runs(runs) => median(runs).map_or_else(String::new, rounded),
        })
    }
}

/// Nanoseconds for each of `count` operations.
pub fn each(time: Duration, count: usize) -> f64 {
    time.as_secs_f64() * 1e9 / count as f64
}

pub fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

pub fn median(figures: &[f64]) -> Option<f64> {
    let mut figures = figures.to_vec();
    figures.sort_by(f64::total_cmp);
    let low = figures.get(figures.len().checked_sub(1)? / 2)?;
    Some(low.midpoint(figures[figures.len() / 2]))
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A figure with about three digits, or all its whole ones.
fn rounded(number: f64) -> String {
    match number {
        ..10.0 => format!("{number:.2}"),
        ..100.0 => format!("{number:.1}"),
        _ => grouped(number.round() as u64),
    }
}

pub struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(title: impl Display, columns: impl IntoIterator<Item = impl Display>) -> Self {
        Self {
            title: title.to_string(),
            columns: columns.into_iter().map(|name| name.to_string()).collect(),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let row: Vec<_> = row.into_iter().collect();
        assert_eq!(row.len(), self.columns.len());
        self.rows.push(row);
    }

    fn to_json(&self) -> Value {
        let object = |row: &Vec<Cell>| -> Value {
            let names = self.columns.iter().cloned();
            names.zip(row.iter().map(Cell::to_json)).collect()
        };
        json!({ "title": self.title, "rows": Value::from_iter(self.rows.iter().map(object)) })
    }
}

/// Markdown, padded so that it also reads well in a terminal.
impl Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![String::from("|"); self.rows.len() + 2];
        for (index, name) in self.columns.iter().enumerate() {
            let cells = || self.rows.iter().map(|row| &row[index]);
            let is_text = cells().any(|cell| matches!(cell, Cell::Text(_)));
            let mut texts = vec![name.clone(), if is_text { "---" } else { "--:" }.into()];
            texts.extend(cells().map(Cell::to_string));
            let widths = texts.iter().map(|text| text.chars().count());
            let width = widths.max().unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(texts) {
                *line += &if is_text {
                    format!(" {text:<width$} |")
                } else {
                    format!(" {text:>width$} |")
                };
            }
        }
        write!(formatter, "### {}\n\n{}\n", self.title, lines.join("\n"))
    }
}

pub struct Report {
    machine: String,
    quick: bool,
    tables: Vec<Table>,
}

impl Report {
    pub fn new(machine: String, quick: bool) -> Self {
        Self {
            machine,
            quick,
            tables: Vec::new(),
        }
    }

    pub fn add(&mut self, table: Table) -> Result<()> {
        if self.tables.is_empty() {
            let caveat = if cfg!(debug_assertions) {
                " A debug build: the times mean nothing."
            } else if self.quick {
                " Quick mode: the tables are small, so the times are no measurement."
            } else {
                ""
            };
            writeln!(io::stdout(), "{}.{caveat}", self.machine)?;
        }
        writeln!(io::stdout(), "\n{table}")?;
        self.tables.push(table);
        Ok(())
    }

    pub fn save_json(&self, path: &Path) -> Result<()> {
        let tables: Value = self.tables.iter().map(Table::to_json).collect();
        let report = json!({ "machine": self.machine, "quick": self.quick, "tables": tables });
        fs::write(path, format!("{report:#}\n"))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
