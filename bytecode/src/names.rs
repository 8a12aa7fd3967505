//! What to say about a name that is not known. Names are compared byte by byte, and never normalized.

use unicode_normalization::UnicodeNormalization;

/// A hint for the unknown `name`: a known one that looks the same, or else the one that it most likely misspells.
pub fn hint<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> Option<String> {
    let known: Vec<&str> = known.into_iter().collect();
    look_alike_hint(name, known.iter().copied())
        .or_else(|| closest(name, known).map(|meant| format!("did you mean `{meant}`?")))
}

/// A hint for the unknown `name`, if a known one differs from it only in how its letters are composed.
pub fn look_alike_hint<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> Option<String> {
    let composed: String = name.nfc().collect();
    let twin = known.into_iter().filter(|&known| known != name && known.nfc().eq(composed.chars())).min()?;
    Some(format!(
        "the known name `{twin}` is the same in NFC, but is spelt with other characters: `{}`, and not `{}`",
        twin.escape_default(),
        name.escape_default()
    ))
}

/// Whether a reader could not tell the two texts apart, since they are the same in NFC.
pub fn look_alike(left: &str, right: &str) -> bool {
    if left.is_ascii() && right.is_ascii() { left == right } else { left.nfc().eq(right.nfc()) }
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
    fn look_alikes_may_differ_much_in_length() {
        assert!(hint("\u{d55c}", ["\u{1112}\u{1161}\u{11ab}"]).unwrap().contains("NFC"));
        assert!(hint("\u{212a}", ["K"]).unwrap().contains("NFC"));
    }
}
