//! An SVG plot of a cost against the distance from the finger.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use plotters::prelude::*;

use super::grouped;

/// Colours that stay distinct for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

pub struct Line {
    pub name: String,
    /// Distance and cost.
    pub points: Vec<(f64, f64)>,
}

pub struct Plot {
    pub title: String,
    pub cost: &'static str,
    pub lines: Vec<Line>,
}

impl Plot {
    /// Draws with both axes logarithmic.
    pub fn save(&self, path: &Path) -> Result<()> {
        self.draw(path)
            .with_context(|| format!("cannot plot to {}", path.display()))
    }

    fn draw(&self, path: &Path) -> Result<()> {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        ensure!(points().next().is_some(), "no finger search was measured");
        let span = |coordinate: fn(&(f64, f64)) -> f64| {
            let low = points().map(coordinate).fold(f64::MAX, f64::min);
            let high = points().map(coordinate).fold(f64::MIN, f64::max);
            (low / 1.5..high * 1.5).log_scale().base(2.0)
        };
        let label = |value: &f64| grouped(value.round() as u64);

        let area = SVGBackend::new(path, (760, 460)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(span(|point| point.0), span(|point| point.1))?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_desc("distance from the finger, in keys")
            .y_desc(self.cost)
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .draw()?;
        for (line, colour) in self.lines.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.filled().stroke_width(2);
            chart
                .draw_series(LineSeries::new(line.points.iter().copied(), style).point_size(3))?
                .label(&line.name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerRight)
            .label_font(("sans-serif", 15))
            .background_style(WHITE.mix(0.9))
            .border_style(BLACK.mix(0.3))
            .draw()?;
        Ok(area.present()?)
    }
}
