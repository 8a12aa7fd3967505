//! Tests a semantics on generated programs, as `kafkavm laws` does.
//!
//! The programs have no `try`, which could turn a failed cast into other output. Nor do they store in an array that
//! a built-in made, whose type no erasure changes.

mod draft;
mod generator;
mod shrink;
mod trial;

use kafkavm_vm::{Code, Error, Options};

use trial::Trial;

/// Programs that tell semantics apart. The first three are the KafKa paper's.
const LITMUS: [&str; 7] = [
    include_str!("litmus/l1.kf"),
    include_str!("litmus/l2.kf"),
    include_str!("litmus/l3.kf"),
    include_str!("litmus/l4.kf"),
    include_str!("litmus/l5.kf"),
    include_str!("litmus/l6.kf"),
    include_str!("litmus/l7.kf"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// A panic in the translation breaks this one too.
    WellTyped,
    /// What a program prints is a prefix of what optional prints, and any other outcome than optional's is a `cast` error.
    OnlyStops,
    NoCastWithoutAny,
}

impl Law {
    pub fn number(self) -> usize {
        self as usize + 1
    }

    pub fn statement(self) -> &'static str {
        match self {
            Law::WellTyped => "the translation is well typed",
            Law::OnlyStops => "it can only stop a program, and only with a cast error",
            Law::NoCastWithoutAny => "no cast fails in a program without any, or under --erase all",
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Findings {
    /// One for each law, in order.
    pub verdicts: Vec<Verdict>,
    /// Each program runs as it is written, and with everything erased.
    pub runs: u64,
    /// Those that met a limit, or that the checker refuses under these options.
    pub discarded: u64,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    pub law: Law,
    /// The runs that kept the law, up to the first that broke it.
    pub kept: u64,
    pub counterexample: Option<Counterexample>,
}

/// A program that breaks a law, shrunk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    pub program: String,
    /// Whether it takes `--erase all`.
    pub erased: bool,
    pub explanation: String,
}

/// Tries the semantics that `options` choose on that many programs. A seed always gives the same programs.
pub fn test(options: &Options, programs: u32, seed: u64) -> Result<Findings, Error> {
    // What is wrong with the options, such as an unknown name, is no fault of the semantics.
    if let Err(error) = trial::run("", options.clone())
        && matches!(error.code(), Code::Usage | Code::Heap)
    {
        return Err(error);
    }
    let laws = [Law::WellTyped, Law::OnlyStops, Law::NoCastWithoutAny];
    let verdicts = laws.map(|law| Verdict { law, kept: 0, counterexample: None }).into();
    let mut findings = Findings { verdicts, runs: 0, discarded: 0 };
    for number in 0..programs {
        let draft = generator::generate(seed, number, &options.settings);
        let program = draft::render(&draft);
        for erased in [false, true] {
            let trial = Trial::of(&program, options, erased);
            findings.runs += 1;
            findings.discarded += u64::from(matches!(trial, Trial::Discarded));
            for verdict in findings.verdicts.iter_mut().filter(|verdict| verdict.counterexample.is_none()) {
                let law = verdict.law;
                let Some(explanation) = trial.breach(law) else {
                    verdict.kept += u64::from(trial.bears_on(law));
                    continue;
                };
                let breach = |program: &str| Trial::of(program, options, erased).breach(law);
                let small = shrink::shrink(draft.clone(), |program| breach(program).is_some());
                // A semantics that has state of its own may not fail twice.
                let (program, explanation) =
                    breach(&small).map_or((program.clone(), explanation), |why| (small, why));
                verdict.counterexample = Some(Counterexample { program, erased, explanation });
            }
        }
    }
    Ok(findings)
}

/// For each litmus program, the code of the error that ends it, if any does.
pub fn litmus(options: &Options) -> Vec<Option<Code>> {
    let outcome = |program| {
        trial::run(program, options.clone()).map_or_else(|error| Some(error.code()), |run| run.code())
    };
    LITMUS.map(outcome).into()
}
