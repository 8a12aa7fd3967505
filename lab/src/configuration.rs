//! Units, and the configurations that say which of them are typed.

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
    /// Asks `is_typed` about the first free unit, the second, and so on.
    pub fn choose(units: &[Unit], mut is_typed: impl FnMut(usize) -> bool) -> Self {
        let mut asked = 0;
        let digits = units.iter().map(|unit| match unit.pinned {
            Some(pin) => pin == Pin::Typed,
            None => {
                asked += 1;
                is_typed(asked - 1)
            }
        });
        Self(digits.collect())
    }

    /// Bit `i` of `mask` stands for the `i`th free unit.
    pub fn of_mask(units: &[Unit], mask: usize) -> Self {
        Self::choose(units, |bit| mask >> bit & 1 == 1)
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
        result.0[unit] = true;
        result
    }

    /// The flags that make `run` take this configuration.
    pub fn erase_flags(&self, units: &[Unit]) -> Vec<String> {
        // Linux refuses a single argument of more than 128 KB.
        const LONGEST_LIST: usize = 32 * 1024;
        let mut flags: Vec<String> = Vec::new();
        for (unit, _) in units.iter().zip(&self.0).filter(|(_, typed)| !**typed) {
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
    (0..count).map(|index| Unit { name: format!("u{index}"), pinned: None }).collect()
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
    fn a_long_list_is_split_and_loses_no_name() {
        let units = test_units(30_000);
        let flags = Configuration::least_typed(&units).erase_flags(&units);
        assert!(flags.len() > 1 && flags.iter().all(|flag| flag.len() < 64 * 1024));
        let names = flags.iter().flat_map(|flag| flag["--erase=".len()..].split(','));
        assert!(names.eq(units.iter().map(|unit| unit.name.as_str())));
    }
}
