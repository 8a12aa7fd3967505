//! The Rust functions that compiled code calls. None collects or raises an error: one that fails gives
//! tag zero, and the code leaves for the interpreter, which does the operation again and reports it.

use crate::Context;
use crate::context::{Cold, OPERANDS};
use crate::ir::CastSource;
use kafkavm_bytecode::{Access, Effect, Primitive, TypeId};
use kafkavm_runtime::builtins::meaning;
use kafkavm_runtime::{Cast, CastCache, Fault, Raw, Runtime, Slot, Tag, Value};

/// An operation on [`Context::operands`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlowOperation {
    /// With the type of the destination.
    Primitive(Primitive, TypeId),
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
        match self {
            SlowOperation::Primitive(primitive, _) => primitive.effect() != Effect::Repeatable,
            SlowOperation::Store(_) => true,
            SlowOperation::Cast(_)
            | SlowOperation::WrapperCast { .. }
            | SlowOperation::ResultCast { .. }
            | SlowOperation::Load(_)
            | SlowOperation::NewFilled(_) => false,
        }
    }

    /// The function that does it, and its immediate. `keep` gives an address at which the operation stays.
    pub fn helper(self, keep: impl FnOnce(SlowOperation) -> usize) -> (Cold, u64) {
        if let SlowOperation::Primitive(primitive, destination) = self {
            return (primitive_helper(primitive), destination.0.into());
        }
        (operate, keep(self) as u64)
    }
}

/// # Safety
/// The context must be that of the running code, which has stored values in the operands that are used.
#[inline(always)]
unsafe fn with_operands(
    context: *mut Context,
    operation: impl FnOnce(&mut Runtime, &[Value; OPERANDS]) -> Result<Value, Fault>,
) -> bool {
    // SAFETY: the caller's contract.
    let (context, operands) = unsafe { (&mut *context, (*context).operands.map(|raw| raw.value(Slot::Any))) };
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
                    unsafe extern "C" fn helper(context: *mut Context, destination: u64, _: usize) -> bool {
                        const COUNT: usize = Primitive::$variant.overloads()[0].operands.len();
                        let apply = |runtime: &mut Runtime, operands: &[Value; OPERANDS]| {
                            let mut services = runtime.services(TypeId(destination as u32));
                            meaning::$variant(&mut services, first_operands::<COUNT>(operands))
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

unsafe extern "C" fn operate(context: *mut Context, operation: u64, _: usize) -> bool {
    // SAFETY: compiled code passes its context, an operation that outlives it, and operands of the
    // types that the verifier found for the instruction.
    unsafe {
        with_operands(context, |runtime, &[first, second, third]| {
            match *(operation as *const SlowOperation) {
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
                SlowOperation::Primitive(..)
                | SlowOperation::WrapperCast { source: CastSource::Known(_), .. } => {
                    unreachable!("it has a helper of its own")
                }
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
