//! The report's charts. They hold only numbers and our own words, so nothing here needs escaping.

use fingertip::unstable::inspect::view::{FULLNESS_BINS, FileMap, LevelSurvey, Use};

use crate::inspect::text::{page_noun, share, size};
use crate::inspect::usage::{Part, bin_label, describe};
use crate::output::counted;

/// The squares in a row of the map, and the distance from one to the next.
const COLUMNS: usize = 128;
const PITCH: usize = 8;
/// The plot of a small chart. Labels go below it.
const WIDTH: f64 = 300.0;
const HEIGHT: f64 = 100.0;
/// The bins in which the pebble game leaves a bucket alone: fullness 0.7 to 1.8.
const CALM: std::ops::Range<usize> = 7..18;

/// One bar, divided among the parts, with its legend.
pub fn shares(parts: &[Part]) -> String {
    let segment = |part: &Part| {
        format!(
            "<i class=\"{}\" style=\"flex:{}\" title=\"{}\"></i>",
            part.name,
            part.bytes,
            part.label()
        )
    };
    let segments: String = parts
        .iter()
        .filter(|part| part.bytes > 0)
        .map(segment)
        .collect();
    format!("<div class=\"bar\">{segments}</div>{}", legend(parts))
}

/// The colour, size and share of each part that has bytes.
pub fn legend(parts: &[Part]) -> String {
    let total = parts.iter().map(|part| part.bytes).sum();
    let item = |part: &Part| {
        let Part {
            name,
            bytes,
            meaning,
        } = *part;
        let (label, size, share) = (part.label(), size(bytes), share(bytes, total));
        format!(
            "<li title=\"{meaning}\"><i class=\"{name}\"></i>{label} <span>{size}, {share}</span></li>"
        )
    };
    let items: String = parts
        .iter()
        .filter(|part| part.bytes > 0)
        .map(item)
        .collect();
    format!("<ul class=\"legend\">{items}</ul>")
}

/// The file as rows of squares. A square is banded by its uses, each at least one unit high, so
/// that a rare use stays visible in a long file.
pub fn file_map(map: &FileMap) -> String {
    const SIDE: u64 = PITCH as u64 - 1;
    let mut paths = Use::ALL.map(|_| String::new());
    for (number, cell) in map.cells.iter().enumerate() {
        let (x, mut y) = (number % COLUMNS * PITCH, (number / COLUMNS * PITCH) as u64);
        let mut uses: Vec<_> = cell
            .iter()
            .zip(&mut paths)
            .filter(|(bytes, _)| **bytes > 0)
            .collect();
        uses.sort_by_key(|(bytes, _)| **bytes);
        let (mut bytes_left, bottom) = (cell.iter().sum::<u64>(), y + SIDE);
        for (&bytes, path) in uses {
            let height = ((bottom - y) * bytes / bytes_left).max(1).min(bottom - y);
            *path += &format!("M{x} {y}h{SIDE}v{height}H{x}");
            (y, bytes_left) = (y + height, bytes_left - bytes);
        }
    }
    let path = |(used_as, path)| format!("<path class=\"{}\" d=\"{path}\"/>", describe(used_as).0);
    let paths: String = Use::ALL.into_iter().zip(paths).map(path).collect();
    let (width, height) = (COLUMNS * PITCH, map.cells.len().div_ceil(COLUMNS) * PITCH);
    format!(
        "<svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"Map of the data file\">{paths}</svg>"
    )
}

/// A bar for each level, as wide as the logarithm of its pages.
pub fn shape(levels: &[LevelSurvey]) -> String {
    let scale = |level: &LevelSurvey| (level.pages as f64 + 1.0).ln();
    let widest = levels.iter().map(scale).fold(4.0, f64::max);
    let level = |level: &LevelSurvey| {
        let (class, degree) = match level.height {
            0 => ("buckets", "entries"),
            _ => ("nodes", "children"),
        };
        let degrees = match (level.min_degree, level.max_degree) {
            (least, most) if least == most => most.to_string(),
            (least, most) => format!("{least} to {most}"),
        };
        format!(
            "<li><i class=\"{class}\" style=\"width:{:.0}%\"></i>{} <span>of {degrees} {degree}</span></li>",
            100.0 * scale(level) / widest,
            counted(level.pages, page_noun(level.height)),
        )
    };
    format!(
        "<ol class=\"shape\">{}</ol>",
        levels.iter().map(level).collect::<String>()
    )
}

/// Columns side by side, each given as its class, its share of the height and its tooltip.
fn columns(
    columns: impl ExactSizeIterator<Item = (&'static str, f64, String)>,
    gap: f64,
) -> String {
    let pitch = WIDTH / columns.len() as f64;
    let column = |(number, (class, share, title)): (usize, (_, f64, _))| {
        let (x, width, height) = (number as f64 * pitch, pitch - gap, share * HEIGHT);
        format!(
            "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{:.1}\" width=\"{width:.1}\" height=\"{height:.1}\">\
             <title>{title}</title></rect>",
            HEIGHT - height
        )
    };
    columns.enumerate().map(column).collect()
}

fn plot(name: &str, height: f64, content: &str) -> String {
    format!(
        "<svg viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{name}\">\
         <rect class=\"ground\" width=\"{WIDTH}\" height=\"{HEIGHT}\"/>{content}</svg>"
    )
}

/// How many buckets have each fullness. The critical ones stand out.
pub fn histogram(bins: &[u64; FULLNESS_BINS]) -> String {
    let most = bins.iter().copied().fold(1, u64::max) as f64;
    let column = |(bin, &buckets): (usize, &u64)| {
        let class = if CALM.contains(&bin) {
            "buckets"
        } else {
            "critical"
        };
        let share = (buckets as f64 / most).max(if buckets > 0 { 0.01 } else { 0.0 });
        (
            class,
            share,
            format!("{}: {}", bin_label(bin), counted(buckets, "bucket")),
        )
    };
    let label = |(bin, anchor, text): (usize, &str, &str)| {
        let (x, y) = (WIDTH * bin as f64 / FULLNESS_BINS as f64, HEIGHT + 14.0);
        format!("<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{text}</text>")
    };
    let labels = [
        (0, "start", "empty"),
        (CALM.start, "middle", "0.7"),
        (CALM.end, "end", "1.8"),
        (FULLNESS_BINS, "end", "full"),
    ];
    let content = columns(bins.iter().enumerate().map(column), 1.5) + &labels.map(label).concat();
    plot("Buckets by fullness", HEIGHT + 18.0, &content)
}

/// The mean fullness of each stretch of buckets. The plot's top is a full bucket.
pub fn profile(stretches: &[f64]) -> String {
    let column = |fullness: &f64| ("buckets", fullness / 2.0, format!("{fullness:.2}"));
    plot(
        "Fullness by key",
        HEIGHT,
        &columns(stretches.iter().map(column), -0.3),
    )
}
