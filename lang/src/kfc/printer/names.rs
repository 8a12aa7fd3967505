//! Gives everything a name that can be read back: well spelled, and different from every other in reach.

use crate::kfc::spelling::{KEYWORDS, is_name_part};
use rustc_hash::{FxHashMap, FxHashSet};

/// The names of one kind that are in use.
#[derive(Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    /// The last suffix tried for each stem, so that a thousand variables of one name cost no more than others.
    suffixes: FxHashMap<String, usize>,
}

impl Names {
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.into());
    }

    pub fn fresh(&mut self, wish: &str) -> String {
        self.fresh_within(&Names::default(), wish)
    }

    /// A name that is like `wish`, and neither among these nor among the `outer` ones.
    pub fn fresh_within(&mut self, outer: &Names, wish: &str) -> String {
        let mut stem: String = wish.trim_start_matches('%').replace(|letter| !is_name_part(letter), "_");
        if stem.chars().next().is_none_or(|first| first.is_ascii_digit()) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        while KEYWORDS.contains(&&*name) || outer.taken.contains(&name) || self.taken.contains(&name) {
            let suffix = self.suffixes.entry(stem.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        self.reserve(&name);
        name
    }
}

/// A method's name, in backquotes unless it can be read without.
pub(super) fn member(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(is_name_part)
        && !KEYWORDS.contains(&name);
    if is_plain { name.into() } else { format!("`{}`", name.replace('`', "``")) }
}
