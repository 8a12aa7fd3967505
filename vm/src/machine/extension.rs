//! Changes the code of a machine between two of the host's calls.

use super::Machine;
use crate::front_end::Loader;
use crate::interpreter::Codes;
use crate::{Code, Error};
use kafkavm_bytecode::link::Keys;
use kafkavm_bytecode::{FunctionId, Verified};
use kafkavm_runtime::{Fault, Linked};

impl Machine {
    /// Fails with `usage` if nothing can be added to the program.
    pub fn with_loader<T>(
        &mut self,
        work: impl FnOnce(&mut Loader, &mut Machine) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut loader = std::mem::replace(&mut self.host.loader, Err("a load is in progress"));
        let outcome = match &mut loader {
            Ok(loader) => work(loader, self),
            Err(why) => {
                Err(Error::plain(Code::Usage, format!("nothing can be added to this program, since {why}")))
            }
        };
        self.host.loader = loader;
        outcome
    }

    /// See [`kafkavm_runtime::Runtime::extend`]. The host must offer all that the new program imports.
    #[cfg_attr(not(feature = "lang"), expect(dead_code, reason = "only source is added to a program"))]
    pub fn extend(&mut self, keys: &mut Keys, new: (Verified, &Keys, FunctionId)) -> Result<Linked, Fault> {
        assert!(!self.is_running());
        self.raising.forget_sources();
        // SAFETY: nothing runs, a machine with proofs is never extended, and what has changed is forgotten below.
        let linked = unsafe { self.context.runtime.extend(keys, new)? };
        let planner = &self.context.runtime.planner;
        self.host.program_changed();
        self.callbacks = self.host.offers.link(planner.program.hosts.items());
        self.is_extended = true;
        if let Some(changed) = &linked.only_changed {
            changed.iter().for_each(|&function| self.tiering.renew(function, &mut self.codes, planner));
            self.tiering.free_discarded(&self.stack);
        } else {
            self.forget_code();
        }
        Ok(linked)
    }

    /// Has each function start again as if it had never run. Nothing may be running.
    pub(super) fn forget_code(&mut self) {
        assert!(!self.is_running());
        self.codes = Codes::new(&self.context.runtime.planner);
        self.tiering.forget_code();
        self.context.forget_merges();
        self.host.routes.forget();
    }

    pub fn set_fuel_of_next_call(&mut self, fuel: u64) {
        self.context.runtime.budget.set_fuel_of_next_call(fuel);
        if self.tiering.count_fuel(fuel) {
            self.forget_code();
        }
    }
}
