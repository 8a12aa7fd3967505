//! Buffers that the host lends.

use crate::{call, code, load, semantics_in_two_ways, vm_with};
use kafkavm_vm::Code;

const PROGRAM: &str = "global kept: any = null;
    fn double(xs: Floats) { kept = xs; for i in 0..xs.len() { xs[i] *= 2.0; } }
    fn total(xs) { let s = 0; for x in xs { s += x; } s }
    fn poke(xs: Bytes, at: int, byte: int) { xs[at] = byte; }
    fn stale() { let xs: Floats = kept; let s = 0.0; for i in 0..3 { s += xs[i]; } s }
    fn ints(xs: Ints) {}";

#[test]
fn a_buffer_is_used_in_place_and_never_afterwards() {
    for flags in semantics_in_two_ways() {
        let mut vm = load(vm_with(&flags), PROGRAM);
        let guest = &mut vm.guest().unwrap();
        let mut floats = vec![1.5; 20];
        guest
            .lend(&mut floats[..], |guest, lent| {
                call(guest, "double", &[lent])?;
                (0..5).try_for_each(|_| call(guest, "stale", &[]).map(drop))
            })
            .unwrap();
        assert_eq!(floats, [3.0; 20], "{flags}");
        assert_eq!(code(call(guest, "stale", &[])), Code::Operand, "{flags}");
        assert_eq!(
            code(guest.lend(&floats[..], |guest, lent| call(guest, "double", &[lent]))),
            Code::Operand
        );
        let total = guest.lend(&[i64::MAX, -1, -2][..], |guest, lent| call(guest, "total", &[lent])?.int());
        assert_eq!(total.unwrap(), i64::MAX - 3, "{flags}");
    }
}

#[test]
fn a_store_is_checked_for_its_place_and_its_size() {
    for flags in ["tier=interp", "tier=jit"] {
        let mut vm = load(vm_with(flags), PROGRAM);
        let guest = &mut vm.guest().unwrap();
        let mut bytes = [0_u8; 3];
        let outcomes = [(1, 255), (2, 1), (-1, 1), (0, 256), (0, -1)].map(|(at, byte): (i64, i64)| {
            guest
                .lend(&mut bytes[..2], |guest, lent| call(guest, "poke", &[lent, at.into(), byte.into()]))
                .err()
                .map(|it| it.code())
        });
        assert_eq!(
            outcomes,
            [None, Some(Code::Bounds), Some(Code::Bounds), Some(Code::Operand), Some(Code::Operand)]
        );
        assert_eq!(bytes, [0, 255, 0]);
    }
}
