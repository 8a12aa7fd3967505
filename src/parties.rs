//! Finds the two parties to a failed cast: the unit that supplied the value, and the one that received it.
//!
//! One of them holds the blamed conversion. The other is read off the code around that, or else off the trace.

use std::path::Path;

use kafkavm_bytecode::{Callee, Function, Instruction, Program, Register, Side, Span, TypeId};
use kafkavm_lang::{FileImporter, Settings, UnitMap};
use kafkavm_vm::{Error, Position};

use crate::compiled;
use crate::errors::{Parties, Party};
use crate::input::{self, SourceFile};

/// Compiles the program again, so that a run keeps nothing for this. Gives nothing if no cast is blamed.
pub fn of(error: &Error, path: &Path, settings: &Settings) -> Option<Parties> {
    let blame = error.blame()?;
    let without_units = || {
        let party = |position: &Position| Some(Party { unit: None, file: position.file.clone() });
        Parties { value: party(&blame.position), context: party(error.position().unwrap_or(&blame.position)) }
    };
    let with_units = || {
        // A pipe with a name cannot be read again.
        let is_readable = input::is_standard_input(path) || path.is_file();
        let SourceFile { language, name, bytes } = is_readable.then(|| SourceFile::read(path))?.ok()?;
        let units = UnitMap::of(language, &name, &bytes, &mut FileImporter)?;
        let program = compiled::from_source(path, settings).ok()?;
        let finder = Finder { program: &program, units: &units };
        let calls: Vec<Span> = error.trace().iter().filter_map(|call| finder.span(&call.position)).collect();
        let party = |place| {
            let unit = units.declaration_at(place).map(str::to_owned);
            Some(Party { unit, file: units.file_at(place)?.to_owned() })
        };
        let (value, context) = finder.sides(finder.span(&blame.position)?, blame.side, &calls);
        Some(Parties { value: value.and_then(party), context: party(context) })
    };
    Some(with_units().unwrap_or_else(without_units))
}

struct Finder<'a> {
    program: &'a Program,
    units: &'a UnitMap,
}

/// A cast instruction, with the code before and after it.
struct Site<'a> {
    function: &'a Function,
    pc: usize,
    from: Register,
    to: Register,
}

