//! Globals and constants, which are in scope in every body.

use super::Generator;
use super::types::Type;

impl Generator {
    /// No body is made yet, so a first value calls nothing that could read a later global.
    pub fn declare_globals(&mut self) {
        let mut constant = self.literal(&Type::Int);
        for _ in 0..self.rng.u8(..3) {
            let name = self.fresh("K");
            let operator = self.pick(&["+", "-", "*", "&", "|", "^", "<<", ">>"]);
            let operand = self.literal(&Type::Int);
            self.declarations += &format!("const {name} = {constant} {operator} {operand};\n");
            self.bind_global(&name, Type::Int, false);
            constant = name;
        }
        for _ in 0..self.rng.u8(1..4) {
            self.enter_unit(0);
            let name = self.fresh("w");
            let ty = self.any_type();
            let is_inferred = ty.is_primitive() && self.rng.bool();
            let annotation = if is_inferred { String::new() } else { format!(": {}", self.annotation(&ty)) };
            let value = self.expression(&ty, 1);
            self.declare(&name, &format!("global {name}{annotation} = {value};\n"));
            self.bind_global(&name, ty, true);
        }
    }

    fn bind_global(&mut self, name: &str, ty: Type, assignable: bool) {
        self.globals.push(super::Variable { name: name.into(), ty, assignable, callable: false });
    }
}
