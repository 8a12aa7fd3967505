//! Constants and globals. Each is checked when it is first needed, since its value may give it its type.

use super::errors::error;
use super::wanted::Want;
use super::{Checker, Reading, Value};
use crate::kf::checked::{Destination, Kind, Node};
use crate::kf::syntax::{Annotation, Child, DeclarationId, Declared, Literal, Logic};
use crate::kf::types::Ty;
use crate::kf::{Result, modules};
use crate::limits;
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{self as bytecode, GlobalId, Lowering, Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn define_values(&mut self) -> Result<()> {
        let turns = modules::initialization_turns(self.program);
        let mut declarations: Vec<_> = self.program.declarations.iter().collect();
        declarations.sort_by_key(|(_, declaration)| turns.get(declaration.name.span.source as usize));
        for (id, declaration) in declarations {
            let span = declaration.name.span;
            if let (Value::Global(global, checked), &Declared::Global(annotation, value)) =
                (self.value(id, span)?, &declaration.kind)
            {
                let ty = self.code.globals[global].1;
                let want = Want::of(ty, Destination::Local).because(annotation);
                let value = checked
                    .map_or_else(|| self.within(id, |this| this.expression_or_never(value, want)), Ok)?;
                let nodes = self.at(span);
                let assignment = nodes.node(Kind::SetGlobal(global, nodes.child(value)), ty);
                self.code.initialization.push(assignment);
                if self.program.since.get(id) == Some(&self.program.load) {
                    self.code.additions.push(assignment);
                }
            }
        }
        Ok(())
    }

    /// What a constant or a global is, for a use at `span`. Other declarations are `Faulty`.
    pub(super) fn value(&mut self, id: DeclarationId, span: Span) -> Result<Value<'a>> {
        let declaration = self.declaration(id);
        let (Declared::Constant(written) | Declared::Global(_, written)) = declaration.kind else {
            return Ok(Value::Faulty);
        };
        match self.values.get(&id) {
            Some(Value::BeingChecked) => return Err(self.needs_itself(id, span)),
            Some(&known) => return Ok(known),
            None => _ = self.values.insert(id, Value::BeingChecked),
        }
        self.depth_of_values += written.height as usize;
        limits::check(self.depth_of_values, limits::NESTING, "levels of nesting", span)?;
        let value = self.within(id, |this| match declaration.kind {
            Declared::Global(annotation, _) => this.global(id, annotation, written),
            _ => this
                .expression(written, Want::Value)
                .and_then(|node| this.evaluate(&node))
                .map(|it| it.map_or(Value::Faulty, Value::Constant)),
        });
        self.depth_of_values -= written.height as usize;
        let value = self.recovery.attempt(value)?.unwrap_or(Value::Faulty);
        self.values.insert(id, value);
        Ok(value)
    }

    fn needs_itself(&self, id: DeclarationId, span: Span) -> Box<bytecode::Diagnostic> {
        let declaration = self.declaration(id);
        let name = declaration.name.text;
        let (what, help) = match declaration.kind {
            Declared::Global(..) => ("type", format!("give it a type: `global {name}: int = ..;`")),
            _ => ("value", "a constant can only use constants that do not use it".to_owned()),
        };
        error(format!("the {what} of `{name}` depends on itself"))
            .at(span)
            .mark(declaration.name.span, "declared here")
            .help(help)
    }

    fn global(
        &mut self,
        id: DeclarationId,
        annotation: Annotation<'a>,
        written: Child<'a>,
    ) -> Result<Value<'a>> {
        let name = self.declaration(id).name;
        let is_inferred = annotation.written.is_none() && !self.erasure.erases(annotation);
        let value = is_inferred.then(|| self.inferred_value(name, written)).transpose()?;
        let ty = match value {
            Some(value) => value.ty.inhabited(),
            None => self.annotated(annotation, Reading::Erased)?,
        };
        let key = Key::of((&self.program.homes[name.span.source as usize], name.text));
        Ok(Value::Global(self.add_global(name.text, ty, key), value))
    }

    pub(super) fn add_global(&mut self, name: &'a str, ty: Ty, key: Key) -> GlobalId {
        self.code.global_keys.push(key);
        self.code.globals.push((name, ty))
    }

    /// The type at which the code being checked reads and writes a global.
    pub(super) fn global_type(&mut self, id: DeclarationId, global: GlobalId) -> Result<Ty> {
        match self.declaration(id).kind {
            Declared::Global(annotation, _)
                if annotation.written.is_some() && self.reading(id) == Reading::Written =>
            {
                self.within(id, |this| this.annotated(annotation, Reading::Written))
            }
            _ => Ok(self.code.globals[global].1),
        }
    }

    /// Gives nothing if it uses a constant whose error has been reported.
    fn evaluate(&mut self, node: &Node<'a>) -> Result<Option<Literal<'a>>> {
        match node.kind {
            Kind::Literal(literal) => Ok(Some(literal)),
            Kind::Break => Ok(None),
            Kind::Logic(logic, left, right) => match self.evaluate(left)? {
                Some(Literal::Bool(left)) if left == (logic == Logic::And) => self.evaluate(right),
                decided => Ok(decided),
            },
            Kind::Primitive(primitive, operands) => {
                let values = operands
                    .iter()
                    .map(|operand| self.evaluate(operand))
                    .collect::<Result<Option<Vec<_>>>>()?;
                values.map(|values| self.apply_operator(primitive, &values, node.span)).transpose()
            }
            _ => Err(error("this is not a constant").at(node.span).help("to compute a value, use `global`")),
        }
    }

    /// The operands have been checked.
    fn apply_operator(
        &mut self,
        primitive: Primitive,
        operands: &[Literal<'a>],
        span: Span,
    ) -> Result<Literal<'a>> {
        use Literal::*;
        let kinds: Vec<_> =
            operands.iter().map(|&operand| self.types.kind(Node::literal(operand, span).ty)).collect();
        let overload = primitive
            .overloads()
            .iter()
            .find(|overload| overload.admits(&kinds))
            .expect("one was found before");
        Ok(match (overload.lowering, operands) {
            (Lowering::Int(operation), &[Int(left), Int(right)]) => {
                Int(operation.apply(left, right).ok_or_else(|| {
                    error("this constant divides by zero")
                        .at(span)
                        .help("a constant is worked out before the program runs")
                })?)
            }
            (Lowering::Float(operation), &[Float(left), Float(right)]) => Float(operation.apply(left, right)),
            (Lowering::Unary(operation), &[Int(value)]) => Int(operation.apply(value as u64) as i64),
            (Lowering::Unary(operation), &[Float(value)]) => {
                Float(f64::from_bits(operation.apply(value.to_bits())))
            }
            (Lowering::Unary(operation), &[Bool(value)]) => Bool(operation.apply(value.into()) != 0),
            (Lowering::Compare(relation), &[Int(left), Int(right)]) => Bool(relation.holds(left, right)),
            (Lowering::Compare(relation), &[Float(left), Float(right)]) => Bool(relation.holds(left, right)),
            (Lowering::Compare(relation), &[String(left), String(right)]) => {
                Bool(relation.holds(left, right))
            }
            (_, &[String(left), String(right)]) if primitive == Primitive::Add => {
                self.constant_bytes += left.len() + right.len();
                limits::check(self.constant_bytes, limits::SOURCE_BYTES, "bytes in constants", span)?;
                String(self.arena.alloc_slice_copy(&[left, right].concat()))
            }
            _ => Bool((operands[0] == operands[1]) == (primitive == Primitive::Equal)),
        })
    }
}
