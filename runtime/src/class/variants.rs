//! Hands out the [variants](Tag::variant) of each shape, and takes back those of the classes that are freed.

use crate::Tag;

/// By the wrapper class's place in its table.
#[derive(Default)]
pub(super) struct Variants(Vec<Entry>);

#[derive(Clone, Copy, Default)]
struct Entry {
    /// A shape's is zero.
    own: u8,
    /// Of a shape, a bit for each variant that a class has.
    taken: u32,
}

impl Variants {
    /// That of a class with labels, which gets one if it has none.
    pub fn of(&mut self, class: usize, shape: usize) -> u8 {
        self.0.resize(self.0.len().max(class.max(shape) + 1), Entry::default());
        if self.0[class].own == 0 {
            let free = ((self.0[shape].taken | 1).trailing_ones() as u8).min(Tag::SHARED_VARIANT);
            self.0[shape].taken |= 1 << free;
            self.0[class].own = free;
        }
        self.0[class].own
    }

    pub fn are_used_up(&self, shape: usize) -> bool {
        self.0.get(shape).is_some_and(|entry| entry.taken >> Tag::SHARED_VARIANT == 1)
    }

    /// Keeps those of these classes, each of which comes with its shape.
    pub fn retain(&mut self, live: impl Iterator<Item = (usize, usize)>) {
        let former = std::mem::take(&mut self.0);
        self.0.resize(former.len(), Entry::default());
        for (class, shape) in live {
            self.0[class].own = former[class].own;
            self.0[shape].taken |= 1 << former[class].own;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_variant_is_shared_and_the_others_are_used_again() {
        let mut variants = Variants::default();
        let given: Vec<_> = (1..=40).map(|class| variants.of(class, 0)).collect();
        assert!(given.into_iter().eq((1..=40).map(|class| class.min(Tag::SHARED_VARIANT))));
        assert!(variants.are_used_up(0) && !variants.are_used_up(1));
        variants.retain([(1, 0), (3, 0), (35, 0)].into_iter());
        assert_eq!([3, 35, 40, 2].map(|class| variants.of(class, 0)), [3, Tag::SHARED_VARIANT, 2, 4]);
    }
}
