//! One instruction as the interpreter runs it.

use super::opcode::{FUSED, Opcode};
use kafkavm_bytecode::Register;
use kafkavm_runtime::{Cast, Raw};

/// Registers are byte offsets from the frame's base, and jumps are distances in ops.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Op {
    pub opcode: Opcode,
    /// Small operands: a slot, a primitive's index, or a comparison's or a branch's sense.
    pub x: u8,
    pub y: u8,
    pub z: u8,
    /// Where a call's result goes, among other things.
    pub a: u32,
    pub b: u32,
    pub c: u32,
}

impl Op {
    pub const fn new(opcode: Opcode, a: u32, b: u32, c: u32) -> Op {
        Op { opcode, x: 0, y: 0, z: 0, a, b, c }
    }

    pub fn wide(opcode: Opcode, a: u32, word: u64) -> Op {
        Op::new(opcode, a, word as u32, (word >> 32) as u32)
    }

    #[inline]
    pub fn is_idle_cast(&self) -> bool {
        self.opcode == Opcode::Cast && Cast(self.c) == Cast::IDENTITY
    }

    /// `b` and `c` as one word.
    #[inline(always)]
    pub fn word(&self) -> u64 {
        u64::from(self.c) << 32 | u64::from(self.b)
    }
}

pub fn offset(register: Register) -> u32 {
    register.0 * size_of::<Raw>() as u32
}

/// The opcode that does the most from `pc` on, among ops that are all plain.
pub fn fused_opcode(ops: &[Op], pc: usize) -> Opcode {
    let follows = |parts: &[Opcode]| {
        parts.iter().try_fold(pc, |pc, &part| {
            let op = ops.get(pc).filter(|op| op.opcode == part)?;
            Some(if part == Opcode::Jump { pc.wrapping_add_signed(op.c as i32 as isize) } else { pc + 1 })
        })
    };
    FUSED.iter().find(|(_, parts)| follows(parts).is_some()).map_or(ops[pc].opcode, |&(fused, _)| fused)
}

const _: () = assert!(size_of::<Op>() == 16, "an op is two words");
