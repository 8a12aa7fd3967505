//! The Rust functions that compiled code calls. None collects or raises an error: one that fails gives
//! tag zero, and the code leaves for the interpreter, which does the operation again and reports it.

use crate::ir::SlowOperation;
use kafkavm_bytecode::{Primitive, TypeId};
use kafkavm_runtime::builtins::meaning;
use kafkavm_runtime::native::context::{Cold, OPERANDS};
use kafkavm_runtime::native::{Context, StubFrame};
use kafkavm_runtime::{Raw, RelabellingId, Runtime, Tag, Value};

/// The function that does an operation, and its immediate. `keep` gives an address at which the operation stays.
pub fn helper(operation: SlowOperation, keep: impl FnOnce(SlowOperation) -> usize) -> (Cold, u64) {
    if let SlowOperation::Primitive(primitive, destination) = operation {
        return (primitive_helper(primitive), destination.0.into());
    }
    (operate, keep(operation) as u64)
}

/// # Safety
/// The context must be that of the running code, which has stored values in the operands that are used.
#[inline(always)]
unsafe fn with_operands(
    context: *mut Context,
    operation: impl FnOnce(&mut Runtime, &[Value; OPERANDS]) -> Option<Value>,
) -> bool {
    // SAFETY: the caller's contract.
    let context = unsafe { &mut *context };
    // The words were just stored one by one, and a load of two at once would stall. Volatile keeps the loads apart.
    // SAFETY: the caller's contract.
    let operands = context.operands.each_ref().map(|raw| unsafe {
        Value::new(Tag((&raw const raw.tag).read_volatile()), (&raw const raw.payload).read_volatile())
    });
    context.operands[0] = operation(&mut context.runtime, &operands).map_or(Raw::default(), Value::raw);
    false
}

macro_rules! define_helpers {
    ($(
        $(#[$doc:meta])* $number:literal $variant:ident $name:literal $effect:ident $flow:ident
        $(| $operands:tt -> $result:ident = $how:ident $what:tt)+;
    )*) => {
        /// Its immediate is the type of the destination.
        fn primitive_helper(primitive: Primitive) -> Cold {
            match primitive {$(
                Primitive::$variant => {
                    unsafe extern "C" fn helper(context: *mut Context, destination: u64, _: StubFrame) -> bool {
                        const COUNT: usize = Primitive::$variant.overloads()[0].operands.len();
                        let apply = |runtime: &mut Runtime, operands: &[Value; OPERANDS]| {
                            let mut services = runtime.services(TypeId(destination as u32));
                            meaning::$variant(&mut services, first_operands::<COUNT>(operands)).ok()
                        };
                        // SAFETY: compiled code passes its context, and the primitive's operands.
                        unsafe { with_operands(context, apply) }
                    }
                    helper
                }
            )*}
        }
    };
}

kafkavm_bytecode::for_each_primitive!(define_helpers);

#[inline(always)]
fn first_operands<const COUNT: usize>(operands: &[Value; OPERANDS]) -> &[Value] {
    const { assert!(COUNT <= OPERANDS, "the context needs room for more operands") };
    &operands[..COUNT]
}

unsafe extern "C" fn operate(context: *mut Context, operation: u64, _: StubFrame) -> bool {
    // SAFETY: compiled code passes its context, an operation that outlives it, and operands of the
    // types that the verifier found for the instruction.
    unsafe {
        with_operands(context, |runtime, &[first, second, third]| {
            match *(operation as *const SlowOperation) {
                SlowOperation::Cast(cast) => runtime.mutator().cast(first, cast),
                SlowOperation::WrapperCast(site) => {
                    return runtime.mutator().cast_by_wrapper(site, second, first);
                }
                SlowOperation::ResultCast(site) => {
                    let cast = runtime.mutator().cast_of_wrapper(site, first.tag());
                    return Some(Value::int(cast.expect("the wrapper has the method").0.into()));
                }
                SlowOperation::Passage(site) => {
                    return Some(Value::int(runtime.mutator().passage(site, first.tag()).cast_signed()));
                }
                SlowOperation::Load(access) => runtime.mutator().load(first, second.payload() as i64, access),
                SlowOperation::Store(access) => runtime
                    .mutator()
                    .store(first, second.payload() as i64, third, access)
                    .map(|()| Value::UNIT),
                SlowOperation::NewFilled(tag) => {
                    runtime.mutator().new_filled(tag, first.payload() as i64, second)
                }
                SlowOperation::Primitive(..) => {
                    unreachable!("it has a helper of its own")
                }
            }
            .ok()
        })
    }
}

/// Leaves room for an object that is too large to allocate inline in the first operand's payload.
pub unsafe extern "C" fn allocate(context: *mut Context, size: u64, _: StubFrame) -> bool {
    // SAFETY: compiled code passes its context.
    unsafe { (*context).operands[0].payload = (*context).runtime.heap.allocate(size as usize) };
    false
}

/// The two words of the first operand are the sources, and the first of them gets the outcome.
pub unsafe extern "C" fn relabel(context: *mut Context, id: u64, _: StubFrame) -> bool {
    // SAFETY: compiled code passes its context.
    let Context { operands: [words, ..], runtime, .. } = unsafe { &mut *context };
    words.tag = runtime.mutator().relabel(RelabellingId(id as u32), [Tag(words.tag), Tag(words.payload)]).0;
    false
}

pub unsafe extern "C" fn make_room_to_remember(context: *mut Context, _: u64, _: StubFrame) -> bool {
    // SAFETY: compiled code passes its context.
    unsafe { (*context).runtime.heap.make_room_to_remember() };
    false
}
