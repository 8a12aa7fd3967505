//! What to say about a name that is not known. Names are compared byte by byte, and never normalized.

use unicode_normalization::char::{canonical_combining_class, decompose_canonical};

/// A hint for the unknown `name`: a known one that looks the same, or else the one that it most likely misspells.
pub fn hint<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> Option<String> {
    let known: Vec<&str> = known.into_iter().collect();
    look_alike_hint(name, known.iter().copied())
        .or_else(|| closest(name, known).map(|meant| format!("did you mean `{meant}`?")))
}

/// A hint for the unknown `name`, if a known one differs from it only in how its letters are composed.
pub fn look_alike_hint<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> Option<String> {
    let parts = decomposed(name);
    let twin = known.into_iter().filter(|&known| known != name && decomposed(known) == parts).min()?;
    Some(format!(
        "the known name `{twin}` is the same in NFC, but is spelt with other characters: `{}`, and not `{}`",
        twin.escape_default(),
        name.escape_default()
    ))
}

/// Whether a reader could not tell the two texts apart, since they are the same in NFC.
pub fn look_alike(left: &str, right: &str) -> bool {
    if left.is_ascii() && right.is_ascii() { left == right } else { decomposed(left) == decomposed(right) }
}

/// The text in NFD, which tells the same texts apart as NFC. The crate's iterators link the tables of every form.
fn decomposed(text: &str) -> Vec<char> {
    let mut parts = Vec::with_capacity(text.len());
    text.chars().for_each(|whole| decompose_canonical(whole, |part| parts.push(part)));
    for marks in parts.split_mut(|&part| canonical_combining_class(part) == 0) {
        marks.sort_by_key(|&mark| canonical_combining_class(mark));
    }
    parts
}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<'k>(name: &str, candidates: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    const LONGEST: usize = 80;
    let length = name.chars().count();
    let lowercase = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| length <= LONGEST && candidate.len().abs_diff(name.len()) <= name.len() / 2)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= length / 3)
        .min()
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_look_alike_comes_before_a_nearer_misspelling() {
        let said = hint("cafe\u{301}", ["cafe", "caf\u{e9}"]).unwrap();
        assert!(said.ends_with(r"other characters: `caf\u{e9}`, and not `cafe\u{301}`"), "{said}");
        assert_eq!(hint("cafes", ["cafe", "caf\u{e9}"]).unwrap(), "did you mean `cafe`?");
        assert_eq!(hint("tea", ["cafe"]), None);
    }

    #[test]
    fn marks_may_come_in_any_order_unless_they_stack() {
        assert!(look_alike("q\u{307}\u{323}", "q\u{323}\u{307}"));
        assert!(look_alike("\u{1e69}", "\u{1e61}\u{323}"));
        assert!(!look_alike("a\u{301}\u{308}", "a\u{308}\u{301}"));
        assert!(!look_alike("\u{fb01}", "fi"));
    }

    #[test]
    fn look_alikes_may_differ_much_in_length() {
        assert!(hint("\u{d55c}", ["\u{1112}\u{1161}\u{11ab}"]).unwrap().contains("NFC"));
        assert!(hint("\u{212a}", ["K"]).unwrap().contains("NFC"));
    }
}
