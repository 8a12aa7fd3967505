//! The plots that have axes.

use plotters::style::Color;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::canvas::{self, Canvas, Drawn, FONT, Frame, GREY, INK, Legend, Pixel, text_width};
use super::look::Look;
use crate::analysis::summary::{Ratio, Summary};
use crate::analysis::{Lattice, ProgramResults, Reading, Results};
use crate::statistics::{Estimate, mean, minimum};
use crate::text::{shortened, time_unit};

const WIDTH: i32 = 1620;
const HEIGHT: i32 = 1000;
const LEFT: i32 = 190;
/// How many overheads a curve is worked out at.
const STEPS: usize = 240;
const MARKERS_PER_CURVE: usize = 5;

/// The lattices of each series that has any.
type Groups<'a> = Vec<(&'a Look<'a>, Vec<&'a Lattice<'a>>)>;

fn by_series<'a>(lattices: &[&'a Lattice<'a>], looks: &'a [Look<'a>]) -> Groups<'a> {
    let own = |look: &Look| lattices.iter().copied().filter(|l| l.series == look.series).collect::<Vec<_>>();
    looks.iter().map(|look| (look, own(look))).filter(|(_, own)| !own.is_empty()).collect()
}

/// Failures have no place on an axis, so the legend counts them.
fn legend<'a>(groups: &Groups<'a>) -> Legend<'a> {
    let label = |look: &Look, own: &[&Lattice]| match own.iter().map(|lattice| lattice.failed()).sum() {
        0_usize => look.series.name.clone(),
        failed => format!("{} ({failed} failed)", look.series.name),
    };
    Legend::new(groups.iter().map(|(look, own)| (*look, label(look, own))), WIDTH)
}

fn overhead_axis(lattices: &[&Lattice]) -> Option<(Axis, String)> {
    let mut values: Vec<f64> = lattices
        .iter()
        .flat_map(|l| l.points.values().chain(l.searched.values()))
        .filter_map(|point| point.overhead)
        .collect();
    values.extend((!values.is_empty()).then_some(1.0));
    Some((
        Axis::logarithmic(&values, "×")?,
        format!("overhead in {} (log scale)", lattices.first()?.reading.metric.noun()),
    ))
}

fn mark_no_overhead(canvas: &Canvas, frame: &Frame) -> Drawn {
    canvas.dashes(frame.at(1.0, frame.y.low), frame.at(1.0, frame.y.high), GREY.stroke_width(3))
}

/// The share of configurations within each overhead. Several programs' shares are averaged.
pub fn shares(title: &str, lattices: &[&Lattice], looks: &[Look]) -> Option<String> {
    let (x, label) = overhead_axis(lattices)?;
    lattices.iter().find_map(|lattice| lattice.share_within(1.0))?;
    let groups = by_series(lattices, looks);
    let y = Axis::linear(0.0..103.0, vec![0.0, 20.0, 40.0, 60.0, 80.0, 100.0], "%");
    let legend = legend(&groups);
    canvas::draw(title, (WIDTH, HEIGHT + legend.height), |canvas| {
        let frame = canvas.frame((x, &label), (y, "configurations within it"), LEFT, HEIGHT)?;
        mark_no_overhead(canvas, &frame)?;
        for (place, (look, own)) in groups.iter().enumerate() {
            let share = |bound| match own[..] {
                [only] => only.share_within(bound),
                _ => mean(own.iter().filter_map(|l| Some(l.share_within(bound)?.value))).map(Estimate::exact),
            };
            let bounds = (0..=STEPS).map(|step| frame.x.along(step as f64 / STEPS as f64));
            let curve: Vec<(f64, Estimate)> =
                bounds.filter_map(|bound| Some((bound, share(bound)?))).collect();
            let trace = |pick: fn(&Estimate) -> Option<f64>| -> Vec<Pixel> {
                curve
                    .iter()
                    .filter_map(|(bound, share)| Some(frame.at(*bound, 100.0 * pick(share)?)))
                    .collect()
            };
            let mut band = staircase(&trace(|share| Some(share.interval?.0)));
            band.extend(staircase(&trace(|share| Some(share.interval?.1))).iter().rev());
            if !band.is_empty() {
                canvas.polygon(band, look.colour().mix(0.12))?;
            }
            let line = trace(|share| Some(share.value));
            canvas.line(staircase(&line), look.colour().stroke_width(5))?;
            // Staggered, so that lines that coincide can each be seen.
            let spacing = STEPS / MARKERS_PER_CURVE;
            for &point in line.iter().skip(spacing * (place + 1) / (groups.len() + 1)).step_by(spacing) {
                canvas.polygon(look.marker(point, 12.0), look.colour().into())?;
            }
        }
        legend.draw(canvas, HEIGHT)
    })
}

