//! Class types. A *family* is what a declaration gives, and a *shape* is a family with its type arguments.
//!
//! A shape's members are worked out on first use, since those of `Box<T>` may mention `Box<Box<T>>`.

use super::{Substitution, Ty, Type, Types};
use crate::kf::syntax::{DeclarationId, Identifier, Named};
use kafkavm_bytecode::id;
use std::rc::Rc;

id!(pub FamilyId);
id!(pub ShapeId);

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Structural,
    Nominal,
    /// Nominal too, and at run time one type for all type arguments.
    Enum,
}

pub struct Family<'a> {
    pub name: Identifier<'a>,
    /// Where it is declared, if its name alone could mean another type.
    pub module: Option<&'a str>,
    /// The types that the front end makes up have none.
    pub declaration: Option<DeclarationId>,
    pub parameters: &'a [Ty],
    pub form: Form,
    /// Whether another family stands for this class as it was written, which happens across a boundary.
    pub erased: bool,
    /// Whether its unit is erased, which makes every type argument `any`.
    pub forgets_arguments: bool,
    /// In terms of `parameters`.
    pub members: Rc<Members<'a>>,
}

impl<'a> Family<'a> {
    pub fn new(name: Identifier<'a>, form: Form) -> Family<'a> {
        let members = Rc::default();
        Family {
            name,
            module: None,
            declaration: None,
            parameters: &[],
            form,
            erased: false,
            forgets_arguments: false,
            members,
        }
    }
}

/// Inherited members come first.
#[derive(Clone, Default)]
pub struct Members<'a> {
    /// With the getters and setters of public fields. A method's own type parameters are `any` here.
    pub methods: Named<'a, Method>,
    pub fields: Named<'a, Field>,
    /// An enum's, each as a function from its parts.
    pub cases: Named<'a, Ty>,
    /// The class that it extends.
    pub parent: Option<Ty>,
    /// All that it extends or implements, directly or not.
    pub ancestors: Vec<Ty>,
}

#[derive(Clone, Copy)]
pub struct Method {
    pub signature: Ty,
    /// The class that declares it.
    pub owner: Ty,
}

#[derive(Clone, Copy)]
pub struct Field {
    pub ty: Ty,
    /// Its type with nothing erased, as `new` takes it across a boundary.
    pub written: Ty,
    pub owner: Ty,
}

pub struct Shape<'a> {
    family: FamilyId,
    arguments: &'a [Ty],
    members: Option<Rc<Members<'a>>>,
}

impl<'a> Types<'a> {
    pub fn instance(&mut self, family: FamilyId, arguments: &[Ty]) -> Ty {
        let shape = self.shape_of(family, arguments);
        self.intern(Type::Class(shape))
    }

    /// A family's type as its own code sees it.
    pub fn open_instance(&mut self, family: FamilyId) -> Ty {
        self.instance(family, self.families[family].parameters)
    }

    /// The instance in which every type argument is `any`.
    pub fn loose_instance(&mut self, family: FamilyId) -> Ty {
        self.instance(family, self.anys(self.families[family].parameters.len()))
    }

    pub(super) fn shape_of(&mut self, family: FamilyId, arguments: &[Ty]) -> ShapeId {
        let mut arguments = self.list(arguments);
        if let Some(&known) = self.shape_ids.get(&(family, arguments)) {
            return known;
        }
        let Family { forgets_arguments, name, .. } = self.families[family];
        if forgets_arguments || !self.admit(arguments, name.span) {
            arguments = self.anys(arguments.len());
        }
        *self
            .shape_ids
            .entry((family, arguments))
            .or_insert_with(|| self.shapes.push(Shape { family, arguments, members: None }))
    }

    pub fn family_of(&self, shape: ShapeId) -> FamilyId {
        self.shapes[shape].family
    }

    pub fn family(&self, shape: ShapeId) -> &Family<'a> {
        &self.families[self.family_of(shape)]
    }

    pub fn arguments(&self, shape: ShapeId) -> &'a [Ty] {
        self.shapes[shape].arguments
    }

    pub fn form(&self, ty: Ty) -> Option<Form> {
        self.shape(ty).map(|shape| self.family(shape).form)
    }

    pub fn is_nominal(&self, ty: Ty) -> bool {
        self.form(ty).is_some_and(|form| form != Form::Structural)
    }

    /// The class, interface or enum that a type names.
    pub fn declaration(&self, ty: Ty) -> Option<DeclarationId> {
        self.family(self.shape(ty)?).declaration
    }

    /// What a class's type parameters stand for in this instance of it.
    pub fn bindings(&self, class: Ty) -> Substitution {
        self.shape(class).map_or_else(Substitution::default, |shape| {
            Substitution::default().with(self.family(shape).parameters, self.arguments(shape))
        })
    }

    /// Other types than classes have none. Call it only once the family is complete.
    pub fn members(&mut self, class: Ty) -> Rc<Members<'a>> {
        let Some(shape) = self.shape(class) else { return Rc::default() };
        if let Some(known) = &self.shapes[shape].members {
            return known.clone();
        }
        let Family { name, members: ref open, .. } = *self.family(shape);
        let open = open.clone();
        if self.arguments(shape).is_empty() {
            return open;
        }
        let count = open.methods.items.len()
            + open.fields.items.len()
            + open.cases.items.len()
            + open.ancestors.len();
        self.count_members(count, name.span);
        let mut bindings = self.bindings(class);
        let mut ty = |ty| self.substitute(ty, &mut bindings);
        let members = Rc::new(Members {
            methods: open
                .methods
                .map(|method| Method { signature: ty(method.signature), owner: ty(method.owner) }),
            fields: open.fields.map(|field| Field {
                ty: ty(field.ty),
                written: ty(field.written),
                owner: ty(field.owner),
            }),
            cases: open.cases.map(|&case| ty(case)),
            parent: open.parent.map(&mut ty),
            ancestors: open.ancestors.iter().map(|&ancestor| ty(ancestor)).collect(),
        });
        self.shapes[shape].members.insert(members).clone()
    }

    /// `class` itself or the ancestor of it that has the same declaration as `kin`. It is `kin` if that can be.
    pub fn seen_as(&mut self, class: Ty, kin: Ty) -> Option<ShapeId> {
        let members = self.members(class);
        let lineage = std::iter::once(&class).chain(&members.ancestors);
        let related = lineage.filter(|&&ancestor| self.declaration(ancestor) == self.declaration(kin));
        self.shape(*related.min_by_key(|&&ancestor| self.shape(ancestor) != self.shape(kin))?)
    }
}
