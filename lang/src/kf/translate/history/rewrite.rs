//! Goes through the translated program, and writes out its marks.

use super::checks::{Check, Holder};
use super::graph::Graph;
use super::nodes::{built_in, change, operands_mut};
use super::survey::Survey;
use super::{MARK, Mark, marked};
use crate::core::{Class, ClassId, Expression, Function, FunctionId, Kind, Variable, VariableId};
use crate::kf::translate::Builder;
use crate::kf::translate::builder::{block, held_as, to_any, unit};
use kafkavm_bytecode::{Primitive, Span, TypeId};

pub struct Rewriter<'r, 'p> {
    pub builder: &'r mut Builder<'p>,
    pub graph: Graph,
    pub survey: Survey,
    pub marks: &'r [Mark],
    pub class: Option<ClassId>,
    pub frame: Frame,
}

/// What is known of the innermost function.
#[derive(Default)]
pub struct Frame {
    /// What holds its arguments. A closure has nothing here until something asks.
    pub callee: Option<Holder>,
    pub is_closure: bool,
    /// Empty unless it is a method.
    pub method: String,
    pub parameters: Vec<VariableId>,
    /// A call there is no tail call.
    pub is_in_try: bool,
}

impl<'r> Rewriter<'r, '_> {
    pub fn program(&mut self, classes: &mut [Class], functions: &mut [Function], main: &mut Expression) {
        for (id, class) in (0..).map(ClassId).zip(classes) {
            self.class = Some(id);
            for method in class.methods.iter_mut().chain(&mut class.adapters) {
                let frame = Frame {
                    callee: Some(Holder::This(class.ty)),
                    method: method.name.clone(),
                    ..Frame::default()
                };
                self.function(method, frame);
            }
        }
        self.class = None;
        for (id, function) in (0..).map(FunctionId).zip(functions) {
            self.function(function, Frame { callee: self.function_as_holder(id), ..Frame::default() });
        }
        change(main, |main| if self.graph.is_empty() { without_marks(main) } else { self.expression(main) });
    }

    /// Gives the frame back.
    fn function(&mut self, function: &mut Function, frame: Frame) -> Frame {
        let outer =
            std::mem::replace(&mut self.frame, Frame { parameters: function.parameters.clone(), ..frame });
        change(&mut function.body, |body| {
            if self.graph.is_empty() { without_marks(body) } else { self.tail(body, &mut Vec::new()) }
        });
        std::mem::replace(&mut self.frame, outer)
    }

    pub fn mark(&self, expression: &Expression) -> Option<&'r Mark> {
        marked(expression).map(|(number, _)| &self.marks[number])
    }

    /// One that is not in tail position. It keeps its type.
    pub fn expression(&mut self, mut expression: Expression) -> Expression {
        let Expression { ty, span, .. } = expression;
        if let Some(mark) = self.mark(&expression) {
            return held_as(self.marked(mark, expression), ty);
        }
        match expression.kind {
            Kind::Cast { label: Some(_), .. } => {
                let (check, value) = Check::of(expression);
                return self.check(check, value);
            }
            Kind::Call(..) | Kind::Send { .. } => return self.call(expression, None, None),
            Kind::Try { .. } => return self.attempt(expression, None),
            Kind::Lambda(closure) => return self.closure(closure, ty, span),
            Kind::Return(ref mut value) if !self.frame.is_in_try => {
                change(value, |value| self.tail(value, &mut Vec::new()))
            }
            _ => self.operands(&mut expression),
        }
        expression
    }

    pub fn operands(&mut self, expression: &mut Expression) {
        for operand in operands_mut(expression) {
            change(operand, |operand| self.expression(operand));
        }
    }

    fn marked(&mut self, mark: &Mark, expression: Expression) -> Expression {
        let span = expression.span;
        let (before, value) = take_apart(expression);
        let mut statements = Vec::from_iter(before.map(|before| self.expression(before)));
        let conversion = match *mark {
            Mark::Read { checked, ref case } => return self.read(value, checked, case.as_ref(), None),
            Mark::Conversion(conversion) => self.graph.conversion(conversion),
            Mark::Callee => None,
        };
        let mut value = self.expression(value);
        if let Some(step) = conversion.filter(|_| value.ty != TypeId::NEVER) {
            let held = self.hold_briefly(value, &mut statements);
            statements.push(built_in(Primitive::HistoryConvert, [self.use_of(held, span)], &[step], span));
            value = self.use_of(held, span);
        }
        after(statements, value)
    }

    /// The core gives a closure no name for itself, so one that holds its arguments captures a variable for that.
    fn closure(&mut self, mut closure: Box<Function>, ty: TypeId, span: Span) -> Expression {
        let frame = self.function(&mut closure, Frame { is_closure: true, ..Frame::default() });
        let closure = Expression { kind: Kind::Lambda(closure), ty, span };
        let Some(Holder::Variable(itself)) = frame.callee else { return closure };
        let mut statements = vec![Expression {
            kind: Kind::Let(itself, Box::new(to_any(unit(span)))),
            ty: TypeId::UNIT,
            span,
        }];
        let held = self.hold(closure, &mut statements);
        let value = Box::new(to_any(self.use_of(held, span)));
        statements.push(Expression { kind: Kind::SetVariable(itself, value), ty: TypeId::ANY, span });
        after(statements, self.use_of(held, span))
    }

    pub fn variable(&mut self, name: &str, ty: TypeId) -> VariableId {
        self.builder.variables.push(Variable { name: name.to_owned(), ty })
    }

    /// Adds a `let` of the value to `statements`. `this` needs none, and only it can be the receiver of every method.
    pub fn hold(&mut self, value: Expression, statements: &mut Vec<Expression>) -> Holder {
        let Expression { ty, span, .. } = value;
        if let Kind::This = value.kind {
            return Holder::This(ty);
        }
        let variable = self.variable("held", ty);
        statements.push(Expression { kind: Kind::Let(variable, Box::new(value)), ty: TypeId::UNIT, span });
        Holder::Variable(variable)
    }

    /// As [`Rewriter::hold`], where nothing can assign a variable before the value's last use.
    pub fn hold_briefly(&mut self, value: Expression, statements: &mut Vec<Expression>) -> Holder {
        match value.kind {
            Kind::Variable(variable) => Holder::Variable(variable),
            _ => self.hold(value, statements),
        }
    }

    pub fn use_of(&self, holder: Holder, span: Span) -> Expression {
        let (kind, ty) = match holder {
            Holder::This(ty) => (Kind::This, ty),
            Holder::Variable(variable) => (Kind::Variable(variable), self.builder.variables[variable].ty),
            Holder::Function(function, ty) => (Kind::Function(function), ty),
        };
        Expression { kind, ty, span }
    }
}

/// What a mark evaluates first, if anything, and what it stands for.
pub fn take_apart(marked: Expression) -> (Option<Expression>, Expression) {
    let Kind::Primitive(MARK, mut operands) = marked.kind else { unreachable!("it is a mark") };
    let value = operands.pop().expect("a mark stands for something");
    (operands.into_iter().nth(1), value)
}

pub fn after(statements: Vec<Expression>, value: Expression) -> Expression {
    let span = value.span;
    if statements.is_empty() { value } else { block(statements, value, span) }
}

fn without_marks(mut expression: Expression) -> Expression {
    if marked(&expression).is_some() {
        let ty = expression.ty;
        return held_as(without_marks(take_apart(expression).1), ty);
    }
    if let Kind::Lambda(closure) = &mut expression.kind {
        change(&mut closure.body, without_marks);
    }
    operands_mut(&mut expression).into_iter().for_each(|operand| change(operand, without_marks));
    expression
}