/// The corners of a line that keeps its height until the next point.
fn staircase(points: &[Pixel]) -> Vec<Pixel> {
    let rises = points.windows(2).filter(|pair| pair[0].1 != pair[1].1);
    let corners = rises.flat_map(|pair| [(pair[1].0, pair[0].1), pair[1]]);
    points.first().copied().into_iter().chain(corners).chain(points.last().copied()).collect()
}

/// Where the `place`th of `count` series goes, within a slot that is 1 wide and centred on 0.
fn offset(place: usize, count: usize) -> f64 {
    0.7 * ((place as f64 + 0.5) / count as f64 - 0.5)
}

/// A logarithmic axis in the unit that suits these amounts, with that unit's name and what turns them into it.
fn amount_axis(amounts: &[f64], reading: Reading) -> Option<(Axis, String, f64)> {
    let least = minimum(amounts.iter().copied())?;
    let (unit, scale) = match least {
        _ if !reading.is_exact() => time_unit(least * 10.0),
        1e6.. => ("millions", 1e-6),
        1e3.. => ("thousands", 1e-3),
        _ => ("", 1.0),
    };
    let noun = reading.metric.noun();
    let values: Vec<f64> = amounts.iter().map(|amount| amount * scale).collect();
    Some((
        Axis::logarithmic(&values, "")?,
        if unit.is_empty() { noun } else { format!("{noun} in {unit}") },
        scale,
    ))
}

pub fn typed_units(entry: &ProgramResults, looks: &[Look]) -> Option<String> {
    // Overhead times one baseline puts shards from unlike machines on one scale.
    let times = |lattice: &Lattice| -> Vec<(usize, f64)> {
        let timed = lattice.points.iter().filter_map(|(configuration, point)| {
            let scaled = point.overhead.zip(lattice.baseline.amount).map(|(overhead, unit)| overhead * unit);
            Some((configuration.typed_count(), scaled.or(point.amount)?))
        });
        timed.collect()
    };
    let lattices: Vec<&Lattice> = entry.lattices.iter().collect();
    let all =
        lattices.iter().flat_map(|l| times(l).into_iter().map(|(_, time)| time).chain(l.baseline.amount));
    let (y, unit, scale) = amount_axis(&all.collect::<Vec<_>>(), lattices.first()?.reading)?;
    let units = entry.program.units.len();
    let ticks = (0..=units).step_by(units / 16 + 1).map(|count| count as f64).collect();
    let x = Axis::linear(-0.5..units as f64 + 0.5, ticks, "");
    let groups = by_series(&lattices, looks);
    let legend = legend(&groups);

    canvas::draw(&entry.program.name, (WIDTH, HEIGHT + legend.height), |canvas| {
        let frame = canvas.frame((x, "typed units"), (y, &format!("{unit} (log scale)")), LEFT, HEIGHT)?;
        for (place, (look, own)) in groups.iter().enumerate() {
            if let Some(baseline) = own[0].baseline.amount {
                let [from, to] = [frame.x.low, frame.x.high].map(|x| frame.at(x, baseline * scale));
                canvas.dashes(from, to, look.colour().mix(0.6).stroke_width(3))?;
            }
            let at = |(typed, time): (usize, f64)| {
                frame.at(typed as f64 + offset(place, groups.len()), time * scale)
            };
            canvas.scatter(look, times(own[0]).into_iter().map(at), if units > 9 { 7.0 } else { 10.0 })?;
        }
        legend.draw(canvas, HEIGHT)
    })
}

