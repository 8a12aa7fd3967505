//! Holds what only a host can do to what needs none: loading more, and the proofs that declared entries allow.

use std::fmt::Write;

use fastrand::Rng;
use kafkavm_vm::{Code, Declaration, DeclarationKind, Error, Format, Guest, Kind, Value, Vm};

use super::{Trial, run, same, trials};
use crate::fuzzing::{Outcome, run_with};

const TIERS: [&str; 3] = ["--tier interp", "--tier interp --gc-stress", "--jit-threshold 3"];

fn hosted(
    trial: &Trial,
    flags: &str,
    host: impl FnOnce(&mut Vm, &str, &[u8]) -> Result<(), Error>,
) -> Outcome {
    let text = trial.program.text.as_bytes();
    run_with("kf", text, flags, false, |vm, name| host(vm, name, text))
}

#[test]
fn a_program_that_is_added_to_and_reloaded_runs_as_before() {
    for mut trial in trials(30, 8) {
        let flags = format!("{} {} -- 4", trial.pick(&TIERS), trial.language());
        let alone = run(&trial.program.text, &flags);
        let mut reloaded = hosted(&trial, &flags, |vm, name, text| {
            vm.load(Format::Source, name, text)?;
            vm.eval("other.kf", b"class Unheard { n: int  get(): int { this.n } }  new Unheard(1).get()")?;
            vm.load_more(name, text)?;
            vm.eval("mark.kf", b"print(\"reloaded\");")?;
            vm.run()
        });
        // The globals are set for the additions too, and may print what they catch.
        if let Some((_, last_run)) = reloaded.output.split_once("reloaded\n") {
            reloaded.output = last_run.to_owned();
        }
        assert!(
            same(&alone, &reloaded),
            "KAFKAVM_FUZZ_SEED={} {flags}\n{alone}\n--- reloaded\n{reloaded}",
            trial.seed
        );
    }
}

/// Uses a program at random, and writes down all that it sees.
struct Monkey {
    rng: Rng,
    entries: Vec<Declaration>,
    members: Vec<String>,
    held: Vec<Value>,
}

impl Monkey {
    fn any(&mut self) -> Value {
        self.held[self.rng.usize(..self.held.len())]
    }

    /// Tries each number of arguments until one is taken.
    fn apply(&mut self, mut with: impl FnMut(&[Value]) -> Result<Value, Error>) -> Result<Value, Error> {
        let is_plain = self.rng.bool();
        let arguments: Vec<_> =
            (0..5).map(|_| if is_plain { Value::from(self.rng.i64(0..4)) } else { self.any() }).collect();
        let is_miscount = |error: &Error| matches!(error.code(), Code::Method | Code::Usage);
        let mut outcomes = (0..=arguments.len()).map(|count| with(&arguments[..count]));
        outcomes.find(|outcome| !outcome.as_ref().is_err_and(is_miscount)).unwrap_or(Ok(Value::UNIT))
    }

    fn act(&mut self, guest: &mut Guest) -> Result<Value, Error> {
        let Declaration { kind, name, .. } = self.entries[self.rng.usize(..self.entries.len())].clone();
        let member = self.members[self.rng.usize(..self.members.len())].clone();
        let (subject, other) = (self.any(), self.any());
        match (self.rng.u8(..8), subject.kind(), kind) {
            (0, ..) => guest.new_array(["any", "int"][self.rng.usize(..2)], &[subject]),
            (1..4, Kind::Function, _) => self.apply(|arguments| guest.call(subject, arguments)),
            (1..3, Kind::Array, _) => guest.get(subject, 0),
            (3, Kind::Array, _) => guest.set(subject, 0, other).map(Value::from),
            (1..3, Kind::Object, _) => self.apply(|arguments| guest.call_method(subject, &member, arguments)),
            (3, Kind::Object, _) => {
                guest.set_field(subject, &member, other).and_then(|()| guest.field(subject, &member))
            }
            (4, Kind::Object | Kind::Tuple, _) => guest.contents(subject),
            (_, _, DeclarationKind::Function) => {
                guest.function(&name).and_then(|it| self.apply(|arguments| guest.call(it, arguments)))
            }
            (_, _, DeclarationKind::Class) => self.apply(|fields| guest.construct(&name, fields)),
            (5, ..) => guest.set_global(&name, other).map(Value::from),
            _ => guest.global(&name),
        }
    }

