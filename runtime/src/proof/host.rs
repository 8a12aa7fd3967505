//! What a host can do, as far as the program's exports and its declared globals let it.
//!
//! One set has all that the host can hold. It can pass any of that anywhere that it can reach, and gets all that
//! comes back. Each way in or out that the embedding API has must have its rule here.

use super::conditions::Property;
use super::flow::{Analysis, Call, Reach, Use};
use super::sets::SetId;
use crate::Tag;
use kafkavm_bytecode::{Kind, Role, Type, TypeId};
use std::collections::BTreeSet;

const FROM_NOTHING: [Tag; 8] =
    [Tag::UNIT, Tag::BOOL, Tag::INT, Tag::FLOAT, Tag::CHAR, Tag::NULL, Tag::STRING, Tag::HOST];

impl Analysis<'_> {
    pub fn add_host(&mut self) {
        let held = self.sets.empty();
        self.host = Some(held);
        self.cast_to(held, TypeId::ANY);
        self.let_host_make(held);
        self.let_host_look_inside(held);
        self.let_host_call(held);
        let program = self.subject.program;
        for global in program.declarations.iter().filter_map(|declaration| declaration.global) {
            let (values, ty) = (self.global(global), program.globals[global].ty);
            let stored = self.passed_as(held, ty);
            self.flow(stored, values);
            self.hand_over(values, ty, held);
        }
    }

    fn let_host_make(&mut self, held: SetId) {
        let (program, types) = (self.subject.program, self.subject.types);
        let mut made = Vec::from(FROM_NOTHING.map(|tag| self.of_tag(tag)));
        for export in &program.exports {
            made.push(self.of_class(export.class));
            for (index, field) in (0..).zip(&program.classes[export.class].fields) {
                let (from, to) = (self.passed_as(held, field.ty), self.field(export.class, index));
                self.flow(from, to);
            }
        }
        for (id, ty) in types.all().iter() {
            let items = match *ty {
                Type::Array(element) => vec![self.passed_as(held, element)],
                Type::Tuple(ref parts) if self.subject.composer.ground(id) == id => vec![held; parts.len()],
                _ => continue,
            };
            made.push(self.new_sequence(id, &items, None));
        }
        made.into_iter().for_each(|values| self.flow(values, held));
    }

    fn let_host_look_inside(&mut self, held: SetId) {
        let (program, types) = (self.subject.program, self.subject.types);
        let arrays = self.sets.empty();
        self.sets.watch(held, Use::Having(Property::Kind(Kind::Array), true, arrays));
        self.sets.watch(arrays, Use::Store(held));
        let length = |ty: &Type| if let Type::Tuple(parts) = ty { parts.len() } else { 1 };
        for part in 0..types.all().items().iter().map(length).max().unwrap_or(1) {
            self.sets.watch(held, Use::Read(part as u32, held));
        }
        if self.wraps && !types.has_value_tuples() {
            self.sets.watch(held, Use::Compared);
        }
        for (id, class) in program.classes.iter().filter(|(_, class)| matches!(class.role, Role::Case(_))) {
            for (index, field) in (0..).zip(&class.fields) {
                let (parts, seen) = (self.field(id, index), self.sets.empty());
                self.sets.watch(held, Use::Opens(Tag::of_class(id), parts, seen));
                self.hand_over(seen, field.ty, held);
            }
        }
    }

    fn let_host_call(&mut self, held: SetId) {
        let subject = self.subject;
        let methods = subject.program.classes.items().iter().flat_map(|class| &class.methods);
        // Collecting would link another sort into the small library.
        let mut calls = BTreeSet::new();
        calls.extend(methods.map(|it| (it.name, subject.composer.ground(it.signature))));
        for (name, signature) in calls {
            let arguments = vec![held; subject.types.parts(signature).count()];
            self.add_call(Call {
                name,
                signature,
                is_static: false,
                arguments,
                result: held,
                reach: Reach::Shared,
            });
        }
    }

    /// Those of the host's values that get into a place of this type.
    fn passed_as(&mut self, held: SetId, ty: TypeId) -> SetId {
        self.cast_to(held, ty);
        self.passing(held, ty)
    }

    /// The host gets these, by a cast from their type to `any`.
    fn hand_over(&mut self, values: SetId, ty: TypeId, held: SetId) {
        self.cast_to(values, ty);
        self.flow(values, held);
    }
}