/// Each configuration's time under one series, against its time under another.
pub fn head_to_head(lattice: &Lattice, other: &Lattice, looks: &[Look]) -> Option<String> {
    const SIDE: i32 = 1080;
    let both =
        lattice.points.iter().filter_map(|(key, point)| other.points.get(key)?.amount.zip(point.amount));
    let points: Vec<(f64, f64)> = both.collect();
    let (axis, unit, scale) =
        amount_axis(&points.iter().flat_map(|&(x, y)| [x, y]).collect::<Vec<_>>(), lattice.reading)?;
    let look = looks.iter().find(|look| look.series == lattice.series)?;
    let [x, y] = [other, lattice].map(|lattice| {
        format!(
            "{} ({unit}, log)",
            shortened(&lattice.series.name, 36_usize.saturating_sub(unit.len()).max(12))
        )
    });

    let title = match Ratio::of(lattice, other).left_out {
        0 => lattice.program.name.clone(),
        failed => format!("{} ({failed} failed)", shortened(&lattice.program.name, 28)),
    };

    canvas::draw(&title, (SIDE, SIDE - 30), |canvas| {
        let frame = canvas.frame((axis.clone(), &x), (axis.clone(), &y), LEFT, SIDE - 30)?;
        canvas.dashes(frame.at(axis.low, axis.low), frame.at(axis.high, axis.high), GREY.stroke_width(3))?;
        canvas.scatter(look, points.iter().map(|(x, y)| frame.at(x * scale, y * scale)), 10.0)
    })
}

/// For each program and series, a line from the least overhead to the most, marked at the mean.
pub fn ranges(results: &Results, looks: &[Look]) -> Option<String> {
    let lattices: Vec<&Lattice> = results.programs.iter().flat_map(|entry| &entry.lattices).collect();
    let (x, label) = overhead_axis(&lattices)?;
    let groups = by_series(&lattices, looks);
    let names: Vec<String> =
        results.programs.iter().map(|entry| shortened(&entry.program.name, 24)).collect();
    let left = names.iter().map(|name| text_width(name, FONT - 3)).max()? + 30;
    let height = HEIGHT.max(230 + (names.len() * (20 + 20 * groups.len())) as i32);
    let y = Axis::linear(0.0..names.len() as f64, Vec::new(), "");
    let legend = legend(&groups);

    canvas::draw("overhead by program", (WIDTH, height + legend.height), |canvas| {
        let frame = canvas.frame((x, &label), (y, ""), left, height)?;
        mark_no_overhead(canvas, &frame)?;
        for (row, (entry, name)) in results.programs.iter().zip(&names).enumerate() {
            let middle = (names.len() - row) as f64 - 0.5;
            if row % 2 == 0 {
                let corners = [frame.at(frame.x.low, middle + 0.5), frame.at(frame.x.high, middle - 0.5)];
                canvas.rectangle(corners, INK.mix(0.04).filled())?;
            }
            let (edge, level) = frame.at(frame.x.low, middle);
            canvas.text(name, (edge - 20, level), HPos::Right, FONT - 3, INK)?;
            for (place, (look, _)) in groups.iter().enumerate() {
                let Some(lattice) = entry.under(look.series) else { continue };
                let at = |overhead| frame.at(overhead, middle - offset(place, groups.len()));
                let ends = [minimum(lattice.overheads()), Summary::of(lattice).worst];
                canvas.line(ends.into_iter().flatten().map(at).collect(), look.colour().stroke_width(5))?;
                if let Some(mean) = Summary::of(lattice).mean {
                    canvas.polygon(look.marker(at(mean.value), 11.0), look.colour().into())?;
                }
            }
        }
        legend.draw(canvas, height)
    })
}
