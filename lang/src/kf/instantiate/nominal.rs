//! Lets each class pass for every nominal type that it descends from, through adapters where signatures differ.

use super::Writer;
use crate::core::ClassId;
use crate::kf::Result;
use crate::kf::checked::{Class, Destination, Kind};
use crate::kf::syntax::DeclarationId;
use crate::kf::types::{Form, Ty};
use rustc_hash::{FxHashMap, FxHashSet};

impl Writer<'_, '_> {
    pub(super) fn relate_nominal_classes(&mut self) -> Result<()> {
        let mut instances: FxHashMap<DeclarationId, Vec<Ty>> = FxHashMap::default();
        let mut classes = Vec::new();
        for (id, class) in
            self.classes.iter().filter(|(_, class)| self.types.form(class.ty) == Some(Form::Nominal))
        {
            let Some(declaration) = self.types.declaration(class.ty) else { continue };
            if !self.program.declarations[declaration].type_parameters.is_empty() {
                instances.entry(declaration).or_default().push(class.ty);
            }
            classes.extend((!class.interface).then_some(id));
        }
        for class in classes {
            let Class { ty, name, ref ancestors, .. } = self.classes[class];
            let mut lineage = [&[ty][..], ancestors].concat();
            let mut known: FxHashSet<Ty> = lineage.iter().copied().collect();
            for own in lineage.clone() {
                for &kin in
                    self.types.declaration(own).and_then(|id| instances.get(&id)).into_iter().flatten()
                {
                    self.grow(1, name.span)?;
                    if !known.contains(&kin) && self.are_consistent(own, kin) {
                        self.classes[class].admits.push(kin);
                        let above = self.classes[self.class_of[&kin]].ancestors.iter().copied();
                        lineage.extend(above.chain([kin]).filter(|&ancestor| known.insert(ancestor)));
                    }
                }
            }
            self.adapt(class, &lineage[1..])?;
        }
        Ok(())
    }

    fn adapt(&mut self, class: ClassId, ancestors: &[Ty]) -> Result<()> {
        let ty = self.classes[class].ty;
        let methods = &self.types.members(ty).methods;
        let mut adapted = FxHashSet::default();
        for ancestor in ancestors {
            for (method, seen) in self.classes[self.class_of[ancestor]].signatures.clone() {
                let (declared, own) = methods.items[methods.position(method).expect("the checker saw to it")];
                self.grow(1, declared.span)?;
                if own.signature == seen || !adapted.insert((method, seen)) {
                    continue;
                }
                let nodes = self.at(declared.span);
                let (types, result) = self.types.arrow(seen);
                let (parameters, arguments) = nodes.parameters(&mut self.variables, types);
                let call =
                    self.converting(own.signature, seen, &arguments, declared.span, |arguments, result| {
                        nodes.send(nodes.node(Kind::This, ty), method, Some(own.signature), arguments, result)
                    });
                let adapter = nodes.function(
                    method,
                    seen,
                    &parameters,
                    nodes.convert(call, result, Destination::Result),
                );
                self.classes[class].adapters.push((adapter, own.signature));
                self.grow(2 * types.len() + 4, declared.span)?;
            }
        }
        Ok(())
    }
}
