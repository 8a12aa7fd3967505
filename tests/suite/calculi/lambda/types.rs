//! The types of generated programs, and the ways to write them.

use fastrand::Rng;

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Float,
    Bool,
    Char,
    Unit,
    Box(Box<Type>),
    Vector(Box<Type>),
    Tuple(Vec<Type>),
    Function(Vec<Type>, Box<Type>),
    Recursive(Recursion, Box<Type>),
}

/// How a pair that holds an item leads to the next one. Every value has at least two items.
#[derive(Clone, Copy, PartialEq)]
pub enum Recursion {
    /// `(Rec X (Tuple T (-> X)))`
    Stream,
    /// `(Rec X (Tuple T (Ref X)))`
    Ring,
    /// `(Rec X (Tuple T (Vect X)))`
    Tree,
    /// `(Tuple T Dyn)`
    List,
}

const BASES: [Type; 7] = [Type::Int, Type::Int, Type::Float, Type::Float, Type::Bool, Type::Char, Type::Unit];
const RECURSIONS: [Recursion; 5] =
    [Recursion::Stream, Recursion::Stream, Recursion::Ring, Recursion::Tree, Recursion::List];

impl Type {
    /// If it is to be `plain`, it is made of base types and tuples alone.
    pub fn random(random: &mut Rng, depth: usize, plain: bool) -> Type {
        let choice = if depth == 0 { 0 } else { random.u8(..12) };
        let length = random.choice([0, 1, 2, 2, 2, 3, 3, 5]).unwrap();
        let recursion = random.choice(RECURSIONS).unwrap();
        let base = random.choice(BASES).unwrap();
        let mut part = || {
            let depth = random.usize(depth / 2..depth).min(if length > 3 { 1 } else { depth });
            Type::random(random, depth, plain)
        };
        match choice {
            0 | 1 => base,
            _ if plain => Type::Tuple((0..length).map(|_| part()).collect()),
            2 => Type::Box(part().into()),
            3 => Type::Vector(part().into()),
            4 => Type::Function((0..length % 3).map(|_| part()).collect(), part().into()),
            5 | 6 => Type::Recursive(recursion, part().into()),
            _ => Type::Tuple((0..length).map(|_| part()).collect()),
        }
    }

    /// Whether its values hold no function and nothing that can change.
    pub fn is_plain(&self) -> bool {
        match self {
            Type::Tuple(parts) => parts.iter().all(Type::is_plain),
            other => BASES.contains(other),
        }
    }

    /// A type that differs from this one in one place, at any depth.
    pub fn spoiled(&self, random: &mut Rng) -> Type {
        let mut spoiled = self.clone();
        match &mut spoiled {
            Type::Tuple(parts) | Type::Function(parts, _) if !parts.is_empty() && random.u8(..3) > 0 => {
                let index = random.usize(..parts.len());
                parts[index] = parts[index].spoiled(random);
            }
            Type::Tuple(parts) if !parts.is_empty() && random.bool() => drop(parts.pop()),
            Type::Tuple(parts) if random.u8(..4) > 0 => parts.push(Type::Int),
            Type::Box(item) | Type::Vector(item) | Type::Function(_, item) | Type::Recursive(_, item)
                if random.u8(..5) > 0 =>
            {
                **item = item.spoiled(random);
            }
            Type::Int => return Type::Float,
            _ => return Type::Int,
        }
        spoiled
    }
}

/// Writes types, with some of their parts as `Dyn` and some recursive ones unfolded.
pub struct Writer {
    pub random: Rng,
    /// The percentage of parts that become `Dyn`.
    pub blur: u8,
}

impl Writer {
    pub fn write(&mut self, ty: &Type) -> String {
        match ty {
            _ if self.blurs() => "Dyn".to_owned(),
            Type::Int => "Int".to_owned(),
            Type::Float => "Float".to_owned(),
            Type::Bool => "Bool".to_owned(),
            Type::Char => "Char".to_owned(),
            Type::Unit => "Unit".to_owned(),
            Type::Box(item) => format!("(Ref {})", self.write(item)),
            Type::Vector(item) => format!("(Vect {})", self.write(item)),
            Type::Tuple(parts) => format!("(Tuple {})", self.write_all(parts)),
            Type::Function(from, to) => format!("({} -> {})", self.write_all(from), self.write(to)),
            Type::Recursive(recursion, item) => {
                let next = if self.random.u8(..6) == 0 { self.write(ty) } else { "X".to_owned() };
                let link = match recursion {
                    Recursion::Stream => format!("(-> {next})"),
                    Recursion::Ring => format!("(Ref {next})"),
                    Recursion::Tree => format!("(Vect {next})"),
                    Recursion::List => "Dyn".to_owned(),
                };
                let binder = self.random.choice(["Rec", "μ"]).unwrap();
                format!(
                    "({binder} X (Tuple {} {}))",
                    self.write(item),
                    if self.blurs() { "Dyn" } else { &link }
                )
            }
        }
    }

    fn write_all(&mut self, types: &[Type]) -> String {
        types.iter().map(|ty| self.write(ty)).collect::<Vec<_>>().join(" ")
    }

    fn blurs(&mut self) -> bool {
        self.random.u8(..100) < self.blur
    }
}
