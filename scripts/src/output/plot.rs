// SPDX-License-Identifier: GPL-2.0

//! Line charts as SVG files. Each has a background of its own, so it suits a light or a dark page.

use std::ops::Range;
use std::path::Path;

use anyhow::{ensure, Context, Result};
use plotters::coord::combinators::WithKeyPoints;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::text::{number, wrap};
use crate::host::files;

const WIDTH: u32 = 760;
const MARGIN: i32 = 24;
const CHART_HEIGHT: i32 = 330;
const LINE_HEIGHT: i32 = 20;
/// The backend cannot measure text, so these are generous widths of a character.
const LEGEND_CHAR: i32 = 8;
const CAPTION_CHAR: i32 = 6;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);
const GRID: RGBColor = RGBColor(0xe1, 0xe5, 0xea);
/// Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0x99, 0x99, 0x99),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A chart.
pub struct Plot<'a> {
    /// What it shows.
    pub title: &'a str,
    /// The instrument and the load. It is wrapped to fit.
    pub caption: &'a str,
    /// The horizontal axis.
    pub x: Axis<'a>,
    /// The vertical axis.
    pub y: Axis<'a>,
    /// The lines. The first is blue, the second orange, the third green.
    pub series: &'a [Series],
}

/// An axis, with a label that names its unit.
#[derive(Clone, Copy)]
pub enum Axis<'a> {
    /// Starts at zero.
    Linear(&'a str),
    /// Takes only values above zero.
    Log(&'a str),
}

/// One line of a chart.
pub struct Series {
    name: String,
    points: Vec<(f64, f64)>,
}

impl Series {
    /// A line through `points`, which may come in any order.
    pub fn new(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut points: Vec<_> = points.into_iter().collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            name: name.to_owned(),
            points,
        }
    }
}

impl Plot<'_> {
    /// Draws the chart into the file `path`.
    pub fn save(&self, path: &Path) -> Result<()> {
        let svg = self.svg();
        files::write(
            path,
            svg.with_context(|| format!("cannot draw {}", path.display()))?,
        )
    }

    fn svg(&self) -> Result<String> {
        let legend = self.legend_places();
        let caption = wrap(
            self.caption,
            ((WIDTH as i32 - 2 * MARGIN) / CAPTION_CHAR) as usize,
        );
        let chart_top = legend.last().map_or(0, |place| place.1) + LINE_HEIGHT;
        let caption_top = chart_top + CHART_HEIGHT + LINE_HEIGHT;
        let height = caption_top + caption.len() as i32 * LINE_HEIGHT + MARGIN / 2;

        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height as u32)).into_drawing_area();
        page.fill(&WHITE)?;
        let title = ("sans-serif", 22, FontStyle::Bold).into_font().color(&INK);
        page.draw_text(self.title, &title, (MARGIN, MARGIN - 4))?;
        for ((series, colour), (x, y)) in self.coloured().zip(legend) {
            let line = PathElement::new([(x, y), (x + 22, y)], colour.stroke_width(2));
            page.draw(&line)?;
            page.draw(&Circle::new((x + 11, y), 4, colour.filled()))?;
            page.draw_text(&series.name, &font(17, INK), (x + 28, y - 6))?;
        }
        let chart = page.clone().shrink((0, chart_top), (WIDTH, CHART_HEIGHT));
        self.draw_axes(chart)?;
        for (line, y) in caption
            .iter()
            .zip((caption_top..).step_by(LINE_HEIGHT as _))
        {
            page.draw_text(line, &font(14, FAINT_INK), (MARGIN, y))?;
        }
        page.present()?;
        drop(page);
        Ok(svg)
    }

    fn coloured(&self) -> impl Iterator<Item = (&Series, &RGBColor)> {
        self.series.iter().zip(COLOURS.iter().cycle())
    }

    /// Where each entry of the legend starts. They flow like words.
    fn legend_places(&self) -> Vec<(i32, i32)> {
        let (mut x, mut y) = (MARGIN, MARGIN + 34);
        let place = |series: &Series| {
            let width = 44 + series.name.chars().count() as i32 * LEGEND_CHAR;
            if x > MARGIN && x + width > WIDTH as i32 {
                (x, y) = (MARGIN, y + LINE_HEIGHT);
            }
            x += width;
            (x - width, y)
        };
        self.series.iter().map(place).collect()
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.series.iter().flat_map(|series| &series.points)
    }

    /// Each kind of axis has a type of its own in plotters.
    fn draw_axes(&self, area: Area<'_>) -> Result<()> {
        let xs = self.x.sorted(self.points().map(|point| point.0))?;
        let ys = self.y.sorted(self.points().map(|point| point.1))?;
        let (x, y) = (self.x.range(&xs), self.y.range(&ys));
        match (self.x, self.y) {
            (Axis::Linear(_), Axis::Linear(_)) => self.draw_chart(area, x, y),
            (Axis::Linear(_), Axis::Log(_)) => self.draw_chart(area, x, y.log_scale()),
            (Axis::Log(_), Axis::Linear(_)) => self.draw_chart(area, swept(xs), y),
            (Axis::Log(_), Axis::Log(_)) => self.draw_chart(area, swept(xs), y.log_scale()),
        }
    }

    fn draw_chart<X, Y>(&self, area: Area<'_>, x: X, y: Y) -> Result<()>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let widest = self.points().map(|it| number(it.1.ceil()).len()).max();
        let mut chart = ChartBuilder::on(&area)
            .margin_left(MARGIN)
            .margin_right(MARGIN + 12)
            .margin_top(8)
            .x_label_area_size(46)
            .y_label_area_size(46 + 7 * widest.unwrap_or(0) as i32)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(self.x.label())
            .y_desc(self.y.label())
            .y_labels(8)
            .x_label_formatter(&|value| number(*value))
            .y_label_formatter(&|value| number(*value))
            .axis_desc_style(font(17, INK))
            .label_style(font(15, FAINT_INK))
            .axis_style(TRANSPARENT)
            .bold_line_style(GRID)
            .max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .draw()?;
        // The first series goes on top.
        for (series, colour) in self.coloured().collect::<Vec<_>>().into_iter().rev() {
            let points = series.points.iter().copied();
            chart.draw_series([PathElement::new(&*series.points, colour.stroke_width(2))])?;
            chart.draw_series(points.map(|point| Circle::new(point, 4, colour.filled())))?;
        }
        Ok(())
    }
}

