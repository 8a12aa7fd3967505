//! How a series is told from the others: by a colour and, for grey print, by a shape.

use plotters::style::RGBColor;

use crate::series::Series;

/// Okabe and Ito's colours, which stay distinct under every common colour blindness. Their yellow is too
/// faint on white.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
];

/// Regular polygons: their corners, their turn in degrees, and a radius that makes them look alike in size.
const SHAPES: [(u32, f64, f64); 5] =
    [(16, 0.0, 1.0), (3, 0.0, 1.35), (4, 45.0, 1.2), (4, 0.0, 1.3), (3, 180.0, 1.35)];

/// These keep their look from one report to the next.
const SEMANTICS: [&str; 6] = ["behavioral", "concrete", "transient", "optional", "monotonic", "forgetful"];

pub struct Look<'a> {
    pub series: &'a Series,
    index: usize,
}

impl<'a> Look<'a> {
    pub fn assign(all: &[&'a Series]) -> Vec<Look<'a>> {
        let fixed = |place: usize| {
            let semantics = &all[place].semantics;
            let is_first = all[..place].iter().all(|earlier| earlier.semantics != *semantics);
            SEMANTICS.iter().position(|known| known == semantics).filter(|_| is_first)
        };
        let taken: Vec<usize> = (0..all.len()).filter_map(fixed).collect();
        let mut spare = (0..).filter(|index| !taken.contains(index));
        let index = |place| fixed(place).or_else(|| spare.next()).expect("the numbers do not run out");
        (0..all.len()).map(index).zip(all).map(|(index, series)| Look { series, index }).collect()
    }

    pub fn colour(&self) -> RGBColor {
        COLOURS[self.index % COLOURS.len()]
    }

    pub fn marker(&self, (x, y): (i32, i32), radius: f64) -> Vec<(i32, i32)> {
        let (corners, turn, scale) = SHAPES[self.index % SHAPES.len()];
        let corner = |corner| {
            let (sine, cosine) =
                (turn + 360.0 * f64::from(corner) / f64::from(corners)).to_radians().sin_cos();
            (x + (radius * scale * sine).round() as i32, y - (radius * scale * cosine).round() as i32)
        };
        (0..corners).map(corner).collect()
    }
}
