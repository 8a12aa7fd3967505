//! Lists what can be read from a value of each type, and at which type, for `--blame-history`.

use super::Writer;
use crate::kf::checked::Step;
use crate::kf::types::{Ty, Type};
use rustc_hash::FxHashMap;

impl Writer<'_, '_> {
    /// A class that the code never reaches has no steps, since the types that its members mention may never end.
    pub(super) fn steps(&mut self) -> FxHashMap<Ty, Vec<(Step, Ty)>> {
        let mut steps = FxHashMap::default();
        let mut pending: Vec<Ty> = self.types.ids().filter(|ty| self.reached.contains(ty)).collect();
        while let Some(ty) = pending.pop() {
            if !steps.contains_key(&ty) && (self.reached.contains(&ty) || self.types.shape(ty).is_none()) {
                let mut own = self.steps_from(ty);
                own.retain(|&(_, part)| part != Ty::ANY);
                pending.extend(own.iter().map(|&(_, part)| part));
                steps.insert(ty, own);
            }
        }
        steps
    }

    fn steps_from(&mut self, ty: Ty) -> Vec<(Step, Ty)> {
        match self.types.get(ty) {
            Type::BuiltIn | Type::Parameter(..) => Vec::new(),
            Type::Array(item) => vec![(Step::Item, item)],
            Type::Tuple(parts) => (0..).map(Step::Part).zip(parts.iter().copied()).collect(),
            Type::Function(..) => self.steps_of_call("", ty),
            Type::Class(shape) | Type::Like(shape) => {
                let members = self.types.members(ty);
                let fields = members.fields.items.iter();
                let mut steps: Vec<_> =
                    fields.map(|(name, field)| (Step::Field(name.text.into()), field.ty)).collect();
                for (name, method) in &members.methods.items {
                    steps.extend(self.steps_of_call(name.text, method.signature));
                }
                for &(case, signature) in &members.cases.items {
                    let name = format!("{}.{}", self.types.family(shape).name.text, case.text);
                    let parts = self.types.arrow(signature).0.iter().copied();
                    steps.extend((0..).map(|index| Step::CasePart(name.clone(), index)).zip(parts));
                }
                steps
            }
        }
    }

    fn steps_of_call(&self, method: &str, signature: Ty) -> Vec<(Step, Ty)> {
        let (parameters, result) = self.types.arrow(signature);
        let arguments =
            (0..).map(|index| Step::Argument(method.into(), index)).zip(parameters.iter().copied());
        arguments.chain([(Step::result(method), result)]).collect()
    }
}
