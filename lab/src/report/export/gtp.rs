//! A whole lattice as gtp-measure writes it, and gtp-plot reads it. It holds only digits, and no text of a user's.

use crate::analysis::{Lattice, Point, Run};
use crate::configuration::free_units;
use crate::statistics::minimum;

const FIRST_LINE: &str = "#lang gtp-measure/output/typed-untyped\n";
/// The format has whole milliseconds, so the shortest time is scaled up to at least this, and keeps three digits.
const FEWEST_MILLISECONDS: f64 = 100.0;

pub struct Data {
    pub text: String,
    /// What the milliseconds were multiplied by: a power of ten. A count is written as it is.
    pub scale: u64,
}

/// Says why not, if the lattice is not whole. A configuration has a digit for each unit that is not pinned.
pub fn data(lattice: &Lattice) -> Result<Data, String> {
    let free = free_units(&lattice.program.units);
    let measured = lattice.points.values().filter(|point| !point.runs.is_empty()).count();
    if free.is_empty() {
        return Err("every unit is pinned".to_owned());
    } else if lattice.failed() > 0 {
        return Err(format!("{} of its configurations failed", lattice.failed()));
    } else if 1_usize.checked_shl(free.len() as u32) != Some(measured) {
        return Err(format!("{measured} of its 2^{} configurations were measured", free.len()));
    }

    let is_exact = lattice.reading.is_exact();
    // Overhead times one baseline puts shards from unlike machines on one scale.
    let amount = |run: &Run| {
        let amount =
            run.overhead.zip(lattice.baseline.amount).map(|(overhead, unit)| overhead * unit).or(run.amount);
        amount.unwrap_or_default() * if is_exact { 1.0 } else { 1e3 }
    };
    let least =
        minimum(lattice.points.values().flat_map(|point| &point.runs).map(amount)).unwrap_or_default();
    let mut scales = (0..12).map(|power| 10_u64.pow(power));
    let scale = scales.find(|&scale| is_exact || least * scale as f64 >= FEWEST_MILLISECONDS).unwrap_or(1);
    let quoted = |run: &Run| {
        let time = amount(run) * scale as f64;
        let collecting =
            run.row.gc_seconds.zip(run.amount).filter(|_| !is_exact && !lattice.reading.without_gc);
        let gc = collecting.map_or(0.0, |(gc, all)| time * gc / all);
        format!("\"cpu time: {time:.0} real time: {time:.0} gc time: {gc:.0}\"")
    };
    let mut text = FIRST_LINE.to_owned();
    for (configuration, Point { runs, .. }) in &lattice.points {
        let digits: String =
            free.iter().map(|&unit| if configuration.is_typed(unit) { '1' } else { '0' }).collect();
        text += &format!("(\"{digits}\" ({}))\n", runs.iter().map(quoted).collect::<Vec<_>>().join(" "));
    }
    Ok(Data { text, scale })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Results;
    use crate::configuration::Pin;
    use crate::synthetic;

    #[test]
    fn short_times_are_scaled_and_pinned_units_have_no_digit() {
        let mut manifest = synthetic::manifest(2, &["behavioral"]);
        manifest.programs[0].units[0].pinned = Some(Pin::Typed);
        let mut folder =
            synthetic::folder(manifest, |_, digits| Ok(if digits == "11" { 0.0041 } else { 0.000_25 }));
        folder.rows[1].gc_seconds = Some(0.0003);
        let folders = [synthetic::with_noise(folder, 2, || 1.0)];
        let results = Results::merge(&folders, Default::default()).unwrap();
        let Data { text, scale } = data(&results.programs[0].lattices[0]).unwrap();
        let [fast, slow] = [
            "\"cpu time: 250 real time: 250 gc time: 0\"",
            "\"cpu time: 4100 real time: 4100 gc time: 300\"",
        ];
        assert_eq!(
            (text, scale),
            (format!("{FIRST_LINE}(\"0\" ({fast} {fast}))\n(\"1\" ({slow} {slow}))\n"), 1000)
        );
    }
}
