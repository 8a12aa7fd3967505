//! The rules for nominal types, adapters, roles, `Is`, value tuples and the initializer.

use super::*;
use kafkavm_bytecode::{Method, Role, Subtyping, decode, encode};

/// Adds a nominal type with no class, whose one method is `(int)->result`.
fn nominal(program: &mut Program, method: Option<(&str, TypeId)>, ancestors: &[TypeId]) -> TypeId {
    let types = &mut program.types;
    let method = method.map(|(name, result)| MethodType {
        name: types.name(name),
        signature: types.function([TypeId::INT], result),
    });
    let ty = types.reserve();
    let name = types.name("N");
    types.define(ty, Type::Class { name, methods: method.into_iter().collect() });
    types.declare_nominal(ty, ancestors.to_vec());
    ty
}

/// `A`'s typed method `m`, under another name.
fn adapter(program: &mut Program, name: &str) -> Method {
    Method { name: program.types.name(name), ..program.classes[A].methods[0] }
}

#[test]
fn a_nominal_type_is_above_its_descendants_alone() {
    let mut program = program();
    let [top, twin] = [(); 2].map(|()| nominal(&mut program, None, &[]));
    let below = nominal(&mut program, None, &[top]);
    let empty = program.classes[EMPTY].ty;
    let shape = program.types[top].clone();
    assert!(![top, twin, below].contains(&program.types.intern(shape)));
    let holds = |source, target| Subtyping::new(false).holds(&program.types, source, target);
    assert!(holds(below, top) && holds(TypeId::NULL, top) && holds(top, empty));
    assert!(!holds(top, below) && !holds(twin, top) && !holds(empty, top));
}

#[test]
fn ancestors_are_nominal_complete_and_acyclic() {
    rejects("no type 9999", |program| program.types.declare_nominal(TypeId(MISSING), vec![]));
    rejects("only a class type", |program| program.types.declare_nominal(TypeId::INT, vec![]));
    rejects("is not nominal", |program| nominal(program, None, &[type_of(OBJECT)]));
    rejects("its own ancestor", |program| {
        let ty = nominal(program, None, &[]);
        program.types.declare_nominal(ty, vec![ty]);
    });
    rejects("does not list all", |program| {
        let top = nominal(program, None, &[]);
        let middle = nominal(program, None, &[top]);
        nominal(program, None, &[middle])
    });
    rejects("does not list all", |program| {
        let first = nominal(program, None, &[]);
        let second = nominal(program, None, &[first]);
        program.types.declare_nominal(first, vec![second]);
    });
}

#[test]
fn a_class_takes_the_calls_of_each_type_that_it_descends_from() {
    let admitting = |method, adapters: &'static [&str]| {
        move |program: &mut Program| {
            let top = nominal(program, Some(method), &[]);
            program.classes[A].admits = vec![nominal(program, None, &[top])];
            program.classes[A].adapters = adapters.iter().map(|name| adapter(program, name)).collect();
        }
    };
    for right in [admitting(("m", TypeId::INT), &[]), admitting(("other", TypeId::INT), &["other"])] {
        let mut program = program();
        right(&mut program);
        verify(program).unwrap();
    }
    rejects("no method or adapter", admitting(("other", TypeId::INT), &[]));
    rejects("no method or adapter", admitting(("m", TypeId::BOOL), &["m"]));
    rejects("no method or adapter", |program| {
        let top = nominal(program, Some(("other", TypeId::INT)), &[]);
        program.types.declare_nominal(type_of(OBJECT), vec![top]);
    });
    rejects("admits a type that is not nominal", |program| program.classes[A].admits.push(TypeId(MISSING)));
}

#[test]
fn adapters_are_methods_of_their_own_class() {
    let adding = |class, names: &'static [&str]| {
        move |program: &mut Program| {
            program.classes[class].adapters = names.iter().map(|name| adapter(program, name)).collect()
        }
    };
    rejects("does not match the method's receiver", adding(EMPTY, &["m"]));
    rejects("not sorted by name", adding(A, &["n", "m"]));
    rejects("cannot be called", adding(A, &["()"]));
    rejects("a closure has no role", |program| program.classes[NEXT_VALUE].role = Role::List);
}

#[test]
fn a_case_is_never_assigned_to() {
    rejects("a case's parts cannot be assigned", |program| {
        program.classes[A].role = Role::Case("A".into());
        *program =
            with_code(program.clone(), vec![SetField { object: INSTANCE, field: 0, from: INT }, RETURN]);
    });
}

#[test]
fn is_gives_a_bool_for_a_public_type() {
    let is = |to, ty| Is { to, from: FLOAT, ty };
    rule(
        is(BOOL, type_of(OBJECT)),
        [
            ("cannot hold", is(ANY, TypeId::INT)),
            ("no type 9999", is(BOOL, TypeId(MISSING))),
            ("only a register", is(BOOL, type_of(INSTANCE))),
        ],
    );
}

#[test]
fn the_initializer_takes_nothing() {
    rejects("no function 9999", |program| program.initializer = Some(FunctionId(MISSING)));
    rejects("must take nothing", |program| program.initializer = Some(NEXT));
}

#[test]
fn only_value_tuples_are_covariant() {
    let mut program = program();
    let parts = [A, EMPTY].map(|class| program.classes[class].ty);
    let [narrow, wide] = parts.map(|part| program.types.intern(Type::Tuple([part].into())));
    for are_values in [false, true] {
        program.types.set_value_tuples(are_values);
        assert_eq!(Subtyping::new(false).holds(&program.types, narrow, wide), are_values);
        assert!(!Subtyping::new(false).holds(&program.types, wide, narrow));
    }
}

#[test]
fn a_file_has_the_newer_sections_only_if_it_needs_them() {
    let tags = ["NOMI", "VTUP", "CLSX", "SIDE", "INIT"];
    let sections =
        |file: &[u8]| tags.iter().filter(|tag| file.windows(4).any(|it| it == tag.as_bytes())).count();
    assert_eq!(sections(&encode(&program())), 0);
    let file = encode(&compile(
        "#tuples values #initializer start fn start() { <any> <int context> <any> 1 } nominal class A role list {}",
    ));
    assert_eq!(sections(&file), tags.len());
    assert_eq!(encode(&decode(&file).unwrap()), file);
}
