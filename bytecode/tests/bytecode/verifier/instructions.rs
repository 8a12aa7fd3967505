//! The typing rule of each instruction.

use super::*;

#[test]
fn moves_and_constants_keep_their_types() {
    rule(
        Move { to: OBJECT, from: INSTANCE },
        [
            ("is wanted", Move { to: INSTANCE, from: OBJECT }),
            ("is wanted", Move { to: ANY, from: INT }),
            ("no register 9999", Move { to: Register(MISSING), from: INT }),
            ("no register 9999", Move { to: INT, from: Register(MISSING) }),
        ],
    );
    rule(
        Constant { to: ANY, value: Value::Int(1) },
        [
            ("cannot hold", Constant { to: FLOAT, value: Value::Int(1) }),
            ("cannot hold", Constant { to: INSTANCE, value: Value::Null }),
            ("cannot hold", Constant { to: CLOSURE, value: Value::Null }),
        ],
    );
    rule(
        Constant { to: CLOSURE, value: Value::Singleton(NEXT_VALUE) },
        [
            ("cannot hold", Constant { to: INSTANCE, value: Value::Singleton(EMPTY) }),
            ("cannot have fields", Constant { to: ANY, value: Value::Singleton(A) }),
            ("no class 9999", Constant { to: ANY, value: Value::Singleton(ClassId(MISSING)) }),
        ],
    );
}

#[test]
fn primitives_admit_their_operands() {
    let add = |to, operands| Primitive { to, primitive: Operator::Add, operands: all(operands) };
    rule(
        add(INT, &[ANY, INT]),
        [
            ("does not take", add(ANY, &[INT, FLOAT])),
            ("does not take", add(ANY, &[INT])),
            ("cannot hold every result", add(INT, &[ANY, ANY])),
            ("cannot hold every result", add(FLOAT, &[INT, INT])),
            (
                "cannot hold every result",
                Primitive { to: INTS, primitive: Operator::Args, operands: all(&[]) },
            ),
        ],
    );
}

#[test]
fn casts_state_their_types_and_labels() {
    let any = TypeId::ANY;
    let int = TypeId::INT;
    rule(
        cast(ANY, INT, int, any, None),
        [
            ("is wanted", cast(ANY, FLOAT, int, any, None)),
            ("cannot hold", cast(FLOAT, ANY, any, int, Some(0))),
            ("needs a label", cast(INT, ANY, any, int, None)),
            (
                "needs a label",
                Cast {
                    to: ANY,
                    from: INT,
                    kind: CastKind::Behavioral,
                    source: int,
                    target: any,
                    label: None,
                },
            ),
            ("no label 9999", cast(INT, ANY, any, int, Some(MISSING))),
            ("no type 9999", cast(ANY, INT, TypeId(MISSING), any, None)),
            ("`never`", cast(INT, ANY, any, TypeId::NEVER, Some(0))),
            ("only a register or a field", cast(INSTANCE, ANY, any, type_of(INSTANCE), Some(0))),
            ("only a register or a field", cast(OBJECT, ANY, any, TypeId::NULL, Some(0))),
        ],
    );
}

fn call(to: Register, callee: Callee, arguments: &[Register]) -> Instruction {
    Call { to, callee, arguments: all(arguments), tail: false }
}

#[test]
fn direct_and_host_calls_fit_their_callees() {
    let method = Callee::Direct(program().classes[A].methods[0].function);
    rule(
        call(INT, method, &[INSTANCE, INT]),
        [
            ("is wanted", call(INT, method, &[OBJECT, INT])),
            ("1 operands for 2", call(INT, method, &[INSTANCE])),
            ("cannot hold", call(ANY, Callee::Direct(NEXT), &[INT])),
            ("no function 9999", call(INT, Callee::Direct(FunctionId(MISSING)), &[])),
        ],
    );
    let host = |to, host, arguments| CallHost { to, host: HostId(host), arguments: all(arguments) };
    rule(
        host(ANY, 0, &[ANY]),
        [
            ("is wanted", host(ANY, 0, &[INT])),
            ("cannot hold", host(INT, 0, &[ANY])),
            ("0 operands for 1", host(ANY, 0, &[])),
            ("no host function 1", host(ANY, 1, &[ANY])),
        ],
    );
}

