//! Spells two types for one message, so that different types never read the same.
//!
//! They could: a long type is cut short, and a class's name may look like another's or like a built-in type's.

use crate::names::look_alike;
use rustc_hash::FxHashSet;
use std::hash::Hash;

/// A table of types, as messages see it.
pub trait Spelling {
    type Type: Copy + Eq + Hash;

    fn spell(&self, ty: Self::Type) -> String;

    /// A phrase for the top of a type, such as `a function of arity 2`, and the parts below that.
    fn outline(&self, ty: Self::Type) -> (String, Vec<Self::Type>);
}

/// The two spellings. If they would read the same, each is followed by what it has where the types first differ.
pub fn contrast<S: Spelling>(types: &S, left: S::Type, right: S::Type) -> (String, String) {
    let left_text = types.spell(left);
    let right_text = types.spell(right);
    if look_alike(&left_text, &right_text)
        && let Some((left_part, right_part)) = first_difference(types, left, right)
    {
        return (
            format!("{left_text} (with {} where they differ)", legible(&left_part, &right_part)),
            format!("{right_text} (with {} where they differ)", legible(&right_part, &left_part)),
        );
    }
    (left_text, right_text)
}

/// The outlines of the first parts that differ. Equal cyclic types may have several ids, and then there are none.
fn first_difference<S: Spelling>(types: &S, left: S::Type, right: S::Type) -> Option<(String, String)> {
    // Two cycles can have as many pairs as the product of their sizes.
    const MOST_PAIRS: usize = 10_000;
    let mut pending = vec![(left, right)];
    let mut seen = FxHashSet::default();
    while let Some((left, right)) = pending.pop().filter(|_| seen.len() < MOST_PAIRS) {
        if left == right || !seen.insert((left, right)) {
            continue;
        }
        let (left_outline, left_parts) = types.outline(left);
        let (right_outline, right_parts) = types.outline(right);
        if left_outline != right_outline {
            return Some((left_outline, right_outline));
        }
        pending.extend(left_parts.into_iter().zip(right_parts).rev());
    }
    None
}

/// The stretch of `text` where it leaves `other`, with escapes if the two look alike.
fn legible(text: &str, other: &str) -> String {
    const CONTEXT: usize = 40;
    let shared = text.chars().zip(other.chars()).take_while(|(own, others)| own == others).count();
    let skipped = shared.saturating_sub(CONTEXT);
    let stretch: String = text.chars().skip(skipped).take(2 * CONTEXT).collect();
    let stretch = if look_alike(text, other) { stretch.escape_default().to_string() } else { stretch };
    if skipped == 0 { stretch } else { format!("…{stretch}") }
}