impl Finder<'_> {
    /// A place in the supplier, if the code says who that is, and one in the receiver.
    fn sides(&self, blamed: Span, side: Side, calls: &[Span]) -> (Option<Span>, Span) {
        let holder = self.units.declaration_at(blamed);
        let is_other =
            |place: &Span| self.units.declaration_at(*place).is_some_and(|unit| Some(unit) != holder);
        let sites = self.sites(blamed);
        if let Some(site) = sites.iter().find(|site| site.checks_parameter(blamed)) {
            // A function's own call is in the trace, unless it is an adapter or has returned a wrapper.
            let is_running = calls.first().is_some_and(|call| call.start == blamed.start && !is_other(call));
            let caller = calls.get(usize::from(is_running)).copied().unwrap_or(blamed);
            // An adapter is a cast of the method, whose caller is the context.
            let is_adapter = site.function.synthetic && side == Side::Context;
            return if is_adapter { (Some(blamed), caller) } else { (Some(caller), blamed) };
        }
        if let Some(receiver) = sites.iter().filter_map(|site| self.receiver(site)).find(is_other) {
            return (Some(blamed), receiver);
        }
        if let Some(supplier) = sites.iter().filter_map(|site| self.supplier(site)).find(is_other) {
            return (Some(supplier), blamed);
        }
        // A wrapper fails where it is used.
        if let Some(user) = calls.first().copied().filter(is_other) {
            return (Some(blamed), user);
        }
        let is_from_any_callee = |site: &Site| {
            matches!(site.writer(), Ok(Instruction::Call { callee: Callee::Method { .. }, .. }))
                && self.supplier(site).is_none()
        };
        if sites.iter().any(is_from_any_callee) {
            return (None, blamed);
        }
        let is_result =
            sites.iter().any(|site| matches!(site.reader(), Some((Instruction::Return { .. }, _))));
        (Some(blamed), calls.get(1).copied().filter(|_| is_result).unwrap_or(blamed))
    }

    fn span(&self, Position { file, line, column }: &Position) -> Option<Span> {
        let source = self.program.sources.iter().position(|source| source.name == *file)?;
        let mut lines = self.program.sources[source].text.split_inclusive('\n');
        let before: usize = lines.by_ref().take(*line as usize - 1).map(str::len).sum();
        let within: usize = lines.next()?.chars().take(*column as usize - 1).map(char::len_utf8).sum();
        let start = (before + within) as u32;
        Some(Span { source: source as u32, start, end: start })
    }

    fn sites(&self, blamed: Span) -> Vec<Site<'_>> {
        let mut sites = Vec::new();
        for function in self.program.functions.items() {
            for (pc, instruction) in function.code.iter().enumerate() {
                if let Instruction::Cast { from, to, label: Some(label), .. } = *instruction
                    && let Span { source, start, .. } = self.program.labels[label].span
                    && (source, start) == (blamed.source, blamed.start)
                {
                    sites.push(Site { function, pc, from, to });
                }
            }
        }
        sites
    }

    /// What the value is passed to.
    fn receiver(&self, site: &Site) -> Option<Span> {
        match site.reader()? {
            (Instruction::Call { callee: Callee::Method { .. }, arguments, .. }, value)
                if arguments[0] == value =>
            {
                None
            }
            (reader, _) => self.declaration_used(site.function, reader),
        }
    }

    /// What the value has just come from.
    fn supplier(&self, site: &Site) -> Option<Span> {
        self.declaration_used(site.function, site.writer().ok()?)
    }

    fn declaration_used(&self, function: &Function, instruction: &Instruction) -> Option<Span> {
        match *instruction {
            Instruction::Call { callee: Callee::Direct(id), .. } => {
                self.program.functions[id].spans.last().copied()
            }
            Instruction::Call { ref arguments, .. } => {
                self.declaration_of(function.registers[*arguments.first()?])
            }
            Instruction::New { class, .. } => self.named(&self.program.classes[class].name),
            Instruction::GetGlobal { global, .. } | Instruction::SetGlobal { global, .. } => {
                self.named(&self.program.globals[global].name)
            }
            _ => None,
        }
    }

    fn declaration_of(&self, ty: TypeId) -> Option<Span> {
        self.named(&self.program.types.show(ty))
    }

    /// Takes a name as messages spell it, such as `erased Stack<int>`.
    fn named(&self, spelling: &str) -> Option<Span> {
        self.units.place_of(spelling.trim_start_matches("erased ").split('<').next()?)
    }
}

impl Site<'_> {
    /// The instruction that made the value, or else the register that had it on entry.
    fn writer(&self) -> Result<&Instruction, Register> {
        let mut value = self.from;
        for instruction in self.function.code[..self.pc].iter().rev() {
            match *instruction {
                _ if instruction.written() != Some(value) => {}
                Instruction::Move { from, .. } | Instruction::Cast { from, .. } => value = from,
                _ => return Ok(instruction),
            }
        }
        Err(value)
    }

    /// The first instruction that uses the cast's outcome, and the register in which it finds that.
    fn reader(&self) -> Option<(&Instruction, Register)> {
        let mut value = self.to;
        for (instruction, span) in self.function.code.iter().zip(&self.function.spans).skip(self.pc + 1) {
            match *instruction {
                _ if !instruction.read().contains(&value) && instruction.written() == Some(value) => {
                    return None;
                }
                _ if !instruction.read().contains(&value) => {}
                Instruction::Move { to, .. } | Instruction::Cast { to, .. } => value = to,
                Instruction::Return { .. } => return Some((instruction, value)),
                // A later statement has taken the value from a variable, which was the receiver.
                _ if span.start >= self.function.spans[self.pc].end => return None,
                _ => return Some((instruction, value)),
            }
        }
        None
    }

    /// Whether it converts an argument on entry, at the parameter's declaration.
    fn checks_parameter(&self, blamed: Span) -> bool {
        let is_parameter = self.writer().is_err_and(|register| register.0 < self.function.parameters);
        let is_entry = |instruction: &Instruction| {
            matches!(instruction, Instruction::Cast { .. } | Instruction::Move { .. })
        };
        let is_in_body = |(instruction, span): (&Instruction, &Span)| {
            !is_entry(instruction) && span.start <= blamed.start && blamed.start < span.end
        };
        let function = self.function;
        is_parameter && (function.synthetic || !function.code.iter().zip(&function.spans).any(is_in_body))
    }
}
