//! Has a program that was compiled anew take the place of the running one, whose values all stay as they are.

use crate::{Fault, Runtime, Tag};
use kafkavm_bytecode::link::{self, Extension, Keys, Running};
use kafkavm_bytecode::{ClassId, FunctionId, Verified};
use std::rc::Rc;

/// What a new program has changed.
pub struct Linked {
    /// The number that its entry has got.
    pub entry: FunctionId,
    /// The entry's functions, if all that the tiers have made of the others still holds.
    pub only_changed: Option<Vec<FunctionId>>,
    pub adds_class_types: bool,
}

impl Runtime {
    /// `entry` is a function that nothing calls. `keys` are the running program's. A failure changes nothing.
    ///
    /// # Safety
    /// No code may be running, and nothing may have been proved. The caller must not use what it has made of a
    /// function that has changed.
    pub unsafe fn extend(
        &mut self,
        keys: &mut Keys,
        (program, new_keys, entry): (Verified, &Keys, FunctionId),
    ) -> Result<Linked, Fault> {
        let planner = &mut self.planner;
        let running = Running {
            program: &planner.program,
            types: &planner.types,
            sources: &planner.program.sources,
            keys,
            first_free_class: planner.classes.bases().len() - Tag::FIRST_CLASS as usize,
        };
        let has_handlers = crate::program::has_handlers(&program);
        // Each top-level function has a class of its number, whose methods call it.
        let methods = program.classes[ClassId(entry.0)].methods.iter().map(|method| method.function);
        let of_entry = Vec::from_iter(methods.chain([entry]));
        let Extension { mut types, keys: all_keys, sources, changes, function_ids, adds_class_types } =
            link::link(running, program, new_keys)?;
        crate::runtime::add_own_types(&mut types, has_handlers);
        crate::runtime::check_class_count(all_keys.classes.len().max(planner.classes.bases().len()), &types)?;
        *keys = all_keys;

        let entry = function_ids[entry];
        let of_entry = Vec::from_iter(of_entry.into_iter().map(|id| function_ids[id]));
        let facts = |runtime: &Runtime| {
            let planner = &runtime.planner;
            let counts =
                (planner.classes.bases().len(), planner.program.functions.len(), planner.program.hosts.len());
            (counts, planner.program.has_handlers, planner.has_behavioral_casts, runtime.globals.capacity())
        };
        let only_entry =
            changes.classes.is_empty() && changes.functions.iter().all(|(id, _)| of_entry.contains(id));
        let before = facts(self);
        let program = Rc::get_mut(&mut self.planner.program).expect("no code is running");
        program.extend(sources, changes);
        self.globals.grow_to(program.globals.len());
        self.planner.adopt_program(types);
        let changed_only_entry = only_entry && !adds_class_types && facts(self) == before;
        if !changed_only_entry {
            self.planner.forget_conclusions();
        }
        Ok(Linked { entry, only_changed: changed_only_entry.then_some(of_entry), adds_class_types })
    }
}
