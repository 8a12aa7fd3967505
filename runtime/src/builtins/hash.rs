//! The hashes of values.
//!
//! Invariant: values that are `==` feed a mixer the same words, and values that are not feed it different ones.

use super::operands::Services;
use crate::value::{LONG_STRING, Text};
use crate::{Fault, Tag, Value};
use kafkavm_bytecode::Role;
use rustc_hash::FxHashMap;
use siphasher::sip::SipHasher13;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hasher, RandomState};

/// It is odd, and mixes well in [`hash_of_int`] wherever the bits that differ are. The golden ratio does not.
pub const MULTIPLIER: u64 = 0xd6e8_feb8_6659_fd93;
/// A long string is read in blocks of this many bytes, which are whole words.
const BLOCK: usize = 16 << 10;
/// The hash of a compound is remembered if it took this many steps. So sharing costs no more than that each time.
const STEPS_WORTH_REMEMBERING: u32 = 64;

/// The low byte of each item's first word says what follows. Scalars and strings have their tags there.
pub(super) mod sort {
    pub const IDENTITY: u64 = 0x80;
    pub const TUPLE: u64 = 0x81;
    pub const CASE: u64 = 0x82;
    /// The hash of the parts so far, and then that of a part which has parts.
    pub const NESTED: u64 = 0x83;
}

/// A case or a value tuple whose hash is being worked out.
struct Unfinished {
    compound: Value,
    next_part: u32,
    /// What it has taken so far, where a remembered part counts as one.
    steps: u32,
}

/// `hash` of an int: two rounds of a wrapping product and an xor with its own high half.
///
/// Every bit of the int reaches the low bits. The shift is arithmetic, so the xor also clears the sign.
#[inline]
pub fn hash_of_int(int: i64) -> i64 {
    let round = |bits: i64| {
        let product = bits.wrapping_mul(MULTIPLIER.cast_signed());
        product ^ (product >> 32)
    };
    round(round(int))
}

/// `hash`
#[inline]
pub(super) fn plain(services: &mut Services, value: Value) -> Result<i64, Fault> {
    value.as_int().map_or_else(|| services.hash(value, Fast(MULTIPLIER)), |int| Ok(hash_of_int(int)))
}

pub(super) fn keyed(services: &mut Services, value: Value, key: i64) -> Result<i64, Fault> {
    services.hash(value, SipHasher13::new_with_keys(key.cast_unsigned(), MULTIPLIER))
}

pub(super) fn secret(_: &mut Services) -> Result<i64, Fault> {
    Ok(random_word().max(1).cast_signed())
}

/// The standard library draws its keys from the system, and gives each state another.
fn random_word() -> u64 {
    RandomState::new().hash_one(())
}

/// Makes one number of a sequence of words.
trait Mixer: Copy {
    fn add(&mut self, word: u64);
    /// It is not negative.
    fn result(self) -> i64;
    /// The word for a NaN, which may be any, since a NaN equals nothing.
    fn nan() -> u64;
}

/// The compiler has a copy of it, for ints, short strings and tuples of those.
#[derive(Clone, Copy)]
struct Fast(u64);

impl Mixer for Fast {
    #[inline(always)]
    fn add(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * u128::from(MULTIPLIER);
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline(always)]
    fn result(self) -> i64 {
        hash_of_int(self.0.cast_signed())
    }

    /// Its own bits could differ between the tiers.
    fn nan() -> u64 {
        f64::NAN.to_bits()
    }
}

impl Mixer for SipHasher13 {
    #[inline]
    fn add(&mut self, word: u64) {
        self.write_u64(word);
    }

    fn result(self) -> i64 {
        (self.finish() >> 1).cast_signed()
    }

    /// Each NaN is a new key of a table, so with one hash they would all collide.
    fn nan() -> u64 {
        random_word()
    }
}

/// The last word is padded with zeros, as a short string's is.
fn add_bytes(mixer: &mut impl Mixer, bytes: &[u8]) {
    let (words, rest) = bytes.as_chunks();
    words.iter().for_each(|&word| mixer.add(u64::from_le_bytes(word)));
    if !rest.is_empty() {
        mixer.add(rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)));
    }
}

