//! The transient semantics: typed code checks the shape of each value as it takes it in.
//!
//! Shallow types are the core's types with `any` for every part, so a check is a structural cast.

use super::Translation;
use super::builder::{Builder, Trust, to_any};
use crate::core::{Expression, FunctionId, Kind};
use crate::kf::checked::{self, Conversion, Destination};
use crate::kf::types::Ty;
use kafkavm_bytecode::{Name, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Function(FunctionId),
    /// Every method of this name.
    Method(Name),
}

pub struct Transient<'p> {
    /// The types of the result expressions of all the methods of each name.
    method_results: FxHashMap<&'p str, FxHashSet<Ty>>,
    always_fits: FxHashMap<(Callee, TypeId), bool>,
}

impl Translation for Transient<'_> {
    fn trust(&self) -> Trust {
        Trust::Variables
    }

    fn convert(&mut self, builder: &mut Builder, value: Expression, conversion: Conversion) -> Expression {
        match conversion.destination {
            Destination::Local | Destination::Ascription => builder.structural_cast(value, conversion),
            Destination::Stored | Destination::Override => to_any(value),
            Destination::Result => to_any(self.without_idle_check(builder, value)),
        }
    }

    fn read(&mut self, builder: &mut Builder, value: Expression, ty: Ty) -> Expression {
        let conversion =
            Conversion { source: Ty::ANY, target: ty, destination: Destination::Local, span: value.span };
        builder.structural_cast(value, conversion)
    }
}

impl<'p> Transient<'p> {
    pub fn new(program: &checked::Program<'p>) -> Transient<'p> {
        let mut method_results = FxHashMap::<_, FxHashSet<Ty>>::default();
        for method in
            program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.hidden))
        {
            method_results.entry(method.name).or_default().extend(method.results);
        }
        Transient { method_results, always_fits: FxHashMap::default() }
    }

    /// Drops a check that waits on a tail call and cannot fail, so that the call is a plain jump.
    ///
    /// A result expression has its shallow type whether or not its own check is dropped. So this
    /// finds the greatest set of such checks, through any recursion, with no iteration.
    fn without_idle_check(&mut self, builder: &mut Builder, result: Expression) -> Expression {
        let callee = match &result.kind {
            Kind::Cast { value, .. } => match value.kind {
                Kind::Call(function, _) => Callee::Function(function),
                Kind::Send { name, .. } if name != Name::CALL => Callee::Method(name),
                _ => return result,
            },
            _ => return result,
        };
        let always_fits = self.always_fits(builder, callee, result.ty);
        match result.kind {
            Kind::Cast { value, .. } if always_fits => *value,
            _ => result,
        }
    }

    fn always_fits(&mut self, builder: &mut Builder, callee: Callee, checked: TypeId) -> bool {
        *self.always_fits.entry((callee, checked)).or_insert_with(|| {
            let results: Vec<Ty> = match callee {
                Callee::Function(function) => builder.program.functions[function].results.to_vec(),
                Callee::Method(name) => {
                    self.method_results.get(&builder.types[name]).into_iter().flatten().copied().collect()
                }
            };
            results.into_iter().all(|result| {
                let shallow = builder.made(result);
                builder.is_subtype(shallow, checked)
            })
        })
    }
}
