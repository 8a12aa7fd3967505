//! Breaks each of the verifier's rules in a program that is otherwise right.

mod declarations;
mod flow;
mod handlers;
mod instructions;
mod nominal;

use kafkavm_bytecode::Instruction::{self, *};
use kafkavm_bytecode::{
    Access, Arguments, Callee, CastKind, ClassId, Code, Constant as Value, Function, FunctionId, GlobalId,
    HostId, LabelId, MethodType, Mode, Name, Primitive as Operator, Program, Register, Span, Type, TypeId,
    Types, limits, verify,
};

use crate::compile;

const SOURCE: &str = "// é
    #twins on
    #host host(x)
    #global global: int
    class A { field: int  m(x: int): int { x }  m(x: any): any { x }  n(): unit {} }
    class Empty {}
    fn subject(): int { 0 }
    fn next(x: int): int { x + 1 }";

const SUBJECT: FunctionId = FunctionId(0);
const NEXT: FunctionId = FunctionId(1);
const NEXT_VALUE: ClassId = ClassId(1);
const A: ClassId = ClassId(2);
const EMPTY: ClassId = ClassId(3);
const MISSING: u32 = 9999;

// The parameters of `subject`, by their types.
const INT: Register = Register(0);
const FLOAT: Register = Register(1);
const BOOL: Register = Register(2);
const ANY: Register = Register(3);
const INTS: Register = Register(4);
const OBJECT: Register = Register(5);
const INSTANCE: Register = Register(6);
const TUPLE: Register = Register(7);
const CLOSURE: Register = Register(8);
/// An int that is no parameter.
const LOCAL: Register = Register(9);

const RETURN: Instruction = Return { from: INT };
const DYNAMIC: Access = Access::Dynamic(Mode::Plain, LabelId(0));

fn program() -> Program {
    let mut program = compile(SOURCE);
    let class = program.classes[A].ty;
    let types = &mut program.types;
    let registers = [
        TypeId::INT,
        TypeId::FLOAT,
        TypeId::BOOL,
        TypeId::ANY,
        types.intern(Type::Array(TypeId::INT)),
        class,
        types.intern(Type::Instance { class: A, of: class }),
        types.intern(Type::Tuple([TypeId::INT].into())),
        types.function([TypeId::INT], TypeId::INT),
        TypeId::INT,
    ];
    let subject = Function {
        parameters: LOCAL.0,
        registers: registers.into_iter().collect(),
        ..program.functions[SUBJECT].clone()
    };
    program.functions.push(subject);
    with_code(program, vec![RETURN])
}

fn subject(program: &mut Program) -> &mut Function {
    program.functions.items_mut().last_mut().unwrap()
}

fn with_code(mut program: Program, code: Vec<Instruction>) -> Program {
    let subject = subject(&mut program);
    (subject.spans, subject.code) = (vec![Span::default(); code.len()], code);
    program
}

fn type_of(register: Register) -> TypeId {
    subject(&mut program()).registers[register]
}

#[track_caller]
fn rejects<T>(fault: &str, damage: impl FnOnce(&mut Program) -> T) {
    let mut program = program();
    damage(&mut program);
    let diagnostic = verify(program).map(drop).expect_err("the program is broken");
    assert_eq!(diagnostic.code, Code::Bytecode);
    assert!(diagnostic.message.contains(fault), "{}", diagnostic.message);
}

#[track_caller]
fn rejects_code(fault: &str, code: &[Instruction]) {
    rejects(fault, |program| *program = with_code(program.clone(), code.to_vec()));
}

#[track_caller]
fn accepts_code(code: &[Instruction]) {
    verify(with_code(program(), code.to_vec())).unwrap();
}

/// The `right` instruction verifies, and each of the others is rejected with its words.
#[track_caller]
fn rule<const N: usize>(right: Instruction, wrong: [(&str, Instruction); N]) {
    accepts_code(&[right, RETURN]);
    for (fault, instruction) in wrong {
        rejects_code(fault, &[instruction, RETURN]);
    }
}

fn all(registers: &[Register]) -> Arguments {
    registers.into()
}

fn cast(to: Register, from: Register, source: TypeId, target: TypeId, label: Option<u32>) -> Instruction {
    Cast { to, from, kind: CastKind::Structural, source, target, label: label.map(LabelId) }
}
