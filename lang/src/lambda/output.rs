//! The code that prints values as the calculus observes them, and the timer.

use super::Checked;
use super::build::At;
use super::checker::Checker;
use super::reader::Datum;
use super::types::BASE_TYPES;
use crate::core::{Expression, FunctionId, Kind};
use kafkavm_bytecode::notation::CHARACTER_NAMES;
use kafkavm_bytecode::{self as bytecode, Constant, Global, GlobalId, Primitive, Type, TypeId};

/// How each line that the timer writes to standard error starts.
pub const TIMER_REPORT: &str = "time (sec): ";

/// What is added to a program when it is first needed.
#[derive(Default)]
pub struct Support {
    print_char: Option<FunctionId>,
    timer: Option<Timer>,
}

#[derive(Clone, Copy)]
pub struct Timer {
    started: GlobalId,
    stopped: GlobalId,
}

impl Support {
    pub fn reset_timer(&self, at: At) -> Vec<Expression> {
        self.timer.iter().flat_map(|timer| [timer.start(at), timer.stop(at)]).collect()
    }
}

impl Timer {
    pub fn start(self, at: At) -> Expression {
        record_time(self.started, at)
    }

    pub fn stop(self, at: At) -> Expression {
        record_time(self.stopped, at)
    }

    pub fn report(self, at: At) -> Expression {
        let times = [self.stopped, self.started].map(|time| at.make(TypeId::FLOAT, Kind::Global(time)));
        let seconds = at.primitive(TypeId::FLOAT, Primitive::Subtract, times);
        let seconds = at.primitive(TypeId::STRING, Primitive::Fixed, [seconds, at.int(6)]);
        let write = |text| at.primitive(TypeId::UNIT, Primitive::WriteError, [text]);
        at.block(vec![write(at.text(TIMER_REPORT)), write(seconds)], write(at.text("\n")))
    }
}

fn record_time(global: GlobalId, at: At) -> Expression {
    let now = at.primitive(TypeId::FLOAT, Primitive::Clock, []);
    at.effect(at.make(TypeId::FLOAT, Kind::SetGlobal(global, now.into())))
}

impl<'s> Checker<'s> {
    pub fn timer(&mut self) -> Timer {
        let mut global =
            |name: &str| self.program.globals.push(Global { name: name.to_owned(), ty: TypeId::FLOAT });
        *self
            .support
            .timer
            .get_or_insert_with(|| Timer { started: global("timer-start"), stopped: global("timer-stop") })
    }

    /// `(time e)`. It keeps its own start, since `e` may start the timer again.
    pub fn time(&mut self, timed: &Datum<'s>, at: At) -> Checked<Expression> {
        let timer = self.timer();
        let value = self.expression(timed)?;
        let started = self.local("started", TypeId::FLOAT, at.0)?;
        let result = self.local("timed", value.ty, at.0)?;
        let statements = vec![
            timer.start(at),
            at.bind(started, at.make(TypeId::FLOAT, Kind::Global(timer.started))),
            at.bind(result, value),
            timer.stop(at),
            at.make(TypeId::FLOAT, Kind::SetGlobal(timer.started, self.read(started, at).into())),
            timer.report(at),
        ];
        Ok(at.block(statements, self.read(result, at)))
    }

    /// Prints the program's result on a line.
    pub fn observe(&mut self, result: Expression) -> Expression {
        let at = At(result.span);
        self.survey.result = self.program.types.kind(result.ty);
        let printed = match self.erasure.result {
            Some(kind) if result.ty == TypeId::ANY => self.print_erased(result, kind, at),
            _ => self.print(result, at),
        };
        at.block(vec![printed], at.write(at.text("\n")))
    }

    /// Prints a value that only erasure made `Dyn` as the typed program does, if it has the `written` kind.
    fn print_erased(&mut self, value: Expression, written: bytecode::Kind, at: At) -> Expression {
        let variable = self.variable("result", TypeId::ANY);
        let base = BASE_TYPES.iter().find(|&&(_, ty)| self.program.types.kind(ty) == Some(written));
        let printed = match base {
            Some(&(_, ty)) => {
                let typed = self.cast(self.read(variable, at), ty, at.0, None);
                self.print(typed, at)
            }
            None => at.write(at.text(word(Some(written)))),
        };
        let kind = at.primitive(TypeId::STRING, Primitive::KindOf, [self.read(variable, at)]);
        let fits = at.equal(kind, at.text(written.name()));
        at.block(vec![at.bind(variable, value)], at.choose(fits, printed, at.write(at.text(word(None)))))
    }

    pub fn print(&mut self, value: Expression, at: At) -> Expression {
        let kind = self.program.types.kind(value.ty);
        match self.program.types[value.ty] {
            Type::Int | Type::Float => at.write(value),
            Type::Bool => at.write(at.choose(value, at.text("#t"), at.text("#f"))),
            Type::Char => at.make(TypeId::UNIT, Kind::Call(self.print_char(at), vec![value])),
            _ => at.block(vec![value], at.write(at.text(word(kind)))),
        }
    }

    fn print_char(&mut self, at: At) -> FunctionId {
        if let Some(function) = self.support.print_char {
            return function;
        }
        let character = self.variable("character", TypeId::CHAR);
        let mut name = at.write(self.read(character, at));
        for (text, code) in CHARACTER_NAMES {
            let is_named = at.equal(self.read(character, at), at.constant(Constant::Char(code)));
            name = at.choose(is_named, at.write(at.text(text)), name);
        }
        let function = self.helper("print-char", character, at.block(vec![at.write(at.text("#\\"))], name));
        *self.support.print_char.insert(function)
    }
}

/// What is printed for a value whose content is not shown.
fn word(kind: Option<bytecode::Kind>) -> &'static str {
    match kind {
        None => "dynamic",
        Some(bytecode::Kind::Unit) => "()",
        Some(bytecode::Kind::Array) => "vector",
        Some(kind) => kind.name(),
    }
}
