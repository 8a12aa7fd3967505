//! The calculus's types: reading and showing them, consistency, and the meet.
//!
//! Invariant: equal types have one id, so a recursive type is the same as its unfoldings.

use super::reader::{Datum, Form};
use super::{Checked, ill_typed, syntax};
use crate::limits;
use crate::units::Part;
use kafkavm_bytecode::cycles::{Cycles, Edge, Node, Store};
use kafkavm_bytecode::{Discipline, Holder, Signature, Span, Type, TypeId, Types, names};
use rustc_hash::FxHashMap;

/// The pairs of parts that comparing two types may visit. Recursive types can need the product of their sizes.
const COMPARED_PAIRS: usize = 200_000;

/// The types that have names.
pub type Bases = &'static [(&'static str, TypeId)];

pub const BASE_TYPES: Bases = &[
    ("Dyn", TypeId::ANY),
    ("Int", TypeId::INT),
    ("Bool", TypeId::BOOL),
    ("Float", TypeId::FLOAT),
    ("Char", TypeId::CHAR),
    ("Unit", TypeId::UNIT),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Constructor {
    Holder(Holder),
    Tuple,
    /// Its last part is the result.
    Function,
}

impl Constructor {
    fn apply(self, parts: &[TypeId]) -> Type {
        match self {
            Constructor::Holder(holder) => holder.of(parts[0]),
            Constructor::Tuple => Type::Tuple(parts.into()),
            Constructor::Function => {
                let arity = parts.len() - 1;
                Type::Function(Signature { parameters: parts[..arity].into(), result: parts[arity] })
            }
        }
    }
}

fn take_apart(ty: &Type) -> Option<(Constructor, Vec<TypeId>)> {
    Some(match ty {
        _ if let Some((holder, element)) = ty.holder() => (Constructor::Holder(holder), vec![element]),
        Type::Tuple(parts) => (Constructor::Tuple, parts.to_vec()),
        Type::Function(signature) => {
            (Constructor::Function, [&signature.parameters[..], &[signature.result]].concat())
        }
        _ => return None,
    })
}

impl Store<Constructor, TypeId> for Types {
    fn intern(&mut self, constructor: &Constructor, parts: &[TypeId]) -> TypeId {
        Types::intern(self, constructor.apply(parts))
    }

    fn reserve(&mut self) -> TypeId {
        Types::reserve(self)
    }

    fn define(&mut self, id: TypeId, constructor: &Constructor, parts: &[TypeId]) {
        Types::define(self, id, constructor.apply(parts));
    }
}

type Graph = Vec<Node<Constructor, TypeId>>;

/// What has been worked out about one table of types.
#[derive(Default)]
pub struct Relations {
    discipline: Discipline,
    cycles: Cycles<Constructor, TypeId>,
    meets: FxHashMap<(TypeId, TypeId), TypeId>,
}

impl Relations {
    pub fn under(discipline: Discipline) -> Relations {
        Relations { discipline, ..Relations::default() }
    }

    pub fn read(&mut self, types: &mut Types, datum: &Datum, bases: Bases) -> Checked<TypeId> {
        self.read_erasing(types, datum, bases, &|_| false)
    }

    /// Reads the parts at the places that are `erased` as `Dyn`.
    pub fn read_erasing(
        &mut self,
        types: &mut Types,
        datum: &Datum,
        bases: Bases,
        erased: &dyn Fn(Span) -> bool,
    ) -> Checked<TypeId> {
        let mut reader = TypeReader { discipline: self.discipline, ..TypeReader::new(bases, erased) };
        Ok(match reader.read(datum, 1, None)? {
            Edge::Known(ty) => ty,
            Edge::Node(root) => self.cycles.intern(types, &reader.graph)[root],
        })
    }

    /// The least precise type that is as precise as both. There is one just if they are consistent.
    pub fn meet(
        &mut self,
        types: &mut Types,
        left: TypeId,
        right: TypeId,
        span: Span,
    ) -> Checked<Option<TypeId>> {
        if let Some(meet) = self.known_meet(left, right) {
            return Ok(Some(meet));
        }
        let mut pairs = vec![(left, right)];
        let mut places = FxHashMap::from_iter([((left, right), 0)]);
        let mut graph = Graph::new();
        while let Some(&(left, right)) = pairs.get(graph.len()) {
            limits::check(
                pairs.len(),
                COMPARED_PAIRS,
                "pairs of parts in two types that are compared",
                span,
            )?;
            let (Some((shape, left)), Some((other, right))) =
                (take_apart(&types[left]), take_apart(&types[right]))
            else {
                return Ok(None);
            };
            if shape != other || left.len() != right.len() {
                return Ok(None);
            }
            let edges = left.into_iter().zip(right).map(|pair| match self.known_meet(pair.0, pair.1) {
                Some(meet) => Edge::Known(meet),
                None => Edge::Node(*places.entry(pair).or_insert_with(|| {
                    pairs.push(pair);
                    pairs.len() - 1
                })),
            });
            graph.push(Node { shape, edges: edges.collect() });
        }
        let meets = self.cycles.intern(types, &graph);
        self.meets.extend(pairs.into_iter().zip(meets.iter().copied()));
        Ok(Some(meets[0]))
    }

    fn known_meet(&self, left: TypeId, right: TypeId) -> Option<TypeId> {
        match (left, right) {
            (TypeId::ANY, other) | (other, TypeId::ANY) => Some(other),
            _ if left == right => Some(left),
            _ => self.meets.get(&(left, right)).copied(),
        }
    }
}

/// The parts of a written type, in reading order. A `Rec` and its body are one part.
pub fn parts(datum: &Datum) -> Checked<Vec<Part>> {
    let mut reader = TypeReader::new(BASE_TYPES, &|_| false);
    reader.read(datum, 1, None)?;
    Ok(reader.parts)
}

struct TypeReader<'s, 'e> {
    discipline: Discipline,
    bases: Bases,
    erased: &'e dyn Fn(Span) -> bool,
    parts: Vec<Part>,
    graph: Graph,
    /// Each `Rec` variable in scope, with the node that its body starts with.
    variables: Vec<(&'s str, usize)>,
}

impl<'s, 'e> TypeReader<'s, 'e> {
    fn new(bases: Bases, erased: &'e dyn Fn(Span) -> bool) -> Self {
        TypeReader {
            discipline: Discipline::default(),
            bases,
            erased,
            parts: Vec::new(),
            graph: Graph::new(),
            variables: Vec::new(),
        }
    }

    fn read(&mut self, datum: &Datum<'s>, depth: usize, within: Option<usize>) -> Checked<Edge<TypeId>> {
        limits::check(depth, limits::TYPE_NESTING, "levels of nesting in a type", datum.span)?;
        if (self.erased)(datum.span) {
            return Ok(Edge::Known(TypeId::ANY));
        }
        let part = Part { span: datum.span, within };
        let items = match &datum.form {
            Form::Symbol(name) => return Ok(self.leaf(self.named(name, datum.span)?, part)),
            Form::List(items) => &items[..],
            _ => return Err(syntax("expected a type", datum.span)),
        };
        let (shape, parts): (_, Vec<_>) = match (items.first().and_then(Datum::symbol), items) {
            (_, []) => return Ok(self.leaf(Edge::Known(TypeId::UNIT), part)),
            (_, [parameters @ .., arrow, result]) if arrow.is("->") => {
                limits::check(parameters.len(), limits::PARAMETERS, "parameters", datum.span)?;
                (Constructor::Function, parameters.iter().chain([result]).collect())
            }
            (Some(name), [_, element]) if let Some(holder) = holder_named(name) => {
                (Constructor::Holder(under(self.discipline, holder)), vec![element])
            }
            (Some("Tuple"), [_, parts @ ..]) => {
                limits::check(parts.len(), limits::PARAMETERS, "parts in a tuple", datum.span)?;
                (Constructor::Tuple, parts.iter().collect())
            }
            (Some(binder), [_, Datum { form: Form::Symbol(name), .. }, body]) if self.binds(binder) => {
                self.variables.push((name, self.graph.len()));
                let body = self.read(body, depth + 1, within);
                self.variables.pop();
                return body;
            }
            (head, _) => return Err(syntax(malformed(head), datum.span)),
        };
        let node = self.graph.len();
        self.graph.push(Node { shape, edges: Vec::new() });
        let own = Some(self.parts.len());
        self.parts.push(part);
        self.graph[node].edges =
            parts.into_iter().map(|inner| self.read(inner, depth + 1, own)).collect::<Checked<_>>()?;
        Ok(Edge::Node(node))
    }

    /// Notes a part that has none inside it. `Dyn` is no part, since erasing it changes nothing.
    fn leaf(&mut self, edge: Edge<TypeId>, part: Part) -> Edge<TypeId> {
        if !matches!(edge, Edge::Known(TypeId::ANY)) {
            self.parts.push(part);
        }
        edge
    }

    /// Whether `head` starts a recursive type. A variable that is called `μ` hides that spelling.
    fn binds(&self, head: &str) -> bool {
        head == "Rec" || (head == "μ" && self.variables.iter().all(|(variable, _)| *variable != head))
    }

    fn named(&self, name: &str, span: Span) -> Checked<Edge<TypeId>> {
        match self.variables.iter().rfind(|(variable, _)| *variable == name) {
            Some(&(_, node)) if node < self.graph.len() => Ok(Edge::Node(node)),
            Some(_) => Err(ill_typed(format!("the recursive type `{name}` is only itself"), span)
                .help("use the variable inside a function, tuple, box or vector type")),
            None if name == "->" => Err(syntax(malformed(None), span)),
            None => match self.bases.iter().find(|(base, _)| *base == name) {
                Some(&(_, ty)) => Ok(Edge::Known(ty)),
                None => {
                    let variables = self.variables.iter().map(|&(variable, _)| variable);
                    let known = variables.chain(self.bases.iter().map(|&(base, _)| base));
                    Err(ill_typed(format!("unknown type `{name}`"), span)
                        .maybe_help(names::hint(name, known)))
                }
            },
        }
    }
}

fn holder_named(name: &str) -> Option<Holder> {
    Some(match name {
        "Ref" | "GRef" => Holder::Ref,
        "Vect" | "GVect" => Holder::Array,
        "MRef" => Holder::MonotonicRef,
        "MVect" => Holder::MonotonicArray,
        _ => return None,
    })
}

/// Where every box and vector is monotonic, the two spellings mean one type.
pub fn under(discipline: Discipline, holder: Holder) -> Holder {
    match (discipline, holder) {
        (Discipline::Monotonic, Holder::MonotonicRef) => Holder::Ref,
        (Discipline::Monotonic, Holder::MonotonicArray) => Holder::Array,
        _ => holder,
    }
}

fn malformed(head: Option<&str>) -> String {
    match head {
        Some(name) if holder_named(name).is_some() => format!("expected `({name} T)`"),
        Some("Rec" | "μ") => "expected `(Rec X T)`".to_owned(),
        Some(name) if !BASE_TYPES.iter().any(|(base, _)| *base == name) => {
            format!("the type `({name} ..)` is not supported")
        }
        _ => "expected a function type, `(T .. -> T)`".to_owned(),
    }
}
