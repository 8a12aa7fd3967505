//! Units, and the configurations that say which of them are typed.
//!
//! Invariant: a unit inside an erased one is erased, so no two configurations give the same program.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pin {
    Typed,
    Erased,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unit {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pinned: Option<Pin>,
    /// The earlier unit that this part of a type lies directly inside.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<usize>,
}

/// The indices of the units that vary.
pub fn free_units(units: &[Unit]) -> Vec<usize> {
    (0..units.len()).filter(|&index| units[index].pinned.is_none()).collect()
}

/// Whether each unit, pinned ones too, is typed. It is written as 0s and 1s, with 1 for typed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Configuration(Vec<bool>);

impl Configuration {
    /// Asks `is_typed` about the first free unit, the second, and so on. Inside an erased unit, the answer is ignored.
    pub fn choose(units: &[Unit], mut is_typed: impl FnMut(usize) -> bool) -> Self {
        let mut asked = 0;
        let digits = units.iter().map(|unit| match unit.pinned {
            Some(pin) => pin == Pin::Typed,
            None => {
                asked += 1;
                is_typed(asked - 1)
            }
        });
        let mut chosen = Self(digits.collect());
        for unit in 0..units.len() {
            chosen.0[unit] &= chosen.allows(units, unit);
        }
        chosen
    }

    /// Bit `i` of `mask` stands for the `i`th free unit.
    pub fn of_mask(units: &[Unit], mask: usize) -> Self {
        Self::choose(units, |bit| mask >> bit & 1 == 1)
    }

    /// The configuration of `mask`, unless that types a unit inside an erased one.
    pub fn of_exact_mask(units: &[Unit], mask: usize) -> Option<Self> {
        let chosen = Self::of_mask(units, mask);
        let typed = free_units(units).into_iter().filter(|&unit| chosen.is_typed(unit));
        (typed.count() == mask.count_ones() as usize).then_some(chosen)
    }

    /// Whether `unit` can be typed, since it is not inside an erased one.
    pub fn allows(&self, units: &[Unit], unit: usize) -> bool {
        units[unit].within.is_none_or(|outer| self.0[outer])
    }

    pub fn most_typed(units: &[Unit]) -> Self {
        Self::choose(units, |_| true)
    }

    pub fn least_typed(units: &[Unit]) -> Self {
        Self::choose(units, |_| false)
    }

    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn is_typed(&self, unit: usize) -> bool {
        self.0[unit]
    }

    pub fn typed_count(&self) -> usize {
        self.0.iter().filter(|&&typed| typed).count()
    }

    pub fn with_typed(&self, unit: usize) -> Self {
        let mut result = self.clone();
        result.set_typed(unit);
        result
    }

    /// With that unit changed. Typing it types those around it, and erasing it erases those inside it.
    pub fn flipped(&self, units: &[Unit], unit: usize) -> Self {
        let mut result = self.clone();
        if self.0[unit] {
            result.0[unit] = false;
            (unit..units.len()).for_each(|inner| result.0[inner] &= result.allows(units, inner));
        } else {
            std::iter::successors(Some(unit), |&inner| units[inner].within)
                .for_each(|outer| result.0[outer] = true);
        }
        result
    }

    pub fn set_typed(&mut self, unit: usize) {
        self.0[unit] = true;
    }

    /// The flags that make `run` take this configuration. They name only the outermost erased units.
    pub fn erase_flags(&self, units: &[Unit]) -> Vec<String> {
        // Linux refuses a single argument of more than 128 KB.
        const LONGEST_LIST: usize = 32 * 1024;
        let mut flags: Vec<String> = Vec::new();
        let outermost = (0..units.len()).filter(|&unit| !self.0[unit] && self.allows(units, unit));
        for unit in outermost.map(|unit| &units[unit]) {
            match flags.last_mut() {
                Some(flag) if flag.len() < LONGEST_LIST => flag.extend([",", &unit.name]),
                _ => flags.push(format!("--erase={}", unit.name)),
            }
        }
        flags
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&typed| f.write_str(if typed { "1" } else { "0" }))
    }
}

impl From<Configuration> for String {
    fn from(configuration: Configuration) -> String {
        configuration.to_string()
    }
}

impl TryFrom<String> for Configuration {
    type Error = &'static str;

    fn try_from(digits: String) -> Result<Self, Self::Error> {
        if digits.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
            Ok(Self(digits.bytes().map(|digit| digit == b'1').collect()))
        } else {
            Err("a configuration is a string of 0s and 1s")
        }
    }
}

#[cfg(test)]
pub fn test_units(count: usize) -> Vec<Unit> {
    (0..count).map(|index| Unit { name: format!("u{index}"), pinned: None, within: None }).collect()
}

/// Annotations of four parts each, such as `(Int -> (Ref Int))`.
#[cfg(test)]
pub fn test_parts(annotations: usize) -> Vec<Unit> {
    let mut units = test_units(4 * annotations);
    for (index, unit) in units.iter_mut().enumerate() {
        unit.within = [None, Some(0), Some(0), Some(2)][index % 4].map(|outer| index / 4 * 4 + outer);
    }
    units
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pinned_units_keep_their_digit() {
        let mut units = test_units(4);
        units[0].pinned = Some(Pin::Typed);
        units[2].pinned = Some(Pin::Erased);
        let all = [0, 1, 2, 3].map(|mask| Configuration::of_mask(&units, mask).to_string());
        assert_eq!(all, ["1000", "1100", "1001", "1101"]);
        assert_eq!(Configuration::of_mask(&units, 1).erase_flags(&units), ["--erase=u2,u3"]);
    }

    #[test]
    fn a_part_inside_an_erased_one_is_erased_and_need_not_be_named() {
        let units = test_parts(1);
        let all = (0..16).filter_map(|mask| Configuration::of_exact_mask(&units, mask));
        let all: Vec<String> = all.map(String::from).collect();
        assert_eq!(all, ["0000", "1000", "1100", "1010", "1110", "1011", "1111"]);
        assert_eq!(Configuration::of_mask(&units, 0b1110).to_string(), "0000");
        assert_eq!(Configuration::of_mask(&units, 0b1001).erase_flags(&units), ["--erase=u1,u2"]);
    }

    #[test]
    fn a_long_list_is_split_and_loses_no_name() {
        let units = test_units(30_000);
        let flags = Configuration::least_typed(&units).erase_flags(&units);
        assert!(flags.len() > 1 && flags.iter().all(|flag| flag.len() < 64 * 1024));
        let names = flags.iter().flat_map(|flag| flag["--erase=".len()..].split(','));
        assert!(names.eq(units.iter().map(|unit| unit.name.as_str())));
    }
}
