//! Holds a history that is compacted to one that never is.

use super::{Fate, History, Subject, Vertex};
use fastrand::Rng;
use kafkavm_bytecode::Suspect;

const TYPES: u32 = 6;
const PLACES: u32 = 12;
const STEPS: u32 = 4;

/// Step `n` is that of a conversion at place `n`, which is on line `n`, unless it is below `STEPS`.
fn history(seed: u64) -> History {
    let mut rng = Rng::with_seed(seed);
    let mut history = History::new();
    for step in 0..STEPS {
        for _ in 0..4 {
            history.declare_edge(step, rng.u32(..TYPES), rng.u32(..TYPES));
        }
    }
    for place in TYPES..TYPES + PLACES {
        history.declare_place(place, Suspect { file: String::new(), line: place, column: 1 });
        history.declare_edge(place, place, rng.u32(..TYPES));
    }
    history
}

fn subject(address: u64) -> Option<Subject> {
    Some(Subject { address, is_young: false })
}

fn suspects(history: &History, address: u64, broken: Vertex) -> Vec<Suspect> {
    let misfits = |ty| ty == broken;
    history.follow(history.links_of_faulty(subject(address), misfits), misfits)
}

fn collect(history: &mut History, is_alive: impl Fn(u64) -> bool) -> usize {
    history.sweep(true, |address| if is_alive(address) { Fate::Old(address) } else { Fate::Dead })
}

#[test]
fn no_collection_changes_the_suspects() {
    let mut counts = Vec::new();
    for seed in 0..150 {
        let mut rng = Rng::with_seed(!seed);
        let [mut whole, mut compacted] = [history(seed), history(seed)];
        let mut alive: Vec<u64> = (0..rng.u64(2..25)).collect();
        let reads = rng.u8(1..12);
        for fresh in 100..160 {
            for _ in 0..reads {
                let [value, holder] = [(); 2].map(|()| subject(alive[rng.usize(..alive.len())]));
                let step = rng.u32(..STEPS);
                let place = (rng.u8(..4 * reads) == 0).then(|| rng.u32(TYPES..TYPES + PLACES));
                for history in [&mut whole, &mut compacted] {
                    history.note_read(value, holder, step);
                    place.into_iter().for_each(|place| history.note_conversion(value, place));
                }
            }
            let dying = rng.usize(..alive.len());
            alive[dying] = fresh;
            if rng.u8(..10) == 0 {
                collect(&mut compacted, |address| alive.contains(&address));
            }
        }
        for (&address, broken) in alive.iter().zip((0..TYPES).cycle()) {
            let wanted = suspects(&whole, address, broken);
            assert_eq!(suspects(&compacted, address, broken), wanted, "seed {seed}");
            counts.push(wanted.len());
        }
    }
    assert!((0..8).all(|count| counts.contains(&count)), "the histories are too alike");
}

#[test]
fn dead_holders_with_many_links_both_ways_do_not_pile_up() {
    let mut history = history(1);
    let mut sizes = Vec::new();
    for holder in 1000..3000 {
        for other in 0..20 {
            history.note_read(subject(holder), subject(other), 0);
            history.note_read(subject(20 + other), subject(holder), 0);
        }
        if holder % 5 == 0 {
            sizes.push(collect(&mut history, |address| address < 1000));
        }
    }
    let (early, late) = sizes.split_at(sizes.len() / 4);
    assert!(late.iter().max() <= early.iter().max(), "{sizes:?}");
}
