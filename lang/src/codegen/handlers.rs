//! Generates `try`. Nothing marks where its body starts, so one that catches nothing costs a jump.

use super::control::Destination;
use super::emitter::{Emitter, Flow};
use crate::core::{Expression, VariableId};
use kafkavm_bytecode::{Instruction, TypeId};

impl<'c> Emitter<'_, 'c> {
    pub fn attempt(
        &mut self,
        body: &'c Expression,
        caught: VariableId,
        handler: &'c Expression,
        destination: Destination,
    ) -> Flow {
        // The casts that wait for the function's result are outside the `try`, and so must follow its handler.
        let inner = match destination {
            Destination::Return { .. } if body.ty == TypeId::NEVER => Destination::Nowhere,
            Destination::Return { .. } => Destination::Register(self.allocate(body.ty)),
            Destination::Nowhere | Destination::Register(_) => destination,
        };
        let start = self.next_pc();
        let end = self.target();
        let outer = std::mem::replace(&mut self.makes_tail_calls, false);
        let covered = self.compile(body, inner).and_then(|()| self.jump(end, body.span));
        debug_assert!(covered.is_err(), "nothing runs into a handler");
        self.makes_tail_calls = outer;

        let handled = self.scoped(|this| {
            let to = this.allocate(TypeId::ANY);
            this.emit(Instruction::Catch { to, start }, handler.span);
            this.bind(caught, to, handler.span);
            this.compile(handler, destination)
        });
        self.join(handled, end)?;
        match (destination, inner) {
            (Destination::Return { first_waiting }, Destination::Register(result)) => {
                self.return_through(result, first_waiting, body.span)
            }
            _ => Ok(()),
        }
    }
}
