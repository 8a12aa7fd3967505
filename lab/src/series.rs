//! A series is one way to run every configuration: a semantics, and a mode made of `run`'s flags.

use std::collections::BTreeMap;
use std::str::FromStr;

use kafkavm_lang::{Semantics, semantics as registry};
use serde::{Deserialize, Serialize};

use crate::error::refuse;
use crate::text::printable;

/// Flags of `run` by name, without the dashes. A switch has no value.
pub type Flags = BTreeMap<String, Option<String>>;

/// The flags that the lab sets itself.
const RESERVED: [&str; 7] = ["erase", "repeat", "repeat-for", "stats", "settle", "settle-within", "count"];

/// Only transient takes this flag.
const BLAME_HISTORY: &str = "blame-history";

/// A named set of flags, written `NAME=FLAGS`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mode {
    name: String,
    flags: Flags,
}

impl FromStr for Mode {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((name, flags)) = text.split_once('=').filter(|(name, _)| !name.trim().is_empty()) else {
            return Err("write NAME=FLAGS, such as \"eager=--checking eager\"".to_owned());
        };
        let mut mode = Mode { name: printable(name.trim()), flags: Flags::new() };
        let mut words = shlex::split(flags).ok_or("a quotation is not closed")?.into_iter().peekable();
        while let Some(word) = words.next() {
            let Some(flag) = word.strip_prefix("--").filter(|flag| !flag.is_empty()) else {
                return Err(format!("`{word}` is not a flag"));
            };
            match flag.split_once('=') {
                Some((flag, value)) => mode.flags.insert(flag.to_owned(), Some(value.to_owned())),
                None => mode.flags.insert(flag.to_owned(), words.next_if(|next| !next.starts_with("--"))),
            };
        }
        Ok(mode)
    }
}

/// Several values of one flag, written `FLAG=A,B`.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    flag: String,
    values: Vec<String>,
}

impl FromStr for Comparison {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            Some((flag, values)) if !flag.is_empty() && !values.split(',').any(str::is_empty) => {
                let flag = flag.trim_start_matches('-').to_owned();
                Ok(Comparison { flag, values: values.split(',').map(str::to_owned).collect() })
            }
            _ => Err("write FLAG=A,B, such as wrappers=compose,chain".to_owned()),
        }
    }
}

