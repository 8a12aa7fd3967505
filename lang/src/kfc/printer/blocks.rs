//! Prints blocks, branches and loops, and fits each expression to the place that it is in.

use super::Printer;
use super::layout::{Doc, row};
use crate::core::{Expression, Kind, VariableId};
use crate::kfc::spelling::Level;
use kafkavm_bytecode::{CastKind, Constant, Primitive, TypeId};

/// What the checker will ask of an expression.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// It infers a type, which must be `any` just when the core's is.
    Inferred,
    /// As `Inferred`, but a constant or a primitive's result may keep its own type.
    Operand,
    Wanted(TypeId),
    Dropped,
    /// Main's result, which it casts to `any` itself.
    Main,
}

pub(super) struct Printed {
    pub doc: Doc,
    pub level: Level,
    /// The type that the checker will find, or one above it.
    pub ty: TypeId,
    /// Whether it ends at its closing brace when it starts a statement.
    pub braced: bool,
}

impl Printed {
    pub fn new(doc: impl Into<Doc>, level: Level, ty: TypeId) -> Printed {
        Printed { doc: doc.into(), level, ty, braced: false }
    }

    fn braced(doc: Doc, ty: TypeId) -> Printed {
        Printed { doc, level: Level::Assignment, ty, braced: true }
    }

    /// In parentheses, unless it binds at least as tightly as `level`.
    pub fn at(self, level: Level) -> Doc {
        if self.level >= level { self.doc } else { row!["(", self.doc, ")"] }
    }

    /// In parentheses, unless it binds more tightly than `level`.
    pub fn above(self, level: Level) -> Doc {
        if self.level > level { self.doc } else { row!["(", self.doc, ")"] }
    }

    pub fn tagged(self) -> Printed {
        Printed::new(row!["<any> ", self.at(Level::Prefix)], Level::Prefix, TypeId::ANY)
    }
}

impl<'p> Printer<'p> {
    pub(super) fn print(&mut self, expression: &'p Expression, place: Place) -> Printed {
        if self.needs_ascription(expression, place) {
            let printed = self.print(expression, Place::Wanted(expression.ty));
            return self.ascribe(printed, expression.ty);
        }
        let expression = simplified(expression, place);
        let printed = self.form(expression, place);
        match (expression.ty, printed.ty) {
            (_, TypeId::NEVER) | (TypeId::ANY, TypeId::ANY) => printed,
            (TypeId::NEVER, _) => {
                // The front end proved more than the checker will.
                Printed::braced(row!["{ ", printed.doc, "; fail(\"unreachable\") }"], TypeId::NEVER)
            }
            (TypeId::ANY, _) if matches!(place, Place::Inferred | Place::Wanted(_)) => printed.tagged(),
            _ => printed,
        }
    }

    /// Whether this gives its result a nominal type, without which that might not fit its place.
    fn needs_ascription(&self, expression: &Expression, place: Place) -> bool {
        let types = &self.program.types;
        let widens = match &expression.kind {
            Kind::Block(_, result) => result.ty != expression.ty,
            Kind::If { .. } | Kind::Try { .. } => true,
            _ => false,
        };
        let is_open = match place {
            Place::Wanted(ty) => !types.is_nominal(ty),
            Place::Inferred => matches!(expression.kind, Kind::Block(..)),
            Place::Operand | Place::Dropped | Place::Main => false,
        };
        widens && is_open && types.is_nominal(expression.ty)
    }

    /// Prints an expression whose type decides what its user does, so that no subtype of `ty` will serve.
    pub(super) fn exactly(&mut self, expression: &'p Expression, ty: TypeId) -> Printed {
        let printed = self.print(expression, Place::Inferred);
        if printed.ty == ty || ty == TypeId::NEVER { printed } else { self.ascribe(printed, ty) }
    }

    pub(super) fn ascribe(&mut self, printed: Printed, ty: TypeId) -> Printed {
        Printed::new(row![printed.at(Level::Prefix), " as ", self.types.spell(ty)], Level::Ascription, ty)
    }

