//! Random programs of the lambda calculus, held to the gradual guarantee: a typed program prints the
//! same once any of its annotations are made less precise, in every variant and tier.

use fastrand::Rng;
use kafkavm_vm::Format;

use super::{run, seeds};
use crate::support;

#[derive(Clone, PartialEq)]
enum Type {
    Int,
    Box(Box<Type>),
    Vector(Box<Type>),
    Pair(Box<Type>, Box<Type>),
    Function(Box<Type>, Box<Type>),
    /// `(Rec S (Tuple T (-> S)))`
    Stream(Box<Type>),
}

struct Generator {
    /// Shapes the program.
    random: Rng,
    /// Picks the parts of annotations that become `Dyn`, if any do.
    blur: Option<Rng>,
    scope: Vec<Type>,
}

fn program(seed: u64, blurred: bool) -> String {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        blur: blurred.then(|| Rng::with_seed(!seed)),
        scope: Vec::new(),
    };
    (0..3)
        .map(|_| format!("(print-int {}) (display-char #\\space)\n", generator.term(&Type::Int, 5)))
        .collect()
}

impl Generator {
    fn ty(&mut self, depth: usize) -> Type {
        let choice = if depth == 0 { 0 } else { self.random.u8(..7) };
        let mut part = || Box::new(self.ty(depth - 1));
        match choice {
            1 => Type::Box(part()),
            2 => Type::Vector(part()),
            3 => Type::Pair(part(), part()),
            4 => Type::Function(part(), part()),
            5 => Type::Stream(part()),
            _ => Type::Int,
        }
    }

    fn blurs(&mut self) -> bool {
        self.blur.as_mut().is_some_and(|blur| blur.u8(..4) == 0)
    }

    fn written(&mut self, ty: &Type) -> String {
        match ty {
            _ if self.blurs() => "Dyn".to_owned(),
            Type::Int => "Int".to_owned(),
            Type::Box(item) => format!("(Ref {})", self.written(item)),
            Type::Vector(item) => format!("(Vect {})", self.written(item)),
            Type::Pair(left, right) => format!("(Tuple {} {})", self.written(left), self.written(right)),
            Type::Function(from, to) => format!("({} -> {})", self.written(from), self.written(to)),
            Type::Stream(item) if self.blurs() => {
                format!("(Tuple {} (-> {}))", self.written(item), self.written(ty))
            }
            Type::Stream(item) => format!("(Rec S (Tuple {} (-> S)))", self.written(item)),
        }
    }

    /// A new variable's name, and a term in its scope.
    fn binding(&mut self, bound: &Type, ty: &Type, depth: usize) -> (String, String) {
        self.scope.push(bound.clone());
        let body = self.term(ty, depth);
        self.scope.pop();
        (format!("v{}", self.scope.len()), body)
    }

    fn term(&mut self, ty: &Type, depth: usize) -> String {
        let variables: Vec<_> = (0..self.scope.len()).filter(|&index| self.scope[index] == *ty).collect();
        if let Some(index) = self.random.choice(variables).filter(|_| depth == 0 || self.random.u8(..4) == 0)
        {
            return format!("v{index}");
        }
        let term = if depth == 0 || self.random.u8(..4) == 0 {
            self.make(ty, depth.saturating_sub(1))
        } else {
            self.compute(ty, depth - 1)
        };
        format!("(: {term} {})", self.written(ty))
    }

    fn make(&mut self, ty: &Type, depth: usize) -> String {
        match ty {
            Type::Int if depth == 0 => self.random.i8(..).to_string(),
            Type::Int => format!("(- {} {})", self.term(ty, depth), self.term(ty, depth)),
            Type::Box(item) => format!("(box {})", self.term(item, depth)),
            Type::Vector(item) => format!("(vector 2 {})", self.term(item, depth)),
            Type::Pair(left, right) => {
                format!("(tuple {} {})", self.term(left, depth), self.term(right, depth))
            }
            Type::Function(from, to) => {
                let (name, body) = self.binding(from, to, depth);
                format!("(lambda ([{name} : {}]) {body})", self.written(from))
            }
            Type::Stream(item) => {
                format!(
                    "(letrec ([next (lambda () : {} (tuple {} next))]) (next))",
                    self.written(ty),
                    self.term(item, 0)
                )
            }
        }
    }

    fn compute(&mut self, ty: &Type, depth: usize) -> String {
        let (other, item) = (self.ty(2), Box::new(ty.clone()));
        match self.random.u8(..9) {
            0 => format!(
                "({} {})",
                self.term(&Type::Function(other.clone().into(), item), depth),
                self.term(&other, depth)
            ),
            1 => format!("(tuple-proj {} 1)", self.term(&Type::Pair(other.into(), item), depth)),
            2 => format!("(tuple-proj ((tuple-proj {} 1)) 0)", self.term(&Type::Stream(item), depth)),
            3 => format!("(unbox {})", self.term(&Type::Box(item), depth)),
            4 => {
                let (vector, value) = (self.term(&Type::Vector(item), depth), self.term(ty, depth));
                format!(
                    "(let ([v {vector}]) (vector-set! v 1 {value}) (vector-ref v {}))",
                    self.random.u8(..2)
                )
            }
            5 => format!(
                "(if (< {} 0) {} {})",
                self.term(&Type::Int, depth),
                self.term(ty, depth),
                self.term(ty, depth)
            ),
            6 => {
                let (start, (name, step)) = (self.term(ty, depth), self.binding(ty, ty, depth));
                format!("(repeat (i 0 2) ({name} {start}) {step})")
            }
            7 => {
                let (start, (name, step)) = (self.term(ty, depth), self.binding(ty, ty, depth));
                let (parameter, result) = (self.written(ty), self.written(ty));
                let function = format!(
                    "(lambda (n [{name} : {parameter}]) : {result} (if (= n 0) {name} (go (- n 1) {step})))"
                );
                format!("(letrec ([go {function}]) (go 2 {start}))")
            }
            _ => {
                let (value, (name, body)) = (self.term(&other, depth), self.binding(&other, ty, depth));
                format!("(let ([{name} {value}]) {body})")
            }
        }
    }
}

#[test]
fn less_precise_annotations_change_no_output() {
    const VARIANTS: [&str; 8] = [
        "tier=interp",
        "tier=interp blame=ud",
        "tier=interp checking=eager",
        "tier=interp checking=eager blame=ud",
        "tier=interp wrappers=chain",
        "tier=interp wrappers=chain blame=ud",
        "tier=interp blame=off gc-stress=true",
        "jit-threshold=2",
    ];
    support::check_all(&seeds(40), |&seed| {
        let (wanted, blurred) =
            (run(Format::Lambda, &program(seed, false), "tier=interp"), program(seed, true));
        for flags in VARIANTS {
            let got = run(Format::Lambda, &blurred, flags);
            if got != wanted || wanted.code.is_some() {
                return Err(format!("{blurred}\nseed {seed}, {flags}: wanted {wanted:?}, got {got:?}"));
            }
        }
        Ok(())
    });
}