impl Comparison {
    fn split(&self, mode: &Mode) -> Vec<Mode> {
        let with = |value: &String| {
            let mut mode = mode.clone();
            // A series' name starts with its semantics already.
            if self.flag != "semantics" {
                mode.name = printable(format!("{} {}={value}", mode.name, self.flag).trim());
            }
            mode.flags.insert(self.flag.clone(), Some(value.clone()));
            mode
        };
        self.values.iter().map(with).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Series {
    /// The semantics, then the mode's name if there is one.
    pub name: String,
    pub semantics: String,
    pub flags: Flags,
}

impl Series {
    /// Every combination of a semantics, a mode and a value from each comparison. A mode's flags
    /// override the `common` ones, and a mode that names a semantics runs under that one only.
    pub fn combine(
        semantics: &[Semantics],
        modes: &[Mode],
        comparisons: &[Comparison],
        common: &Flags,
    ) -> crate::Result<Vec<Series>> {
        let names: Vec<_> = semantics.iter().map(|semantics| semantics.name()).collect();
        Series::combine_named(&names, modes, comparisons, common)
    }

    /// As [`Series::combine`], with any names from the registry. A common `blame-history` is for transient alone.
    pub fn combine_named(
        semantics: &[&str],
        modes: &[Mode],
        comparisons: &[Comparison],
        common: &Flags,
    ) -> crate::Result<Vec<Series>> {
        const LIMIT: usize = 64;
        let known = registry::names();
        let mut modes = if modes.is_empty() { vec![Mode::default()] } else { modes.to_vec() };
        for comparison in comparisons {
            modes = modes.iter().flat_map(|mode| comparison.split(mode)).take(LIMIT + 1).collect();
        }
        let mut all: Vec<Series> = Vec::new();
        for (default, mode) in semantics.iter().flat_map(|s| modes.iter().map(move |mode| (s, mode))) {
            let mut flags = common.clone();
            flags.extend(mode.flags.clone());
            if let Some(flag) = RESERVED.iter().find(|&&flag| flags.contains_key(flag)) {
                refuse!("a series cannot set `--{flag}`, which `lattice` sets for each run");
            }
            let semantics = flags.remove("semantics").map_or(default.to_string(), Option::unwrap_or_default);
            if !known.contains(&semantics.as_str()) {
                refuse!("`{semantics}` is not a semantics: write one of {}", known.join(", "));
            }
            if semantics != Semantics::Transient.name() && !mode.flags.contains_key(BLAME_HISTORY) {
                flags.remove(BLAME_HISTORY);
            }
            let name = format!("{semantics} {}", mode.name).trim().to_owned();
            let series = Series { name, semantics, flags };
            match all.iter().find(|other| other.name == series.name) {
                None => all.push(series),
                Some(other) if *other == series => {}
                Some(other) => refuse!("two different series are named `{}`", other.name),
            }
        }
        if all.len() > LIMIT {
            refuse!("these flags make more than {LIMIT} series");
        }
        if common.contains_key(BLAME_HISTORY)
            && !all.iter().any(|series| series.flags.contains_key(BLAME_HISTORY))
        {
            refuse!("`--blame-history` needs transient among the semantics");
        }
        Ok(all)
    }

    pub(crate) fn is_built_in(&self) -> bool {
        registry::is_built_in(&self.semantics)
    }

    /// Says what its semantics' name leaves out, where it stands for another system than that one alone.
    pub(crate) fn description(&self) -> Option<String> {
        let is_nominal = self.flags.get("subtyping").is_some_and(|given| given.as_deref() == Some("nominal"));
        let traits = [
            (!self.is_built_in(), "the semantics was a user's own, and not one of kafkavm's"),
            (is_nominal, "every class type was nominal (--subtyping nominal)"),
            (self.flags.contains_key(BLAME_HISTORY), "conversions were recorded for blame (--blame-history)"),
        ];
        let traits: Vec<_> = traits.into_iter().filter_map(|(holds, text)| holds.then_some(text)).collect();
        (!traits.is_empty()).then(|| printable(&format!("Under {}, {}.", self.name, traits.join(", and "))))
    }

    /// Whether its runs leave out what is proved unable to fail.
    pub(crate) fn has_proofs(&self) -> bool {
        let is =
            |flag: &str, value| self.flags.get(flag).is_some_and(|given| given.as_deref() == Some(value));
        !is("proofs", "off") && !is("wrappers", "chain")
    }

    /// The flags of `run` that select this series.
    pub fn arguments(&self) -> Vec<String> {
        let flags = self.flags.iter().map(|(flag, value)| match value {
            Some(value) => format!("--{flag}={value}"),
            None => format!("--{flag}"),
        });
        std::iter::once(format!("--semantics={}", self.semantics)).chain(flags).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn combine(modes: &[&str], comparisons: &[&str]) -> crate::Result<Vec<String>> {
        let modes: Vec<Mode> = modes.iter().map(|text| text.parse().unwrap()).collect();
        let comparisons: Vec<Comparison> = comparisons.iter().map(|text| text.parse().unwrap()).collect();
        let common = Flags::from([("tier".to_owned(), Some("jit".to_owned()))]);
        let all =
            Series::combine(&[Semantics::Transient, Semantics::Concrete], &modes, &comparisons, &common)?;
        Ok(all.iter().map(|series| format!("{}: {}", series.name, series.arguments().join(" "))).collect())
    }

    #[test]
    fn a_comparison_splits_each_semantics() {
        assert_eq!(
            combine(&[], &["blame=off,d"]).unwrap(),
            [
                "transient blame=off: --semantics=transient --blame=off --tier=jit",
                "transient blame=d: --semantics=transient --blame=d --tier=jit",
                "concrete blame=off: --semantics=concrete --blame=off --tier=jit",
                "concrete blame=d: --semantics=concrete --blame=d --tier=jit",
            ]
        );
    }

    #[test]
    fn a_mode_overrides_the_common_flags_and_the_semantics() {
        assert_eq!(
            combine(&["slow=--gc-stress --tier interp --semantics=optional"], &[]).unwrap(),
            ["optional slow: --semantics=optional --gc-stress --tier=interp"]
        );
    }

    #[test]
    fn unclear_series_are_refused() {
        assert!(combine(&["a=--erase all"], &[]).is_err());
        assert!(combine(&["a=--semantics"], &[]).is_err());
        assert!(combine(&["a=", "a=--blame off"], &[]).is_err());
        for text in ["plain", "=--blame off", "a=off", "a=--blame 'off", "a=-- x"] {
            assert!(text.parse::<Mode>().is_err(), "{text}");
        }
    }
}
