//! Type errors, with what the programmer most likely meant.

use super::Checker;
use super::calls::FAIL;
use super::wanted::Wanted;
use crate::Convertibility;
use crate::core::ClassId;
use crate::kf::checked::{Destination, Kind, Node};
use crate::kf::convertibility::{Conversions, Misfit};
use crate::kf::syntax::{Expression, Identifier, Kind as Syntax, Literal};
use crate::kf::types::{Ty, Type};
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{self as bytecode, Code, Diagnostic, Primitive, Span, names};

type Error = Box<Diagnostic>;

fn error(message: impl Into<String>) -> Error {
    Diagnostic::new(Code::Type, message)
}

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    let spelled = |name: &&str| name.starts_with(char::is_alphabetic);
    Primitive::ALL.iter().map(|primitive| primitive.name()).filter(spelled).chain([FAIL])
}

pub fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

pub fn wrong_count(wanted: usize, found: usize, span: Span) -> Error {
    error(format!("expected {}, found {found}", arguments(wanted)))
        .mark(span, format!("called with {}", arguments(found)))
}

/// Improves the error for a block that should have a value, and ends in the statement `last`.
pub fn block_without_value(mut error: Error, last: Option<&Expression>, checked: Option<Node>) -> Error {
    let (span, caption) = &mut error.marks[0];
    span.start = span.end.saturating_sub(1);
    "this block ends with no value".clone_into(caption);
    match (last, checked) {
        (Some(last), Some(checked)) if checked.ty != Ty::UNIT && !matches!(last.kind, Syntax::Let(..)) => {
            error.mark(last.span, "this value is dropped").help("remove the `;` after the last expression")
        }
        _ => error.help("end the block with an expression, or with `return`"),
    }
}

const NO_MIXING: &str = "ints and floats never mix: convert one with `float(x)` or `int(x)`";

