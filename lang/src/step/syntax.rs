//! The terms, types and classes of the calculus.

use kafkavm_bytecode::{Blame, Span};
use std::rc::Rc;

pub type Address = usize;
pub type ClassIndex = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Class(ClassIndex),
}

/// The calculus's methods have one parameter. Leaving it out changes nothing in the rules.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signature {
    pub parameter: Option<Type>,
    pub result: Type,
}

impl Signature {
    pub fn untyped(self) -> Signature {
        Signature { parameter: self.parameter.map(|_| Type::Any), result: Type::Any }
    }

    pub fn is_untyped(self) -> bool {
        self == self.untyped()
    }
}

#[derive(Clone, Debug)]
pub struct Class {
    pub name: String,
    pub fields: Vec<(String, Type)>,
    pub methods: Vec<Method>,
    pub wraps: Option<Wraps>,
}

/// What a wrapper class was generated for.
#[derive(Clone, Copy, Debug)]
pub struct Wraps {
    pub bare: ClassIndex,
    pub target: Type,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: Rc<str>,
    pub signature: Signature,
    pub parameter: Option<Variable>,
    /// An interface's methods have none.
    pub body: Option<Term>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub id: usize,
    pub name: Rc<str>,
}

/// What a term does with its operands, which are listed here in the order of their evaluation.
#[derive(Clone, Debug)]
pub enum Form {
    Variable(Variable),
    This,
    Address(Address),
    /// `new C(e..)`
    New(ClassIndex),
    /// `e.f`
    Read(usize, Rc<str>),
    /// `e.f = e`
    Write(usize, Rc<str>),
    /// `e.m : T -> U (e)`
    StaticCall(Rc<str>, Signature),
    /// `e@m(e)`. With a guard, the receiver is first cast behaviorally to `any`.
    DynamicCall {
        method: Rc<str>,
        guard: Option<Blame>,
        span: Span,
    },
    /// `<T> e`
    StructuralCast(Type, Blame),
    /// `<|T|> e`
    BehavioralCast(Type, Blame),
    /// `e; ..; e`, of two or more.
    Sequence,
    /// `let x: T = e; e`
    Let(Variable, Type),
}

#[derive(Clone, Debug)]
pub struct Term {
    pub form: Form,
    pub operands: Vec<Term>,
}

impl Form {
    pub fn of(self, operands: impl IntoIterator<Item = Term>) -> Term {
        Term { form: self, operands: operands.into_iter().collect() }
    }
}

impl Term {
    pub fn at(address: Address) -> Term {
        Form::Address(address).of([])
    }

    pub fn address(&self) -> Option<Address> {
        if let Form::Address(address) = self.form { Some(address) } else { None }
    }

    /// The operands that are reduced before the term itself.
    pub fn strict_operands(&mut self) -> &mut [Term] {
        match self.form {
            Form::Sequence | Form::Let(..) => &mut self.operands[..1],
            _ => &mut self.operands,
        }
    }

    /// Puts an address for a variable, or with none for `this`. No two binders share a variable.
    pub fn substitute(&mut self, variable: Option<&Variable>, address: Address) {
        match &self.form {
            Form::This if variable.is_none() => *self = Term::at(address),
            Form::Variable(found) if variable == Some(found) => *self = Term::at(address),
            _ => self.operands.iter_mut().for_each(|operand| operand.substitute(variable, address)),
        }
    }
}
