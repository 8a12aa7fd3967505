//! Makes the code that stands for the host's functions, and for the methods of its classes. The host is untyped code.

use super::{Checker, Reading, Template};
use crate::kf::Result;
use crate::kf::checked::{Deferred, Destination, Function, Kind, Node};
use crate::kf::syntax::{self, DeclarationId, Identifier, TypeKind};
use crate::kf::types::Ty;
use kafkavm_bytecode::{HostImport, Span};

/// The places that are blamed for each argument of a call out, and for its result.
struct Places {
    whole: Span,
    parameters: Vec<Span>,
    result: Span,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn host_function(&mut self, index: usize, span: Span) -> Result<Node<'a>> {
        let (name, declared) = self.program.hosts.items[index];
        let host = match self.host_ids.get(name.text) {
            Some(&known) => known,
            None => {
                let host = self.code.hosts.next_id();
                let function = self.host_stub(name, declared)?;
                self.code.host_functions.insert(host, function);
                *self.host_ids.entry(name.text).or_insert(host)
            }
        };
        Ok(self.at(span).deferred(Deferred::Host(host), self.code.host_functions[&host].ty))
    }

    fn host_stub(&mut self, name: Identifier<'a>, declared: &syntax::Type<'a>) -> Result<Function<'a>> {
        let environment = std::mem::take(&mut self.context.environment);
        let ty = self.resolve(declared, Reading::Written);
        self.context.environment = environment;
        let TypeKind::Function(parameters, result) = declared.kind else {
            unreachable!("the parser only accepts function types for the host");
        };
        let parameters = parameters.iter().map(|parameter| parameter.span).collect();
        let places = Places { whole: name.span.to(declared.span), parameters, result: result.span };
        Ok(self.call_out(name.text, name.text.to_owned(), None, ty?, places))
    }

    /// Each calls the host's `Class.method`, `Class.property` or `Class.property=`, with the object first.
    pub(super) fn define_host_methods(&mut self, id: DeclarationId) {
        let this = self.types.open_instance(self.families[&id].own);
        for &(name, syntax::Method { function, .. }) in &self.class(id).methods.items {
            let ty = self
                .types
                .members(this)
                .methods
                .get(name.text)
                .expect("a class has its own methods")
                .signature;
            let import = format!("{}.{}", self.declaration(id).name.text, name.text.trim_start_matches('.'));
            let parameters = function.parameters.iter().map(|(parameter, _)| parameter.span).collect();
            let result = function.result.written.map_or(function.span, |result| result.span);
            let function = self.call_out(
                name.text,
                import,
                Some(this),
                ty,
                Places { whole: function.span, parameters, result },
            );
            self.code.bodies.insert((id, name.text), Template { type_parameters: &[], function });
        }
    }

    fn call_out(
        &mut self,
        name: &'a str,
        import: String,
        this: Option<Ty>,
        ty: Ty,
        places: Places,
    ) -> Function<'a> {
        let (types, result) = self.types.arrow(ty);
        let variable = |(&ty, &span)| self.at(span).variable(&mut self.variables, "argument", ty, false);
        let (parameters, values): (Vec<_>, Vec<_>) =
            types.iter().zip(&places.parameters).map(variable).unzip();
        let this = this.map(|ty| self.at(places.whole).node(Kind::This, ty));
        let arguments: Vec<_> = this
            .iter()
            .chain(&values)
            .map(|&value| self.convert(value, Ty::ANY, Destination::Stored))
            .collect();
        let is_setter = import.ends_with('=');
        let host = self.code.hosts.push(HostImport { name: import, arity: arguments.len() as u32 });
        let nodes = self.at(places.result);
        let call = nodes.node(Kind::CallHost(host, nodes.children(&arguments)), Ty::ANY);
        let value = if is_setter { nodes.block(&[call], values[0]) } else { call };
        self.at(places.whole).function(
            name,
            ty,
            &parameters,
            nodes.convert(value, result, Destination::Result),
        )
    }
}
