//! Checks the code of functions, closures and classes, and makes that of accessors.

use super::wanted::Want;
use super::{Checker, Frame, Reading, Template};
use crate::kf::Result;
use crate::kf::checked::{Destination, Function, Kind};
use crate::kf::syntax::{self, DeclarationId, Identifier, accessors};
use crate::kf::types::Ty;

impl<'a> Checker<'a, '_> {
    pub(super) fn define_class(&mut self, id: DeclarationId) -> Result<()> {
        let class = self.class(id);
        if class.interface {
            return Ok(());
        } else if class.is_hosts {
            self.define_host_methods(id);
            return Ok(());
        }
        let this = self.types.open_instance(self.families[&id].own);
        let fields = &self.types.members(this).fields;
        for &(name, field) in &class.fields.items {
            let position = fields.position(name.text).expect("a class has its own fields");
            let ty = fields.items[position].1.ty;
            if let Some(default) = field.default {
                let want = Want::of(ty, Destination::Stored).because(field.annotation);
                let value = self.within(id, |this| this.expression_or_never(default, want))?;
                self.code.defaults.insert((id, name.text), value);
            }
            if field.public {
                self.define_accessors(id, name, position as u32, ty);
            }
        }
        for (name, method) in &class.methods.items {
            self.define(id, name.text, method.type_parameters, &method.function)?;
        }
        Ok(())
    }

    /// `.x(): T { this.x }` and `.x=(value: T): T { this.x = value }`.
    fn define_accessors(&mut self, class: DeclarationId, name: Identifier<'a>, field: u32, ty: Ty) {
        let nodes = self.at(name.span);
        let (parameter, value) = nodes.variable(&mut self.variables, "value", ty, false);
        let value = nodes.child(nodes.convert(value, ty, Destination::Stored));
        let getter = (&[][..], &[][..], Kind::RawField(field));
        let setter = (&[parameter][..], &[ty][..], Kind::SetField { field, value, used: false });
        for (accessor, (parameters, types, body)) in accessors(name.text).iter().zip([getter, setter]) {
            let accessor = self.arena.alloc_str(accessor);
            let function =
                nodes.function(accessor, self.types.function(types, ty), parameters, nodes.node(body, ty));
            self.code.bodies.insert((class, accessor), Template { type_parameters: &[], function });
        }
    }

    /// Checks a method of `owner`, or with no `method` the function `owner` itself.
    pub(super) fn define(
        &mut self,
        owner: DeclarationId,
        method: &'a str,
        type_parameters: &[Identifier<'a>],
        function: &syntax::Function<'a>,
    ) -> Result<()> {
        let function = self.within(owner, |this| {
            this.context.environment = this.opaque(this.context.environment, type_parameters);
            this.context.this =
                this.families.get(&owner).map(|families| this.types.open_instance(families.own));
            this.function(
                if method.is_empty() { this.declaration(owner).name.text } else { method },
                function,
            )
        })?;
        let type_parameters = self.types.parameters(type_parameters);
        self.code.bodies.insert((owner, method), Template { type_parameters, function });
        Ok(())
    }

    pub(super) fn function(
        &mut self,
        name: &'a str,
        function: &syntax::Function<'a>,
    ) -> Result<Function<'a>> {
        let ty = self.signature(function, Reading::Erased)?;
        let (parameter_types, result) = self.types.arrow(ty);
        let want = Want::of(result, Destination::Result).because(function.result);
        let frame =
            Frame { result: Some(want), outer_variables: self.context.scope.depth(), ..Frame::default() };
        let outer = std::mem::replace(&mut self.context.frame, frame);
        let parameters =
            function.parameters.iter().zip(parameter_types).map(|(&(name, _), &ty)| self.bind(name, ty));
        let parameters = parameters.collect::<Result<Vec<_>>>()?;
        let body =
            self.expression_or_never(function.body.expect("only an interface's methods lack bodies"), want)?;
        let frame = std::mem::replace(&mut self.context.frame, outer);
        self.context.scope.leave(frame.outer_variables);
        let function = self.at(function.span).function(name, ty, &parameters, body);
        Ok(Function { results: self.types.list(&frame.results), synthetic: false, ..function })
    }
}