    /// A condition, an index, a length or a bound, without the check that the checker puts back.
    pub(super) fn unchecked(&mut self, check: Primitive, expression: &'p Expression) -> Printed {
        match &simplified(expression, Place::Inferred).kind {
            Kind::Primitive(primitive, operands) if *primitive == check => {
                self.operands(check, operands).0.remove(0)
            }
            _ => self.print(expression, Place::Inferred),
        }
    }

    /// The lines of a block, and its type.
    pub(super) fn lines(&mut self, mut expression: &'p Expression, place: Place) -> (Vec<Doc>, TypeId) {
        let mut statements = Vec::new();
        // No variable shadows another, so a block directly inside a block needs no braces.
        while !self.needs_ascription(expression, place)
            && let Kind::Block(first, result) = &simplified(expression, place).kind
        {
            first.iter().for_each(|statement| self.statement(statement, &mut statements));
            expression = result;
        }
        let diverges = statements.iter().any(|statement| statement.ty == TypeId::NEVER);
        let result = match simplified(expression, place) {
            _ if self.needs_ascription(expression, place) => Some(self.print(expression, place)),
            result if is_idle(result) && (diverges || place == Place::Dropped) => None,
            Expression { kind: Kind::Constant(Constant::Unit), ty, .. }
                if *ty == TypeId::UNIT || place == Place::Main =>
            {
                None
            }
            result if place == Place::Dropped || matches!(result.kind, Kind::Let(..)) => {
                self.statement(result, &mut statements);
                None
            }
            result => Some(self.print(result, if place == Place::Operand { Place::Inferred } else { place })),
        };
        let ty = match &result {
            _ if statements.iter().any(|statement| statement.ty == TypeId::NEVER) => TypeId::NEVER,
            Some(result) => result.ty,
            None => TypeId::UNIT,
        };

        let mut lines: Vec<Doc> = result.into_iter().map(|result| result.doc).collect();
        for Printed { doc, braced, .. } in statements.into_iter().rev() {
            // Without a `;`, the last statement would be the result, and a `-` would seem to subtract.
            let ends_itself =
                braced && lines.last().map_or(place == Place::Dropped, |next| !next.starts_with('-'));
            lines.push(if ends_itself { doc } else { row![doc, ";"] });
        }
        lines.reverse();
        (lines, ty)
    }

    fn statement(&mut self, statement: &'p Expression, printed: &mut Vec<Printed>) {
        let statement = simplified(statement, Place::Dropped);
        match statement.kind {
            Kind::Constant(Constant::Unit) => {}
            Kind::Block(..) => statement.operands().for_each(|inner| self.statement(inner, printed)),
            _ => printed.push(self.print(statement, Place::Dropped)),
        }
    }

    /// Its gaps belong to the caller's group.
    pub(super) fn block(&mut self, expression: &'p Expression, place: Place) -> Printed {
        let (lines, ty) = self.lines(expression, place);
        if lines.is_empty() {
            return Printed::braced("{}".into(), ty);
        }
        let inside = row![Doc::gap(" "), Doc::joined(lines, Doc::line)];
        Printed::braced(row!["{", inside.indented(), Doc::gap(" "), "}"], ty)
    }

    pub(super) fn conditional(&mut self, mut expression: &'p Expression, place: Place) -> Printed {
        let whole = expression.ty;
        let mut parts = Vec::new();
        let mut arms = Vec::new();
        let arm_place = if place == Place::Operand { Place::Inferred } else { place };
        let last = loop {
            let Kind::If { condition, then, otherwise } = &expression.kind else { break Some(expression) };
            parts.push(row![
                "if ",
                self.unchecked(Primitive::Condition, condition).above(Level::Assignment),
                " "
            ]);
            let one_armed = is_idle(otherwise)
                && (place == Place::Dropped || yields_unit(then) && yields_unit(otherwise));
            let then = self.block(then, if one_armed { Place::Dropped } else { arm_place });
            parts.push(then.doc);
            arms.push(if one_armed { TypeId::UNIT } else { then.ty });
            if one_armed {
                break None;
            }
            parts.push(" else ".into());
            expression = simplified(otherwise, arm_place);
        };
        if let Some(otherwise) = last {
            let otherwise = self.block(otherwise, arm_place);
            parts.push(otherwise.doc);
            arms.push(otherwise.ty);
        }

        self.one_of(Doc::row(parts).group(), arms, whole, place)
    }

