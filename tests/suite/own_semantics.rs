//! Semantics that users define: the registry, the builder, and what becomes of a faulty one.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

use kafkavm_lang::semantics::{
    self, Builder, Conversion, Discipline, Mode, Origin, Read, Shape, Translation, Trust, Type, Value,
};
use kafkavm_lang::{FileImporter, Language, NoImports, Semantics, Settings};
use kafkavm_vm::{Code, Error, Format, Options, Tier, Vm};

use crate::command::Scratch;
use crate::support;

pub type Convert = fn(&mut Builder, Value, Conversion) -> Value;

#[derive(Clone, Copy)]
struct Custom {
    trust: Trust,
    convert: Convert,
    read: fn(&mut Builder, Value, Read) -> Value,
    modes: [Mode; 2],
    twins: bool,
    discipline: Discipline,
}

impl Translation for Custom {
    fn trust(&self) -> Trust {
        self.trust
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        (self.convert)(builder, value, conversion)
    }

    fn read(&mut self, builder: &mut Builder, value: Value, read: Read) -> Value {
        (self.read)(builder, value, read)
    }

    fn mode(&self) -> Mode {
        self.modes[0]
    }

    fn store_mode(&self) -> Mode {
        self.modes[1]
    }

    fn has_twins(&self) -> bool {
        self.twins
    }

    fn discipline(&self) -> Discipline {
        self.discipline
    }
}

impl Custom {
    fn new(trust: Trust, convert: Convert) -> Custom {
        let modes = [if trust == Trust::Everything { Mode::Guarded } else { Mode::Plain }; 2];
        Custom {
            trust,
            convert,
            read: |_, value, _| value,
            modes,
            twins: false,
            discipline: Discipline::Wrapping,
        }
    }

    fn register(self, name: &str) -> Options {
        semantics::register(name, move || self).unwrap();
        let mut options = Options::default();
        options.set("semantics", name).unwrap();
        options
    }
}

/// The options that choose a new semantics.
pub fn registered(name: &str, trust: Trust, convert: Convert) -> Options {
    Custom::new(trust, convert).register(name)
}

fn loaded(options: &Options, program: &str) -> Result<Vm, Error> {
    let mut vm = Vm::new(options.clone())?;
    vm.load(Format::Source, "a.kf", program.as_bytes()).map(|()| vm)
}

fn translated(options: &Options, program: &str) -> Result<String, Error> {
    Ok(kafkavm_lang::translate(Language::Kf, "a.kf", program.as_bytes(), &options.settings, &mut NoImports)?)
}

const CROSSING: &str = "fn half(n: int): int { n / 2 }\nhalf(\"text\" as any)";

#[test]
fn a_name_overrides_the_enum_and_must_be_known() {
    let mut options = registered("lenient", Trust::Nothing, |_, value, _| value);
    options.settings.semantics = Semantics::Concrete;
    assert_eq!(loaded(&options, CROSSING).unwrap().run().unwrap_err().code(), Code::Operand);
    options.set("semantics", "transient").unwrap();
    assert_eq!((options.settings.semantics, &options.settings.semantics_name), (Semantics::Transient, &None));

    assert!(options.set("semantics", "lenint").unwrap_err().message().contains("`lenient`"));
    options.settings.semantics_name = Some("lenint".to_owned());
    assert_eq!(loaded(&options, "1").err().unwrap().code(), Code::Usage);

    let taken = ["lenient", "monotonic", "all", "every", "", "Big", "a b", "a,b", "-a", "é", &"a".repeat(41)];
    for name in taken {
        assert!(
            semantics::register(name, || Custom::new(Trust::Nothing, |_, value, _| value)).is_err(),
            "{name}"
        );
    }
}

#[test]
fn blame_history_needs_transient_in_whichever_order_they_are_set() {
    let mut vm = Vm::new(Options::default()).unwrap();
    vm.set_option("blame-history", "true").unwrap();
    assert_eq!(vm.load(Format::Source, "a.kf", b"1").unwrap_err().code(), Code::Usage);
    vm.set_option("semantics", "transient").unwrap();
    vm.load(Format::Source, "a.kf", b"1").unwrap();
    assert_eq!(Scratch::with("1").run("translate a.kf --blame-history").code(), Some("usage"));
}

