//! Lists a verified program for reading. The layout is no stable format, and nothing parses it.

use crate::{
    Access, Callee, CastKind, Class, ClassId, Constant, Discipline, Function, FunctionId, Instruction,
    LabelId, Notation, Program, Register, Role, Side, Span, Type, TypeId,
};
use std::fmt::{self, Display, Formatter};

/// `program` must be one that [`crate::verify`] accepts, since its ids are followed unchecked.
pub fn disassemble(program: &Program) -> String {
    let line_starts =
        |text: &str| std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    Listing { program, line_starts: program.sources.iter().map(|source| line_starts(&source.text)).collect() }
        .to_string()
}

struct Listing<'p> {
    program: &'p Program,
    /// For each source, the offsets at which its lines start.
    line_starts: Vec<Vec<usize>>,
}

impl Display for Listing<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let program = self.program;
        for source in &program.sources {
            writeln!(out, "source {:?}", source.name)?;
        }
        let flags = [
            (program.discipline == Discipline::Monotonic, ", monotonic"),
            (program.discipline == Discipline::Forgetful, ", forgetful"),
            (program.mixed, ", mixed"),
            (program.twins, ", twins"),
            (program.types.has_value_tuples(), ", value tuples"),
        ];
        let flags: String = flags.into_iter().filter_map(|(set, name)| set.then_some(name)).collect();
        writeln!(out, "blame {}, host {}{flags}", lower(program.blame), lower(program.host_mode))?;
        if let Some(initializer) = program.initializer {
            writeln!(out, "initializer f{}", initializer.0)?;
        }
        for &ty in program.types.nominal().keys() {
            let parents: String =
                program.types.parents(ty).into_iter().map(|it| format!(", below {}", self.ty(it))).collect();
            writeln!(out, "nominal {}{parents}", self.ty(ty))?;
        }
        for (id, host) in program.hosts.iter() {
            writeln!(out, "host h{} {}, of {} parameters", id.0, plain(&host.name), host.arity)?;
        }
        for (id, global) in program.globals.iter() {
            writeln!(out, "global g{} {}: {}", id.0, plain(&global.name), self.ty(global.ty))?;
        }
        for export in &program.exports {
            writeln!(out, "export {} = c{}", plain(&export.name), export.class.0)?;
        }
        program.classes.iter().try_for_each(|(id, class)| self.class(out, id, class))?;
        program.functions.iter().try_for_each(|(id, function)| self.function(out, id, function))
    }
}

