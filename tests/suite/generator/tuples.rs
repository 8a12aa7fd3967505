//! Tuples: making them, reading a part, and taking them apart.

use super::Generator;
use super::types::Type;

impl Generator {
    pub fn tuple_type(&mut self, shapes: &[usize], depth: u32) -> Type {
        let count = self.pick(&[2, 2, 2, 3, 3, 5]);
        Type::Tuple((0..count).map(|_| self.type_over(shapes, depth)).collect())
    }

    pub fn tuple(&mut self, parts: &[Type], depth: u32) -> String {
        format!("({})", parts.iter().map(|part| self.expression(part, depth)).collect::<Vec<_>>().join(", "))
    }

    /// A part of a tuple in a variable, or of one that is made for the purpose.
    pub fn tuple_part(&mut self, ty: &Type, depth: u32) -> String {
        let position = |this: &Self, tuple: &Type| match tuple {
            Type::Tuple(parts) => parts.iter().rposition(|part| this.is_subtype(part, ty)),
            _ => None,
        };
        let tuple = match self.pick_variable(|this, variable| position(this, &variable.ty).is_some()) {
            Some(variable) => variable.ty,
            None => {
                let mut parts = vec![ty.clone(), self.type_over(&[], 1)];
                self.rng.shuffle(&mut parts);
                Type::Tuple(parts)
            }
        };
        format!("{}.{}", self.expression(&tuple, depth), position(self, &tuple).unwrap())
    }

    pub fn destructuring(&mut self) -> String {
        let shapes: Vec<_> = (0..self.shapes.len()).collect();
        let variable = self.pick_variable(|_, variable| matches!(variable.ty, Type::Tuple(_)));
        let ty = variable.map_or_else(|| self.tuple_type(&shapes, 1), |variable| variable.ty);
        let value = self.expression(&ty, 2);
        format!("let {} = {value};\n", self.sure_pattern(&ty))
    }
}
