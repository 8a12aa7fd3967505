//! Translates expressions.
//!
//! The result's core type is below the one that [`Builder::made`](builder::Builder::made) gives its
//! source type, or is `any` where the semantics does not rely on that type.

use super::builder::{self, block, to_any, unit};
use super::history::unmarked;
use super::{Origin, Trust, Walk};
use crate::core::{Expression, FunctionId, Kind, Operand};
use crate::kf::checked::{Conversion, Destination, Element, Kind as Checked, Node};
use crate::kf::syntax::{Literal, Logic};
use crate::kf::types::Ty;
use kafkavm_bytecode::{Access, Constant, Mode, Name, Primitive, Span, Type, TypeId};

impl Walk<'_> {
    fn operand(&mut self, node: &Node) -> Operand {
        Box::new(self.expression(node))
    }

    fn expressions(&mut self, nodes: &[Node]) -> Vec<Expression> {
        nodes.iter().map(|node| self.expression(node)).collect()
    }

    pub(super) fn expression(&mut self, node: &Node) -> Expression {
        let span = node.span;
        match node.kind {
            Checked::Convert(value, destination) => self.conversion(value, node.ty, destination, Some(span)),
            Checked::Crossing(function) => {
                self.conversion(function, node.ty, Destination::Ascription, Some(span))
            }
            Checked::Join(value) => self.conversion(value, node.ty, Destination::Local, None),
            Checked::Block(statements, result) => {
                let statements = statements.iter().map(|statement| self.statement(statement)).collect();
                block(statements, self.expression(result), span)
            }
            Checked::If(condition, then, otherwise) => self.branches(node, condition, [then, otherwise]),
            Checked::Logic(logic, left, right) => self.logic(logic, left, right, span),
            Checked::Primitive(primitive, operands) => self.primitive(node, primitive, operands),
            Checked::Call {
                receiver: written @ Node { kind: Checked::Crossing(erased), .. },
                arguments,
                ..
            } if self.has_twins => self.call_across_boundary(erased, arguments, node, written.span),
            Checked::Call { receiver, method, signature, arguments } => {
                let (callee, call) = self.call(receiver, method, signature, arguments, span);
                let result = self.take(call, node, Origin::Result);
                self.builder.mark_callee(callee, result)
            }
            Checked::Exact { receiver, method, signature, arguments } => {
                let call = self.exact_call(receiver, method, signature, arguments, span);
                self.take(call, node, Origin::Result)
            }
            Checked::Field(_)
            | Checked::RawField(_)
            | Checked::Load(_)
            | Checked::SetField { .. }
            | Checked::Store { .. } => self.access(node),
            Checked::Part(tuple, index) => {
                let part = self.part(tuple, index, span);
                self.take(part, node, Origin::Part)
            }
            Checked::Arrive(value) => {
                let value = self.expression(value);
                self.read(value, node.ty, Origin::Parameter)
            }
            Checked::Narrow(value) => {
                let conversion =
                    Conversion { source: value.ty, target: node.ty, destination: Destination::Local, span };
                let value = self.expression(value);
                self.builder.structural(value, conversion)
            }
            Checked::Try { body, caught, handler } => {
                let ([body, handler], ty) = self.arms(node, [body, handler]);
                Expression { kind: Kind::Try { body, caught, handler }, ty, span }
            }
            Checked::Late(late) => self.expression(&self.program.late[late]),
            _ => self.plain(node),
        }
    }

    /// Reads what `node` takes from a holder.
    fn take(&mut self, value: Expression, node: &Node, origin: Origin) -> Expression {
        let value = self.builder.mark_read(value, node.ty, node);
        self.read(value, node.ty, origin)
    }

    /// An expression whose form is the same under every semantics.
    fn plain(&mut self, node: &Node) -> Expression {
        let mut ty = self.builder.made(node.ty);
        let kind = match node.kind {
            Checked::Literal(literal) => Kind::Constant(constant(literal)),
            Checked::Variable(variable) => {
                ty = self.builder.variables[variable].ty;
                Kind::Variable(variable)
            }
            Checked::SetVariable(variable, value) => {
                ty = self.builder.variables[variable].ty;
                Kind::SetVariable(variable, self.operand(value))
            }
            Checked::Let(variable, value) => {
                let ty = self.builder.variables[variable].ty;
                Kind::Let(variable, Box::new(builder::held_as(self.expression(value), ty)))
            }
            Checked::Global(global) => {
                ty = self.builder.local(node.ty);
                Kind::Global(global)
            }
            Checked::SetGlobal(global, value) => {
                ty = self.builder.local(node.ty);
                Kind::SetGlobal(global, Box::new(builder::held_as(self.expression(value), ty)))
            }
            Checked::Is(value, tested) => Kind::Is(self.operand(value), self.builder.made(tested)),
            Checked::Tuple(parts) => {
                let types = self.program.types.tuple(node.ty).unwrap_or_default();
                let part = |(part, &ty)| builder::held_as(self.expression(part), self.builder.stored(ty));
                Kind::Sequence(parts.iter().zip(types).map(part).collect())
            }
            Checked::This => Kind::This,
            Checked::Function(function) => Kind::Function(function),
            Checked::Lambda(function) => Kind::Lambda(Box::new(self.callable(function))),
            Checked::Fail(message) => Kind::Fail(self.operand(message)),
            Checked::CallHost(host, arguments) => Kind::CallHost(host, self.expressions(arguments)),
            Checked::New(class, fields) => {
                ty = self.builder.made(self.program.classes[class].ty);
                Kind::New(class, self.expressions(fields))
            }
            Checked::Array(items) => {
                let element = self.builder.types.element(ty).unwrap_or(TypeId::ANY);
                Kind::Sequence(
                    items.iter().map(|item| builder::held_as(self.expression(item), element)).collect(),
                )
            }
            Checked::Filled { length, item } => {
                Kind::Filled { length: self.count(length), item: self.operand(item) }
            }
            Checked::While(condition, body) => {
                Kind::While { condition: self.condition(condition), body: Box::new(self.statement(body)) }
            }
            Checked::For { variable, low, high, body } => {
                let low = self.count(low);
                let high = self.count(high);
                Kind::For { variable, low, high, body: Box::new(self.statement(body)) }
            }
            Checked::Return(value) => Kind::Return(self.operand(value)),
            Checked::Break => Kind::Break,
            Checked::Continue => Kind::Continue,
            _ => unreachable!("`expression` translates the others"),
        };
        Expression { kind, ty, span: node.span }
    }

    /// An expression whose value is dropped, so that its branches need no common type.
    fn statement(&mut self, node: &Node) -> Expression {
        let span = node.span;
        let mut dropped = |node| match self.statement(node) {
            done if matches!(done.ty, TypeId::UNIT | TypeId::NEVER) => done,
            done => block(vec![done], unit(span), span),
        };
        match node.kind {
            _ if node.ty == Ty::NEVER => self.expression(node),
            Checked::Block(statements, result) => {
                let result = dropped(result);
                block(statements.iter().map(|statement| self.statement(statement)).collect(), result, span)
            }
            Checked::If(condition, then, otherwise) => {
                let then = Box::new(dropped(then));
                let otherwise = Box::new(dropped(otherwise));
                let kind = Kind::If { condition: self.condition(condition), then, otherwise };
                Expression { kind, ty: TypeId::UNIT, span }
            }
            Checked::Try { body, caught, handler } => {
                let kind =
                    Kind::Try { body: Box::new(dropped(body)), caught, handler: Box::new(dropped(handler)) };
                Expression { kind, ty: TypeId::UNIT, span }
            }
            Checked::Late(late) => self.statement(&self.program.late[late]),
            _ => self.expression(node),
        }
    }

    /// With no `blamed` place, that is the place of the value's last cast, or else the value's own.
    fn conversion(
        &mut self,
        node: &Node,
        target: Ty,
        destination: Destination,
        blamed: Option<Span>,
    ) -> Expression {
        let source = node.ty;
        let mut value = self.expression(node);
        if destination == Destination::Local && source != target {
            value = self.builder.mark_converted_read(value, target, node);
        }
        // Where an adapter stands in for a method, subtyping is not transitive, so each step needs its own place.
        if self.has_adapters
            && !matches!(value.ty, TypeId::ANY | TypeId::NEVER)
            && value.ty != self.builder.made(source)
        {
            let span = value.span;
            value = Expression { ty: self.builder.made(source), ..block(vec![], value, span) };
        }
        let conversion = Conversion { source, target, destination, span: blamed.unwrap_or(value.span) };
        let converted = self.convert(value, conversion);
        let converted = self.builder.mark_conversion(converted, conversion);
        let ty = self.builder.local(target);
        if destination == Destination::Ascription && converted.ty != ty {
            let span = converted.span;
            return Expression { ty, ..block(vec![], converted, span) };
        }
        converted
    }

    fn branches(&mut self, node: &Node, condition: &Node, [then, otherwise]: [&Node; 2]) -> Expression {
        let condition = self.condition(condition);
        let ([then, otherwise], ty) = self.arms(node, [then, otherwise]);
        Expression { kind: Kind::If { condition, then, otherwise }, ty, span: node.span }
    }

    /// The two ways in which `node` gets its value, and the type of both.
    fn arms(&mut self, node: &Node, arms: [&Node; 2]) -> ([Operand; 2], TypeId) {
        let arms = arms.map(|arm| self.expression(arm));
        let ty = if arms.iter().any(|arm| arm.ty == TypeId::ANY) {
            TypeId::ANY
        } else {
            self.builder.made(node.ty)
        };
        (arms.map(|arm| Box::new(builder::held_as(arm, ty))), ty)
    }

    fn logic(&mut self, logic: Logic, left: &Node, right: &Node, span: Span) -> Expression {
        let condition = self.condition(left);
        // The right operand is not in tail position, and the check keeps a call there from seeming so.
        let rest = match right.kind {
            Checked::Call { .. }
            | Checked::Exact { .. }
            | Checked::Convert(..)
            | Checked::Block(..)
            | Checked::If(..)
            | Checked::Try { .. } => {
                checked_by(Primitive::Condition, self.expression(right), TypeId::BOOL, right.span)
            }
            _ => self.condition(right),
        };
        let decided = Kind::Constant(Constant::Bool(logic == Logic::Or));
        let decided = Box::new(Expression { kind: decided, ty: TypeId::BOOL, span });
        let (then, otherwise) = if logic == Logic::And { (rest, decided) } else { (decided, rest) };
        Expression { kind: Kind::If { condition, then, otherwise }, ty: TypeId::BOOL, span }
    }

    fn condition(&mut self, node: &Node) -> Operand {
        self.of_kind(node, Primitive::Condition, TypeId::BOOL)
    }

    fn count(&mut self, node: &Node) -> Operand {
        self.of_kind(node, Primitive::Count, TypeId::INT)
    }

    fn of_kind(&mut self, node: &Node, check: Primitive, ty: TypeId) -> Operand {
        let value = self.expression(node);
        if value.ty == ty { Box::new(value) } else { checked_by(check, value, ty, node.span) }
    }

    fn primitive(&mut self, node: &Node, primitive: Primitive, operands: &[Node]) -> Expression {
        let operands = self.expressions(operands);
        let types: Vec<TypeId> = operands.iter().map(|operand| operand.ty).collect();
        let ty = match primitive {
            Primitive::Args => self.builder.made(node.ty),
            _ => primitive.result(&mut self.builder.types, &types).unwrap_or(TypeId::ANY),
        };
        Expression { kind: Kind::Primitive(primitive, operands), ty, span: node.span }
    }

    /// If the call is direct, this also gives the callee, which it has no use for.
    fn call(
        &mut self,
        receiver: &Node,
        method: Option<&str>,
        signature: Option<Ty>,
        arguments: &[Node],
        span: Span,
    ) -> (Option<Expression>, Expression) {
        let receiver = self.expression(receiver);
        let arguments = self.expressions(arguments);
        let is_static = signature.is_some() && self.builder.trust != Trust::Nothing;
        let signature = match signature {
            Some(signature) => self.builder.made(signature),
            None => self.builder.types.function(arguments.iter().map(|_| TypeId::ANY), TypeId::ANY),
        };
        let ty = self.builder.types.signature(signature).map_or(TypeId::ANY, |signature| signature.result);
        if let (None, Some(function)) = (method, self.known_function(&receiver, signature)) {
            return (Some(receiver), Expression { kind: Kind::Call(function, arguments), ty, span });
        }
        let name = method.map_or(Name::CALL, |method| self.builder.types.name(method));
        let (receiver, access) = self.receiver(receiver, is_static, self.mode, span);
        (None, Expression { kind: Kind::Send { receiver, name, signature, arguments, access }, ty, span })
    }

    /// A semantics with twins tests a function's own type, which an erased one could never pass. So this converts the
    /// arguments and the result instead, and the result blames the function's `name`, as the whole would have.
    fn call_across_boundary(
        &mut self,
        erased: &Node,
        arguments: &[Node],
        call: &Node,
        name: Span,
    ) -> Expression {
        let (parameters, result) = self.program.types.arrow(erased.ty);
        let argument =
            |(&argument, &ty): (&Node<'_>, &Ty)| match argument.ty == ty || argument.ty == Ty::NEVER {
                true => self.expression(&argument),
                false => self.conversion(&argument, ty, Destination::Stored, Some(argument.span)),
            };
        let arguments = arguments.iter().zip(parameters).map(argument).collect();
        let Checked::Function(function) = erased.kind else {
            unreachable!("only a declared function crosses")
        };
        let value = Expression {
            kind: Kind::Call(function, arguments),
            ty: self.builder.stored(result),
            span: call.span,
        };
        let value = self.read(value, result, Origin::Result);
        self.convert(
            value,
            Conversion { source: result, target: call.ty, destination: Destination::Local, span: name },
        )
    }

    fn exact_call(
        &mut self,
        receiver: &Node,
        method: &str,
        signature: Ty,
        arguments: &[Node],
        span: Span,
    ) -> Expression {
        let ty = self.builder.stored(self.program.types.arrow(signature).1);
        let kind = Kind::Send {
            receiver: self.operand(receiver),
            name: self.builder.types.name(method),
            signature: self.builder.made(signature),
            arguments: self.expressions(arguments),
            access: Access::Static,
        };
        Expression { kind, ty, span }
    }

    fn part(&mut self, tuple: &Node, index: u32, span: Span) -> Expression {
        let tuple = self.expression(tuple);
        let (tuple, ty) = match &self.builder.types[tuple.ty] {
            Type::Tuple(parts) => (tuple, parts[index as usize]),
            _ => (to_any(tuple), TypeId::ANY),
        };
        Expression { kind: Kind::Part { tuple: Box::new(tuple), index }, ty, span }
    }

    /// The top-level function that `callee` plainly is, if its type is exactly `signature`.
    fn known_function(&self, callee: &Expression, signature: TypeId) -> Option<FunctionId> {
        let callee = unmarked(callee);
        match &callee.kind {
            Kind::Function(function) if callee.ty == signature => Some(*function),
            Kind::Cast { value, label: None, .. } => self.known_function(value, signature),
            _ => None,
        }
    }

    fn receiver(
        &mut self,
        receiver: Expression,
        is_static: bool,
        mode: Mode,
        span: Span,
    ) -> (Operand, Access) {
        match is_static {
            true => (Box::new(receiver), Access::Static),
            false => (Box::new(to_any(receiver)), Access::Dynamic(mode, self.builder.label(span, None))),
        }
    }

    /// A use of a field or an element.
    fn access(&mut self, node: &Node) -> Expression {
        let span = node.span;
        let (kind, used) = match node.kind {
            Checked::Field(field) => (Kind::Field(field), true),
            Checked::RawField(field) => (Kind::Field(field), false),
            Checked::SetField { field, value, used } => (Kind::SetField(field, self.operand(value)), used),
            Checked::Load(element) => {
                let (array, index, access) = self.element(element, self.mode, span);
                (Kind::Load { array, index, access }, true)
            }
            Checked::Store { element, value, used } => {
                let (array, index, access) = self.element(element, self.store_mode, span);
                (Kind::Store { array, index, item: self.operand(value), access }, used)
            }
            _ => unreachable!("`expression` translates the others"),
        };
        let value = Expression { kind, ty: self.builder.stored(node.ty), span };
        let origin = if matches!(value.kind, Kind::Field(_) | Kind::SetField(..)) {
            Origin::Field
        } else {
            Origin::Element
        };
        if used { self.take(value, node, origin) } else { value }
    }

    fn element(
        &mut self,
        Element { array, index }: Element,
        mode: Mode,
        span: Span,
    ) -> (Operand, Operand, Access) {
        let is_static = !array.ty.is_unknown() && self.builder.trust != Trust::Nothing;
        let array = self.expression(array);
        let (array, access) = self.receiver(array, is_static, mode, span);
        (array, self.count(index), access)
    }
}

fn checked_by(check: Primitive, value: Expression, ty: TypeId, span: Span) -> Operand {
    Box::new(Expression { kind: Kind::Primitive(check, vec![value]), ty, span })
}

fn constant(literal: Literal) -> Constant {
    match literal {
        Literal::Int(value) => Constant::Int(value),
        Literal::Float(value) => Constant::Float(value),
        Literal::Bool(value) => Constant::Bool(value),
        Literal::Unit => Constant::Unit,
        Literal::Null => Constant::Null,
        Literal::String(bytes) => Constant::String(bytes.into()),
    }
}
