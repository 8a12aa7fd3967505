//! Holds `Layer::shorten` to what blame needs of it.

use crate::coercion::{Label, Layer, Middle};
use kafkavm_bytecode::{LabelId, TypeId};

/// The places of the layers that stay. Each letter is a cast to a type of that name, and a dot one to the barrier.
fn kept(targets: &str) -> Vec<u32> {
    let layer =
        |(letter, at): (u8, u32)| Layer { target: TypeId(letter.into()), label: Label::new(LabelId(at)) };
    let layers: Vec<_> = targets.bytes().zip(0..).map(layer).collect();
    let (inner, outer) = layers.split_at(layers.len() / 2);
    let Middle::Layers(short) = Layer::shorten(inner, outer, Some(TypeId(b'.'.into()))) else {
        panic!("no layer stayed")
    };
    short.iter().map(|layer| layer.label.site().unwrap().0).collect()
}

#[test]
fn the_nearest_casts_outside_a_last_cast_stay() {
    // The second A is not the first or the last of its type. Only the outward pass keeps it.
    assert_eq!(kept("ABAAAA"), [0, 1, 2, 5]);
}

#[test]
fn the_nearest_casts_inside_a_first_cast_stay() {
    assert_eq!(kept("AAAABA"), [0, 3, 4, 5]);
}

#[test]
fn no_neighbour_lies_beyond_a_barrier() {
    assert_eq!(kept("BCA-BCBC-"), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(kept("BCA.BCBC."), [0, 1, 2, 3, 6, 7, 8]);
}

#[test]
fn round_trips_leave_as_many_layers_however_many_they_are() {
    assert_eq!(kept(&"AB".repeat(50)), [0, 1, 98, 99]);
}
