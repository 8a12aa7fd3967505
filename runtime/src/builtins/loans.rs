//! The built-in functions behind the library's `Ints`, `Floats` and `Bytes`.

use super::operands::Services;
use crate::heap::{Loan, LoanField};
use crate::{Fault, Slot, Value};
use kafkavm_bytecode::{Code, Diagnostic};

fn open(services: &Services, value: Value, is_meant: impl Fn(Slot) -> bool) -> Result<Loan, Fault> {
    let refuse = |message: String| Diagnostic::new(Code::Operand, message);
    match Loan::of(value, services.classes).filter(|loan| is_meant(loan.slot)) {
        None => Err(refuse(format!("{} is no such buffer of the host's", services.classes.describe(value)))),
        Some(loan) if loan.get(LoanField::Length) < 0 => {
            Err(refuse("the host lent this buffer for a call that has ended".to_owned())
                .help("copy what you need to keep"))
        }
        Some(loan) => Ok(loan),
    }
}

fn place(loan: Loan, index: i64, count: LoanField) -> Result<*mut u8, Fault> {
    loan.place(index, count).ok_or_else(|| match loan.place(index, LoanField::Readable) {
        Some(_) => Diagnostic::new(Code::Operand, "the host lent this buffer only to be read"),
        None => {
            let length = loan.get(LoanField::Length);
            Diagnostic::new(Code::Bounds, format!("index {index} is outside a buffer of length {length}"))
        }
    })
}

pub(super) fn length(services: &mut Services, value: Value) -> Result<i64, Fault> {
    Ok(open(services, value, |_| true)?.get(LoanField::Length))
}

pub(super) fn int(services: &mut Services, value: Value, index: i64) -> Result<i64, Fault> {
    let loan = open(services, value, |slot| slot != Slot::Float)?;
    let place = place(loan, index, LoanField::Readable)?;
    // SAFETY: the loan's invariant.
    Ok(unsafe { if loan.slot == Slot::Int { *place.cast() } else { (*place).into() } })
}

pub(super) fn float(services: &mut Services, value: Value, index: i64) -> Result<f64, Fault> {
    let loan = open(services, value, |slot| slot == Slot::Float)?;
    // SAFETY: the loan's invariant.
    Ok(unsafe { *place(loan, index, LoanField::Readable)?.cast() })
}

pub(super) fn set_int(services: &mut Services, value: Value, index: i64, item: i64) -> Result<(), Fault> {
    let loan = open(services, value, |slot| slot != Slot::Float)?;
    let place = place(loan, index, LoanField::Writable)?;
    match u8::try_from(item) {
        // SAFETY: the loan's invariant.
        _ if loan.slot == Slot::Int => unsafe { *place.cast() = item },
        // SAFETY: likewise.
        Ok(byte) => unsafe { *place = byte },
        Err(_) => {
            return Err(Diagnostic::new(Code::Operand, format!("a byte is from 0 to 255, and not {item}")));
        }
    }
    Ok(())
}

pub(super) fn set_float(services: &mut Services, value: Value, index: i64, item: f64) -> Result<(), Fault> {
    let loan = open(services, value, |slot| slot == Slot::Float)?;
    // SAFETY: the loan's invariant.
    unsafe { *place(loan, index, LoanField::Writable)?.cast() = item };
    Ok(())
}