    fn play(&mut self, guest: &mut Guest, log: &mut String) -> Result<(), Error> {
        self.held = vec![
            1.into(),
            2.5.into(),
            true.into(),
            Value::NULL,
            guest.new_string("text")?,
            guest.new_host_object(())?,
        ];
        for _ in 0..400 {
            match self.act(guest).and_then(|value| Ok((value, guest.show(value)?))) {
                Ok((value, shown)) => {
                    writeln!(log, "{}", guest.bytes(shown)?.escape_ascii()).unwrap();
                    self.held.extend(value.is_handle().then_some(value));
                }
                Err(error)
                    if matches!(error.code(), Code::Fuel | Code::Stack | Code::Heap | Code::Internal) =>
                {
                    return Err(error);
                }
                Err(error) => writeln!(log, "{error}").unwrap(),
            }
        }
        Ok(())
    }
}

#[test]
fn proofs_change_nothing_that_a_host_with_entries_can_see() {
    let (mut spared, mut refused) = (0, 0);
    for mut trial in trials(31, 14) {
        let language = trial.language().replace("--proofs on", "").replace("--proofs off", "");
        let tier = trial.pick(&["--tier interp", "--tier interp", "--jit-threshold 3"]);
        let flags = |proofs| format!("{tier} {language} --fuel 200000 --max-stack 4M --proofs {proofs} -- 2");
        let mut entries = Vec::new();
        hosted(&trial, &flags("off"), |vm, name, text| {
            vm.load(Format::Source, name, text)?;
            entries = vm.guest()?.declarations();
            Ok(())
        });
        let words = entries.iter().flat_map(|it| it.ty.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let members: Vec<_> =
            words.filter(|word| word.starts_with(char::is_lowercase)).map(str::to_owned).collect();
        let is_usable = |kind| {
            matches!(kind, DeclarationKind::Function | DeclarationKind::Class | DeclarationKind::Global)
        };
        entries.retain(|it| is_usable(it.kind) && trial.rng.u8(..3) == 0);
        if entries.is_empty() {
            continue;
        }
        let [without, with] = ["off", "on"].map(|proofs| {
            let mut monkey = Monkey {
                rng: Rng::with_seed(trial.seed),
                entries: entries.clone(),
                members: members.clone(),
                held: Vec::new(),
            };
            let mut log = String::new();
            let mut outcome = hosted(&trial, &flags(proofs), |vm, name, text| {
                entries.iter().try_for_each(|entry| vm.declare_entry(&entry.name))?;
                vm.load(Format::Source, name, text)?;
                writeln!(log, "{:?}", vm.run()).unwrap();
                monkey.play(&mut vm.guest()?, &mut log)
            });
            outcome.output += &log;
            outcome
        });
        let differing =
            without.output.lines().zip(with.output.lines()).find(|(first, second)| first != second);
        let is_sound = with.error.is_none() || with.met_a_limit();
        let agree = without.output == with.output
            || (without.met_a_limit() && without.code() == with.code() && differing.is_none());
        assert!(
            is_sound && agree,
            "KAFKAVM_FUZZ_SEED={} {}\n{differing:?}\n{:?}",
            trial.seed,
            flags("on"),
            with.error
        );
        refused += with.output.matches("error[cast]").count();
        spared += usize::from(super::has_fewer_wrappers([without, with]));
    }
    assert!(spared > 0 && refused > 100, "{spared} were spared a wrapper, and {refused} casts failed");
}
