//! Errors about types that do not fit, with what the programmer most likely meant.

use super::Checker;
use super::wanted::Wanted;
use crate::Convertibility;
use crate::kf::checked::{Destination, Node};
use crate::kf::convertibility::{Conversions, Misfit};
use crate::kf::syntax::{DeclarationId, Declared, Expression, Kind as Syntax, Literal};
use crate::kf::types::{Form, Members, Ty, Type};
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{self as bytecode, Code, Diagnostic, Primitive, Span, names};

pub type Error = Box<Diagnostic>;

pub fn error(message: impl Into<String>) -> Error {
    Diagnostic::new(Code::Type, message)
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few names, each in backquotes.
pub fn listed<'n>(mut names: impl Iterator<Item = &'n str>) -> String {
    const MOST: usize = 10;
    let shown: Vec<String> = names.by_ref().take(MOST).map(|name| format!("`{name}`")).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// A method as messages call it, which may be the getter or the setter of a field.
pub fn member(name: &str) -> String {
    match name.strip_prefix('.') {
        Some(field) => format!("public field `{}`", field.trim_end_matches('=')),
        None => format!("method `{name}`"),
    }
}

pub fn wrong_count(wanted: usize, found: usize, span: Span) -> Error {
    error(format!("expected {}, found {found}", counted(wanted, "argument")))
        .mark(span, format!("called with {}", counted(found, "argument")))
}

/// Improves the error for a block that should have a value, and ends in the statement `last`.
pub fn block_without_value(mut error: Error, last: Option<&Expression>, checked: Option<Node>) -> Error {
    let (span, caption) = &mut error.marks[0];
    span.start = span.end.saturating_sub(1);
    "this block ends with no value".clone_into(caption);
    match (last, checked) {
        (Some(last), Some(checked))
            if checked.ty != Ty::UNIT && !matches!(last.kind, Syntax::Let(..) | Syntax::Unpack(..)) =>
        {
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
        let are_kin = self.types.declaration(found).is_some()
            && self.types.declaration(found) == self.types.declaration(wanted.ty);
        if let Some(misfit) = misfit.filter(|_| !are_kin) {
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
            (Ty::UNIT, _, Syntax::While(..) | Syntax::For { .. } | Syntax::ForEach { .. }) => "a loop has no value: add one after it".into(),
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
            _ if are_kin => format!("the type arguments must agree, so this one must be made as a {wanted_text}"),
            _ if self.types.members(wanted.ty).ancestors.contains(&found) => {
                format!("only some values of {found_text} are a {wanted_text}: to check this one when it runs, write `as any as {wanted_text}`")
            }
            _ if self.types.form(wanted.ty) == Some(Form::Nominal) && self.types.shape(found).is_some() => {
                format!("{wanted_text} is nominal, so only a class that names it after `extends` or `implements` has its type")
            }
            _ if self.types.element(found).is_some() && wanted_text.starts_with("List<") => "`list(items)` makes a list of an array".into(),
            _ if self.types.element(wanted.ty).is_some() && found_text.starts_with("List<") => "`items.to_array()` makes an array of a list".into(),
            _ if found_text.starts_with("Option<") => "take the value out with a `match`".into(),
            _ if [found, wanted.ty].iter().any(|&ty| matches!(self.types.get(ty), Type::Parameter(..))) => {
                "a type parameter may stand for any type, so it converts only to itself and to `any`".into()
            }
            _ => return error,
        };
        error.help(help)
    }

    fn explain_misfit(&mut self, mut error: Error, Misfit { source, target, method }: Misfit) -> Error {
        let has = &self.types.members(source).methods;
        let wants = &self.types.members(target).methods;
        let Some((wanted, wanted_at)) = wants.get(method).zip(wants.span(method)) else { return error };
        let (has_name, wants_name) = contrast(&self.types, source, target);
        let name = method.trim_matches(['.', '=']);
        let wants_it = |signature| format!("{wants_name} wants `{name}` as {signature}");
        match has.get(method).zip(has.span(method)) {
            Some((found, found_at)) => {
                let (found, wanted) = contrast(&self.types, found.signature, wanted.signature);
                error.message += &format!(": its {} does not fit", member(method));
                error
                    .mark(wanted_at, wants_it(wanted))
                    .mark(found_at, format!("{has_name} has it as {found}"))
            }
            None => {
                error.message += &format!(": {has_name} has no {}", member(method));
                let help = names::look_alike_hint(method, has.names()).or_else(|| {
                    let similar = names::closest(method, has.names())?;
                    Some(format!("{has_name} has `{similar}`: is one misspelt?"))
                });
                error.mark(wanted_at, wants_it(self.types.show(wanted.signature))).maybe_help(help)
            }
        }
    }

    pub(super) fn not_iterable(&self, ty: Ty, span: Span) -> Error {
        error(format!("`for` cannot go through {}", self.types.show(ty))).at(span).help(match ty {
            Ty::INT => "to count, write `for i in 0..n`",
            Ty::STRING => "a string is read as `for i in 0..len(s) { byte(s, i) }`",
            _ => "`for` takes an array, or an object with a method `iter()`",
        })
    }

    pub(super) fn not_an_iterator(&self, ty: Ty, span: Span) -> Error {
        let error = error(format!("`iter()` gives {}, which is no iterator", self.types.show(ty))).at(span);
        error.help("an iterator has the methods `has_next(): bool` and `next()`")
    }

    pub(super) fn wrong_field_count(
        &self,
        id: DeclarationId,
        members: &Members,
        wanted: usize,
        found: usize,
        span: Span,
    ) -> Error {
        let name = self.declaration(id).name;
        let error =
            error(format!("`new {}` takes {}, found {found}", name.text, counted(wanted, "argument")))
                .at(span);
        if self.modules.is_library(name.span.source) {
            return error
                .maybe_help((name.text == "List").then_some("`list([1, 2])` makes a list of these items"));
        }
        let error = error.mark(name.span, "it takes one for each field of this class, in order");
        if members.fields.get("pub").is_some() {
            return error.help("`pub x` is two fields: a public one is written `pub let x`");
        }
        let is_plain = members.parent.is_none() && wanted == members.fields.items.len();
        error.maybe_help(
            (!is_plain).then_some("inherited fields come first, and a field with a first value takes none"),
        )
    }

    pub(super) fn cannot_make_declared(&self, id: DeclarationId, span: Span) -> Error {
        let declaration = self.declaration(id);
        let name = declaration.name.text;
        error(format!("cannot make {name} like this")).at(span).help(match declaration.kind {
            _ if self.is_error_class(id) => {
                "only the VM makes an `Error`: raise one with `fail(value)`".to_owned()
            }
            _ if self.is_hosts_class(id) => "only the host makes the objects of this class".to_owned(),
            Declared::Enum(_) => format!("a value of an enum is made by its case, as `{name}.Case(..)`"),
            Declared::Alias(_) => "an alias may be erased, so `new` takes the class's own name".to_owned(),
            _ => "an interface has no instances: make an object of a class with its methods".to_owned(),
        })
    }

    pub(super) fn not_an_array(&self, ty: Ty, span: Span) -> Error {
        let help = match self.types.get(ty) {
            Type::Tuple(_) => Some("a tuple's parts are read as `t.0`, `t.1` and so on"),
            Type::Class(_) | Type::Like(_) => {
                Some("an object is indexed through its methods `get(i)` and `set(i, value)`")
            }
            _ => (ty == Ty::STRING).then_some("a string is read with `byte(s, i)` and `slice(s, from, to)`"),
        };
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
        let is_opaque = |operand: &Node| matches!(self.types.get(operand.ty), Type::Parameter(..));
        let help = match primitive {
            _ if operands.iter().any(is_opaque) => {
                Some("a type parameter may stand for any type: take a function that does this")
            }
            _ if operands.iter().any(|operand| self.types.tuple(operand.ty).is_some()) => {
                Some("a tuple takes only `==` and `!=`: use its parts, `t.0` and `t.1`")
            }
            _ if operands.iter().any(|operand| self.types.form(operand.ty) == Some(Form::Enum)) => {
                Some("take the value out of its case with a `match`")
            }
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
