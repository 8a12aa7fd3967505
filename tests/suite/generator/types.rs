//! True types, and the blurred annotations that stand for them.

use super::Generator;
use super::holders::Holder;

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
    Tuple(Vec<Type>),
    /// An index into the enums.
    Enum(usize),
    /// An instance of a generic, with the type of its items.
    Holder(Holder, Box<Type>),
}

#[derive(Clone, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// A class or an interface. The classes come first.
#[derive(Clone, Default)]
pub struct Shape {
    pub name: String,
    /// Absent in an interface. They mention only earlier classes and what those implement. Inherited ones come first.
    pub fields: Option<Vec<Field>>,
    /// Indices into the methods, with this shape's result for each.
    pub methods: Vec<(usize, Type)>,
    /// The type of the public field `mark`. If one class has it, all do.
    pub mark: Option<Type>,
    pub parent: Option<usize>,
    /// Those that it implements or extends.
    pub interfaces: Vec<usize>,
    pub is_nominal: bool,
}

#[derive(Clone)]
pub struct Field {
    pub ty: Type,
    pub is_public: bool,
    pub has_default: bool,
}

impl Type {
    pub fn is_primitive(&self) -> bool {
        matches!(self, Type::Int | Type::Float | Type::Bool | Type::String | Type::Unit)
    }
}

impl Generator {
    /// Whether printing one takes bounded time: an `any` can hold arrays that share their parts.
    fn is_printable(&self, ty: &Type) -> bool {
        match ty {
            Type::Array(item) | Type::Holder(_, item) => self.is_printable(item),
            Type::Tuple(parts) => parts.iter().all(|part| self.is_printable(part)),
            &Type::Enum(index) => {
                self.enums[index].iter().flatten().all(|part| part != ty && self.is_printable(part))
            }
            _ => *ty != Type::Any,
        }
    }

    pub fn printable_type(&mut self) -> Type {
        Some(self.any_type()).filter(|ty| self.is_printable(ty)).unwrap_or(Type::String)
    }

    pub fn has_members_of(&self, narrow: usize, wide: usize) -> bool {
        let [narrow, wide] = [narrow, wide].map(|shape| &self.shapes[shape]);
        let has = |wanted: usize| narrow.methods.iter().any(|&(method, _)| method == wanted);
        wide.methods.iter().all(|&(method, _)| has(method)) && (narrow.mark.is_some() || wide.mark.is_none())
    }

    pub fn is_subtype(&self, narrow: &Type, wide: &Type) -> bool {
        match (narrow, wide) {
            _ if narrow == wide => true,
            (&Type::Object(narrow), &Type::Object(wide)) => {
                let is_structural = self.shapes[wide].fields.is_none() && !self.shapes[wide].is_nominal;
                self.descends(narrow, wide) || (is_structural && self.has_members_of(narrow, wide))
            }
            (Type::Tuple(narrow), Type::Tuple(wide)) => {
                narrow.len() == wide.len()
                    && narrow.iter().zip(wide).all(|(narrow, wide)| self.is_subtype(narrow, wide))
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
        if let Some(ty) = self.featured_type(shapes, depth) {
            return ty;
        }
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
            Type::Tuple(parts) => {
                format!("({})", parts.iter().map(|ty| self.written(ty, blur)).collect::<Vec<_>>().join(", "))
            }
            Type::Enum(index) => format!("E{index}"),
            Type::Holder(holder, item) => self.written_holder(*holder, item, blur),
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