impl Listing<'_> {
    fn class(&self, out: &mut Formatter, id: ClassId, class: &Class) -> fmt::Result {
        writeln!(out, "\nclass c{} {}: {}", id.0, plain(&class.name), self.ty(class.ty))?;
        if class.role != Role::Plain {
            writeln!(out, "    role {}", plain(&format!("{:?}", class.role)))?;
        }
        class.admits.iter().try_for_each(|&ty| writeln!(out, "    admits {}", self.ty(ty)))?;
        for (index, field) in class.fields.iter().enumerate() {
            writeln!(out, "    field {index} {}: {}", plain(&field.name), self.ty(field.ty))?;
        }
        for (what, methods) in [("method", &class.methods), ("adapter", &class.adapters)] {
            for method in methods {
                let name = plain(&self.program.types[method.name]);
                writeln!(out, "    {what} {name}: {} = f{}", self.ty(method.signature), method.function.0)?;
            }
        }
        Ok(())
    }

    fn function(&self, out: &mut Formatter, id: FunctionId, function: &Function) -> fmt::Result {
        let registers: Vec<String> =
            function.registers.iter().map(|(id, &ty)| format!("r{}: {}", id.0, self.ty(ty))).collect();
        let (parameters, locals) = registers.split_at(function.parameters as usize);
        let synthetic = if function.synthetic { "synthetic " } else { "" };
        let name = plain(&function.name);
        let result = self.ty(function.result);
        writeln!(out, "\n{synthetic}function f{} {name}({}): {result}", id.0, parameters.join(", "))?;
        for row in locals.chunks(6) {
            writeln!(out, "    registers {}", row.join(", "))?;
        }
        let mut last_line = String::new();
        for (pc, (instruction, &span)) in function.code.iter().zip(&function.spans).enumerate() {
            let to = instruction.written().map_or(String::new(), |to| format!("r{} = ", to.0));
            let text = to + &self.operation(instruction);
            let line = self.line(span);
            match line == last_line {
                true => writeln!(out, "{pc:6}  {text}")?,
                false => writeln!(out, "{pc:6}  {text:<56} ; {line}")?,
            }
            last_line = line;
        }
        Ok(())
    }

    /// An instruction without its destination.
    fn operation(&self, instruction: &Instruction) -> String {
        let read = instruction.read();
        let all = list(&read);
        match *instruction {
            Instruction::Constant { ref value, .. } => constant(value),
            Instruction::Move { .. } => all,
            Instruction::Primitive { primitive, .. } => match read[..] {
                [left, right] if !primitive.name().contains(char::is_alphabetic) => {
                    format!("r{} {} r{}", left.0, primitive.name(), right.0)
                }
                _ => format!("{}({all})", primitive.name()),
            },
            Instruction::Cast { kind, source, target, label, .. } => {
                let bar = if kind == CastKind::Behavioral { "|" } else { "" };
                let blame = label.map_or(String::new(), |label| format!(", {}", self.blame(label)));
                format!("<{bar}{}{bar}> {all} from {}{blame}", self.ty(target), self.ty(source))
            }
            Instruction::Call { callee, tail, .. } => {
                let call = if tail { "tail call" } else { "call" };
                match callee {
                    Callee::Direct(id) => {
                        format!("{call} f{} {}({all})", id.0, plain(&self.program.functions[id].name))
                    }
                    Callee::Method { name, signature, access } => format!(
                        "{call} r{}.{} as {} ({}){}",
                        read[0].0,
                        plain(&self.program.types[name]),
                        self.ty(signature),
                        list(&read[1..]),
                        self.access(access)
                    ),
                }
            }
            Instruction::CallHost { host, .. } => {
                format!("call h{} {}({all})", host.0, plain(&self.program.hosts[host].name))
            }
            Instruction::Return { .. } => format!("return {all}"),
            Instruction::Fail { .. } => format!("fail {all}"),
            Instruction::Is { ty, .. } => format!("{all} is {}", self.ty(ty)),
            Instruction::Catch { start, .. } => format!("catch from {start}"),
            Instruction::Loop { end } => format!("loop until {end}"),
            Instruction::Jump { target } => format!("jump {target}"),
            Instruction::Branch { when, target, .. } => {
                format!("jump {target} {} {all}", if when { "if" } else { "unless" })
            }
            Instruction::New { class, .. } => format!("new {}({all})", self.class_name(class)),
            Instruction::GetField { field, .. } => format!("{all}.{field}"),
            Instruction::SetField { object, field, from } => format!("r{}.{field} = r{}", object.0, from.0),
            Instruction::NewSequence { ty, .. } => format!("new {} of ({all})", self.ty(ty)),
            Instruction::NewFilled { ty, length, item, .. } => {
                format!("new {} of r{} times r{}", self.ty(ty), length.0, item.0)
            }
            Instruction::Load { array, index, access, .. } => {
                format!("r{}[r{}]{}", array.0, index.0, self.access(access))
            }
            Instruction::Store { array, index, from, access } => {
                format!("r{}[r{}] = r{}{}", array.0, index.0, from.0, self.access(access))
            }
            Instruction::GetGlobal { global, .. } => format!("g{}", global.0),
            Instruction::SetGlobal { global, .. } => format!("g{} = {all}", global.0),
        }
    }

    fn access(&self, access: Access) -> String {
        match access {
            Access::Static | Access::Monotonic { .. } => String::new(),
            Access::Dynamic(mode, label) => format!(" dynamic {}, {}", lower(mode), self.blame(label)),
        }
    }

    fn blame(&self, label: LabelId) -> String {
        let label = &self.program.labels[label];
        let side = if label.side == Side::Context { "the context of " } else { "" };
        format!("blaming {side}{}", self.line(label.span))
    }

    /// Sources after the first are told apart by name.
    fn line(&self, span: Span) -> String {
        let line =
            self.line_starts[span.source as usize].partition_point(|&start| start <= span.start as usize);
        match span.source {
            0 => format!("line {line}"),
            source => format!("{}:{line}", plain(&self.program.sources[source as usize].name)),
        }
    }

    fn ty(&self, ty: TypeId) -> String {
        match self.program.types[ty] {
            Type::Instance { class, .. } => self.class_name(class),
            _ => plain(&Notation::Kafka.show(&self.program.types, ty)),
        }
    }

    fn class_name(&self, class: ClassId) -> String {
        format!("c{} {}", class.0, plain(&self.program.classes[class].name))
    }
}

fn constant(value: &Constant) -> String {
    match value {
        Constant::Int(value) => value.to_string(),
        Constant::Float(value) => format!("{value:?}"),
        Constant::Bool(value) => value.to_string(),
        Constant::Unit => "()".into(),
        Constant::Char(value) => format!("'{}'", value.escape_ascii()),
        Constant::Null => "null".into(),
        Constant::String(bytes) => match std::str::from_utf8(bytes) {
            Ok(text) => format!("{text:?}"),
            Err(_) => format!("\"{}\"", bytes.escape_ascii()),
        },
        Constant::Singleton(class) => format!("the c{}", class.0),
    }
}

fn list(registers: &[Register]) -> String {
    registers.iter().map(|register| format!("r{}", register.0)).collect::<Vec<_>>().join(", ")
}

fn lower(choice: impl fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}

/// A name from the file, cut to a readable length and with nothing in it that a terminal would obey.
fn plain(name: &str) -> String {
    const LONGEST: usize = 200;
    name.chars().take(LONGEST).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter }).collect()
}
