//! The rules for types, classes and everything else outside the code.

use super::*;

#[test]
fn types_are_well_formed() {
    let adding = |ty: Type| move |program: &mut Program| program.types.intern(ty);
    rejects("built-in types are not in place", |program| program.types.define(TypeId::INT, Type::Float));
    rejects("repeats a built-in", |program| {
        let id = program.types.reserve();
        program.types.define(id, Type::Any);
    });
    rejects("no type 9999", adding(Type::Array(TypeId(MISSING))));
    rejects("`never`", adding(Type::Ref(TypeId::NEVER)));
    rejects("only a register or a field", adding(Type::Tuple([TypeId::NULL].into())));
    rejects("only a register or a field", |program| program.types.function([], type_of(INSTANCE)));
    rejects("more than 255 parameters", |program| program.types.function([TypeId::INT; 256], TypeId::INT));
    rejects("more than 65535 parts", adding(Type::Tuple(vec![TypeId::INT; limits::FIELDS + 1].into())));
    rejects("no class 9999", adding(Type::Instance { class: ClassId(MISSING), of: type_of(OBJECT) }));
    rejects("not of its class's type", adding(Type::Instance { class: EMPTY, of: type_of(OBJECT) }));
}

#[test]
fn names_are_present_and_distinct() {
    let naming = |names: &'static [&str]| {
        move |program: &mut Program| {
            let names = names.iter().map(|&name| name.to_owned()).collect();
            program.types = Types::from_parts(program.types.all().clone(), names, Default::default());
        }
    };
    rejects("no name 0", naming(&[]));
    rejects("listed twice", naming(&["()", "m", "m"]));
}

#[test]
fn class_types_are_well_formed() {
    let class = |methods: &[(u32, TypeId)]| {
        let methods =
            methods.iter().map(|&(name, signature)| MethodType { name: Name(name), signature }).collect();
        move |program: &mut Program| program.types.intern(Type::Class { name: Name(1), methods })
    };
    let typed = type_of(CLOSURE);
    rejects("not sorted", class(&[(2, typed), (1, typed)]));
    rejects("two typed or two untyped", class(&[(1, typed), (1, typed)]));
    rejects("not a function type", class(&[(1, TypeId::INT)]));
    rejects("cannot be called", class(&[(Name::CALL.0, typed)]));
    rejects("no name 9999", class(&[(MISSING, typed)]));
    rejects("no name 9999", |program| {
        program.types.intern(Type::Class { name: Name(MISSING), methods: [].into() })
    });
}

#[test]
fn spans_are_ranges_of_characters() {
    for (source, start, end) in [(1, 0, 0), (0, 0, MISSING), (0, 2, 1), (0, 0, 4), (0, 4, 5)] {
        let span = Span { source, start, end };
        rejects("not a range of characters", |program| subject(program).spans[0] = span);
        rejects("not a range of characters", |program| program.labels[LabelId(0)].span = span);
    }
    rejects("one position for each", |program| subject(program).spans.clear());
}

#[test]
fn function_headers_are_in_range() {
    let with_ints = |count: usize, parameters: u32| {
        move |program: &mut Program| {
            subject(program).registers = vec![TypeId::INT; count].into_iter().collect();
            subject(program).parameters = parameters;
        }
    };
    rejects("more than 65535 registers", with_ints(limits::REGISTERS + 1, 1));
    rejects("more than 255 parameters", with_ints(256, 256));
    rejects("more parameters than registers", with_ints(1, 2));
    rejects("`never`", |program| subject(program).registers[LOCAL] = TypeId::NEVER);
    rejects("no type 9999", |program| subject(program).registers[LOCAL] = TypeId(MISSING));
    rejects("only a register or a field", |program| subject(program).result = TypeId::NULL);
}

#[test]
fn classes_match_their_types_and_functions() {
    rejects("not those of its type", |program| program.classes[A].methods.pop());
    rejects("not those of its type", |program| program.classes[A].methods.swap(0, 1));
    rejects("no function 9999", |program| program.classes[A].methods[0].function = FunctionId(MISSING));
    rejects("`never`", |program| program.classes[A].fields[0].ty = TypeId::NEVER);
    rejects("more than 65535 fields", |program| {
        program.classes[A].fields = vec![program.classes[A].fields[0].clone(); limits::FIELDS + 1];
    });
    rejects("neither a class type nor", |program| program.classes[EMPTY].ty = TypeId::INT);
    let changing_method = |change: fn(&mut Function)| {
        move |program: &mut Program| change(&mut program.functions[program.classes[A].methods[0].function])
    };
    rejects("does not match", changing_method(|method| method.parameters = 0));
    rejects("does not match", changing_method(|method| method.registers[Register(0)] = type_of(OBJECT)));
    rejects("does not match", changing_method(|method| method.registers[Register(1)] = TypeId::FLOAT));
    rejects("does not match", changing_method(|method| method.result = TypeId::FLOAT));
    rejects("does not match", |program| {
        program.classes[A].methods[0].function = program.classes[NEXT_VALUE].methods[0].function;
    });
}

#[test]
fn closures_have_a_call_and_a_twin_only_where_there_are_twins() {
    rejects("first method must be its call", |program| program.classes[NEXT_VALUE].methods.swap(0, 1));
    rejects("lacks its untyped twin", |program| program.classes[NEXT_VALUE].methods.pop());
    rejects("too many methods", |program| program.twins = false);
}

#[test]
fn what_the_host_sees_is_usable() {
    rejects("no function 9999", |program| program.main = FunctionId(MISSING));
    rejects("main must", |program| program.main = SUBJECT);
    rejects("main must", |program| program.main = program.classes[A].methods[1].function);
    rejects("no class 9999", |program| program.exports[0].class = ClassId(MISSING));
    rejects("no label 9999", |program| program.exports[0].label = LabelId(MISSING));
    rejects("exported twice", |program| program.exports[0].class = A);
    rejects("singleton cannot have fields", |program| {
        program.classes[NEXT_VALUE].fields = program.classes[A].fields.clone()
    });
    rejects("only a register or a field", |program| program.classes[A].fields[0].ty = type_of(INSTANCE));
    rejects("only a register or a field", |program| program.globals[GlobalId(0)].ty = TypeId::NULL);
    rejects("too many parameters", |program| program.hosts[HostId(0)].arity = 256);
}

#[test]
fn comparing_types_has_a_limit() {
    let mut program = program();
    let mut ring = |length: u32| {
        let ids: Vec<TypeId> = (0..length).map(|_| program.types.reserve()).collect();
        for (&id, &next) in ids.iter().zip(ids.iter().cycle().skip(1)) {
            program.types.define(id, Type::Tuple(vec![next; 200].into()));
        }
        ids[0]
    };
    let source = ring(500);
    let target = ring(501);
    let subject = subject(&mut program);
    (subject.registers[INT], subject.result) = (source, target);
    assert_eq!(verify(program).map(drop).unwrap_err().code, Code::Limit);
}
