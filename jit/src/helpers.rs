//! The Rust functions that compiled code calls. None collects or raises an error: one that fails gives
//! tag zero, and the code leaves for the interpreter, which does the operation again and reports it.

use crate::Context;
use crate::context::Cold;
use crate::ir::CastSource;
use kafkavm_bytecode::{Access, Primitive, TypeId};
use kafkavm_runtime::{Cast, CastCache, Fault, Raw, Runtime, Slot, Tag, Value, arithmetic};

/// An operation on [`Context::operands`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlowOperation {
    /// With the number of operands, and the type of the destination.
    Primitive(Primitive, u8, TypeId),
    Concatenate,
    Slice,
    IntToString,
    Cast(Cast),
    /// A cast of the first operand, which belongs to the second. The outcome is cached under `site`.
    WrapperCast {
        source: CastSource,
        site: Option<u32>,
    },
    /// The cast of the result of the first operand's method, as an int, which is cached under `site`.
    ResultCast {
        method: u32,
        site: u32,
    },
    Load(Access),
    Store(Access),
    NewFilled(Tag),
}

impl SlowOperation {
    /// Whether it must not be done again once it has succeeded.
    pub fn has_effect(self) -> bool {
        use Primitive::*;
        matches!(
            self,
            SlowOperation::Store(_)
                | SlowOperation::Primitive(
                    Print | Write | WriteError | Input | ReadInt | ReadFloat | ReadChar,
                    ..
                )
        )
    }

    /// The function that does it, whose immediate is the operation's address.
    pub fn helper(self) -> Cold {
        match self {
            SlowOperation::Concatenate => concatenate,
            SlowOperation::Slice => slice,
            _ => operate,
        }
    }
}

/// # Safety
/// The context must be that of the running code, which has stored values in the operands that are used.
#[inline(always)]
unsafe fn with_operands(
    context: *mut Context,
    operation: impl FnOnce(&mut Runtime, &[Value; 3]) -> Result<Value, Fault>,
) -> bool {
    // SAFETY: the caller's contract.
    let (context, operands) = unsafe { (&mut *context, (*context).operands.map(|raw| raw.value(Slot::Any))) };
    context.operands[0] = operation(&mut context.runtime, &operands).map_or(Raw::default(), Value::raw);
    false
}

unsafe extern "C" fn concatenate(context: *mut Context, _: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context and two strings.
    unsafe { with_operands(context, |runtime, operands| runtime.concatenate(operands[0], operands[1])) }
}

unsafe extern "C" fn slice(context: *mut Context, _: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context, a string and two ints.
    unsafe {
        with_operands(context, |runtime, [string, from, to]| {
            runtime.slice(*string, from.payload() as i64, to.payload() as i64)
        })
    }
}

unsafe extern "C" fn operate(context: *mut Context, operation: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context, an operation that outlives it, and operands of the
    // types that the verifier found for the instruction.
    unsafe {
        with_operands(context, |runtime, operands @ &[first, second, third]| {
            match *(operation as *const SlowOperation) {
                SlowOperation::Primitive(primitive, count, result) => {
                    runtime.primitive(primitive, &operands[..count.into()], result)
                }
                SlowOperation::IntToString => runtime.int_to_string(first.payload() as i64),
                SlowOperation::Cast(cast) => runtime.cast(first, cast),
                SlowOperation::WrapperCast { source: CastSource::OfWrapper { method, argument }, site } => {
                    let method = &runtime.classes[second.tag()].methods[method as usize];
                    let outcome = runtime.cast(
                        first,
                        argument.map_or(method.result, |index| method.arguments[usize::from(index)]),
                    )?;
                    if let Some(site) = site.filter(|_| outcome.payload() == first.payload()) {
                        runtime
                            .cache
                            .remember(CastCache::site_key(site, second.tag(), first.tag()), outcome.tag());
                    }
                    Ok(outcome)
                }
                SlowOperation::ResultCast { method, site } => {
                    let Cast(cast) = runtime.classes[first.tag()].methods[method as usize].result;
                    runtime
                        .cache
                        .remember(CastCache::site_key(site, first.tag(), Tag::UNSET), Tag(cast.into()));
                    Ok(Value::int(cast.into()))
                }
                SlowOperation::Load(access) => runtime.load(first, second.payload() as i64, access),
                SlowOperation::Store(access) => {
                    runtime.store(first, second.payload() as i64, third, access).map(|()| Value::UNIT)
                }
                SlowOperation::NewFilled(tag) => runtime.new_filled(tag, first.payload() as i64, second),
                operation => unreachable!("{operation:?} has a helper of its own"),
            }
        })
    }
}

/// Leaves room for an object that is too large to allocate inline in the first operand's payload.
pub unsafe extern "C" fn allocate(context: *mut Context, size: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context.
    unsafe { (*context).operands[0].payload = (*context).runtime.heap.allocate(size as usize) };
    false
}

pub unsafe extern "C" fn make_room_to_remember(context: *mut Context, _: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context.
    unsafe { (*context).runtime.heap.make_room_to_remember() };
    false
}

/// The function for a primitive on floats that has no instruction. A unary one ignores its second argument.
pub fn math(primitive: Primitive) -> Option<extern "C" fn(f64, f64) -> f64> {
    extern "C" fn apply<const INDEX: usize>(left: f64, right: f64) -> f64 {
        let primitive = const { Primitive::ALL[INDEX] };
        arithmetic::on_float(primitive, left)
            .or(arithmetic::on_floats(primitive, left, right))
            .unwrap_or(f64::NAN)
    }
    Some(match primitive {
        Primitive::Sin => apply::<{ Primitive::Sin as usize }>,
        Primitive::Cos => apply::<{ Primitive::Cos as usize }>,
        Primitive::Exp => apply::<{ Primitive::Exp as usize }>,
        Primitive::Log => apply::<{ Primitive::Log as usize }>,
        Primitive::Pow => apply::<{ Primitive::Pow as usize }>,
        _ => return None,
    })
}
