//! `kafkavm laws`: whether a semantics keeps the three laws, and its row of the litmus table.

use clap::{Args, value_parser};
use kafkavm_vm::{Code, Error};

use crate::flags::RunFlags;
use crate::input::usage;
use crate::laws::{self, Counterexample, Findings, Verdict};
use crate::output;

#[derive(Args)]
#[command(mut_arg("erase", |erase| erase.hide(true)))]
pub struct Laws {
    /// How many programs to generate
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(1..))]
    programs: u32,
    /// Decides the programs
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    flags: RunFlags,
}

impl Laws {
    pub fn execute(self) -> Result<(), Error> {
        if self.flags.has("erase") {
            return Err(usage(
                "`laws` runs each program as it is and with all erased, so it takes no `--erase`",
            ));
        }
        let options = self.flags.options()?;
        let name = options.settings.chosen_semantics();
        output::flush_on_signals();
        print_litmus(name, &laws::litmus(&options))?;
        let findings = laws::test(&options, self.programs, self.seed)?;
        let Findings { verdicts, runs, discarded } = &findings;
        output::print(format_args!(
            "\n{runs} runs from the seed {}, of which {discarded} were discarded.\n",
            self.seed
        ))?;
        verdicts.iter().try_for_each(print_verdict)?;
        verdicts.iter().try_for_each(print_counterexample)?;
        conclude(name, &findings)
    }
}

fn print_litmus(name: &str, outcomes: &[Option<Code>]) -> Result<(), Error> {
    let programs = (1..=outcomes.len()).map(|number| format!("L{number}"));
    let mut table = output::table(["semantics".to_owned()].into_iter().chain(programs));
    let cells = outcomes.iter().map(|outcome| match outcome {
        None => "runs".to_owned(),
        Some(Code::Cast) => "stops".to_owned(),
        Some(code) => format!("error[{}]", code.name()),
    });
    table.add_row([name.to_owned()].into_iter().chain(cells));
    output::print(format_args!("{table}\n"))
}

fn print_verdict(Verdict { law, kept, counterexample }: &Verdict) -> Result<(), Error> {
    let state = match (counterexample, kept) {
        (Some(_), _) => "is broken".to_owned(),
        (None, 0) => "was not tested".to_owned(),
        (None, 1) => "holds in 1 run".to_owned(),
        (None, _) => format!("holds in {kept} runs"),
    };
    output::print(format_args!("Law {} {state}: {}.\n", law.number(), law.statement()))
}

fn print_counterexample(verdict: &Verdict) -> Result<(), Error> {
    let Some(Counterexample { program, erased, explanation }) = &verdict.counterexample else {
        return Ok(());
    };
    let flags = if *erased { ", with --erase all" } else { "" };
    let program: String = program.lines().map(|line| format!("    {line}\n")).collect();
    output::print(format_args!(
        "\nThis program breaks law {}{flags}:\n\n{program}\n{explanation}\n",
        verdict.law.number()
    ))
}

/// A semantics that never ends would otherwise keep every law.
fn conclude(name: &str, Findings { verdicts, runs, discarded }: &Findings) -> Result<(), Error> {
    let broken = verdicts.iter().filter(|verdict| verdict.counterexample.is_some());
    let broken: Vec<_> = broken.map(|verdict| format!("law {}", verdict.law.number())).collect();
    let fault = if !broken.is_empty() {
        format!("the semantics `{name}` breaks {}", broken.join(" and "))
    } else if 2 * discarded >= *runs {
        format!("half of the runs or more met a limit or were refused, so too little is known about `{name}`")
    } else {
        return Ok(());
    };
    Err(Error::plain(Code::User, fault))
}
