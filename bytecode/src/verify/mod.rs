//! The verifier. The VM reads and writes memory unchecked on its word, so it trusts nothing in a program.
//!
//! Each step relies on those before it: first the types, then the declarations, then each function's
//! control flow, its instructions, and last that no register is read before it is written.

mod declarations;
mod flow;
mod instructions;
mod nominal;
mod types;

use crate::{Code, Diagnostic, Program, Subtyping, Table, limits};

/// A program that [`verify`] accepted.
#[derive(Clone, Debug)]
pub struct Verified(Program);

impl Verified {
    pub fn into_inner(self) -> Program {
        self.0
    }
}

impl std::ops::Deref for Verified {
    type Target = Program;

    #[inline]
    fn deref(&self) -> &Program {
        &self.0
    }
}

/// Checks that running `program` cannot break memory safety.
///
/// The error has no marks, since a rejected program's spans are not to be trusted.
pub fn verify(program: Program) -> Result<Verified, Box<Diagnostic>> {
    let mut subtyping = Subtyping::limited(program.twins, limits::TYPE_COMPARISONS);
    match check(&program, &mut subtyping) {
        Ok(()) => Ok(Verified(program)),
        Err(_) if subtyping.gave_up() => Err(Diagnostic::new(
            Code::Limit,
            format!("too many comparisons of types: the limit is {}", limits::TYPE_COMPARISONS),
        )),
        Err(fault) => Err(Diagnostic::new(Code::Bytecode, format!("invalid bytecode: {fault}"))),
    }
}

fn check(program: &Program, subtyping: &mut Subtyping) -> Checked {
    types::check(program)?;
    declarations::check(program)?;
    nominal::check(program, subtyping)?;
    for (id, function) in program.functions.iter() {
        flow::check_structure(function, id == program.main)
            .and_then(|()| instructions::check(program, function, subtyping))
            .and_then(|()| flow::check_assignment(function))
            .within(|| format!("function {:?}", function.name))?;
    }
    Ok(())
}

/// The error says which rule is broken, and where.
type Checked<T = ()> = Result<T, String>;

macro_rules! require {
    ($holds:expr, $($fault:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($fault)+));
        }
    };
}
use require;

trait Within {
    /// Says where a fault is.
    fn within(self, place: impl FnOnce() -> String) -> Self;
}

impl Within for Checked {
    fn within(self, place: impl FnOnce() -> String) -> Self {
        self.map_err(|fault| format!("{}: {fault}", place()))
    }
}

fn find<'t, I, T>(table: &'t Table<I, T>, id: I, what: &str) -> Checked<&'t T>
where
    I: From<usize> + Into<usize> + Copy,
{
    table.get(id).ok_or_else(|| format!("there is no {what} {}", id.into()))
}
