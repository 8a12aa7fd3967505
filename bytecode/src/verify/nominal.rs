//! Checks the ancestors of nominal types, and that a class can take every call at each type that it descends from.

use super::{Checked, Within, find, require};
use crate::{Class, Program, Subtyping, Type, TypeId, Types, limits};
use rustc_hash::FxHashSet;

pub(super) fn check(program: &Program, subtyping: &mut Subtyping) -> Checked {
    let types = &program.types;
    for &ty in types.nominal().keys() {
        check_ancestors(types, ty).within(|| format!("type {}", ty.0))?;
    }
    let mut steps = 0;
    for class in program.classes.items() {
        check_descent(types, subtyping, class, &mut steps).within(|| format!("class {:?}", class.name))?;
    }
    Ok(())
}

fn check_ancestors(types: &Types, ty: TypeId) -> Checked {
    require!(
        matches!(find(types.all(), ty, "type")?, Type::Class { .. }),
        "only a class type can be nominal"
    );
    for &ancestor in types.ancestors(ty) {
        require!(types.is_nominal(ancestor), "its ancestor {} is not nominal", ancestor.0);
        require!(ancestor != ty, "it is its own ancestor");
    }
    // Each other ancestor is listed by a parent, whose shorter list is checked in its turn.
    let mut further = types.parents(ty).into_iter().flat_map(|parent| types.ancestors(parent));
    require!(
        further.all(|&ancestor| ancestor != ty && types.descends_from(ty, ancestor)),
        "it does not list all the ancestors of its ancestors"
    );
    Ok(())
}

fn check_descent(types: &Types, subtyping: &mut Subtyping, class: &Class, steps: &mut usize) -> Checked {
    require!(class.admits.iter().all(|&ty| types.is_nominal(ty)), "it admits a type that is not nominal");
    let mut taken = FxHashSet::default();
    let nearest = class.admits.iter().chain(types.is_nominal(class.ty).then_some(&class.ty));
    for &ty in nearest.flat_map(|ty| std::iter::once(ty).chain(types.ancestors(*ty))) {
        *steps += 1 + types.methods(ty).len();
        for &wanted in types.methods(ty).iter().filter(|&&wanted| taken.insert(wanted)) {
            *steps += class.adapters_named(wanted.name).len();
            require!(
                class.method_for(types, subtyping, wanted).is_some(),
                "it has no method or adapter for {:?} of `{}`",
                &types[wanted.name],
                types.show(ty)
            );
        }
        require!(
            *steps <= limits::INHERITED_METHODS,
            "the classes inherit more than {} methods",
            limits::INHERITED_METHODS
        );
    }
    Ok(())
}
