//! True types: choosing them, varying them, and writing them with parts blurred.

use super::Generator;
use crate::laws::draft::written_type;

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    Array(Box<Type>),
    Tuple(Vec<Type>),
    Function(Vec<Type>, Box<Type>),
    /// A class or an interface, by its number.
    Object(usize),
    /// These four are in the prelude: a generic class, an enum, and two types that mention themselves.
    Cell(Box<Type>),
    Maybe(Box<Type>),
    Nest,
    Stream,
}

const PRIMITIVES: [Type; 5] = [Type::Int, Type::Int, Type::Float, Type::Bool, Type::String];

impl Type {
    pub fn is_primitive(&self) -> bool {
        PRIMITIVES.contains(self)
    }

    /// The type of the items, if it is an array's.
    pub fn element(&self) -> Option<Type> {
        match self {
            Type::Array(element) => Some((**element).clone()),
            Type::Nest => Some(Type::Nest),
            _ => None,
        }
    }
}

impl Generator {
    /// A type that mentions only the `objects`.
    pub(super) fn type_among(&mut self, objects: &[usize], depth: u32) -> Type {
        let roll = self.rng.u32(..if depth == 0 { 9 } else { 24 });
        let mut part = || self.type_among(objects, depth - 1);
        match roll {
            6..12 if !objects.is_empty() => Type::Object(objects[self.rng.usize(..objects.len())]),
            12..16 => Type::Array(part().into()),
            16 => Type::Tuple(vec![part(), part()]),
            17 => Type::Tuple(vec![part(), part(), part()]),
            18..21 => Type::Function((18..roll).map(|_| part()).collect(), part().into()),
            21 => Type::Cell(part().into()),
            22 => Type::Maybe(part().into()),
            23 if self.rng.bool() => Type::Nest,
            23 => Type::Stream,
            _ => PRIMITIVES[self.rng.usize(..PRIMITIVES.len())].clone(),
        }
    }

    pub(super) fn any_type(&mut self, depth: u32) -> Type {
        self.type_among(&Vec::from_iter(0..self.objects.len()), depth)
    }

    /// The type, or one below it.
    pub(super) fn narrower(&mut self, ty: &Type) -> Type {
        match ty {
            &Type::Object(object) => {
                let is_below = |&other: &usize| self.lineage(other).any(|ancestor| ancestor == object);
                let below: Vec<_> = (0..self.objects.len()).filter(is_below).collect();
                Type::Object(self.pick(&below).unwrap_or(object))
            }
            Type::Tuple(parts) => Type::Tuple(parts.iter().map(|part| self.narrower(part)).collect()),
            Type::Function(parameters, result) => {
                let wider = |parameter: &Type| match *parameter {
                    Type::Object(object) => Type::Object(self.objects[object].parent.unwrap_or(object)),
                    _ => parameter.clone(),
                };
                Type::Function(parameters.iter().map(wider).collect(), self.narrower(result).into())
            }
            _ => ty.clone(),
        }
    }

    /// Most often the same type but for one part, which a shallow check would not notice.
    pub(super) fn near_miss(&mut self, ty: &Type) -> Type {
        let mut missed = ty.clone();
        let part = match &mut missed {
            _ if self.chance(25) => return self.any_type(1),
            Type::Int if self.rng.bool() => return Type::Float,
            Type::Float if self.rng.bool() => return Type::Int,
            Type::Array(part) | Type::Cell(part) | Type::Maybe(part) => &mut **part,
            Type::Tuple(parts) => self.rng.choice(parts.iter_mut()).expect("a tuple has parts"),
            Type::Function(parameters, result) => {
                let place = self.rng.usize(..=parameters.len());
                parameters.get_mut(place).unwrap_or(result)
            }
            _ => return self.any_type(0),
        };
        *part = self.near_miss(part);
        missed
    }

    /// The type as the program writes it.
    pub(super) fn annotation(&mut self, ty: &Type) -> String {
        match ty {
            _ if self.chance(self.blur) => written_type("any"),
            &Type::Object(object) if !self.blurs_wholly && self.chance(self.blur / 4) => {
                written_type(format!("?{}", self.objects[object].name))
            }
            _ => self.spelling(ty, if self.blurs_wholly { 0 } else { self.blur }),
        }
    }

    /// The outermost form stays, and the parts are blurred.
    pub(super) fn spelling(&mut self, ty: &Type, blur: u32) -> String {
        let mut list = |parts: &[Type]| {
            let part = |part| if self.chance(blur) { written_type("any") } else { self.spelling(part, blur) };
            parts.iter().map(part).collect::<Vec<_>>().join(", ")
        };
        let one = std::slice::from_ref;
        written_type(match ty {
            Type::Int => "int".to_owned(),
            Type::Float => "float".to_owned(),
            Type::Bool => "bool".to_owned(),
            Type::String => "string".to_owned(),
            Type::Nest => "Nest".to_owned(),
            Type::Stream => "Stream".to_owned(),
            Type::Array(element) => format!("[{}]", list(one(element))),
            Type::Cell(item) => format!("Cell<{}>", list(one(item))),
            Type::Maybe(value) => format!("Maybe<{}>", list(one(value))),
            Type::Tuple(parts) => format!("({})", list(parts)),
            Type::Function(parameters, result) => format!("({})->{}", list(parameters), list(one(result))),
            &Type::Object(object) => self.objects[object].name.clone(),
        })
    }
}
