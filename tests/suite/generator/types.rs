//! True types, and the blurred annotations that stand for them.

use super::Generator;

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    Unit,
    /// Values of every kind.
    Any,
    /// An index into the shapes. It is never `null`.
    Object(usize),
    /// It has two elements at least.
    Array(Box<Type>),
    Function(Box<Signature>),
}

#[derive(Clone, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// A class or an interface. The classes come first.
#[derive(Clone)]
pub struct Shape {
    pub name: String,
    /// Absent in an interface. They mention only earlier classes and what those implement.
    pub fields: Option<Vec<Type>>,
    /// Indices into the methods, with this shape's result for each.
    pub methods: Vec<(usize, Type)>,
}

impl Type {
    pub fn is_primitive(&self) -> bool {
        matches!(self, Type::Int | Type::Float | Type::Bool | Type::String | Type::Unit)
    }

    /// Whether printing one takes bounded time: an `any` can hold arrays that share their parts.
    pub fn is_printable(&self) -> bool {
        match self {
            Type::Array(element) => element.is_printable(),
            _ => *self != Type::Any,
        }
    }
}

impl Generator {
    pub fn is_subtype(&self, narrow: &Type, wide: &Type) -> bool {
        match (narrow, wide) {
            _ if narrow == wide => true,
            (&Type::Object(narrow), &Type::Object(wide)) => {
                let narrow = &self.shapes[narrow];
                let wide = &self.shapes[wide];
                let has = |wanted: usize| narrow.methods.iter().any(|&(method, _)| method == wanted);
                wide.fields.is_none() && wide.methods.iter().all(|&(method, _)| has(method))
            }
            (Type::Function(narrow), Type::Function(wide)) => {
                narrow.parameters == wide.parameters && self.is_subtype(&narrow.result, &wide.result)
            }
            _ => false,
        }
    }

    /// The classes that have a shape, earliest first.
    pub fn classes_of(&self, shape: usize) -> Vec<usize> {
        let fits = |&class: &usize| self.is_subtype(&Type::Object(class), &Type::Object(shape));
        (0..self.shapes.len()).filter(|&class| self.shapes[class].fields.is_some()).filter(fits).collect()
    }

    pub fn any_type(&mut self) -> Type {
        let shapes: Vec<_> = (0..self.shapes.len()).collect();
        self.type_over(&shapes, 2)
    }

    /// A type that mentions only these shapes.
    pub fn type_over(&mut self, shapes: &[usize], depth: u32) -> Type {
        match self.rng.u8(..20) {
            0..3 => Type::Float,
            3 => Type::Bool,
            4 => Type::String,
            5..7 => Type::Any,
            7..11 if !shapes.is_empty() => Type::Object(self.pick(shapes)),
            11..14 if depth > 0 => Type::Array(Box::new(self.type_over(shapes, depth - 1))),
            14..16 if depth > 0 => Type::Function(Box::new(self.signature_over(shapes, depth - 1))),
            16 if self.chance(15) => Type::Unit,
            _ => Type::Int,
        }
    }

    pub fn signature_over(&mut self, shapes: &[usize], depth: u32) -> Signature {
        // Now and then there are more arguments than the machine has registers for.
        let count = if depth > 1 && self.chance(8) { self.rng.usize(5..11) } else { self.rng.usize(..3) };
        let parameters = (0..count).map(|_| self.type_over(shapes, depth)).collect();
        let result = if self.chance(25) { Type::Int } else { self.type_over(shapes, depth) };
        Signature { parameters, result }
    }

    /// The type, with each part blurred at a chance of `blur` percent.
    pub fn written(&mut self, ty: &Type, blur: u32) -> String {
        match ty {
            _ if self.chance(blur) => "any".into(),
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::Bool => "bool".into(),
            Type::String => "string".into(),
            Type::Unit => "unit".into(),
            Type::Any => "any".into(),
            &Type::Object(shape) => {
                format!("{}{}", if self.chance(blur) { "?" } else { "" }, self.shapes[shape].name)
            }
            Type::Array(element) => format!("[{}]", self.written(element, blur)),
            Type::Function(signature) => {
                let parameters: Vec<_> =
                    signature.parameters.iter().map(|ty| self.written(ty, blur)).collect();
                format!("({})->{}", parameters.join(", "), self.written(&signature.result, blur))
            }
        }
    }

    /// An annotation that becomes part of a value's own type, which the concrete semantics tests.
    pub fn inherent(&mut self, ty: &Type) -> String {
        self.written(ty, if self.sharp { 0 } else { self.scope.blur })
    }

    /// An annotation on a place that values pass through.
    pub fn annotation(&mut self, ty: &Type) -> String {
        self.blurred(ty, self.scope.blur)
    }

    pub fn blurred(&mut self, ty: &Type, blur: u32) -> String {
        match ty {
            _ if !self.sharp => self.written(ty, blur),
            _ if self.chance(blur) => "any".into(),
            &Type::Object(shape) if self.chance(blur) => format!("?{}", self.shapes[shape].name),
            _ => self.written(ty, 0),
        }
    }
}
