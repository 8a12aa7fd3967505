//! Gives each class type that the code reaches a class, and each class that has instances its fields and methods.

use super::copy::Instance;
use super::{Callee, Task, Writer};
use crate::core::ClassId;
use crate::kf::Result;
use crate::kf::checked::{Children, Class, Destination, Function, Kind, Node};
use crate::kf::syntax::Identifier;
use crate::kf::types::{Family, Form, Ty, Type};
use crate::limits;
use kafkavm_bytecode::Role;
use kafkavm_bytecode::link::Key;

impl<'a> Writer<'a, '_> {
    /// Makes sure that the core can spell `ty`, and gives it back.
    #[inline]
    pub(super) fn reach(&mut self, ty: Ty) -> Ty {
        if !matches!(self.types.get(ty), Type::BuiltIn) && self.reached.insert(ty) {
            self.reach_parts(ty);
        }
        ty
    }

    fn reach_parts(&mut self, ty: Ty) {
        let mut pending = vec![ty];
        while let Some(next) = pending.pop() {
            let parts = match self.types.get(next) {
                Type::BuiltIn | Type::Parameter(..) | Type::Like(_) => continue,
                Type::Array(element) => vec![element],
                Type::Tuple(parts) => {
                    self.has_tuples = true;
                    parts.to_vec()
                }
                Type::Function(parameters, result) => [parameters, &[result]].concat(),
                Type::Class(_) => {
                    let class = self.class_id(next);
                    let Class { signatures, ancestors, .. } = &self.classes[class];
                    signatures
                        .iter()
                        .map(|&(_, signature)| signature)
                        .chain(ancestors.iter().copied())
                        .collect()
                }
            };
            pending.extend(parts.into_iter().filter(|&part| self.reached.insert(part)));
        }
    }

    /// The class of a class type. It is an interface until something makes an instance.
    pub(super) fn class_id(&mut self, ty: Ty) -> ClassId {
        if let Some(&known) = self.class_of.get(&ty) {
            return known;
        }
        let shape = self.types.shape(ty).expect("it is a class type");
        let family = self.types.family_of(shape);
        let canonical = match self.types.families[family].form {
            Form::Enum => self.types.loose_instance(family),
            Form::Structural | Form::Nominal => self.types.intern(Type::Class(shape)),
        };
        let id = if canonical != ty {
            self.class_id(canonical)
        } else {
            let members = self.types.members(ty);
            self.classes.push(Class {
                name: self.types.families[family].name,
                ty,
                interface: true,
                exported: false,
                role: Role::Plain,
                ancestors: members
                    .ancestors
                    .iter()
                    .copied()
                    .filter(|&ancestor| self.types.is_nominal(ancestor))
                    .collect(),
                admits: Vec::new(),
                signatures: members
                    .methods
                    .items
                    .iter()
                    .map(|(name, method)| (name.text, method.signature))
                    .collect(),
                fields: Vec::new(),
                methods: Vec::new(),
                hidden: Vec::new(),
                adapters: Vec::new(),
            })
        };
        self.class_of.insert(ty, id);
        id
    }

    /// An interface that no source declares.
    pub(super) fn made_up_class(
        &mut self,
        name: Identifier<'a>,
        key: Key,
        form: Form,
        signatures: Vec<(&'a str, Ty)>,
    ) -> ClassId {
        let family = self.types.families.push(Family::new(name, form));
        let ty = self.types.open_instance(family);
        self.keys.insert(ty, key);
        let id = self.class_id(ty);
        self.classes[id].signatures = signatures;
        self.reach(ty);
        id
    }

    /// The class of `ty`, which has instances from now on.
    pub(super) fn instantiated(&mut self, ty: Ty) -> ClassId {
        let id = self.class_id(ty);
        if std::mem::replace(&mut self.classes[id].interface, false) {
            let members = self.types.members(ty);
            self.classes[id].fields =
                members.fields.items.iter().map(|(name, field)| (name.text, self.reach(field.ty))).collect();
            self.classes[id].role = self.role(ty);
            self.tasks.push_back(Task::Methods(id));
        }
        id
    }

    pub(super) fn role(&mut self, mut class: Ty) -> Role {
        loop {
            let declaration = self.types.declaration(class).map(|id| &self.program.declarations[id]);
            if let Some(role) = declaration.and_then(|declaration| self.modules.role(declaration)) {
                return role;
            }
            let Some(parent) = self.types.members(class).parent else { return Role::Plain };
            class = parent;
        }
    }

    /// Writes out a class of the program's own, which a host may make if it is `visible`.
    pub(super) fn export(&mut self, ty: Ty, visible: bool) {
        let class = self.instantiated(ty);
        self.classes[class].exported = visible;
        if self.first_values(ty).iter().any(Option::is_some) {
            self.function(Callee::Constructor(class));
        }
    }

    /// The first value of each field that has one, with the class that declares the field.
    fn first_values(&mut self, ty: Ty) -> Vec<Option<(Node<'a>, Ty)>> {
        let members = self.types.members(ty);
        let first_value =
            |name, owner| Some((*self.code.defaults.get(&(self.types.declaration(owner)?, name))?, owner));
        members.fields.items.iter().map(|(name, field)| first_value(name.text, field.owner)).collect()
    }

    /// `made` has the place and the type of the `new`.
    pub(super) fn new_object(&mut self, made: Node<'a>, arguments: Children<'a>) -> Node<'a> {
        let nodes = self.at(made.span);
        let class = self.instantiated(made.ty);
        if arguments.len() == self.classes[class].fields.len() {
            return nodes.node(Kind::New(class, arguments), made.ty);
        }
        let signature = self.constructor_type(class);
        let receiver =
            nodes.child(nodes.node(Kind::Function(self.function(Callee::Constructor(class))), signature));
        nodes.node(Kind::Call { receiver, method: None, signature: Some(signature), arguments }, made.ty)
    }

    fn constructor_type(&mut self, class: ClassId) -> Ty {
        let ty = self.classes[class].ty;
        let fields = self.first_values(ty).into_iter().zip(&self.classes[class].fields);
        let taken: Vec<Ty> = fields.filter(|(value, _)| value.is_none()).map(|(_, &(_, ty))| ty).collect();
        let signature = self.types.function(&taken, ty);
        self.reach(signature)
    }

    pub(super) fn constructor(&mut self, class: ClassId) -> Result<Function<'a>> {
        let Class { name, ty, .. } = self.classes[class];
        let nodes = self.at(name.span);
        let signature = self.constructor_type(class);
        let (taken, _) = self.types.arrow(signature);
        limits::check(
            taken.len(),
            limits::PARAMETERS,
            "fields without first values beside one that has one",
            name.span,
        )?;
        let (parameters, arguments) = nodes.parameters(&mut self.variables, taken);
        let mut arguments = arguments.into_iter();
        let mut fields = Vec::new();
        for first_value in self.first_values(ty) {
            fields.extend(match first_value {
                Some((value, owner)) => {
                    let bindings = self.types.bindings(owner);
                    Some(self.copy(&value, &mut Instance { bindings, this: None, is_extra: true }))
                }
                None => arguments.next(),
            });
        }
        let body =
            nodes.convert(nodes.node(Kind::New(class, nodes.children(&fields)), ty), ty, Destination::Result);
        let function =
            nodes.function(self.arena.alloc_str(&format!("new {}", name.text)), signature, &parameters, body);
        Ok(Function { results: self.types.list(&[ty]), ..function })
    }
}
