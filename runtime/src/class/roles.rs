//! The classes whose fields the run time reads itself, to print, compare and hash their instances.

use super::ClassTable;
use crate::heap::Heap;
use crate::{Tag, Value};
use kafkavm_bytecode::{ClassId, Kind, Program, Role, Table, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Roles {
    /// Each class's role, and for a case a number that it shares with the classes of the same case.
    classes: Table<ClassId, (Role, Option<u32>)>,
    has_cases: bool,
    /// The nominal types that some case descends from.
    above_cases: FxHashSet<TypeId>,
}

impl Roles {
    pub fn of(program: &Program, types: &Types) -> Roles {
        let mut above_cases = FxHashSet::default();
        let mut cases = FxHashMap::default();
        let roles = program.classes.items().iter().map(|class| {
            let Role::Case(name) = &class.role else { return (class.role.clone(), None) };
            for &ty in [class.ty].iter().chain(&class.admits) {
                if above_cases.insert(ty) {
                    above_cases.extend(types.ancestors(ty));
                }
            }
            let next = cases.len() as u32;
            (class.role.clone(), Some(*cases.entry((name, class.fields.len())).or_insert(next)))
        });
        Roles { classes: roles.collect(), has_cases: !cases.is_empty(), above_cases }
    }
}

impl ClassTable {
    #[inline]
    pub fn role(&self, base: Tag) -> &Role {
        self.roles.classes.get(base.class_id()).map_or(&Role::Plain, |(role, _)| role)
    }

    #[inline]
    pub fn is_host_object(&self, base: Tag) -> bool {
        base == Tag::HOST || *self.role(base) == Role::Host
    }

    /// What an object of the host's stands for, under any wrappers.
    #[inline]
    pub fn host_key(&self, value: Value) -> Option<u64> {
        let bare = value.bare();
        // SAFETY: no code can make an instance of such a class.
        self.is_host_object(bare.tag()).then(|| unsafe { Heap::host_key(bare) })
    }

    /// A small number that is the same for all the classes of one case, which have equally many parts.
    #[inline]
    pub fn case(&self, base: Tag) -> Option<u32> {
        self.roles.classes.get(base.class_id())?.1
    }

    /// Whether its values are cases or value tuples, which `==` compares by their parts.
    #[inline]
    pub fn compares_by_parts(&self, base: Tag) -> bool {
        self.case(base).is_some() || self.types.has_value_tuples() && self[base].kind == Kind::Tuple
    }

    /// Whether that can hold of a value of this type.
    pub fn may_compare_by_parts(&self, ty: TypeId) -> bool {
        match self.types[ty] {
            Type::Any => self.roles.has_cases || self.types.has_value_tuples(),
            Type::Tuple(_) => self.types.has_value_tuples(),
            Type::Instance { class, .. } => self.case(Tag::of_class(class)).is_some(),
            Type::Class { .. } if self.types.is_nominal(ty) => self.roles.above_cases.contains(&ty),
            Type::Class { .. } => self.roles.has_cases,
            _ => false,
        }
    }
}