impl<'a> Checker<'a, '_> {
    pub(super) fn mismatch(
        &mut self,
        value: &Expression,
        found: Ty,
        wanted: Wanted,
        misfit: Option<Misfit<'a>>,
    ) -> Error {
        let (found_text, wanted_text) = contrast(&self.types, found, wanted.ty);
        let ascription = wanted.destination == Destination::Ascription;
        let mut error = error(match ascription {
            true => format!("cannot convert {found_text} to {wanted_text}"),
            false => format!("expected {wanted_text}, found {found_text}"),
        });
        error = error.mark(value.span, format!("this has type {found_text}"));
        if let Some(cause) = wanted.cause {
            error = error.mark(cause, format!("{wanted_text} is wanted because of this"));
        }
        if let Some(misfit) = misfit {
            error = self.explain_misfit(error, misfit);
        }
        let only_strict = self.conversions.rule == Convertibility::Strict
            && Conversions::new(Convertibility::Consistent).check(&mut self.types, found, wanted.ty).is_ok();
        let help: String = match (found, wanted.ty, value.kind) {
            _ if only_strict => {
                "under `--convertibility strict`, `any` only matches at the top of a type: convert with `as any`".into()
            }
            (_, Ty::UNIT, _) if !ascription => "to drop this value, end it with `;`".into(),
            (Ty::UNIT, _, Syntax::If(..)) => "an `if` with no `else` has no value: add an `else`".into(),
            (Ty::UNIT, _, Syntax::While(..) | Syntax::For { .. }) => "a loop has no value: add one after it".into(),
            (Ty::INT, Ty::FLOAT, Syntax::Literal(Literal::Int(number))) => format!("write it as a float: `{number}.0`"),
            (Ty::INT | Ty::FLOAT, Ty::INT | Ty::FLOAT, _) => NO_MIXING.into(),
            (Ty::STRING, Ty::INT | Ty::FLOAT, _) => format!("`{wanted_text}(x)` reads a number from a string"),
            (Ty::INT | Ty::FLOAT | Ty::BOOL, Ty::STRING, _) => "`str(x)` makes a string of any value".into(),
            (Ty::NULL, ..) => "only class types and `any` hold `null`".into(),
            _ if self.types.signature(found).is_some_and(|(_, result)| result == wanted.ty) => {
                "this is a function: did you mean to call it?".into()
            }
            _ if self.types.element(found).and(self.types.element(wanted.ty)).is_some() => {
                format!("arrays are invariant, so this one must be made as a {wanted_text}")
            }
            _ => return error,
        };
        error.help(help)
    }

    fn explain_misfit(&self, mut error: Error, Misfit { source, target, method }: Misfit) -> Error {
        let (Some(has), Some(wants)) = (self.types.shape(source), self.types.shape(target)) else {
            return error;
        };
        let (Some(&wanted), Some(wanted_at)) = (wants.methods.get(method), wants.methods.span(method)) else {
            return error;
        };
        let (has_name, wants_name) = contrast(&self.types, source, target);
        let wants_it = |signature| format!("{wants_name} wants `{method}` as {signature}");
        match has.methods.get(method).zip(has.methods.span(method)) {
            Some((&found, found_at)) => {
                let (found, wanted) = contrast(&self.types, found, wanted);
                error.message += &format!(": its method `{method}` does not fit");
                error
                    .mark(wanted_at, wants_it(wanted))
                    .mark(found_at, format!("{has_name} has it as {found}"))
            }
            None => {
                error.message += &format!(": {has_name} has no method `{method}`");
                let help = names::look_alike_hint(method, has.methods.names()).or_else(|| {
                    let similar = names::closest(method, has.methods.names())?;
                    Some(format!("{has_name} has `{similar}`: is one misspelt?"))
                });
                error.mark(wanted_at, wants_it(self.types.show(wanted))).maybe_help(help)
            }
        }
    }

    pub(super) fn unknown_type(&self, name: &str, span: Span) -> Error {
        let elsewhere = match name {
            "void" | "Void" | "None" => Some("unit"),
            "str" | "char" => Some("string"),
            "double" | "f64" | "f32" | "number" | "real" => Some("float"),
            "i64" | "i32" | "u64" | "u32" | "usize" | "long" | "integer" | "Integer" => Some("int"),
            "boolean" | "Boolean" => Some("bool"),
            "dyn" | "Dyn" | "dynamic" | "object" | "Object" => Some("any"),
            _ => None,
        };
        let help = match elsewhere {
            _ if Ty::built_in(name).is_some() => {
                Some("`?` makes a like type of a class, and of nothing else".into())
            }
            Some(meant) => Some(format!("did you mean `{meant}`?")),
            None => names::hint(
                name,
                self.program.classes.names().chain(Ty::built_in_names().map(|name| name as &str)),
            ),
        };
        error(format!("unknown type `{name}`"))
            .mark(span, "no class or interface has this name")
            .maybe_help(help)
    }

    pub(super) fn unknown_name(&self, name: &str, span: Span) -> Error {
        let program = self.program;
        let class = self.this.map(|class| &program.classes.items[usize::from(class)].1);
        let in_main = |main: &Expression| match main.kind {
            Syntax::Block(statements, _) => statements
                .iter()
                .any(|statement| matches!(statement.kind, Syntax::Let(bound, ..) if bound.text == name)),
            _ => false,
        };
        let help = match program.main {
            _ if class.is_some_and(|class| class.fields.get(name).is_some()) => {
                Some(format!("a field is written `this.{name}`"))
            }
            _ if class.is_some_and(|class| class.methods.get(name).is_some()) => {
                Some(format!("a method is called as `this.{name}(..)`"))
            }
            _ if program.classes.get(name).is_some() => {
                Some(format!("an object is made with `new {name}(..)`"))
            }
            _ if built_in_names().any(|built_in| built_in == name) => {
                Some(format!("a built-in can only be called: wrap it as `fn(x) {{ {name}(x) }}`"))
            }
            Some((unit, main)) if in_main(main) => Some(match self.unit == Some(unit) {
                true => "a variable is visible only after its `let`; a recursive function needs `fn`".into(),
                false => {
                    "main's variables are visible only in main: pass it as an argument, or use `const`".into()
                }
            }),
            _ => match name {
                "self" => Some("did you mean `this`?".into()),
                "nil" | "None" | "undefined" => Some("did you mean `null`?".into()),
                "println" | "printf" | "puts" => Some("did you mean `print`?".into()),
                _ => {
                    let globals = program
                        .functions
                        .names()
                        .chain(program.constants.names())
                        .chain(program.hosts.names());
                    let all = self.scope.names().chain(globals).chain(built_in_names());
                    names::hint(name, all.chain(["true", "false", "null", "this"]))
                }
            },
        };
        error(format!("unknown name `{name}`")).mark(span, "not defined here").maybe_help(help)
    }

    pub(super) fn not_a_variable(&self, name: &str, span: Span) -> Error {
        let what = match (self.program.constants.span(name), self.program.functions.span(name)) {
            (Some(declared), _) => Some((declared, "it is a constant")),
            (_, Some(declared)) => Some((declared, "it is a function")),
            _ => None,
        };
        match what {
            Some((declared, what)) => error(format!("`{name}` is not a variable"))
                .mark(span, "so it cannot be assigned to")
                .mark(declared, what),
            None => {
                let mut error = self.unknown_name(name, span);
                error.help.get_or_insert_with(|| format!("declare it first: `let {name} = ..;`"));
                error
            }
        }
    }

    pub(super) fn no_this(&self, span: Span) -> Error {
        error("`this` outside a class").mark(span, "only methods have `this`")
    }

    pub(super) fn unknown_field(&self, class: ClassId, name: Identifier) -> Error {
        let (class_name, class) = &self.program.classes.items[usize::from(class)];
        let help = match class.methods.get(name.text) {
            Some(_) => Some(format!("it is a method: call it as `this.{}(..)`", name.text)),
            None => names::hint(name.text, class.fields.names()),
        };
        error(format!("{} has no field `{}`", class_name.text, name.text)).at(name.span).maybe_help(help)
    }

    pub(super) fn unknown_method(&self, receiver: &Node, method: Identifier) -> Error {
        let name = method.text;
        let shape = self.types.shape(receiver.ty);
        let is_field = shape
            .and_then(|shape| self.program.classes.get(shape.name))
            .is_some_and(|class| class.fields.get(name).is_some());
        let help = match shape {
            _ if is_field && matches!(receiver.kind, Kind::This) => Some(format!(
                "`{name}` is a field: read it as `this.{name}`, or call the closure in it as `(this.{name})(..)`"
            )),
            _ if is_field => Some(format!("`{name}` is a field, and private: add a method that returns it")),
            Some(shape) => names::hint(name, shape.methods.names()),
            None if matches!(name, "length" | "size") => {
                Some("the length of an array or a string is `len(x)`".into())
            }
            None if built_in_names().any(|built_in| built_in == name) => {
                Some(format!("`{name}` is a function: write `{name}(x)`"))
            }
            None => None,
        };
        let ty = self.types.show(receiver.ty);
        error(format!("{ty} has no method `{name}`"))
            .mark(method.span, format!("not a method of {ty}"))
            .maybe_help(help)
    }

    pub(super) fn not_an_array(&self, ty: Ty, span: Span) -> Error {
        let help =
            (ty == Ty::STRING).then_some("a string is read with `byte(s, i)` and `slice(s, from, to)`");
        let ty = self.types.show(ty);
        error(format!("{ty} is not an array")).mark(span, format!("this has type {ty}")).maybe_help(help)
    }

    pub(super) fn not_a_function(&self, ty: Ty, span: Span) -> Error {
        let ty = self.types.show(ty);
        error(format!("{ty} is not a function")).mark(span, format!("this has type {ty}, and is called"))
    }

    pub(super) fn cannot_make(&self, ty: Ty, span: Span) -> Error {
        let help = match self.types.get(ty) {
            Type::Array(_) => "an array takes its length and a value for every element: `new [int](10, 0)`",
            Type::Class(_) => "an interface has no instances: make an object of a class with its methods",
            _ => "`new` makes an object of a class, or an array",
        };
        error(format!("cannot make {} like this", self.types.show(ty))).at(span).help(help)
    }

    pub(super) fn bad_operand(&self, check: Primitive, operand: &Expression, ty: Ty) -> Error {
        let what = match check {
            Primitive::Condition => "a condition must be a bool",
            _ => "an index, a length or a bound must be an int",
        };
        let help = match (check, ty, operand.kind) {
            (Primitive::Condition, _, Syntax::Assign(..)) => Some("`=` assigns: to compare, write `==`"),
            (Primitive::Condition, Ty::INT, _) => Some("compare it: `x != 0`"),
            (Primitive::Condition, ..) if self.types.shape(ty).is_some() => Some("compare it: `x != null`"),
            (Primitive::Count, Ty::FLOAT, _) => Some("`int(x)` truncates a float"),
            _ => None,
        };
        let ty = self.types.show(ty);
        error(format!("{what}, found {ty}"))
            .mark(operand.span, format!("this has type {ty}"))
            .maybe_help(help)
    }

    pub(super) fn bad_operands(
        &self,
        primitive: Primitive,
        written: &[Expression],
        operands: &[Node],
        span: Span,
    ) -> Error {
        let overloads = primitive.overloads();
        if overloads[0].operands.len() != operands.len() {
            return wrong_count(overloads[0].operands.len(), operands.len(), span);
        }
        let name = primitive.name();
        let shown = operands.iter().map(|operand| self.types.show(operand.ty));
        let shown: Vec<String> = shown.collect();
        let mut error = error(format!("`{name}` does not take {}", shown.join(" and ")));
        for (operand, ty) in written.iter().zip(shown) {
            error = error.mark(operand.span, format!("this has type {ty}"));
        }
        let accepted = overloads.iter().map(|overload| {
            let kinds = overload.operands.iter().map(|kind| kind.map_or("any", bytecode::Kind::name));
            format!("({})", kinds.collect::<Vec<_>>().join(", "))
        });
        error = error.note(match primitive {
            Primitive::Equal | Primitive::NotEqual => {
                "values of different primitive types are never equal".into()
            }
            _ => format!("it takes {}", accepted.collect::<Vec<_>>().join(" or ")),
        });
        let has = |ty| operands.iter().any(|operand| operand.ty == ty);
        let takes_floats = overloads[0].operands[0] == Some(bytecode::Kind::Float);
        let help = match primitive {
            _ if has(Ty::INT) && (has(Ty::FLOAT) || takes_floats) => Some(NO_MIXING),
            Primitive::Add if has(Ty::STRING) => Some("`str(x)` makes a string of any value"),
            Primitive::And | Primitive::Or if has(Ty::BOOL) => {
                Some("the logical operators are `&&` and `||`")
            }
            Primitive::Xor if has(Ty::FLOAT) => Some("a power is written `pow(x, y)`"),
            _ => None,
        };
        error.maybe_help(help)
    }
}
