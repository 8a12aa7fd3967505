//! Writes enums out as classes.
//!
//! An enum is a nominal interface with no methods. A case has a class below that for each list of types that its
//! parts are made with, and a getter for each part. Where it has several classes, or an open program may
//! give it more, they all admit one interface.

use super::Writer;
use crate::core::ClassId;
use crate::kf::Result;
use crate::kf::checked::{Case, Destination, Function, Kind, Node};
use crate::kf::syntax::Identifier;
use crate::kf::types::{Form, Ty};
use kafkavm_bytecode::Role;
use kafkavm_bytecode::link::Key;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Instances<'a> {
    classes: Vec<ClassId>,
    by_parts: FxHashMap<&'a [Ty], ClassId>,
    interface: Option<Ty>,
}

impl<'a> Writer<'a, '_> {
    /// The class of a case in one instance of its enum.
    pub(super) fn case_class(&mut self, whole: Ty, index: usize) -> ClassId {
        let id = self.types.declaration(whole).expect("an enum is declared");
        let (name, signature) = self.types.members(whole).cases.items[index];
        let (parts, _) = self.types.arrow(signature);
        if let Some(&known) = self.cases.entry((id, index)).or_default().by_parts.get(parts) {
            return known;
        }
        let declaration = &self.program.declarations[id];
        let text = self.arena.alloc_str(&format!("{}.{}", declaration.name.text, name.text));
        let key = Key::of((self.key_of_name(declaration.name), name.text, self.key_of_all(parts)));
        let class = self.made_up_class(Identifier { text, ..name }, key, Form::Nominal, Vec::new());
        let names =
            declaration.cases().expect("it is an enum").items[index].1.iter().map(|(part, _)| part.text);
        self.classes[class].fields = names.zip(parts).map(|(name, &ty)| (name, self.reach(ty))).collect();
        self.classes[class].interface = false;
        // Enums of one name may stand in several files.
        self.classes[class].role =
            Role::Case(match &self.program.homes[declaration.name.span.source as usize] {
                home if home.is_empty() => text.to_owned(),
                home => format!("{home}:{text}"),
            });
        self.classes[class].ancestors = vec![self.classes[self.class_of[&whole]].ty];
        for (part, &ty) in parts.iter().enumerate() {
            let getter = self.getter(class, part, self.getter_name(part, false), ty);
            self.classes[class].signatures.push((getter.name, getter.ty));
            self.classes[class].methods.push(getter);
        }
        let instances = self.cases.entry((id, index)).or_default();
        instances.classes.push(class);
        instances.by_parts.insert(parts, class);
        class
    }

    /// A `loose` getter gives its part as an `any`.
    fn getter_name(&self, part: usize, loose: bool) -> &'a str {
        self.arena.alloc_str(&format!("%{}{part}", if loose { "any " } else { "" }))
    }

    fn getter(&mut self, class: ClassId, part: usize, name: &'a str, ty: Ty) -> Function<'a> {
        let nodes = self.at(self.classes[class].name.span);
        let signature = self.types.function(&[], ty);
        let field = nodes.node(Kind::RawField(part as u32), self.classes[class].fields[part].1);
        nodes.function(name, self.reach(signature), &[], nodes.convert(field, ty, Destination::Result))
    }

    /// Whether a later load may give the case another class.
    fn may_grow(&self, (id, _): Case) -> bool {
        self.is_open && !self.program.declarations[id].type_parameters.is_empty()
    }

    /// The type of all the values of a case, if there can be any. No class's own type depends on it.
    pub(super) fn case_type(&mut self, case @ (id, index): Case) -> Option<Ty> {
        let whole = self.types.loose_instance(self.families[&id].own);
        if self.is_open && !self.may_grow(case) {
            self.reach(whole);
            self.case_class(whole, index);
        }
        let Instances { classes, interface, .. } = self.cases.entry(case).or_default();
        let (classes, interface) = (classes.clone(), *interface);
        match classes[..] {
            _ if interface.is_some() => return interface,
            [] | [_] if !self.may_grow(case) => return classes.first().map(|&only| self.classes[only].ty),
            _ => {}
        }
        let declaration = &self.program.declarations[id];
        let (name, parts) = declaration.cases().expect("it is an enum").items[index];
        let text = self.arena.alloc_str(&format!("{}.{}", declaration.name.text, name.text));
        let signature = self.types.function(&[], Ty::ANY);
        let getters: Vec<_> =
            (0..parts.len()).map(|part| (self.getter_name(part, true), signature)).collect();
        let key = Key::of((self.key_of_name(declaration.name), name.text));
        let interface = self.made_up_class(Identifier { text, ..name }, key, Form::Nominal, getters.clone());
        self.classes[interface].ancestors = vec![self.reach(whole)];
        let ty = self.classes[interface].ty;
        for class in classes {
            for (part, &(name, _)) in getters.iter().enumerate() {
                let getter = self.getter(class, part, name, Ty::ANY);
                self.classes[class].hidden.push(getter);
            }
            self.classes[class].admits.push(ty);
        }
        self.cases.get_mut(&case)?.interface = Some(ty);
        Some(ty)
    }

    /// An open program's earlier code may ask for any case by its interface.
    pub(super) fn open_cases(&mut self) {
        let mut cases = Vec::from_iter(self.cases.keys().copied().filter(|&case| self.may_grow(case)));
        cases.sort_unstable();
        cases.into_iter().for_each(|case| _ = self.case_type(case));
    }

    /// Reads a part of `value`, which is of this case, and converts it from its own type to that of `wanted`.
    pub(super) fn case_part(
        &mut self,
        value: Node<'a>,
        case: Case,
        part: usize,
        wanted: Node<'a>,
    ) -> Result<Node<'a>> {
        let nodes = self.at(wanted.span);
        let Some(whole) = self.case_type(case) else {
            return Ok(nodes.refuse("no such case is ever made: ", value));
        };
        let classes = self.cases[&case].classes.clone();
        self.grow(classes.len(), wanted.span)?;
        let read = |this: &mut Self, holder, loose, ty| {
            let signature = this.types.function(&[], ty);
            let found =
                nodes.exact(nodes.narrow(value, holder), this.getter_name(part, loose), signature, &[], ty);
            nodes.convert(found, wanted.ty, Destination::Local)
        };
        // Going by way of `any` is the same, unless it would put a wrapper on a part that could fit.
        let mut direct = Vec::new();
        for &class in &classes {
            let own = self.classes[class].fields[part].1;
            let may_wrap = !(own.is_primitive() || own == Ty::ANY || self.types.is_nominal(own));
            if classes.len() == 1 && !self.may_grow(case) || may_wrap && self.are_consistent(own, wanted.ty) {
                direct.push((self.classes[class].ty, own));
            }
        }
        // The likeliest class is asked first, and one that is left alone is not asked.
        direct.sort_by_key(|&(_, own)| own != wanted.ty);
        let mut rest = match direct.len() == classes.len() && !self.may_grow(case) {
            true => direct.pop().map(|(class, own)| read(self, class, false, own)).expect("there is a class"),
            false => read(self, whole, true, Ty::ANY),
        };
        for &(class, own) in direct.iter().rev() {
            rest = nodes.choice(nodes.is(value, class), read(self, class, false, own), rest, wanted.ty);
        }
        self.grow(6 * direct.len(), wanted.span)?;
        Ok(rest)
    }
}
