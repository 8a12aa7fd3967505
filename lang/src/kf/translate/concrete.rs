//! The concrete semantics: a conversion tests the value's own type, and nothing is ever wrapped.
//!
//! Untyped code reaches a typed method or function through its twin, which checks the arguments.

use super::builder::to_any;
use crate::core::{Expression, Function, Kind};
use crate::kf::checked;
use crate::kf::types::Ty;
use crate::semantics::{Builder, Conversion, Translation, Trust, Value};
use kafkavm_bytecode::{Access, CastKind, LabelId, Mode, TypeId};

pub struct Concrete;

impl Translation for Concrete {
    fn trust(&self) -> Trust {
        Trust::Everything
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        builder.structural_cast(value, conversion)
    }

    fn store_mode(&self) -> Mode {
        Mode::Checked
    }

    fn has_twins(&self) -> bool {
        true
    }
}

/// What a function's twin blames for each argument: the parameter. An untyped function has no twin.
pub fn twin_labels(builder: &mut Builder, function: &checked::Function) -> Option<Vec<LabelId>> {
    let ty = builder.made(function.ty);
    let is_typed = builder.types.untyped(ty) != ty;
    let label = |&parameter| {
        let checked::Variable { name, ty, .. } = builder.program.variables[parameter];
        builder.label(name.span, Some((Ty::ANY, ty)))
    };
    is_typed.then(|| function.parameters.iter().map(label).collect())
}

/// `m(x: any): any { <any> this.m(<T> x) }`
pub fn twin_method(
    builder: &mut Builder,
    class: TypeId,
    method: &checked::Function,
    labels: &[LabelId],
) -> Function {
    let mut parameters = Vec::new();
    let mut arguments = Vec::new();
    for (&parameter, &label) in method.parameters.iter().zip(labels) {
        let name = builder.program.variables[parameter].name;
        let ty = builder.variables[parameter].ty;
        let (parameter, mut argument) = builder.variable(name, TypeId::ANY);
        if ty != TypeId::ANY {
            let value = Box::new(argument);
            let kind =
                Kind::Cast { kind: CastKind::Structural, value, source: TypeId::ANY, label: Some(label) };
            argument = Expression { kind, ty, span: name.span };
        }
        parameters.push(parameter);
        arguments.push(argument);
    }
    let span = method.span;
    let signature = builder.made(method.ty);
    let receiver = Box::new(Expression { kind: Kind::This, ty: class, span });
    let kind = Kind::Send {
        receiver,
        name: builder.types.name(method.name),
        signature,
        arguments,
        access: Access::Static,
    };
    let ty = builder.types.signature(signature).map_or(TypeId::ANY, |signature| signature.result);
    Function {
        name: method.name.to_owned(),
        span,
        ty: builder.types.untyped(signature),
        parameters,
        body: to_any(Expression { kind, ty, span }),
        synthetic: true,
        twin: None,
        exported: false,
    }
}
