//! Times the parts of the VM one at a time: `cargo bench --bench parts [-- FILTER]`.

mod composing;
mod running;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(400))
        .measurement_time(Duration::from_millis(1_400))
        .sample_size(20)
        .nresamples(10_000)
        .configure_from_args();
    composing::measure(&mut criterion);
    running::measure(&mut criterion);
    criterion.final_summary();
}
