//! Builds a small function once for each class of array that its loops walk, so that they test no class.
//!
//! That serves generic code, such as a sort, which gets arrays of many types and only one at a time.

use super::Builder;
use super::guards::{Case, Otherwise};
use kafkavm_bytecode::{Callee, FunctionId, Instruction, Pc, Register};
use kafkavm_runtime::feedback::Tags;
use kafkavm_runtime::native::Speculation;
use std::ops::Range;

/// With fewer classes, a case for each at each access costs little.
const FEWEST_VERSIONS: usize = 3;
/// The most instructions in all versions together.
const BUDGET: usize = 600;
/// How many calls deep an array is followed.
const DEEPEST: usize = 2;
/// The most registers that are tried.
const MOST_CANDIDATES: usize = 8;

impl<'a> Builder<'a> {
    /// Builds the unit's own instructions.
    pub(super) fn build_versions(&mut self, range: Range<Pc>, whole: bool) {
        let Some((register, cases, otherwise)) = self.versions(range.clone()) else {
            return self.build_body(range, whole);
        };
        let value = self.get(register);
        self.switch(value, &cases, otherwise, |builder, value, _| {
            (builder.frame.pc, builder.budget.spent) = (range.start, builder.budget.spent / 2);
            builder.budget.surcharge /= 2;
            builder.frame.registers[usize::from(register)] = value;
            builder.build_body(range.clone(), whole);
            builder.frame.pc = range.start;
            None
        });
    }

    fn versions(&mut self, range: Range<Pc>) -> Option<(Register, Vec<Case>, Otherwise)> {
        let function = self.frame.function;
        let code = &self.program.functions[function].code;
        let own = &code[range.start as usize..range.end as usize];
        let is_allowed =
            self.settings.speculation != Speculation::None && !self.planner.policy.nests_wrappers();
        if !is_allowed
            || own.len() * FEWEST_VERSIONS > BUDGET
            || self.tables.summary(self.planner, function).recurs
        {
            return None;
        }
        let first_loop = range.clone().find(|&pc| matches!(code[pc as usize], Instruction::Loop { .. }))?;
        let mut candidates = self.program.live_registers(function, range.start);
        candidates.retain(|&register| own.iter().all(|instruction| instruction.written() != Some(register)));
        let (register, (tags, callees)) =
            candidates.into_iter().take(MOST_CANDIDATES).find_map(|register| {
                Some((register, self.many_arrays_in(function, register, first_loop..range.end, DEEPEST)?))
            })?;

        // A callee's feedback has the arrays of its other callers too.
        let ty = self.planner.types.public(self.ty(register));
        let mut cases = Case::seen(tags);
        cases.retain(|case| self.planner.proofs.is_unwrapped(case.tag) || self.planner.fits(case.tag, ty));
        cases.retain(|case| !self.planner.is_refinable(case.tag));
        let most = BUDGET / (own.len() + callees);
        let otherwise = if tags.megamorphic || cases.len() > most { Otherwise::Hot } else { Otherwise::Cold };
        cases.truncate(most);
        (cases.len() >= FEWEST_VERSIONS).then_some((register, cases, otherwise))
    }

    /// The feedback of an access to this register that has seen many classes, and the size of the callees on the way.
    fn many_arrays_in(
        &self,
        function: FunctionId,
        register: Register,
        range: Range<Pc>,
        depth: usize,
    ) -> Option<(&'a Tags, usize)> {
        let sites = (self.settings.feedback)(function).sites;
        range.into_iter().find_map(|pc| match self.program.functions[function].code[pc as usize] {
            Instruction::Load { array, .. } | Instruction::Store { array, .. } if array == register => {
                let tags = &sites.get(pc as usize)?.tags;
                (tags.seen.len() >= FEWEST_VERSIONS).then_some((tags, 0))
            }
            Instruction::Call { callee: Callee::Direct(callee), ref arguments, .. } if depth > 0 => {
                let parameter = Register(arguments.iter().position(|&argument| argument == register)? as u32);
                let size = Some(self.program.functions[callee].code.len())
                    .filter(|size| size * FEWEST_VERSIONS <= BUDGET)?;
                let (tags, deeper) = self.many_arrays_in(callee, parameter, 0..size as Pc, depth - 1)?;
                Some((tags, size + deeper))
            }
            _ => None,
        })
    }
}
