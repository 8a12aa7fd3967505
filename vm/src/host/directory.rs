//! Finds a program's functions, classes and types by the names that a host uses.

use kafkavm_bytecode::{
    Class, ClassId, DeclarationKind, Export, GlobalId, LabelId, Notation, Role, Type, TypeId,
};
use kafkavm_runtime::{Planner, Tag};
use rustc_hash::FxHashMap;

/// What the host can name.
pub struct Directory {
    pub functions: FxHashMap<String, ClassId>,
    pub classes: FxHashMap<String, ClassId>,
    pub globals: FxHashMap<String, GlobalId>,
    pub declarations: FxHashMap<Tag, LabelId>,
    /// Those of the top-level functions, as they are declared.
    pub function_types: FxHashMap<Tag, String>,
    /// What makes an instance where its class cannot, by how the class or the case is written, without spaces.
    makers: FxHashMap<String, ClassId>,
    /// The classes whose instances only a host makes.
    hosts_classes: Vec<(Role, String, Tag)>,
    /// Array types, by how their element type is written, without spaces.
    arrays: FxHashMap<String, TypeId>,
}

impl Directory {
    pub(super) fn of(planner: &Planner) -> Directory {
        let program = &planner.program;
        let types = &planner.types;
        let (mut functions, mut classes, mut makers) =
            <(FxHashMap<_, _>, FxHashMap<_, _>, FxHashMap<_, _>)>::default();
        let mut hosts_classes = Vec::new();
        for Export { name, class, .. } in program.exports.iter().rev().cloned() {
            let Class { ty, role, .. } = &program.classes[class];
            makers.extend(name.strip_prefix("new ").map(|made| (without_spaces(made), class)));
            if role.is_hosts() {
                hosts_classes.push((role.clone(), name, Tag::of_class(class)));
            } else {
                if types.signature(*ty).is_some() { &mut functions } else { &mut classes }
                    .insert(name, class);
            }
        }
        let declared = || program.declarations.iter();
        let function_types = (declared().filter(|it| it.kind == DeclarationKind::Function))
            .filter_map(|it| Some((Tag::of_class(*functions.get(&it.name)?), it.ty.clone())));
        let declarations = program.exports.iter().map(|it| (Tag::of_class(it.class), it.label));
        let arrays = types.all().iter().rev().filter_map(|(id, ty)| match *ty {
            Type::Array(element) => Some((without_spaces(&Notation::Kafka.show(types, element)), id)),
            _ => None,
        });
        Directory {
            function_types: function_types.collect(),
            functions,
            classes,
            makers,
            hosts_classes,
            globals: declared().filter_map(|it| Some((it.name.clone(), it.global?))).collect(),
            declarations: declarations.collect(),
            arrays: arrays.collect(),
        }
    }

    pub fn maker(&self, made: &str) -> Option<ClassId> {
        self.makers.get(&without_spaces(made)).copied()
    }

    pub fn hosts_class(&self, role: &Role, name: Option<&str>) -> Option<Tag> {
        let is_it = |(own, own_name, _): &&(Role, String, Tag)| {
            own == role && name.is_none_or(|name| name == own_name)
        };
        self.hosts_classes.iter().find(is_it).map(|&(.., tag)| tag)
    }

    /// The program's type of arrays of this element, as source writes that.
    pub fn array_of(&self, element: &str) -> Option<TypeId> {
        self.arrays.get(&without_spaces(element)).copied()
    }
}

pub fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}
