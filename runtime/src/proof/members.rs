//! A sparse set of small numbers. Most hold a few neighbours, and need no allocation. A few hold thousands,
//! and go a word at a time: the usual compressed bitmaps keep those as lists, and were ten times as slow.

use smallvec::SmallVec;

/// The words that are not zero, in the order of their indices.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Members(SmallVec<[(u32, u64); 1]>);

impl Members {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|(_, bits)| bits.count_ones() as usize).sum()
    }

    /// What a pass over the set costs.
    pub fn words(&self) -> usize {
        self.0.len()
    }

    fn word(&self, index: u32) -> u64 {
        self.0.binary_search_by_key(&index, |word| word.0).map_or(0, |place| self.0[place].1)
    }

    pub fn contains(&self, member: u32) -> bool {
        self.word(member / 64) >> (member % 64) & 1 == 1
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.0.iter().flat_map(|&(index, bits)| {
            let left =
                std::iter::successors(Some(bits), |bits| Some(bits & (bits - 1)).filter(|&rest| rest != 0));
            left.map(move |bits| 64 * index + bits.trailing_zeros())
        })
    }

    fn masked(&self, mask: impl Fn(u32) -> u64) -> Members {
        Members(
            self.0
                .iter()
                .map(|&(index, bits)| (index, bits & mask(index)))
                .filter(|word| word.1 != 0)
                .collect(),
        )
    }

    pub fn among(&self, others: &Members) -> Members {
        self.masked(|index| others.word(index))
    }

    pub fn without(&self, others: &Members) -> Members {
        self.masked(|index| !others.word(index))
    }

    /// Gives the number of words that had to move.
    fn add_word(&mut self, (index, bits): (u32, u64)) -> usize {
        let place = self.0.binary_search_by_key(&index, |word| word.0);
        match place {
            Ok(place) => self.0[place].1 |= bits,
            Err(place) => self.0.insert(place, (index, bits)),
        }
        place.map_or_else(|place| self.0.len() - place, |_| 0)
    }

    pub fn insert(&mut self, member: u32) {
        self.add_word((member / 64, 1 << (member % 64)));
    }

    /// Gives roughly the steps that it took.
    pub fn add_all(&mut self, others: &Members) -> usize {
        const WORDS_MOVED_PER_STEP: usize = 32;
        if let [word] = others.0[..] {
            return self.add_word(word) / WORDS_MOVED_PER_STEP;
        }
        self.0.extend_from_slice(&others.0);
        // This sort merges two runs in one pass.
        self.0.sort_by_key(|word| word.0);
        self.0.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 |= if is_same { later.1 } else { 0 };
            is_same
        });
        self.words()
    }
}

impl FromIterator<u32> for Members {
    fn from_iter<I: IntoIterator<Item = u32>>(members: I) -> Members {
        let mut set = Members::default();
        members.into_iter().for_each(|member| set.insert(member));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::Members;
    use std::collections::BTreeSet;

    #[test]
    fn members_agree_with_an_ordered_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bound in [1, 63, 64, 65, 300, 100_000] {
            let [left, right] = [(); 2].map(|()| (0..40).map(|_| rng.u32(..=bound)).collect::<BTreeSet<_>>());
            let [mut one, other] = [&left, &right].map(|set| set.iter().rev().copied().collect::<Members>());
            assert!(one.among(&other).iter().eq(&left & &right));
            assert!(one.without(&other).iter().eq(&left - &right));
            assert!(one.without(&one).is_empty());
            assert!((0..=bound).all(|member| one.contains(member) == left.contains(&member)));
            one.add_all(&other);
            assert!(one.iter().eq(&left | &right) && one.len() == (&left | &right).len());
        }
    }
}
