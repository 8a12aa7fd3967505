//! The code that prints values as the calculus observes them, and the timer.

use super::Checked;
use super::build::At;
use super::checker::Checker;
use super::reader::{CHARACTER_NAMES, Datum};
use crate::core::{Expression, FunctionId, Kind};
use kafkavm_bytecode::{Constant, Global, GlobalId, Primitive, Type, TypeId};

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
        at.block(vec![self.print(result, at)], at.write(at.text("\n")))
    }

    pub fn print(&mut self, value: Expression, at: At) -> Expression {
        let word = match self.program.types[value.ty] {
            Type::Int | Type::Float => return at.write(value),
            Type::Bool => return at.write(at.choose(value, at.text("#t"), at.text("#f"))),
            Type::Char => return at.make(TypeId::UNIT, Kind::Call(self.print_char(at), vec![value])),
            Type::Unit => "()",
            Type::Function(_) => "function",
            Type::Ref(_) => "box",
            Type::Array(_) => "vector",
            Type::Tuple(_) => "tuple",
            _ => "dynamic",
        };
        at.block(vec![value], at.write(at.text(word)))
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
