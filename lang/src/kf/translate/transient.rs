//! The transient semantics: typed code checks the shape of each value as it takes it in.
//!
//! Shallow types are the core's types with `any` for every part, so a check is a structural cast.

use super::history::{unmarked, without_cast};
use crate::core::{Expression, FunctionId, Kind};
use crate::kf::checked;
use crate::kf::types::Ty;
use crate::semantics::{Builder, Conversion, Destination, Read, Translation, Trust, Value};
use kafkavm_bytecode::{Name, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Function(FunctionId),
    /// Every method of this name.
    Method(Name),
}

#[derive(Default)]
pub struct Transient {
    /// The types of the result expressions of all the methods of each name. They are found on first use.
    method_results: Option<FxHashMap<String, FxHashSet<Ty>>>,
    always_fits: FxHashMap<(Callee, TypeId), bool>,
}

impl Translation for Transient {
    fn trust(&self) -> Trust {
        Trust::Variables
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        match conversion.destination() {
            Destination::Local | Destination::Ascription => builder.structural_cast(value, conversion),
            Destination::Stored | Destination::Override => builder.as_any(value),
            Destination::Result => {
                let value = builder.step(value, |builder, result| self.without_idle_check(builder, result));
                builder.as_any(value)
            }
        }
    }

    fn read(&mut self, builder: &mut Builder, value: Value, read: Read) -> Value {
        builder.structural_cast(value, read.conversion())
    }
}

fn method_results(program: &checked::Program) -> FxHashMap<String, FxHashSet<Ty>> {
    let mut results = FxHashMap::<_, FxHashSet<Ty>>::default();
    for method in program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.hidden)) {
        results.entry(method.name.to_owned()).or_default().extend(method.results);
    }
    results
}

impl Transient {
    /// Drops a check that waits on a tail call and cannot fail, so that the call is a plain jump.
    ///
    /// A result expression has its shallow type whether or not its own check is dropped. So this
    /// finds the greatest set of such checks, through any recursion, with no iteration.
    fn without_idle_check(&mut self, builder: &mut Builder, result: Expression) -> Expression {
        let check = unmarked(&result);
        let callee = match &check.kind {
            Kind::Cast { value, .. } => match unmarked(value).kind {
                Kind::Call(function, _) => Callee::Function(function),
                Kind::Send { name, .. } if name != Name::CALL => Callee::Method(name),
                _ => return result,
            },
            _ => return result,
        };
        if !builder.program.is_open && self.always_fits(builder, callee, check.ty) {
            without_cast(result)
        } else {
            result
        }
    }

    fn always_fits(&mut self, builder: &mut Builder, callee: Callee, checked: TypeId) -> bool {
        *self.always_fits.entry((callee, checked)).or_insert_with(|| {
            let results: Vec<Ty> = match callee {
                Callee::Function(function) => builder.program.functions[function].results.to_vec(),
                Callee::Method(name) => {
                    let by_name = self.method_results.get_or_insert_with(|| method_results(builder.program));
                    by_name.get(&builder.types[name]).into_iter().flatten().copied().collect()
                }
            };
            results.into_iter().all(|result| {
                let shallow = builder.made(result);
                builder.is_subtype(shallow, checked)
            })
        })
    }
}
