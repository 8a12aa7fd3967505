//! The instructions of x86-64 that are written without Cranelift.

use super::Processor;
use cranelift_codegen::binemit::Reloc;

pub struct X86_64;

impl Processor for X86_64 {
    const BRANCH_REACH: usize = 2 << 30;

    /// `mov eax, function; mov r11, serve; jmp r11`
    fn thunk(function: u32, serve: usize, code: &mut Vec<u8>) {
        code.push(0xb8);
        code.extend(function.to_le_bytes());
        code.extend([0x49, 0xbb]);
        code.extend(serve.to_le_bytes());
        code.extend([0x41, 0xff, 0xe3]);
    }

    fn jump(from: usize, to: usize) -> Vec<u8> {
        let distance = i32::try_from(to as i64 - (from + 5) as i64).expect("the target is within reach");
        [0xe9].into_iter().chain(distance.to_le_bytes()).collect()
    }

    fn relocate(code: &mut [u8], kind: Reloc, at: usize, target: i64) -> Option<()> {
        let bytes: &[u8] = match kind {
            Reloc::X86CallPCRel4 | Reloc::X86PCRel4 => &i32::try_from(target - at as i64).ok()?.to_le_bytes(),
            Reloc::Abs8 => &target.to_le_bytes(),
            _ => return None,
        };
        code[at..at + bytes.len()].copy_from_slice(bytes);
        Some(())
    }
}
