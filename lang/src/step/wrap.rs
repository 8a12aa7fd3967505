//! W and W⋆: the classes that behavioral casts generate.

use super::syntax::{Class, ClassIndex, Form, Method, Signature, Type, Variable, Wraps};
use super::{Machine, blamed};
use kafkavm_bytecode::{Blame, Diagnostic};

impl Machine {
    /// Adds a fresh class that holds a `source` and is a `target`.
    pub(super) fn wrapper_class(
        &mut self,
        source: ClassIndex,
        target: Type,
        blame: &Blame,
    ) -> Result<ClassIndex, Box<Diagnostic>> {
        let inner = &self.classes[source];
        let outer = if let Type::Class(class) = target { Some(&self.classes[class]) } else { None };
        for class in [inner].into_iter().chain(outer) {
            if let Some(pair) = class.methods.windows(2).find(|pair| pair[0].name == pair[1].name) {
                let message =
                    format!("a behavioral cast cannot wrap {}, which overloads {}", class.name, pair[0].name);
                return Err(blamed(blame, message));
            }
        }
        for wanted in outer.iter().flat_map(|outer| &outer.methods) {
            let same_shape = |method: &Method| method.signature.untyped() == wanted.signature.untyped();
            if !inner.methods.iter().any(|method| method.name == wanted.name && same_shape(method)) {
                let name = &inner.name;
                let target = self.show_type(target);
                return Err(blamed(blame, format!("{name} lacks the method {} of {target}", wanted.name)));
            }
        }
        let methods = inner.methods.iter().map(|method| {
            let guarded = match outer {
                Some(outer) => {
                    outer.methods.iter().find(|named| named.name == method.name).map(|named| named.signature)
                }
                None => Some(method.signature.untyped()),
            };
            forward(method, guarded, blame)
        });
        let class = Class {
            name: self.fresh_name(source),
            fields: vec![("that".to_owned(), Type::Class(source))],
            methods: methods.collect(),
            wraps: Some(Wraps { bare: inner.wraps.map_or(source, |wraps| wraps.bare), target }),
        };
        self.classes.push(class);
        Ok(self.classes.len() - 1)
    }

    fn fresh_name(&self, source: ClassIndex) -> String {
        let written = self.classes.partition_point(|class| class.wraps.is_none());
        let mut name = format!("{}_{}", self.bare_name(source), self.classes.len() - written + 1);
        while self.classes[..written].iter().any(|class| class.name == name) {
            name.push('_');
        }
        name
    }
}

/// A method that calls the wrapped object's: through casts if it has an `outer` signature, else directly.
fn forward(method: &Method, outer: Option<Signature>, blame: &Blame) -> Method {
    let inner = method.signature;
    let variable = Variable { id: 0, name: "x".into() };
    let argument = inner.parameter.map(|ty| {
        let argument = Form::Variable(variable.clone()).of([]);
        let flipped = Blame { side: blame.side.flipped(), ..blame.clone() };
        if outer.is_some() { Form::BehavioralCast(ty, flipped).of([argument]) } else { argument }
    });
    let that = Form::Read(0, "that".into()).of([Form::This.of([])]);
    let call = Form::StaticCall(method.name.clone(), inner).of([that].into_iter().chain(argument));
    let body = match outer {
        Some(outer) => Form::BehavioralCast(outer.result, blame.clone()).of([call]),
        None => call,
    };
    let parameter = inner.parameter.map(|_| variable);
    Method { name: method.name.clone(), signature: outer.unwrap_or(inner), parameter, body: Some(body) }
}