impl<'a> Axis<'a> {
    /// The text beside the axis.
    pub fn label(self) -> &'a str {
        let (Self::Linear(label) | Self::Log(label)) = self;
        label
    }

    /// Sorts `values`, which must all have a place on the axis.
    fn sorted(self, values: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
        let mut values: Vec<_> = values.collect();
        ensure!(!values.is_empty(), "there are no points");
        let has_zero = matches!(self, Self::Linear(_));
        for &value in &values {
            let fits = value.is_finite() && (value > 0.0 || (value == 0.0 && has_zero));
            ensure!(fits, "{value} has no place on the axis '{}'", self.label());
        }
        values.sort_by(f64::total_cmp);
        Ok(values)
    }

    /// A range with room for the `sorted` values, and for two ticks or more.
    fn range(self, sorted: &[f64]) -> Range<f64> {
        let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
        match self {
            Self::Linear(_) if high == 0.0 => 0.0..1.0,
            Self::Linear(_) => 0.0..1.05 * high,
            Self::Log(_) => {
                let decade = 10f64.powf(low.log10().floor());
                0.99 * decade..(2.0 * high).max(10.1 * decade)
            }
        }
    }
}

/// A logarithmic axis with ticks at the `sorted` values of a sweep, as far as there is room.
fn swept(mut sorted: Vec<f64>) -> WithKeyPoints<LogCoord<f64>> {
    let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
    let room = (high / low).powf(0.07).max(1.01);
    sorted.dedup_by(|next, kept| *next / *kept < room);
    (low / room..high * room)
        .log_scale()
        .with_key_points(sorted)
}

fn font(size: u32, colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&colour)
}

#[cfg(test)]
mod tests {
    use regex_lite::Regex;

    use super::*;

    fn svg(y: Axis<'_>, points: &[(f64, f64)]) -> Result<String> {
        let plot = Plot {
            title: "a < b",
            caption: "by emulation",
            x: Axis::Linear("threads"),
            y,
            series: &[Series::new("ours", points.iter().copied())],
        };
        plot.svg()
    }

    #[test]
    fn a_chart_has_its_words_and_a_mark_for_each_point() {
        let svg = svg(Axis::Log("time"), &[(2.0, 9000.0), (1.0, 30.0)]).unwrap();
        for text in ["a &lt; b", "by emulation", "threads", "ours", "10,000"] {
            assert!(svg.contains(&format!("\n{text}\n")), "{text}");
        }
        // One is in the legend.
        assert_eq!(svg.matches("<circle").count(), 3);
    }

    #[test]
    fn values_lie_where_the_ticks_say() {
        for (y, tick) in [(Axis::Log("time"), 100.0), (Axis::Linear("time"), 400.0)] {
            let svg = svg(y, &[(1.0, 30.0), (2.0, 900.0), (3.0, tick)]).unwrap();
            let height = |pattern: &str| {
                let found = Regex::new(pattern).unwrap().captures_iter(&svg).last();
                found.unwrap()[1].to_owned()
            };
            let label = height(&format!(r#" y="(\d+)"[^>]*>\n{tick}\n"#));
            assert_eq!(height(r#" cy="(\d+)""#), label, "{tick}");
        }
    }

    #[test]
    fn a_lone_point_is_drawn_and_one_with_no_place_refused() {
        assert!(svg(Axis::Log("time"), &[(0.0, 10.0)]).is_ok());
        let error = |y, points| svg(y, points).unwrap_err().to_string();
        assert!(error(Axis::Log("time"), &[(1.0, 0.0)]).starts_with("0 has no place"));
        assert!(error(Axis::Linear("time"), &[(1.0, f64::NAN)]).starts_with("NaN"));
        assert_eq!(error(Axis::Linear("time"), &[]), "there are no points");
    }
}
