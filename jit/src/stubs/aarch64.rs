//! The instructions of AArch64 that are written without Cranelift.

use super::Processor;
use cranelift_codegen::binemit::Reloc;
use kafkavm_runtime::native::Context;
use kafkavm_runtime::native::context::REGISTERS;
use std::mem::offset_of;

const _: () = assert!(
    offset_of!(Context, arguments) + 8 * REGISTERS <= 32 << 10,
    "the stubs reach each field of the context with one load"
);

/// These two have room for 16 bits of a constant, from bit 5 on.
const MOVZ_W9: u32 = 0x5280_0009;
const MOVK_HIGH_W9: u32 = 0x72a0_0009;
/// It loads the word that follows the next instruction.
const LDR_X16: u32 = 0x5800_0050;
const BR_X16: u32 = 0xd61f_0200;
const B: u32 = 0x1400_0000;
/// Where `b` and `bl` keep their distance, in instructions.
const DISTANCE: u32 = (1 << 26) - 1;

pub struct Aarch64;

impl Processor for Aarch64 {
    const BRANCH_REACH: usize = 128 << 20;

    fn thunk(function: u32, serve: usize, code: &mut Vec<u8>) {
        let low = MOVZ_W9 | (function & 0xffff) << 5;
        let high = MOVK_HIGH_W9 | (function >> 16) << 5;
        code.extend([low, high, LDR_X16, BR_X16].into_iter().flat_map(u32::to_le_bytes));
        code.extend(serve.to_le_bytes());
    }

    fn jump(from: usize, to: usize) -> Vec<u8> {
        branch(B, to as i64 - from as i64).expect("the target is within reach").to_le_bytes().into()
    }

    fn relocate(code: &mut [u8], kind: Reloc, at: usize, target: i64) -> Option<()> {
        let Reloc::Arm64Call = kind else { return None };
        let instruction = code[at..].first_chunk_mut()?;
        *instruction = branch(u32::from_le_bytes(*instruction), target - at as i64)?.to_le_bytes();
        Some(())
    }
}

/// A `b` or a `bl` that goes this many bytes, if it can.
fn branch(instruction: u32, distance: i64) -> Option<u32> {
    let reach = Aarch64::BRANCH_REACH as i64;
    (-reach..reach).contains(&distance).then_some(instruction & !DISTANCE | (distance >> 2) as u32 & DISTANCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected words are the GNU assembler's.
    #[test]
    fn a_thunk_holds_both_halves_of_its_number() {
        let mut code = Vec::new();
        Aarch64::thunk(0x1234_abcd, 0x7f00_1122_3344, &mut code);
        let words: Vec<_> = code.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        assert_eq!(words, [0x5295_79a9, 0x72a2_4689, 0x5800_0050, 0xd61f_0200, 0x1122_3344, 0x7f00]);
    }

    #[test]
    fn a_branch_reaches_128_megabytes_and_no_further() {
        const BL: u32 = 0x9400_0000;
        const REACH: i64 = 128 << 20;
        let call = |target| {
            let mut code = BL.to_le_bytes();
            Aarch64::relocate(&mut code, Reloc::Arm64Call, 0, target).map(|()| u32::from_le_bytes(code))
        };
        assert_eq!([-4, REACH - 4, -REACH].map(call), [0x97ff_ffff, 0x95ff_ffff, 0x9600_0000].map(Some));
        assert_eq!([REACH, -REACH - 4].map(call), [None; 2]);
        assert_eq!(Aarch64::jump(0x1000, 0x1040), 0x1400_0010_u32.to_le_bytes());
    }
}