/// This also shows that the checks on a user's semantics refuse nothing that is right.
#[test]
fn the_public_builder_is_enough_for_the_built_in_semantics() {
    let behavioral = Custom::new(Trust::Everything, |builder, value, at| builder.behavioral_cast(value, at));
    let structural: Convert = |builder, value, at| builder.structural_cast(value, at);
    let copies = [
        ("optional", Custom::new(Trust::Nothing, |_, value, _| value)),
        ("behavioral", behavioral),
        ("monotonic", Custom { discipline: Discipline::Monotonic, ..behavioral }),
        (
            "concrete",
            Custom { convert: structural, modes: [Mode::Plain, Mode::Checked], twins: true, ..behavioral },
        ),
    ];
    let copies = copies.map(|(name, copy)| (name, copy.register(&format!("copy-of-{name}")).settings));
    let shallow = Custom {
        read: |builder, value, read| builder.structural_cast(value, read.conversion()),
        ..Custom::new(Trust::Variables, structural)
    };
    let shallow = shallow.register("shallow").settings;
    let files: Vec<_> = support::files("tests/cases", &["kf"]).into_iter().step_by(7).enumerate().collect();
    support::check_all(&files, |(number, file)| {
        let path = support::root().join(file);
        let translate = |settings: &Settings| {
            let name = path.to_str().unwrap();
            let text = kafkavm_lang::translate(
                Language::Kf,
                name,
                &fs::read(&path).unwrap(),
                settings,
                &mut FileImporter,
            );
            text.map_err(|rejection| rejection.diagnostic.message)
        };
        let (name, copy) = &copies[number % copies.len()];
        let mut settings = Settings::default();
        settings.choose_semantics(name);
        let wanted = translate(&settings);
        let is_right = translate(copy) == wanted && translate(&shallow).is_ok() == wanted.is_ok();
        if is_right { Ok(()) } else { Err(format!("{} under {name}", file.display())) }
    });
}

/// It lets each int through, up to the third.
const QUOTA: &str = "
class Quota { left: int  take(): bool { this.left -= 1; this.left >= 0 } }
#global quota: Quota
#initializer start
fn start(): unit { quota = new Quota(3); }
fn half(v: any): any { if quota.take : () -> bool () { v } else { <any> <bool> v } }";

fn rationed(builder: &mut Builder, value: Value, read: Read) -> Value {
    if read.origin() != Origin::Parameter || builder.shape(read.ty()) != Shape::Int {
        return value;
    }
    // The program below has one such parameter.
    builder.define(QUOTA);
    builder.evaluate(value, "half(value)")
}

#[test]
fn added_classes_functions_and_globals_live_beside_the_programs_own() {
    let mut options =
        Custom { read: rationed, ..Custom::new(Trust::Nothing, |_, value, _| value) }.register("quota");
    let program =
        "class Quota {}\nglobal quota = 2;\nfn half(n: int): int { n / quota }\nfor i in 0..3 { half(i); }";
    let greedy = program.replace("0..3", "0..4");
    for (tier, gc_stress) in [(Tier::Interp, true), (Tier::Jit, false)] {
        (options.tier, options.gc_stress) = (tier, gc_stress);
        let mut vm = loaded(&options, program).unwrap();
        // Each run starts with a fresh quota.
        vm.run().and_then(|()| vm.run()).unwrap();
        let error = loaded(&options, &greedy).unwrap().run().unwrap_err();
        assert_eq!(error.blame().unwrap().to_string(), "a.kf:3:9 (value)");
    }

    let mut vm = loaded(&options, program).unwrap();
    let mut guest = vm.guest().unwrap();
    assert!(guest.function("start").is_err());
    let half = guest.function("half").unwrap();
    let results =
        [8; 4].map(|n| guest.call(half, &[n.into()]).and_then(|half| half.int()).map_err(|it| it.code()));
    assert_eq!(results, [Ok(4), Ok(4), Ok(4), Err(Code::Cast)]);

    for (program, outcome) in [(program, None), (&greedy, Some("cast"))] {
        let scratch = Scratch::with("");
        scratch.write("a.kfc", translated(&options, program).unwrap());
        let compiled = kafkavm_lang::compile(
            Language::Kf,
            "a.kf",
            program.as_bytes(),
            &options.settings,
            &mut NoImports,
        );
        scratch
            .write("a.kbc", kafkavm_bytecode::encode(&kafkavm_bytecode::verify(compiled.unwrap()).unwrap()));
        assert_eq!([scratch.run("run a.kfc").code(), scratch.run("run a.kbc").code()], [outcome; 2]);
    }
}

#[test]
fn a_typed_reference_may_enter_any_bare_and_still_be_called() {
    let options = registered("downward", Trust::Everything, |builder, value, conversion| {
        if conversion.target().is_any() { value } else { builder.behavioral_cast(value, conversion) }
    });
    let program = "class A { m(x: int): int { x } }\nlet a: any = new A();\na.m(1); a.m(\"s\")";
    assert_eq!(loaded(&options, program).unwrap().run().unwrap_err().code(), Code::Cast);
}

fn defining(builder: &mut Builder, value: Value, text: &str) -> Value {
    builder.define(text);
    value
}