    pub(super) fn attempt(
        &mut self,
        blocks: [&'p Expression; 2],
        caught: VariableId,
        whole: TypeId,
        place: Place,
    ) -> Printed {
        let caught = self.bind(caught);
        let [body, handler] = blocks
            .map(|block| self.block(block, if place == Place::Operand { Place::Inferred } else { place }));
        let doc = row!["$try ", body.doc, " catch ", caught, " ", handler.doc].group();
        self.one_of(doc, vec![body.ty, handler.ty], whole, place)
    }

    /// An expression of type `whole`, whose value is that of one of its `arms`.
    fn one_of(&mut self, doc: Doc, mut arms: Vec<TypeId>, whole: TypeId, place: Place) -> Printed {
        arms.retain(|&ty| ty != TypeId::NEVER);
        arms.dedup();
        match (place, &arms[..]) {
            (_, []) => Printed::braced(doc, TypeId::NEVER),
            (Place::Wanted(ty), _) | (_, &[ty]) => Printed::braced(doc, ty),
            (Place::Dropped | Place::Main, _) => Printed::braced(doc, whole),
            (Place::Inferred | Place::Operand, _) => self.ascribe(Printed::braced(doc, whole), whole),
        }
    }

    pub(super) fn while_loop(
        &mut self,
        condition: &'p Expression,
        body: &'p Expression,
        ty: TypeId,
    ) -> Printed {
        let endless = is_true(condition);
        let condition = self.unchecked(Primitive::Condition, condition).above(Level::Assignment);
        let doc = row!["while ", condition, " ", self.block(body, Place::Dropped).doc.group()];
        Printed::braced(doc, if endless && ty == TypeId::NEVER { ty } else { TypeId::UNIT })
    }

    pub(super) fn for_loop(
        &mut self,
        variable: VariableId,
        bounds: [&'p Expression; 2],
        body: &'p Expression,
    ) -> Printed {
        let [low, high] =
            bounds.map(|bound| self.unchecked(Primitive::Count, bound).above(Level::Assignment));
        let annotation = if self.program.variables[variable].ty == TypeId::ANY { ": any" } else { "" };
        let head = row!["for ", self.bind(variable), annotation, " in ", low, "..", high, " "];
        Printed::braced(row![head, self.block(body, Place::Dropped).doc.group()], TypeId::UNIT)
    }
}

/// An expression without what adds nothing to it in this place.
pub(super) fn simplified(mut expression: &Expression, place: Place) -> &Expression {
    let takes_any_type = matches!(place, Place::Operand | Place::Dropped | Place::Main);
    loop {
        expression = match &expression.kind {
            Kind::Block(statements, result) if statements.is_empty() => result,
            Kind::Cast { kind: CastKind::Structural, value, .. }
                if expression.ty == TypeId::ANY && (takes_any_type || value.ty == TypeId::ANY) =>
            {
                value
            }
            _ => return expression,
        };
    }
}

/// Whether this is `()`, at any type.
fn is_idle(expression: &Expression) -> bool {
    matches!(simplified(expression, Place::Dropped).kind, Kind::Constant(Constant::Unit))
}

/// Whether this ends in a literal `()`, so that dropping its value drops no tail call.
fn yields_unit(expression: &Expression) -> bool {
    match &expression.kind {
        Kind::Block(_, result) => yields_unit(result),
        kind => matches!(kind, Kind::Constant(Constant::Unit)) && expression.ty == TypeId::UNIT,
    }
}

fn is_true(condition: &Expression) -> bool {
    match &simplified(condition, Place::Operand).kind {
        Kind::Primitive(Primitive::Condition, operands) => is_true(&operands[0]),
        kind => matches!(kind, Kind::Constant(Constant::Bool(true))),
    }
}
