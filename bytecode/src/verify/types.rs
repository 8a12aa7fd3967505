//! Checks that the table of types is well formed, after which any of its types can be followed and shown.

use super::{Checked, Within, find, require};
use crate::{MethodType, Name, Program, Signature, Type, TypeId, Types, limits};

pub(super) fn check(program: &Program) -> Checked {
    let types = &program.types;
    require!(types.all().items().starts_with(&Types::BUILT_IN), "the built-in types are not in place");
    find(types.names(), Name::CALL, "name")?;
    for (name, text) in types.names().iter() {
        require!(types.find_name(text) == Some(name), "the name {text:?} is listed twice");
    }
    for (id, ty) in types.all().iter().skip(Types::BUILT_IN.len()) {
        check_type(program, ty).within(|| format!("type {}", id.0))?;
    }
    Ok(())
}

fn check_type(program: &Program, ty: &Type) -> Checked {
    let types = &program.types;
    match ty {
        // An id that was reserved and not needed. Nothing may mention it.
        Type::Never => Ok(()),
        Type::Array(element)
        | Type::Ref(element)
        | Type::MonotonicArray(element)
        | Type::MonotonicRef(element) => public(types, *element),
        Type::Tuple(parts) => {
            require!(parts.len() <= limits::FIELDS, "it has more than {} parts", limits::FIELDS);
            parts.iter().try_for_each(|&part| public(types, part))
        }
        Type::Function(Signature { parameters, result }) => {
            require!(
                parameters.len() <= limits::PARAMETERS,
                "it has more than {} parameters",
                limits::PARAMETERS
            );
            parameters.iter().chain([result]).try_for_each(|&part| public(types, part))
        }
        Type::Class { name, methods } => {
            find(types.names(), *name, "name")?;
            check_methods(types, methods)
        }
        Type::Instance { class, of } => {
            require!(
                find(&program.classes, *class, "class")?.ty == *of,
                "an instance is not of its class's type"
            );
            public(types, *of)
        }
        // Everything else compares these by id.
        Type::Any
        | Type::Int
        | Type::Float
        | Type::Bool
        | Type::Unit
        | Type::Char
        | Type::String
        | Type::Null => Err("it repeats a built-in type".into()),
    }
}

fn check_methods(types: &Types, methods: &[MethodType]) -> Checked {
    require!(methods.is_sorted_by_key(|method| method.name), "its methods are not sorted by name");
    for overloads in methods.chunk_by(|left, right| left.name == right.name) {
        let name = find(types.names(), overloads[0].name, "name")?;
        require!(overloads[0].name != Name::CALL, "a class type cannot be called");
        let mut seen = [false; 2];
        for method in overloads {
            let seen = &mut seen[usize::from(signature(types, method.signature)?.is_untyped())];
            require!(!*seen, "{name:?} has two typed or two untyped overloads");
            *seen = true;
        }
    }
    Ok(())
}

pub(super) fn signature(types: &Types, ty: TypeId) -> Checked<&Signature> {
    find(types.all(), ty, "type")?;
    types.signature(ty).ok_or_else(|| format!("type {} is not a function type", ty.0))
}

/// Checks a type that a register or a field has.
pub(super) fn storable(types: &Types, ty: TypeId) -> Checked {
    require!(*find(types.all(), ty, "type")? != Type::Never, "no value has the type `never`");
    Ok(())
}

/// Checks a type that may be part of another, a result, a global or the target of a cast.
pub(super) fn public(types: &Types, ty: TypeId) -> Checked {
    storable(types, ty)?;
    let private = matches!(types[ty], Type::Null | Type::Instance { .. });
    require!(!private, "only a register or a field may have an instance type or the type `null`");
    Ok(())
}