fn endless(builder: &Builder, ty: Type) -> usize {
    let bulk = std::hint::black_box([0u8; 1 << 16]);
    match builder.shape(ty) {
        Shape::Array(item) => endless(builder, item) + usize::from(bulk[0]),
        _ => 0,
    }
}

#[test]
fn a_faulty_semantics_gets_an_error_that_names_it() {
    let faults: [(Code, &str, Convert); 11] = [
        (Code::Type, "`convert` gave `any`, where it trusts that there is `int`", |builder, value, _| {
            builder.as_any(value)
        }),
        (Code::Type, "gave `string`", |builder, value, _| builder.evaluate(value, "\"s\"")),
        (Code::Type, "unknown name `nothing`", |builder, value, _| builder.evaluate(value, "nothing(value)")),
        (Code::Type, "outside a function", |builder, value, _| builder.evaluate(value, "return value")),
        (Code::Type, "outside a loop", |builder, value, _| builder.evaluate(value, "break")),
        (Code::Type, "only `define` takes", |builder, value, _| builder.evaluate(value, "class A {} value")),
        (Code::Syntax, "the core text is: value +", |builder, value, _| builder.evaluate(value, "value +")),
        (Code::Type, "fn f(): int { true }", |builder, value, _| {
            let value = defining(builder, value, "fn f(): int { true }");
            builder.evaluate(value, "value")
        }),
        (Code::Type, "takes no statements", |builder, value, _| {
            let value = defining(builder, value, "print(1);");
            builder.evaluate(value, "value")
        }),
        (Code::Host, "panicked: not yet implemented", |_, _, _| todo!()),
        (Code::Host, "recurses without end", |builder, value, conversion| {
            endless(builder, conversion.target());
            value
        }),
    ];
    let program = format!("type Nest = [Nest];\nfn nest(x): Nest {{ x }}\n{CROSSING}");
    for (number, (code, text, convert)) in faults.into_iter().enumerate() {
        let name = format!("faulty-{number}");
        let options = registered(&name, Trust::Everything, convert);
        let program = if number < 2 { CROSSING } else { &program };
        for error in [loaded(&options, program).err().unwrap(), translated(&options, program).unwrap_err()] {
            let report = error.to_string();
            assert!(
                error.code() == code && report.contains(&name) && report.contains(text),
                "{text}\n{report}"
            );
        }
    }
}

#[test]
fn a_value_cannot_be_used_in_another_program() {
    thread_local!(static KEPT: RefCell<Option<Value>> = const { RefCell::new(None) });
    // A hook cannot give back its value and keep it too, unless it panics.
    let options = registered("hoarding", Trust::Nothing, |_, value, _| KEPT.replace(Some(value)).unwrap());
    assert_eq!(loaded(&options, CROSSING).err().unwrap().code(), Code::Host);
    let error = loaded(&options, CROSSING).err().unwrap();
    assert!(error.message().contains("kept a value from another place"), "{error}");
}

#[test]
fn what_a_semantics_adds_to_one_value_is_limited() {
    let options = registered("heaping", Trust::Nothing, |builder, value, _| {
        (0..100_000).fold(value, |value, _| builder.evaluate(value, "value"))
    });
    assert_eq!(loaded(&options, CROSSING).err().unwrap().code(), Code::Limit);
}

/// The command's panic hook ends the process, so this test runs itself again as the command.
#[test]
fn the_command_reports_a_panic_in_a_semantics_and_goes_on() {
    const WORDS: &str = "KAFKAVM_TEST_COMMAND";
    if let Ok(line) = env::var(WORDS) {
        registered("unfinished", Trust::Nothing, |_, _, _| todo!());
        let status = kafkavm_command::main_with(&Vec::from_iter(line.split(' ').map(OsString::from)));
        std::process::exit((0..=255).find(|&code| ExitCode::from(code) == status).unwrap().into());
    }
    let run = |line: &str| {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args(["--nocapture", "the_command_reports_a_panic_in_a_semantics"])
            .current_dir(support::root());
        support::finish(command.env(WORDS, format!("mine {line} --semantics unfinished")), b"")
    };
    let failed = run("run tests/cases/litmus/l1.kf");
    let file = Path::new(file!()).display();
    let wanted = format!("error[host]: the semantics `unfinished` panicked: not yet implemented, at {file}:");
    assert!(failed.status == Some(1) && failed.stderr.starts_with(&wanted), "{failed:?}");
    let tested = run("laws --programs 2");
    assert!(tested.status == Some(1) && tested.stdout.contains("This program breaks law 1"), "{tested:?}");
    assert_eq!(tested.stderr, "error[user]: the semantics `unfinished` breaks law 1\n");
}
