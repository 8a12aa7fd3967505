//! The meaning of every operator and built-in function, on values of any kind.
//!
//! One that fails has had no effect, so it can be tried again after a collection, or by the interpreter
//! after compiled code.

use crate::arithmetic::{compare, on_float, on_floats, on_ints};
use crate::{Fault, Runtime, Tag, Value};
use kafkavm_bytecode::{Code, Diagnostic, Kind, Primitive, Type, TypeId};

/// An operand, as patterns can match it.
#[derive(Clone, Copy)]
enum Operand<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    Char(u8),
    Text(&'a [u8]),
    Other,
    Absent,
}

impl Operand<'_> {
    #[inline(always)]
    fn of(value: Option<&Value>) -> Operand<'_> {
        let Some(value) = value else { return Operand::Absent };
        match value.tag() {
            Tag::INT => Operand::Int(value.payload() as i64),
            Tag::FLOAT => Operand::Float(f64::from_bits(value.payload())),
            Tag::BOOL => Operand::Bool(value.payload() != 0),
            Tag::CHAR => Operand::Char(value.payload() as u8),
            _ => value.as_bytes().map_or(Operand::Other, Operand::Text),
        }
    }
}

impl Runtime {
    /// `result` is the type of the destination, which tells `args` what to make.
    pub fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
        result: TypeId,
    ) -> Result<Value, Fault> {
        use {Operand::*, Primitive as P};
        let operand = |index| Operand::of(operands.get(index));
        let value = match (primitive, operand(0), operand(1)) {
            (P::Equal, ..) => Some(Value::bool(operands[0].same(operands[1]))),
            (P::PartCount, ..) => {
                let tuple = Some(operands[0].tag()).filter(|&tag| self.classes[tag].kind == Kind::Tuple);
                Some(Value::int(tuple.map_or(0, |tag| self.classes.layout(tag).fields().len() as i64)))
            }
            (P::NotEqual, ..) => Some(Value::bool(!operands[0].same(operands[1]))),
            (P::Divide | P::Remainder, Int(_), Int(0)) => {
                return Err(Diagnostic::new(Code::Divide, "division by zero"));
            }
            (_, Int(a), Int(b)) => {
                on_ints(primitive, a, b).map(Value::int).or(compare(primitive, a, b).map(Value::bool))
            }
            (_, Float(a), Float(b)) => {
                on_floats(primitive, a, b).map(Value::float).or(compare(primitive, a, b).map(Value::bool))
            }
            (P::Add, Text(_), Text(_)) => Some(self.concatenate(operands[0], operands[1])?),
            (_, Text(a), Text(b)) => compare(primitive, a, b).map(Value::bool),
            (P::Condition, Bool(_), _) | (P::Count | P::ToInt, Int(_), _) | (P::Str, Text(_), _) => {
                Some(operands[0])
            }
            (P::Not, Bool(a), _) => Some(Value::bool(!a)),
            (P::Negate, Int(a), _) => Some(Value::int(a.wrapping_neg())),
            (P::Abs, Int(a), _) => Some(Value::int(a.wrapping_abs())),
            (P::ToInt, Float(a), _) => Some(Value::int(a as i64)),
            (P::ToFloat, Int(a), _) => Some(Value::float(a as f64)),
            (P::ToInt | P::ToFloat, Text(text), _) => Some(parse(primitive == P::ToInt, text)?),
            (P::Len, Text(text), _) => Some(Value::int(text.len() as i64)),
            (P::Len, Other, _) if self.classes[operands[0].tag()].kind == Kind::Array => {
                self.length(operands[0]).map(|length| Value::int(length as i64))
            }
            (P::Byte, Text(text), Int(at)) => {
                Some(Value::int(text[within("the index", at, 0, text.len() as i64 - 1)?].into()))
            }
            (P::Chr, Int(code), _) => Some(Value::one_byte_string(within("a byte", code, 0, 255)? as u8)),
            (P::IntToChar, Int(code), _) => Some(Value::char(within("a byte", code, 0, 255)? as u8)),
            (P::CharToInt, Char(byte), _) => Some(Value::int(byte.into())),
            (P::Slice, Text(_), Int(from)) if let Int(to) = operand(2) => {
                Some(self.slice(operands[0], from, to)?)
            }
            (P::Fixed, Float(number), Int(digits)) => {
                let digits = within("the number of decimals", digits, 0, 100)?;
                Some(self.heap.new_string(&[format!("{number:.digits$}").as_bytes()])?)
            }
            (P::Str, Int(number), _) => Some(self.int_to_string(number)?),
            (P::Str, ..) => Some(self.show(operands[0]).and_then(|text| self.heap.new_string(&[&text]))?),
            (P::KindOf, ..) => {
                Some(self.constant_string(self.classes[operands[0].tag()].kind.name().as_bytes()))
            }
            (P::Print | P::Write | P::WriteError, ..) => Some(self.write(primitive, operands[0])?),
            (P::Clock, ..) => Some(Value::float(self.started.elapsed().as_secs_f64())),
            (P::Args, ..) => Some(self.arguments(result)?),
            (P::Input | P::ReadInt | P::ReadFloat | P::ReadChar, ..) => Some(self.read(primitive)?),
            (_, Float(a), Absent) => on_float(primitive, a).map(Value::float),
            _ => None,
        };
        value.ok_or_else(|| self.bad_operands(primitive, operands))
    }

    /// `+` on two strings.
    #[inline]
    pub fn concatenate(&mut self, left: Value, right: Value) -> Result<Value, Fault> {
        match (left.as_bytes().unwrap_or_default(), right.as_bytes().unwrap_or_default()) {
            (_, []) => Ok(left),
            ([], _) => Ok(right),
            _ => self.heap.concatenate(left, right),
        }
    }

    #[inline]
    pub fn slice(&mut self, string: Value, from: i64, to: i64) -> Result<Value, Fault> {
        let text = string.as_bytes().unwrap_or_default();
        let start = within("the start of the slice", from, 0, text.len() as i64)?;
        let end = within("the end of the slice", to, from, text.len() as i64)?;
        match text[start..end] {
            [byte] => Ok(Value::one_byte_string(byte)),
            _ => self.heap.substring(string, start..end),
        }
    }

    #[inline]
    pub fn int_to_string(&mut self, number: i64) -> Result<Value, Fault> {
        self.heap.new_string(&[itoa::Buffer::new().format(number).as_bytes()])
    }

    /// The error of `fail(message)`.
    pub fn user_failure(&self, message: Value) -> Fault {
        self.show(message)
            .map_or_else(|fault| fault, |text| Diagnostic::new(Code::User, String::from_utf8_lossy(&text)))
    }

    fn write(&mut self, primitive: Primitive, value: Value) -> Result<Value, Fault> {
        let mut text = self.show(value)?;
        text.extend((primitive == Primitive::Print).then_some(b'\n'));
        if primitive == Primitive::WriteError {
            self.streams.write_error(&text)
        } else {
            self.streams.write(&text)
        }?;
        Ok(Value::UNIT)
    }

    fn read(&mut self, primitive: Primitive) -> Result<Value, Fault> {
        let most = self.heap.options().max_bytes;
        let word = |text: &[u8]| {
            let start = text.len() - text.trim_ascii_start().len();
            start..start + text[start..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count()
        };
        let (value, used) = match primitive {
            Primitive::Input => {
                let text = self.streams.peek(|text| text.len() > most)?;
                (self.heap.new_string(&[text])?, text.len())
            }
            // At the end it gives what C's `getchar` does, as a byte.
            Primitive::ReadChar => match self.streams.peek(|text| !text.is_empty())? {
                [byte, ..] => (Value::char(*byte), 1),
                [] => (Value::char(u8::MAX), 0),
            },
            _ => {
                let text = self.streams.peek(|text| word(text).end < text.len() || text.len() > 1 << 20)?;
                (parse(primitive == Primitive::ReadInt, &text[word(text)])?, word(text).end)
            }
        };
        self.streams.consume(used);
        Ok(value)
    }

    fn arguments(&mut self, result: TypeId) -> Result<Value, Fault> {
        let strings = self.streams.arguments.iter().map(|argument| self.heap.new_string(&[argument]));
        let strings = strings.collect::<Result<Vec<_>, _>>()?;
        let ty = self.type_of_arguments(result);
        // SAFETY: strings fit both `[string]` and `[any]`.
        unsafe { self.new_sequence(self.classes.of_sequence(ty), &strings) }
    }

    /// What `args` makes for a destination of this type.
    pub(crate) fn type_of_arguments(&self, result: TypeId) -> TypeId {
        if self.types[result] == Type::Array(TypeId::STRING) { result } else { self.untyped_array }
    }

    #[cold]
    fn bad_operands(&self, primitive: Primitive, operands: &[Value]) -> Fault {
        let found = operands.iter().map(|&operand| self.describe(operand)).collect::<Vec<_>>().join(" and ");
        let message = match primitive {
            Primitive::Condition => format!("a condition should be a bool, but is {found}"),
            Primitive::Count => format!("an index, a length or a bound should be an int, but is {found}"),
            _ => format!("`{}` does not take {found}", primitive.name()),
        };
        let fault = Diagnostic::new(Code::Operand, message);
        let has = |tag| operands.iter().any(|operand| operand.tag() == tag);
        match primitive {
            _ if has(Tag::INT) && has(Tag::FLOAT) => {
                fault.help("ints and floats do not mix: use `float(..)` or `int(..)`")
            }
            Primitive::Add if has(Tag::STRING) => fault.help("`str(..)` turns any value into a string"),
            _ => fault,
        }
    }
}

#[inline]
fn within(what: &str, number: i64, low: i64, high: i64) -> Result<usize, Fault> {
    if (low..=high).contains(&number) {
        Ok(number as usize)
    } else {
        Err(out_of_bounds(what, number, low, high))
    }
}

#[cold]
fn out_of_bounds(what: &str, number: i64, low: i64, high: i64) -> Fault {
    let allowed =
        if low > high { "the string is empty".to_owned() } else { format!("must be from {low} to {high}") };
    Diagnostic::new(Code::Bounds, format!("{what} is {number}, but {allowed}"))
}

fn parse(int: bool, text: &[u8]) -> Result<Value, Fault> {
    // Rust's own parser would also take `inf` and `NaN`.
    let digits =
        str::from_utf8(text).ok().filter(|text| text.bytes().all(|byte| b"0123456789+-.eE".contains(&byte)));
    let value = digits.and_then(|text| {
        if int { text.parse().ok().map(Value::int) } else { text.parse().ok().map(Value::float) }
    });
    value.ok_or_else(|| {
        let text = String::from_utf8_lossy(&text[..text.len().min(40)]);
        Diagnostic::new(Code::Operand, format!("{text:?} is not {}", if int { "an int" } else { "a float" }))
    })
}
