//! The lattice itself: a box for each configuration, in rows by how many units are typed.

use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

use super::canvas::{self, Canvas, Drawn, FONT, GREY, INK, Pixel, TITLE_HEIGHT, text_width};
use crate::analysis::summary::BOUNDS;
use crate::analysis::{Lattice, Point};
use crate::configuration::{Configuration, free_units};
use crate::report::tables;
use crate::text::shortened;

const MOST_UNITS: usize = 6;
const BOX: Pixel = (150, 92);
const PITCH: Pixel = (164, 150);
const SMALL_FONT: i32 = 35;
const EDGE: RGBColor = RGBColor(205, 205, 205);
const FAILED: RGBColor = RGBColor(205, 210, 220);
/// One hue that darkens past each bound, which reads the same in grey and without colour vision.
const SHADES: [RGBColor; BOUNDS.len() + 1] =
    [WHITE, RGBColor(255, 238, 200), RGBColor(253, 195, 125), RGBColor(240, 130, 75)];

pub fn lattice(lattice: &Lattice) -> Option<String> {
    let units = &lattice.program.units;
    let free = free_units(units);
    if !(1..=MOST_UNITS).contains(&free.len()) || lattice.points.is_empty() {
        return None;
    }
    let exists = |mask: usize| Configuration::of_exact_mask(units, mask).is_some();
    let masks = (0..1 << free.len()).filter(|&mask| exists(mask));
    let row_of = |typed| {
        let mut row: Vec<usize> = masks.clone().filter(|mask| mask.count_ones() as usize == typed).collect();
        row.sort_by_key(|mask| !mask.reverse_bits());
        row
    };
    let rows: Vec<Vec<usize>> = (0..=free.len()).rev().map(row_of).collect();

    let names: Vec<String> = free.iter().map(|&unit| shortened(&units[unit].name, 40)).collect();
    let key = format!("units from the left, filled if typed: {}", names.join(", "));
    let widest = rows.iter().map(Vec::len).max()? as i32;
    let width = (widest * PITCH.0).max(text_width(&key, SMALL_FONT)).max(1400) + 40;
    let bottom = TITLE_HEIGHT + rows.len() as i32 * PITCH.1;
    let mut centres = vec![(0, 0); 1 << free.len()];
    for (row, level) in rows.iter().zip(0..) {
        let pitch = (width / widest).min(PITCH.0 * 3 / 2);
        for (&mask, place) in row.iter().zip(0..) {
            let x = width / 2 + (2 * place + 1 - row.len() as i32) * pitch / 2;
            centres[mask] = (x, TITLE_HEIGHT + level * PITCH.1 + PITCH.1 / 2);
        }
    }

    let title = format!("{}, {}", lattice.program.name, lattice.series.name);
    canvas::draw(&title, (width, bottom + 140), |canvas| {
        for (mask, bit) in masks.clone().flat_map(|mask| (0..free.len()).map(move |bit| (mask, 1 << bit))) {
            if mask & bit == 0 && exists(mask | bit) {
                let ((x, y), (above_x, above_y)) = (centres[mask], centres[mask | bit]);
                canvas
                    .line(vec![(x, y - BOX.1 / 2), (above_x, above_y + BOX.1 / 2)], EDGE.stroke_width(2))?;
            }
        }
        for mask in masks.clone() {
            let point = lattice.points.get(&Configuration::of_mask(units, mask));
            draw_box(canvas, centres[mask], mask, free.len() as i32, point)?;
        }
        canvas.text(&key, (width / 2, bottom + 30), HPos::Center, SMALL_FONT, INK)?;
        draw_shades(canvas, (width / 2, bottom + 95))
    })
}

fn draw_box(canvas: &Canvas, (x, y): Pixel, mask: usize, units: i32, point: Option<&Point>) -> Drawn {
    let shade = match point {
        Some(Point { failure: Some(_), .. }) => FAILED,
        Some(Point { overhead: Some(overhead), .. }) => {
            SHADES[BOUNDS.partition_point(|bound| bound < overhead)]
        }
        _ => WHITE,
    };
    let corners = [(x - BOX.0 / 2, y - BOX.1 / 2), (x + BOX.0 / 2, y + BOX.1 / 2)];
    canvas.rectangle(corners, shade.filled())?;
    canvas.rectangle(corners, GREY.stroke_width(2))?;
    for unit in 0..units {
        let left = x - 11 * units + 22 * unit + 3;
        let cell = [(left, y - 35), (left + 16, y - 11)];
        canvas.rectangle(cell, if mask >> unit & 1 == 1 { INK } else { WHITE }.filled())?;
        canvas.rectangle(cell, INK.stroke_width(2))?;
    }
    let label = point.and_then(tables::outcome).unwrap_or("–".to_owned());
    canvas.text(&shortened(&label, 8), (x, y + 19), HPos::Center, FONT - 4, INK)
}

fn draw_shades(canvas: &Canvas, (centre, y): Pixel) -> Drawn {
    const SPAN: i32 = 210;
    let labels = BOUNDS.iter().map(|bound| format!("≤{bound}×")).chain(["more".into(), "failed".into()]);
    for ((label, shade), place) in labels.zip(SHADES.into_iter().chain([FAILED])).zip(0..) {
        let x = centre + (2 * place - 5) * SPAN / 2 + 20;
        let corners = [(x, y - 16), (x + 44, y + 16)];
        canvas.rectangle(corners, shade.filled())?;
        canvas.rectangle(corners, GREY.stroke_width(2))?;
        canvas.text(&label, (x + 56, y), HPos::Left, SMALL_FONT, INK)?;
    }
    Ok(())
}
