//! The operators: their types, and the core that each one stands for.

use super::build::At;
use super::checker::Checker;
use super::forms::wrong_count;
use super::reader::Datum;
use super::types::under;
use super::{Checked, ill_typed};
use crate::core::{Expression, Kind};
use kafkavm_bytecode::{Holder, Primitive, TypeId};

const INT: TypeId = TypeId::INT;
const FLOAT: TypeId = TypeId::FLOAT;
const BOOL: TypeId = TypeId::BOOL;
const CHAR: TypeId = TypeId::CHAR;
const UNIT: TypeId = TypeId::UNIT;

#[derive(Clone, Copy)]
enum Operator {
    /// A primitive, with the types of its operands and its result.
    Plain(Primitive, &'static [TypeId], TypeId),
    PrintBool,
    PrintChar,
    PrintFloat,
    Time,
    TimerStart,
    TimerStop,
    TimerReport,
    Tuple,
    Project,
    Box(Holder),
    Unbox(Holder),
    SetBox(Holder),
    Vector(Holder),
    Load(Holder),
    Store(Holder),
    Length(Holder),
}

fn operator(name: &str) -> Option<Operator> {
    use Operator::Plain;
    use Primitive::*;
    let ints = |primitive, result| Plain(primitive, &[INT, INT], result);
    let floats = |primitive, result| Plain(primitive, &[FLOAT, FLOAT], result);
    let float = |primitive| Plain(primitive, &[FLOAT], FLOAT);
    Some(match name {
        "+" => ints(Add, INT),
        "-" => ints(Subtract, INT),
        "*" => ints(Multiply, INT),
        "%/" | "quotient" => ints(Divide, INT),
        "%%" => ints(Remainder, INT),
        "binary-and" => ints(And, INT),
        "binary-or" => ints(Or, INT),
        "binary-xor" => ints(Xor, INT),
        "%<<" => ints(ShiftLeft, INT),
        "%>>" => ints(ShiftRight, INT),
        "<" => ints(Less, BOOL),
        "<=" => ints(LessOrEqual, BOOL),
        "=" => ints(Equal, BOOL),
        ">=" => ints(GreaterOrEqual, BOOL),
        ">" => ints(Greater, BOOL),
        "not" => Plain(Not, &[BOOL], BOOL),
        "fl+" => floats(Add, FLOAT),
        "fl-" => floats(Subtract, FLOAT),
        "fl*" => floats(Multiply, FLOAT),
        "fl/" => floats(Divide, FLOAT),
        "flmin" => floats(MinNumber, FLOAT),
        "flmax" => floats(MaxNumber, FLOAT),
        "flmodulo" => floats(FloatRemainder, FLOAT),
        "flquotient" => floats(FloatQuotient, INT),
        "flexpt" => floats(Pow, FLOAT),
        "fl<" => floats(Less, BOOL),
        "fl<=" => floats(LessOrEqual, BOOL),
        "fl=" => floats(Equal, BOOL),
        "fl>=" => floats(GreaterOrEqual, BOOL),
        "fl>" => floats(Greater, BOOL),
        "flabs" => float(Abs),
        "flnegate" => float(Negate),
        "flround" => float(Round),
        "flfloor" => float(Floor),
        "flceiling" => float(Ceiling),
        "fltruncate" => float(Truncate),
        "flsqrt" => float(Sqrt),
        "flsin" => float(Sin),
        "flcos" => float(Cos),
        "fltan" => float(Tan),
        "flasin" => float(Asin),
        "flacos" => float(Acos),
        "flatan" => float(Atan),
        "flexp" => float(Exp),
        "fllog" => float(Log),
        "int->float" => Plain(ToFloat, &[INT], FLOAT),
        "float->int" => Plain(ToInt, &[FLOAT], INT),
        "char->int" => Plain(CharToInt, &[CHAR], INT),
        "int->char" => Plain(IntToChar, &[INT], CHAR),
        "read-int" => Plain(ReadInt, &[], INT),
        "read-float" => Plain(ReadFloat, &[], FLOAT),
        "read-bool" => Plain(ReadBool, &[], BOOL),
        "read-char" => Plain(ReadChar, &[], CHAR),
        "print-int" => Plain(Write, &[INT], UNIT),
        "display-char" => Plain(Write, &[CHAR], UNIT),
        "print-bool" => Operator::PrintBool,
        "print-char" => Operator::PrintChar,
        "print-float" => Operator::PrintFloat,
        "time" => Operator::Time,
        "timer-start" => Operator::TimerStart,
        "timer-stop" => Operator::TimerStop,
        "timer-report" => Operator::TimerReport,
        "tuple" => Operator::Tuple,
        "tuple-proj" => Operator::Project,
        "box" | "gbox" => Operator::Box(Holder::Ref),
        "unbox" | "gunbox" => Operator::Unbox(Holder::Ref),
        "box-set!" | "gbox-set!" => Operator::SetBox(Holder::Ref),
        "mbox" => Operator::Box(Holder::MonotonicRef),
        "munbox" => Operator::Unbox(Holder::MonotonicRef),
        "mbox-set!" => Operator::SetBox(Holder::MonotonicRef),
        "vector" | "make-vector" | "gvector" | "make-gvector" => Operator::Vector(Holder::Array),
        "vector-ref" | "gvector-ref" => Operator::Load(Holder::Array),
        "vector-set!" | "gvector-set!" => Operator::Store(Holder::Array),
        "vector-length" | "gvector-length" => Operator::Length(Holder::Array),
        "mvector" | "make-mvector" => Operator::Vector(Holder::MonotonicArray),
        "mvector-ref" => Operator::Load(Holder::MonotonicArray),
        "mvector-set!" => Operator::Store(Holder::MonotonicArray),
        "mvector-length" => Operator::Length(Holder::MonotonicArray),
        _ => return None,
    })
}

pub fn exists(name: &str) -> bool {
    operator(name).is_some()
}

impl Operator {
    /// How many operands it takes, if that is fixed.
    fn arity(self) -> Option<usize> {
        use Operator::*;
        Some(match self {
            Plain(_, operands, _) => operands.len(),
            TimerStart | TimerStop | TimerReport => 0,
            PrintBool | PrintChar | Time | Box(_) | Unbox(_) | Length(_) => 1,
            PrintFloat | Project | SetBox(_) | Vector(_) | Load(_) => 2,
            Store(_) => 3,
            Tuple => return None,
        })
    }
}

impl<'s> Checker<'s> {
    /// The use of an operator, if there is one of this name.
    pub fn operation(&mut self, name: &str, operands: &[Datum<'s>], at: At) -> Checked<Option<Expression>> {
        let Some(operator) = operator(name) else { return Ok(None) };
        if let Some(arity) = operator.arity().filter(|&arity| arity != operands.len()) {
            return Err(ill_typed(format!("`{name}` {}", wrong_count(arity, operands.len())), at.0));
        }
        self.survey.reads_input |= name.starts_with("read-");
        Ok(Some(match operator {
            Operator::Plain(primitive, types, result) => {
                let operands = operands.iter().zip(types).map(|(operand, &ty)| self.check(operand, ty));
                at.make(result, Kind::Primitive(primitive, operands.collect::<Checked<_>>()?))
            }
            Operator::PrintBool => {
                let value = self.check(&operands[0], BOOL)?;
                self.print(value, at)
            }
            Operator::PrintChar => {
                let value = self.check(&operands[0], CHAR)?;
                self.print(value, at)
            }
            Operator::PrintFloat => {
                let operands = [self.check(&operands[0], FLOAT)?, self.check(&operands[1], INT)?];
                at.write(at.primitive(TypeId::STRING, Primitive::Fixed, operands))
            }
            Operator::Time => self.time(&operands[0], at)?,
            Operator::TimerStart => self.timer().start(at),
            Operator::TimerStop => self.timer().stop(at),
            Operator::TimerReport => self.timer().report(at),
            Operator::Tuple => self.tuple(operands, at)?,
            Operator::Project => self.project(&operands[0], &operands[1], at)?,
            Operator::Box(holder) => {
                let item = self.expression(&operands[0])?;
                at.make(self.holder_of(holder, item.ty), Kind::Sequence(vec![item]))
            }
            Operator::Unbox(holder) => {
                let (cell, element) = self.holder_operand(holder, &operands[0])?;
                at.load(element, cell, at.int(0))
            }
            Operator::SetBox(holder) => {
                let (cell, element) = self.holder_operand(holder, &operands[0])?;
                at.store(cell, at.int(0), self.check(&operands[1], element)?)
            }
            Operator::Vector(holder) => {
                let length = self.check(&operands[0], INT)?;
                let item = self.expression(&operands[1])?;
                at.make(
                    self.holder_of(holder, item.ty),
                    Kind::Filled { length: length.into(), item: item.into() },
                )
            }
            Operator::Load(holder) => {
                let (vector, element) = self.holder_operand(holder, &operands[0])?;
                at.load(element, vector, self.check(&operands[1], INT)?)
            }
            Operator::Store(holder) => {
                let (vector, element) = self.holder_operand(holder, &operands[0])?;
                at.store(vector, self.check(&operands[1], INT)?, self.check(&operands[2], element)?)
            }
            Operator::Length(holder) => {
                at.primitive(INT, Primitive::Len, [self.holder_operand(holder, &operands[0])?.0])
            }
        }))
    }

    fn holder_of(&mut self, holder: Holder, element: TypeId) -> TypeId {
        self.program.types.intern(under(self.program.discipline, holder).of(element))
    }

    /// Gives the operand, and the type of its items.
    fn holder_operand(&mut self, written: Holder, datum: &Datum<'s>) -> Checked<(Expression, TypeId)> {
        let wanted = under(self.program.discipline, written);
        let value = self.shaped(datum, wanted.of(TypeId::ANY))?;
        let name = match wanted {
            Holder::Array => "a vector",
            Holder::Ref => "a box",
            Holder::MonotonicArray => "a monotonic vector",
            Holder::MonotonicRef => "a monotonic box",
        };
        match self.program.types[value.ty].holder() {
            Some((holder, element)) if holder == wanted => Ok((value, element)),
            _ => Err(self.misshapen(name, &value)),
        }
    }
}
