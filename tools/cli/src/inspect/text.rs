//! Text for people: colour, columns, and keys cut to a readable length.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::LazyLock;

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};
use fingertip::TableInfo;
use fingertip::unstable::index::page::TreePage;
use fingertip::unstable::inspect::view::{LogStatus, LogView};
use indicatif::{BinaryBytes, HumanCount};

use super::{Out, json};
use crate::output::counted;
use crate::spelling::{Spelling, escaped};
use crate::table::Shape;

/// For headings.
pub const BOLD: Style = Style::new().bold();
/// For the names of columns.
pub const DIM: Style = Style::new().dimmed();
/// For damage.
pub const BAD: Style = AnsiColor::Red.on_default().bold();
/// For what deserves a look.
pub const ACCENT: Style = AnsiColor::Cyan.on_default();

/// `text` in `style`, if standard output is a terminal that wants colour.
pub fn paint(style: Style, text: impl Display) -> String {
    static COLOUR: LazyLock<bool> =
        LazyLock::new(|| AutoStream::choice(&io::stdout()) != ColorChoice::Never);
    let style = if *COLOUR { style } else { Style::new() };
    format!("{style}{text}{style:#}")
}

/// Text from a file, such as a name or a cause, made safe for a terminal.
pub fn safe(text: impl Display) -> String {
    escaped(text.to_string().as_bytes())
}

/// A path, made safe for a terminal.
pub fn path(path: &Path) -> String {
    escaped(path.as_os_str().as_encoded_bytes())
}

/// A count with its thousands marked.
pub fn number(count: u64) -> String {
    HumanCount(count).to_string()
}

/// A length in a unit that suits it.
pub fn size(bytes: u64) -> String {
    BinaryBytes(bytes).to_string()
}

/// `part` of `whole`, in per cent.
pub fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// `text` without its middle if it is long. Neighbouring keys differ at their ends.
pub fn shortened(text: &str) -> String {
    const START: usize = 16;
    const END: usize = 24;
    let len = text.chars().count();
    if len <= START + 1 + END {
        return text.to_owned();
    }
    let (start, end) = (text.chars().take(START), text.chars().skip(len - END));
    start.chain(['…']).chain(end).collect()
}

/// A page's half-open range of keys.
pub fn range(page: TreePage<'_>, keys: &Spelling) -> String {
    let [low, high] = json::range(page, keys).map(|end| end.as_deref().map(shortened));
    let (low, high) = (
        low.as_deref().unwrap_or("(start)"),
        high.as_deref().unwrap_or("(end)"),
    );
    format!("{low} .. {high}")
}

/// What the pages at a height are called.
pub fn page_noun(height: u8) -> &'static str {
    if height == 0 { "bucket" } else { "node" }
}

/// A number of entries.
pub fn entries(count: u64) -> String {
    format!(
        "{} {}",
        number(count),
        if count == 1 { "entry" } else { "entries" }
    )
}

/// A table's name, kind, types and count.
pub fn table_heading(table: &TableInfo) -> String {
    let (name, shape) = (paint(BOLD, safe(&table.name)), safe(Shape::of(table)));
    format!("table {name}: {shape}, {}", entries(table.len))
}

/// Where the log's replay stops, and why.
pub fn replay_stop(log: &LogView) -> String {
    let reason = match log.status {
        LogStatus::NotNeeded | LogStatus::Sound => safe(&log.stop_reason),
        LogStatus::Damaged | LogStatus::Unusable => paint(BAD, safe(&log.stop_reason)),
    };
    let Some(at) = log.stop else {
        return format!("nothing is replayed: {reason}");
    };
    let commits = counted(log.replayed as u64, "commit");
    format!(
        "replay stops after {commits}, at record {} (byte {}): {reason}",
        at.sequence, at.offset
    )
}

/// Prints a name and its value.
pub fn field(out: Out<'_>, name: &str, value: impl Display) -> io::Result<()> {
    writeln!(out, "{} {value}", paint(DIM, format_args!("{name:<16}")))
}

/// Prints rows in columns. A column whose name starts with `>` is set to the right.
pub fn grid<Row: Into<Vec<String>>>(
    out: Out<'_>,
    names: impl IntoIterator<Item = impl AsRef<str>>,
    rows: impl IntoIterator<Item = Row>,
) -> io::Result<()> {
    let column = |name: &str| {
        (
            name.trim_start_matches('>').to_owned(),
            name.starts_with('>'),
        )
    };
    let (heading, to_right): (Vec<_>, Vec<_>) =
        names.into_iter().map(|name| column(name.as_ref())).unzip();
    let rows: Vec<_> = [heading]
        .into_iter()
        .chain(rows.into_iter().map(Row::into))
        .collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .fold(0, usize::max)
    };
    let widths: Vec<_> = (0..to_right.len()).map(width).collect();
    for (number, row) in rows.iter().enumerate() {
        let cell = |(column, cell): (usize, &String)| match (to_right[column], widths[column]) {
            (true, width) => format!("  {cell:>width$}"),
            (false, width) => format!("  {cell:<width$}"),
        };
        let line: String = row.iter().enumerate().map(cell).collect();
        let style = if number == 0 { DIM } else { Style::new() };
        writeln!(out, "{}", paint(style, line.trim_end()))?;
    }
    Ok(())
}
