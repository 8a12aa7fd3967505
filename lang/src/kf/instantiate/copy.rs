//! Copies checked code into one instance, with its type parameters replaced and its deferred forms written out.

use super::{Callee, Writer, protocols};
use crate::core::{ClassId, VariableId};
use crate::kf::Result;
use crate::kf::checked::{
    Child, Children, Deferred, Destination, Element, Function, Kind, MethodCall, Node, Variable,
};
use crate::kf::types::{Substitution, Ty};

/// Where a copy is going.
#[derive(Default)]
pub struct Instance {
    pub bindings: Substitution,
    /// The class that gets the method, which may only have inherited it.
    pub this: Option<ClassId>,
    /// Whether the code may be copied more than once, and so counts against the limit.
    pub is_extra: bool,
}

impl<'a> Writer<'a, '_> {
    fn ground(&mut self, ty: Ty, instance: &mut Instance) -> Ty {
        let ty = if self.types.is_open(ty) { self.types.substitute(ty, &mut instance.bindings) } else { ty };
        self.reach(ty)
    }

    pub(super) fn copy_function(&mut self, function: &Function<'a>, instance: &mut Instance) -> Function<'a> {
        let arena = self.arena;
        Function {
            ty: self.ground(function.ty, instance),
            parameters: arena.alloc_slice_fill_iter(
                function.parameters.iter().map(|&parameter| self.rename(parameter, instance)),
            ),
            results: arena
                .alloc_slice_fill_iter(function.results.iter().map(|&result| self.ground(result, instance))),
            body: self.copy(&function.body, instance),
            ..*function
        }
    }

    fn rename(&mut self, variable: VariableId, instance: &mut Instance) -> VariableId {
        let open = self.open_variables[variable];
        let ty = self.ground(open.ty, instance);
        let renamed = self.variables.push(Variable { ty, ..open });
        self.renamed[usize::from(variable)] = renamed;
        renamed
    }

    fn child(&mut self, node: &Node<'a>, instance: &mut Instance) -> Child<'a> {
        self.arena.alloc(self.copy(node, instance))
    }

    fn children(&mut self, nodes: &[Node<'a>], instance: &mut Instance) -> Children<'a> {
        let arena = self.arena;
        arena.alloc_slice_fill_iter(nodes.iter().map(|node| self.copy(node, instance)))
    }

    /// As [`Writer::copy`], where the value's type does not matter. `this` then keeps that of its real class.
    fn as_it_is(&mut self, node: &Node<'a>, instance: &mut Instance) -> Node<'a> {
        match (node.kind, instance.this) {
            (Kind::This, Some(class)) => Node { ty: self.classes[class].ty, ..*node },
            _ => self.copy(node, instance),
        }
    }

    fn element(&mut self, Element { array, index }: Element<'a>, instance: &mut Instance) -> Element<'a> {
        Element { array: self.child(array, instance), index: self.child(index, instance) }
    }

    pub(super) fn copy(&mut self, node: &Node<'a>, instance: &mut Instance) -> Node<'a> {
        use Kind::*;
        self.growth += usize::from(instance.is_extra);
        let arena = self.arena;
        let ty = self.ground(node.ty, instance);
        let kind = match node.kind {
            Literal(_) | Field(_) | RawField(_) | Global(_) | Break | Continue => node.kind,
            Deferred(&deferred) => return self.write_out(deferred, Node { ty, ..*node }, instance),
            This => {
                let this = self.as_it_is(node, instance);
                return if this.ty == ty {
                    this
                } else {
                    self.at(node.span).convert(this, ty, Destination::Local)
                };
            }
            Variable(variable) => Variable(self.renamed[usize::from(variable)]),
            Lambda(function) => Lambda(arena.alloc(self.copy_function(function, instance))),
            Load(element) => Load(self.element(element, instance)),
            Part(tuple, index) => Part(self.child(tuple, instance), index),
            Arrive(value) => Arrive(self.child(value, instance)),
            Let(variable, value) => {
                let value = self.child(value, instance);
                Let(self.rename(variable, instance), value)
            }
            SetVariable(variable, value) => {
                SetVariable(self.renamed[usize::from(variable)], self.child(value, instance))
            }
            SetGlobal(global, value) => SetGlobal(global, self.child(value, instance)),
            SetField { field, value, used } => SetField { field, value: self.child(value, instance), used },
            Store { element, value, used } => {
                Store { element: self.element(element, instance), value: self.child(value, instance), used }
            }
            Convert(value, destination) => Convert(arena.alloc(self.as_it_is(value, instance)), destination),
            Crossing(function) => Crossing(self.child(function, instance)),
            Join(value) => Join(self.child(value, instance)),
            Is(value, tested) => {
                Is(arena.alloc(self.as_it_is(value, instance)), self.ground(tested, instance))
            }
            Primitive(primitive, operands) => Primitive(
                primitive,
                arena.alloc_slice_fill_iter(operands.iter().map(|operand| self.as_it_is(operand, instance))),
            ),
            Logic(logic, left, right) => {
                Logic(logic, self.child(left, instance), self.child(right, instance))
            }
            Fail(value) => Fail(arena.alloc(self.as_it_is(value, instance))),
            Call { receiver, method, signature, arguments } => Call {
                receiver: self.child(receiver, instance),
                method,
                signature: signature.map(|signature| self.ground(signature, instance)),
                arguments: self.children(arguments, instance),
            },
            CallHost(host, arguments) => CallHost(host, self.children(arguments, instance)),
            Array(items) => Array(self.children(items, instance)),
            Tuple(parts) => Tuple(self.children(parts, instance)),
            Filled { length, item } => {
                Filled { length: self.child(length, instance), item: self.child(item, instance) }
            }
            Block(statements, result) => {
                Block(self.children(statements, instance), self.child(result, instance))
            }
            If(condition, then, otherwise) => If(
                self.child(condition, instance),
                self.child(then, instance),
                self.child(otherwise, instance),
            ),
            Try { body, caught, handler } => Try {
                body: self.child(body, instance),
                caught: self.rename(caught, instance),
                handler: self.child(handler, instance),
            },
            While(condition, body) => While(self.child(condition, instance), self.child(body, instance)),
            For { variable, low, high, body } => For {
                low: self.child(low, instance),
                high: self.child(high, instance),
                variable: self.rename(variable, instance),
                body: self.child(body, instance),
            },
            Return(value) => Return(self.child(value, instance)),
            Function(_) | New(..) | Narrow(_) | Exact { .. } | Late(_) => {
                unreachable!("only copies have these")
            }
        };
        Node { kind, ty, span: node.span }
    }

    fn method_call(&mut self, call: MethodCall<'a>, instance: &mut Instance) -> MethodCall<'a> {
        MethodCall {
            method: call.method,
            type_arguments: self.types.substitute_all(call.type_arguments, &mut instance.bindings),
            signature: self.ground(call.signature, instance),
            arguments: self.children(call.arguments, instance),
        }
    }

    /// `node` has the place and the type of the copy.
    #[inline(never)]
    fn write_out(&mut self, deferred: Deferred<'a>, node: Node<'a>, instance: &mut Instance) -> Node<'a> {
        use Deferred::*;
        let nodes = self.at(node.span);
        let waiting = match deferred {
            Function(id, arguments) => {
                let arguments = self.types.substitute_all(arguments, &mut instance.bindings);
                return nodes.node(Kind::Function(self.function(Callee::Declared(id, arguments))), node.ty);
            }
            Host(host) => return nodes.node(Kind::Function(self.function(Callee::Host(host))), node.ty),
            New(arguments) => {
                let arguments = self.children(arguments, instance);
                return self.new_object(node, arguments);
            }
            Case(index, parts) => {
                let parts = self.children(parts, instance);
                return nodes.node(Kind::New(self.case_class(node.ty, index), parts), node.ty);
            }
            OnThis { owner, call } => {
                let owner = owner.map(|owner| self.types.substitute(owner, &mut instance.bindings));
                let call = self.method_call(call, instance);
                return self.call_on_this(instance.this.expect("it is in a method"), owner, call, nodes);
            }
            GenericCall { receiver, plain, call } => {
                let receiver = self.copy(receiver, instance);
                let plain = self.ground(plain, instance);
                let call = self.method_call(call, instance);
                return self.generic_call(receiver, plain, call, nodes);
            }
            IsCase(value, case) => IsCase(self.child(value, instance), case),
            CasePart(value, case, part) => CasePart(self.child(value, instance), case, part),
            Offers(value, protocol) => Offers(self.child(value, instance), protocol),
            Load(element) => Load(self.element(element, instance)),
            Store(element, value) => Store(self.element(element, instance), self.child(value, instance)),
            Length(value) => Length(self.child(value, instance)),
        };
        self.later(nodes.deferred(waiting, node.ty))
    }

    /// Writes out what [`Writer::later`] put off.
    pub(super) fn finish(&mut self, node: Node<'a>) -> Result<Node<'a>> {
        use Deferred::*;
        let nodes = self.at(node.span);
        let Kind::Deferred(&deferred) = node.kind else { return Ok(node) };
        Ok(match deferred {
            IsCase(&value, case) => protocols::test(nodes, value, self.case_type(case)),
            CasePart(&value, case, part) => self.case_part(value, case, part, node)?,
            Offers(&value, protocol) => protocols::test(nodes, value, self.protocol(protocol)),
            Load(element) => self.dynamic_load(element, nodes),
            Store(element, &value) => self.dynamic_store(element, value, nodes),
            Length(&value) => self.dynamic_length(value, nodes),
            Function(..) | Host(_) | New(_) | Case(..) | OnThis { .. } | GenericCall { .. } => {
                unreachable!("these do not wait")
            }
        })
    }
}