impl Services<'_> {
    #[inline]
    fn hash(&mut self, value: Value, mut mixer: impl Mixer) -> Result<i64, Fault> {
        let value = value.bare();
        if self.classes.compares_by_parts(value.tag()) {
            return self.hash_by_parts(value, mixer);
        }
        self.add_whole(&mut mixer, value)?;
        Ok(mixer.result())
    }

    /// Each compound has a hash of its own, which is the same whether or not it was remembered.
    #[inline(never)]
    fn hash_by_parts<M: Mixer>(&mut self, value: Value, fresh: M) -> Result<i64, Fault> {
        let classes = self.classes;
        let begin = |compound: Value| {
            let mut mixer = fresh;
            let count = classes.layout(compound.tag()).fields().len() as u64;
            if let Role::Case(name) = classes.role(compound.tag()) {
                mixer.add((name.len() as u64) << 32 | count << 8 | sort::CASE);
                add_bytes(&mut mixer, name.as_bytes());
            } else {
                mixer.add(count << 8 | sort::TUPLE);
            }
            (Unfinished { compound, next_part: 0, steps: 0 }, mixer)
        };
        let resume = |so_far: i64, part: i64| {
            let mut mixer = fresh;
            [sort::NESTED, so_far as u64, part as u64].into_iter().for_each(|word| mixer.add(word));
            mixer
        };
        // The compounds around the current one, each with the hash of its parts so far.
        let mut outer = SmallVec::<[(Unfinished, i64); 8]>::new();
        let mut remembered = FxHashMap::default();
        let (mut current, mut mixer) = begin(value);
        loop {
            let part = classes.compound(current.compound).and_then(|it| it.part(current.next_part as usize));
            current.next_part += 1;
            current.steps += 1;
            match part {
                Some(part) if !classes.compares_by_parts(part.tag()) => {
                    self.pay_for_part(part)?;
                    self.add_whole(&mut mixer, part)?;
                }
                Some(part) => match remembered.get(&part.payload()) {
                    Some(&hash) => mixer = resume(mixer.result(), hash),
                    None => {
                        outer.push((current, mixer.result()));
                        (current, mixer) = begin(part);
                    }
                },
                None => {
                    let hash = mixer.result();
                    let Some((mut around, so_far)) = outer.pop() else { return Ok(hash) };
                    if current.steps < STEPS_WORTH_REMEMBERING {
                        around.steps += current.steps;
                    } else {
                        self.budget.check_interrupt()?;
                        remembered.insert(current.compound.payload(), hash);
                    }
                    (current, mixer) = (around, resume(so_far, hash));
                }
            }
        }
    }

    /// Adds a bare value that is not compared by its parts.
    #[inline(always)]
    fn add_whole<M: Mixer>(&mut self, mixer: &mut M, value: Value) -> Result<(), Fault> {
        if let Some(text) = value.as_text() {
            mixer.add((text.length() as u64) << 8 | Tag::STRING.0);
            if text.length() >= LONG_STRING {
                return self.add_long_string(mixer, text);
            }
            (0..).map_while(|index| text.word(index)).for_each(|word| mixer.add(u64::from_le(word)));
            return Ok(());
        }
        let (sort, word) = match (value.tag(), value.as_float()) {
            (tag, Some(float)) if float.is_nan() => (tag.0, M::nan()),
            // The sum turns -0.0 into 0.0.
            (tag, Some(float)) => (tag.0, (float + 0.0).to_bits()),
            (tag @ (Tag::NULL | Tag::UNIT), _) => (tag.0, 0),
            (tag, _) if tag.has_pointer() => (sort::IDENTITY, self.heap.identity(value)),
            (tag, _) => (tag.0, value.payload()),
        };
        mixer.add(sort);
        mixer.add(word);
        Ok(())
    }

    /// A rope stays one, so hashing needs no room in the heap.
    #[inline(never)]
    fn add_long_string(&mut self, mixer: &mut impl Mixer, text: Text) -> Result<(), Fault> {
        let mut gathered = Vec::new();
        for start in (0..text.length()).step_by(BLOCK) {
            self.budget.check_interrupt()?;
            let block = start..text.length().min(start + BLOCK);
            if let Some(bytes) = text.flat() {
                add_bytes(mixer, &bytes[block]);
            } else {
                gathered.clear();
                text.runs(block).for_each(|run| gathered.extend_from_slice(run));
                add_bytes(mixer, &gathered);
            }
        }
        Ok(())
    }
}
