//! What all plots draw with: a sheet, text, marks, a legend and a pair of axes.
//!
//! plotters counts in whole pixels, so plots are drawn large and the SVG's size scales them down.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::look::Look;
use crate::text::{printable, shortened};

const SCALE: i32 = 3;
pub const FONT: i32 = 40;
pub const INK: RGBColor = RGBColor(26, 26, 26);
pub const GREY: RGBColor = RGBColor(120, 120, 120);
const GRID: RGBColor = RGBColor(230, 230, 230);
pub const TITLE_HEIGHT: i32 = 80;
const LEGEND_LINE: i32 = 58;

pub type Pixel = (i32, i32);
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
}

/// An estimate, since the viewer chooses the font.
pub fn text_width(text: &str, size: i32) -> i32 {
    text.chars().map(|c| if c.is_ascii() { size * 55 / 100 } else { size }).sum()
}

fn font(size: i32) -> FontDesc<'static> {
    // The SVG backend divides sizes by 1.24.
    ("Helvetica, Arial, sans-serif", f64::from(size) * 1.24).into_font()
}

pub fn draw(title: &str, (width, height): Pixel, paint: impl FnOnce(&Canvas) -> Drawn) -> Option<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
        let canvas = Canvas { area };
        let title = shortened(&printable(title), (width / (FONT * 6 / 10)) as usize);
        let style =
            TextStyle::from(font(FONT + 2).style(FontStyle::Bold)).pos(Pos::new(HPos::Center, VPos::Center));
        let drawn = (|| {
            canvas.area.fill(&WHITE)?;
            canvas.area.draw(&Text::new(title, (width / 2, TITLE_HEIGHT / 2), style.color(&INK)))?;
            paint(&canvas)?;
            canvas.area.present()
        })();
        drawn.expect("drawing into a string does not fail");
    }
    let size = |scale| format!("width=\"{}\" height=\"{}\"", width / scale, height / scale);
    Some(svg.replacen(&size(1), &format!("{} role=\"img\" stroke-linejoin=\"round\"", size(SCALE)), 1))
}

impl Canvas<'_> {
    pub fn text(&self, text: &str, at: Pixel, anchor: HPos, size: i32, colour: RGBColor) -> Drawn {
        let style = font(size).color(&colour).pos(Pos::new(anchor, VPos::Center));
        self.area.draw(&Text::new(printable(text), at, style))
    }

    pub fn line(&self, points: Vec<Pixel>, style: ShapeStyle) -> Drawn {
        self.area.draw(&PathElement::new(points, style))
    }

    pub fn dashes(&self, from: Pixel, to: Pixel, style: ShapeStyle) -> Drawn {
        self.area.draw(&plotters::element::DashedPathElement::new(vec![from, to], 18, 14, style))
    }

    pub fn polygon(&self, corners: Vec<Pixel>, colour: RGBAColor) -> Drawn {
        self.area.draw(&Polygon::new(corners, colour.filled()))
    }

    pub fn rectangle(&self, corners: [Pixel; 2], style: ShapeStyle) -> Drawn {
        self.area.draw(&Rectangle::new(corners, style))
    }

    /// Leaves out a point that an earlier one hides, which bounds the file's size.
    pub fn scatter(&self, look: &Look, points: impl Iterator<Item = Pixel>, radius: f64) -> Drawn {
        let mut covered = std::collections::HashSet::new();
        let mut visible = points.filter(|(x, y)| covered.insert((x / 5, y / 5)));
        visible.try_for_each(|point| self.polygon(look.marker(point, radius), look.colour().mix(0.65)))
    }

    /// Draws axes with their grid, in the space from the title down to `bottom`.
    pub fn frame(&self, x: (Axis, &str), y: (Axis, &str), left: i32, bottom: i32) -> Drawn<Frame> {
        let mut chart = ChartBuilder::on(&self.area)
            .margin_top(TITLE_HEIGHT + 10)
            .margin_right(60)
            .margin_left(10)
            .margin_bottom(self.area.dim_in_pixel().1 as i32 - bottom + 10)
            .x_label_area_size(125)
            .y_label_area_size(left)
            .build_cartesian_2d(x.0.clone(), y.0.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(3))
            .set_all_tick_mark_size(12)
            .label_style(font(FONT - 3).color(&INK))
            .axis_desc_style(font(FONT).color(&INK))
            .x_desc(printable(x.1))
            .y_desc(printable(y.1))
            .draw()?;
        let (columns, rows) = chart.plotting_area().get_pixel_range();
        Ok(Frame {
            x: x.0,
            y: y.0,
            columns: (columns.start, columns.end - 1),
            rows: (rows.end - 1, rows.start),
        })
    }
}

/// Takes values to their places between a pair of axes.
pub struct Frame {
    pub x: Axis,
    pub y: Axis,
    columns: (i32, i32),
    rows: (i32, i32),
}

impl Frame {
    pub fn at(&self, x: f64, y: f64) -> Pixel {
        (self.x.map(&x, self.columns), self.y.map(&y, self.rows))
    }
}

/// Names the series under a plot, where it can hide no data.
pub struct Legend<'a> {
    entries: Vec<(&'a Look<'a>, String, Pixel)>,
    pub height: i32,
}

impl<'a> Legend<'a> {
    pub fn new(labels: impl IntoIterator<Item = (&'a Look<'a>, String)>, width: i32) -> Legend<'a> {
        const MARGIN: i32 = 40;
        const SAMPLE: i32 = 110;
        // Each line is the width that it uses, and its entries with their distances from its start.
        let mut lines: Vec<(i32, Vec<_>)> = Vec::new();
        for (look, label) in labels {
            let label = shortened(&label, 60);
            let span = SAMPLE + text_width(&label, FONT - 3);
            match lines.last_mut() {
                Some((used, line)) if *used + span <= width - MARGIN => {
                    line.push((look, label, *used));
                    *used += span;
                }
                _ => lines.push((span, vec![(look, label, 0)])),
            }
        }
        let height = lines.len() as i32 * LEGEND_LINE + 20;
        let placed = lines.into_iter().zip(0..).flat_map(|((used, line), row)| {
            let left = (width - used) / 2 + MARGIN / 2;
            let middle = row * LEGEND_LINE + LEGEND_LINE / 2 + 10;
            line.into_iter().map(move |(look, label, x)| (look, label, (left + x, middle)))
        });
        Legend { entries: placed.collect(), height }
    }

    pub fn draw(&self, canvas: &Canvas, top: i32) -> Drawn {
        for (look, label, (x, y)) in &self.entries {
            canvas.line(vec![(*x, top + y), (x + 64, top + y)], look.colour().stroke_width(5))?;
            canvas.polygon(look.marker((x + 32, top + y), 12.0), look.colour().into())?;
            canvas.text(label, (x + 76, top + y), HPos::Left, FONT - 3, INK)?;
        }
        Ok(())
    }
}