#[test]
fn method_calls_fit_their_receivers() {
    let methods = &program().classes[A].methods;
    let m = methods[0].name;
    let n = methods[2].name;
    let typed = methods[0].signature;
    let untyped = methods[1].signature;
    let by = |name, signature, access| Callee::Method { name, signature, access };
    rule(
        call(INT, by(m, typed, Access::Static), &[OBJECT, INT]),
        [
            ("does not offer", call(INT, by(n, typed, Access::Static), &[OBJECT, INT])),
            ("does not offer", call(ANY, by(m, untyped, Access::Static), &[ANY, ANY])),
            ("is wanted", call(INT, by(m, typed, Access::Static), &[OBJECT, FLOAT])),
            ("cannot hold", call(FLOAT, by(m, typed, Access::Static), &[OBJECT, INT])),
            ("needs a receiver", call(INT, by(m, typed, Access::Static), &[])),
            ("not a function type", call(INT, by(m, TypeId::INT, Access::Static), &[OBJECT])),
        ],
    );
    rule(
        call(ANY, by(Name::CALL, untyped, Access::Static), &[CLOSURE, ANY]),
        [
            ("is wanted", call(INT, by(Name::CALL, typed, Access::Static), &[OBJECT, INT])),
            ("does not offer", call(INT, by(m, typed, Access::Static), &[CLOSURE, INT])),
        ],
    );
    rule(
        call(ANY, by(n, untyped, DYNAMIC), &[ANY, ANY]),
        [
            ("untyped signature", call(INT, by(m, typed, DYNAMIC), &[ANY, INT])),
            ("is wanted", call(ANY, by(m, untyped, DYNAMIC), &[OBJECT, ANY])),
            ("no name 9999", call(ANY, by(Name(MISSING), untyped, DYNAMIC), &[ANY, ANY])),
            (
                "no label 9999",
                call(ANY, by(m, untyped, Access::Dynamic(Mode::Plain, LabelId(MISSING))), &[ANY, ANY]),
            ),
        ],
    );
}

#[test]
fn fields_and_globals_keep_their_types() {
    let new = |to, class, fields| New { to, class, fields: all(fields) };
    rule(
        new(INSTANCE, A, &[INT]),
        [
            ("is wanted", new(INSTANCE, A, &[FLOAT])),
            ("0 operands for 1", new(INSTANCE, A, &[])),
            ("cannot hold", new(INSTANCE, EMPTY, &[])),
            ("cannot hold", new(ANY, EMPTY, &[])),
        ],
    );
    rule(
        GetField { to: INT, object: TUPLE, field: 0 },
        [
            ("no such part", GetField { to: INT, object: TUPLE, field: 1 }),
            ("no field 1", GetField { to: INT, object: INSTANCE, field: 1 }),
            ("instance type", GetField { to: INT, object: OBJECT, field: 0 }),
            ("cannot hold", GetField { to: INTS, object: INSTANCE, field: 0 }),
        ],
    );
    rule(
        SetField { object: INSTANCE, field: 0, from: INT },
        [
            ("instance type", SetField { object: TUPLE, field: 0, from: INT }),
            ("is wanted", SetField { object: INSTANCE, field: 0, from: ANY }),
        ],
    );
    rule(
        GetGlobal { to: INT, global: GlobalId(0) },
        [
            ("cannot hold", GetGlobal { to: INTS, global: GlobalId(0) }),
            ("is wanted", SetGlobal { global: GlobalId(0), from: FLOAT }),
            ("no global 1", GetGlobal { to: INT, global: GlobalId(1) }),
        ],
    );
}

#[test]
fn sequences_keep_their_types() {
    let sequence = |to, like, items| NewSequence { to, ty: type_of(like), items: all(items) };
    rule(
        sequence(INTS, INTS, &[INT, INT]),
        [
            ("is wanted", sequence(INTS, INTS, &[INT, ANY])),
            ("2 operands for 1", sequence(TUPLE, TUPLE, &[INT, INT])),
            ("cannot hold", sequence(TUPLE, INTS, &[INT])),
            ("no array, box or tuple", sequence(INT, INT, &[])),
        ],
    );
    rejects("0 operands for 1", |program| {
        let ty = program.types.intern(Type::Ref(TypeId::INT));
        *program = with_code(program.clone(), vec![NewSequence { to: INTS, ty, items: all(&[]) }, RETURN]);
    });
    let filled = |to, like, length, item| NewFilled { to, ty: type_of(like), length, item };
    rule(
        filled(INTS, INTS, INT, INT),
        [
            ("is wanted", filled(INTS, INTS, ANY, INT)),
            ("is wanted", filled(INTS, INTS, INT, FLOAT)),
            ("cannot hold", filled(TUPLE, INTS, INT, INT)),
            ("is no array", filled(TUPLE, TUPLE, INT, INT)),
        ],
    );
    rule(
        Load { to: ANY, array: ANY, index: INT, access: DYNAMIC },
        [
            ("cannot hold", Load { to: INT, array: ANY, index: INT, access: DYNAMIC }),
            ("is wanted", Load { to: ANY, array: INTS, index: INT, access: DYNAMIC }),
            ("is wanted", Load { to: INT, array: INTS, index: ANY, access: Access::Static }),
            ("no array or box", Load { to: INT, array: TUPLE, index: INT, access: Access::Static }),
        ],
    );
    rule(
        Store { array: INTS, index: INT, from: INT, access: Access::Static },
        [
            ("is wanted", Store { array: INTS, index: INT, from: ANY, access: Access::Static }),
            ("is wanted", Store { array: ANY, index: INT, from: INT, access: DYNAMIC }),
        ],
    );
}
