//! The rules of reduction. None relies on the term's being well typed.

use super::syntax::{Address, Form, Method, Term, Type};
use super::{Machine, Object, Rule, Step, blamed};
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic};

type Contracted = Result<Term, Box<Diagnostic>>;

impl Machine {
    /// Reduces the leftmost term whose operands are all addresses.
    pub fn step(&mut self) -> Step {
        let mut term = std::mem::replace(&mut self.term, Form::This.of([]));
        let step = self.step_inside(&mut term, 0);
        self.term = term;
        step
    }

    fn step_inside(&mut self, term: &mut Term, depth: usize) -> Step {
        if depth > limits::NESTING {
            return Step::TooDeep;
        }
        if let Some(operand) = term.strict_operands().iter_mut().find(|operand| operand.address().is_none()) {
            return self.step_inside(operand, depth + 1);
        }
        let values: Vec<Address> = term.strict_operands().iter().filter_map(Term::address).collect();
        let Some((rule, contracted)) = self.contract(term, &values) else { return Step::Done };
        match contracted {
            Ok(contracted) => *term = contracted,
            Err(diagnostic) => return Step::Stuck(rule, diagnostic),
        }
        Step::Reduced(rule)
    }

    fn contract(&mut self, term: &mut Term, values: &[Address]) -> Option<(Rule, Contracted)> {
        Some(match &term.form {
            Form::Address(_) => return None,
            Form::Variable(_) | Form::This => (Rule::Let, Err(impossible("a variable is free"))),
            Form::New(class) => {
                self.heap.push(Object { class: *class, fields: values.to_vec() });
                (Rule::New, Ok(Term::at(self.heap.len() - 1)))
            }
            Form::Read(field, _) => (Rule::Read, self.field(values[0], *field).map(|slot| Term::at(*slot))),
            Form::Write(field, _) => {
                let written = self.field(values[0], *field).map(|slot| *slot = values[1]);
                (Rule::Write, written.map(|()| Term::at(values[1])))
            }
            Form::StaticCall(name, signature) => {
                let method =
                    self.overloads(values[0], name).find(|method| self.fits(method.signature, *signature));
                let call = method.and_then(|method| enter(method, values));
                (Rule::StaticCall, call.ok_or_else(|| impossible("a static call finds no method")))
            }
            Form::DynamicCall { method: name, guard, span } => {
                let arity = values.len() - 1;
                let named = || {
                    self.overloads(values[0], name).filter(|method| method.parameter.iter().len() == arity)
                };
                let untyped = named().find(|method| method.signature.is_untyped());
                let call = match guard {
                    Some(blame) if named().next().is_some() && (self.mixed || untyped.is_none()) => {
                        let receiver =
                            Form::BehavioralCast(Type::Any, blame.clone()).of([Term::at(values[0])]);
                        let plain = Form::DynamicCall { method: name.clone(), guard: None, span: *span };
                        Some(plain.of([receiver].into_iter().chain(values.get(1).copied().map(Term::at))))
                    }
                    _ => untyped.and_then(|method| enter(method, values)),
                };
                let missing = || {
                    let class = &self.classes[self.heap[values[0]].class].name;
                    let parameter = "any".repeat(arity);
                    Diagnostic::new(Code::Method, format!("{class} has no method {name}({parameter}): any"))
                        .at(*span)
                };
                (Rule::DynamicCall, call.ok_or_else(missing))
            }
            Form::StructuralCast(target, blame) => {
                let own = Type::Class(self.heap[values[0]].class);
                let passes = *target == Type::Any || self.is_subtype(own, *target);
                let failure = || {
                    blamed(
                        blame,
                        format!("{} is not a subtype of {}", self.show_type(own), self.show_type(*target)),
                    )
                };
                (Rule::StructuralCast, passes.then(|| Term::at(values[0])).ok_or_else(failure))
            }
            Form::BehavioralCast(target, blame) => {
                let wrapper = self.wrapper_class(self.heap[values[0]].class, *target, blame).map(|class| {
                    self.heap.push(Object { class, fields: values.to_vec() });
                    Term::at(self.heap.len() - 1)
                });
                (Rule::BehavioralCast, wrapper)
            }
            Form::Sequence => {
                let mut rest = term.operands.split_off(1);
                (Rule::Sequence, Ok(if rest.len() == 1 { rest.remove(0) } else { Form::Sequence.of(rest) }))
            }
            Form::Let(variable, _) => {
                let mut body = term.operands.remove(1);
                body.substitute(Some(variable), values[0]);
                (Rule::Let, Ok(body))
            }
        })
    }

    fn field(&mut self, object: Address, field: usize) -> Result<&mut Address, Box<Diagnostic>> {
        self.heap[object].fields.get_mut(field).ok_or_else(|| impossible("an object lacks a field"))
    }

    fn overloads(&self, object: Address, name: &str) -> impl Iterator<Item = &Method> {
        self.classes[self.heap[object].class].methods.iter().filter(move |method| *method.name == *name)
    }
}

/// The method's body, with the receiver for `this` and the argument for its parameter.
fn enter(method: &Method, values: &[Address]) -> Option<Term> {
    let mut body = method.body.clone()?;
    body.substitute(None, values[0]);
    if let Some(parameter) = &method.parameter {
        body.substitute(Some(parameter), *values.get(1)?);
    }
    Some(body)
}

fn impossible(what: &str) -> Box<Diagnostic> {
    Diagnostic::new(Code::Internal, format!("{what}, which the type rules exclude"))
}
