//! `stats`: every byte of both files, and the measures of each table.

use std::io;

use fingertip::unstable::inspect::view::{LevelSurvey, Survey};

use crate::failure::Result;
use crate::inspect::text::{self, BAD, BOLD, field, grid, number, paint, share, size};
use crate::inspect::usage::{self, Part, Usage};
use crate::inspect::{Out, Subject, json};
use crate::output::counted;

/// The length of the histogram's longest bar.
const BAR: u64 = 40;

/// Account for every byte, and measure each table
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fingertip stats shop.ftp
  fingertip stats shop.ftp --json | jq .data_file.parts

It reads the whole database. A full bucket has fullness 2.0.")]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
}

pub fn run(args: &Args) -> Result<()> {
    args.subject.inspect(|inspection, problems, out| {
        let usage = Usage::measure(inspection, problems);
        Ok(match args.subject.json {
            true => json::print(out, usage.json(), problems),
            false => print(&usage, out),
        }?)
    })
}

fn print(usage: &Usage<'_>, out: Out<'_>) -> io::Result<()> {
    let (data_len, log_len) = (usage.inspection.data_len, usage.log_len());
    print_parts(out, "data file", data_len, &usage.data)?;
    writeln!(out)?;
    print_parts(out, "the same by kind of page", data_len, &usage.pages)?;
    writeln!(out)?;
    print_parts(out, "log", log_len, &usage.log)?;
    if usage.inspection.log.replayed > 0 {
        writeln!(
            out,
            "\nThe tables below include the log's commits, which the data file does not hold yet."
        )?;
    }
    for (table, survey) in &usage.tables {
        writeln!(out, "\n{}", text::table_heading(&table.info))?;
        field(out, "  height", table.tree.state.height)?;
        print_survey(out, survey)?;
    }
    Ok(())
}

fn print_parts(out: Out<'_>, name: &str, len: u64, parts: &[Part]) -> io::Result<()> {
    writeln!(
        out,
        "{}: {} ({})",
        paint(BOLD, name),
        counted(len, "byte"),
        size(len)
    )?;
    if len == 0 {
        return Ok(());
    }
    let row = |part: &Part| {
        [
            part.label(),
            number(part.bytes),
            share(part.bytes, len),
            part.meaning.into(),
        ]
    };
    let used = parts
        .iter()
        .filter(|part| part.bytes > 0 || part.name != "unreadable");
    grid(out, ["part", ">bytes", ">share", ""], used.map(row))
}

fn print_survey(out: Out<'_>, survey: &Survey) -> io::Result<()> {
    let (space, total) = (survey.space, survey.space.total());
    let [payload, overhead, slack] =
        [space.payload, space.overhead, space.slack].map(|part| share(part, total));
    let parts = format!("payload {payload}, overhead {overhead}, slack {slack}");
    field(out, "  bytes", format_args!("{} ({parts})", number(total)))?;
    if let Some(bytes) = survey.bytes_per_entry() {
        field(out, "  per entry", format_args!("{bytes:.1} bytes"))?;
    }
    field(out, "  node bodies", usage::bodies(survey))?;
    field(out, "  large values", number(survey.large_values))?;
    field(
        out,
        "  mean fullness",
        format_args!("{:.2} of 2", survey.mean_fullness()),
    )?;
    match survey.levels.iter().map(|level| level.unreadable).sum() {
        0 => {}
        pages => field(out, "  unreadable", paint(BAD, counted(pages, "page")))?,
    }
    writeln!(out)?;
    let row = |level: &LevelSurvey| {
        [
            level.height.to_string(),
            number(level.pages),
            level.min_degree.to_string(),
            format!("{:.1}", level.mean_degree()),
            level.max_degree.to_string(),
        ]
    };
    let names = [">height", ">pages", ">min degree", ">mean", ">max"];
    grid(out, names, survey.levels.iter().map(row))?;
    writeln!(out)?;
    let bins = &survey.fullness;
    let (first, last) = (
        bins.iter().position(|&n| n > 0),
        bins.iter().rposition(|&n| n > 0),
    );
    let most = bins.iter().copied().fold(1, u64::max);
    let row = |bin: usize| {
        let bar = "#".repeat((bins[bin] * BAR).div_ceil(most) as usize);
        [usage::bin_label(bin), number(bins[bin]), bar]
    };
    let shown = first.unwrap_or(0)..last.map_or(0, |last| last + 1);
    grid(out, ["fullness", ">buckets", ""], shown.map(row))
}
