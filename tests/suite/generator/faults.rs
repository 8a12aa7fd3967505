//! Plants a fault that comes late, as data that flows into code which is hot by then.

use super::features::Feature;
use super::types::{Shape, Signature, Type};
use super::{Generator, Scope};

const NOW: &str = "turn == turns - 2";

/// In each of these, `@` is 0 until the fault comes, and then 1.
pub const OPERATIONS: &[&str] = &[
    "$i / (1 - @)",
    "$i % (1 - @)",
    "len(str($a[@ * 7] == null))",
    "digest($a[0 - @])",
    "byte(\"ab\", 1 + @)",
    "len(slice($s, @, 0))",
    "len(char(255 + @))",
    "len(new [int](0 - @, 0))",
    "int([\"12\", \"1x\"][@])",
    "if @ == 1 { fail($s) } else { 0 }",
    "{ let a = [1, 2, 3]; let total = 0; for i in 0..3 + @ { total += a[i]; a[i] = total; write(total); } total }",
    "{ let a = [1, 2, 3]; let total = 0; for i in 0..3 { write(i); total += a[2 - i - @]; } total }",
];

impl Generator {
    pub fn fault(&mut self) -> String {
        if self.uses(Feature::Handlers) && self.rng.bool() {
            return format!("try {{\n{}}} {}", self.nested(Self::uncaught_fault), self.handler(""));
        }
        self.uncaught_fault()
    }

    fn uncaught_fault(&mut self) -> String {
        if self.chance(15) {
            let form = self.pick(OPERATIONS).replace('@', "off");
            return format!("let off = if {NOW} {{ 1 }} else {{ 0 }};\nsum += {};\n", self.filled(&form, 1));
        }
        let ty = (0..3).map(|_| self.any_type()).find(|ty| !ty.is_primitive() && *ty != Type::Any);
        let ty = ty.unwrap_or(Type::Int);
        let good = self.expression(&ty, 1);
        let honest_shapes = self.shapes.len();
        let wrong = self.distorted(&ty);
        let bad = match self.rng.u8(..10) {
            0 => "null".into(),
            // A right value, by way of a wrong type.
            1..4 => format!("{good} as any as {}", self.written(&wrong, 5)),
            _ => self.wrong_value(&wrong),
        };
        self.shapes.truncate(honest_shapes);
        let mut text = format!("let suspect = if {NOW} {{ {bad} as any }} else {{ {good} }};\n");
        for _ in 0..self.rng.u8(1..4) {
            text +=
                &format!("let suspect: {} = {};\n", self.blurred(&ty, 25), self.cast_around("suspect", &ty));
        }
        self.bind("suspect", ty.clone(), false);
        match &ty {
            &Type::Object(shape) => text += &self.use_of_methods("suspect", shape),
            Type::Array(element) => text += &format!("suspect[0] = {};\n", self.converted(element, 0)),
            _ => {}
        }
        text + &self.statements(1, 0..3) + &self.mix("suspect", &ty)
    }

    /// The type, with one part changed. A changed object type is a class that is declared for the purpose.
    fn distorted(&mut self, ty: &Type) -> Type {
        match ty {
            Type::Array(element) if self.chance(90) => Type::Array(Box::new(self.distorted(element))),
            Type::Function(signature) if self.chance(90) => {
                Type::Function(Box::new(self.distorted_signature(signature)))
            }
            &Type::Object(shape) if !self.has_impostor && self.chance(90) => self.impostor(shape),
            Type::Tuple(parts) => {
                let mut parts = parts.clone();
                let index = self.rng.usize(..parts.len());
                if self.chance(90) {
                    parts[index] = self.distorted(&parts[index]);
                } else {
                    parts.push(Type::Int);
                }
                Type::Tuple(parts)
            }
            Type::Holder(holder, item) if self.chance(90) => {
                Type::Holder(*holder, Box::new(self.distorted(item)))
            }
            Type::Int => self.pick(&[Type::Float, Type::Bool, Type::String]),
            _ => Type::Int,
        }
    }

    fn distorted_signature(&mut self, signature: &Signature) -> Signature {
        let mut wrong = signature.clone();
        match wrong.parameters.get_mut(self.rng.usize(..=signature.parameters.len())) {
            Some(parameter) => *parameter = self.distorted(parameter),
            None if self.chance(10) => wrong.parameters.push(Type::Int),
            None => wrong.result = self.distorted(&signature.result),
        }
        wrong
    }

    /// Declares a class with the shape's method names, and one wrong signature.
    fn impostor(&mut self, shape: usize) -> Type {
        self.has_impostor = true;
        let methods = self.shapes[shape].methods.clone();
        let (wrong, _) = self.pick(&methods);
        let mut text = "class Impostor {\n".to_owned();
        if let Some(ty) = self.shapes[shape].mark.clone() {
            let value = self.nested(|this| {
                this.scope = Scope { leaf: true, ..Default::default() };
                this.construction(&ty, 0)
            });
            text += &format!("pub let mark: {} = {value};\n", self.written(&ty, 0));
        }
        for (index, result) in methods {
            let method = self.methods[index].clone();
            let mut signature = Signature { result, ..method.signature };
            if index == wrong {
                signature = self.distorted_signature(&signature);
            }
            text += &self.nested(|this| {
                this.scope = Scope { leaf: true, blur: 10, ..Default::default() };
                let header = this.header(&signature, Self::inherent);
                format!("{}{header} {{ {} }}\n", method.name, this.construction(&signature.result, 0))
            });
        }
        self.declare("Impostor", &(text + "}\n"));
        self.shapes.push(Shape { name: "Impostor".into(), fields: Some(vec![]), ..Shape::default() });
        Type::Object(self.shapes.len() - 1)
    }

    /// A value that is made with no use of its parts, since they are not what they seem.
    fn wrong_value(&mut self, ty: &Type) -> String {
        self.nested(|this| {
            this.scope.blur = this.pick(&[0, 0, 30]);
            this.construction(ty, 0)
        })
    }
}
