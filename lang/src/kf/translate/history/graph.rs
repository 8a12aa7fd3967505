//! Numbers the places of the conversions, the types that they lead to, and the steps between those. The program
//! declares all that before it runs, so that its `.kfc` text and its bytecode need nothing else.

use super::Mark;
use super::nodes::{built_in, change, int};
use crate::core::{Expression, Function, FunctionId, Kind};
use crate::kf::checked::{Conversion, Program, Step};
use crate::kf::translate::Builder;
use crate::kf::translate::builder::{block, to_any, unit};
use crate::kf::types::{Ty, Type as SourceType};
use kafkavm_bytecode::{Constant, LIBRARY_PREFIX, Primitive, Source, Span, Type, TypeId};
use rustc_hash::FxHashMap;

/// No step and no type has this number.
pub const NOTHING: i64 = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Vertex {
    Place(Span),
    Type(Ty),
    /// A shallow type that a result is checked for. No step leads to it.
    Checked(TypeId),
}

#[derive(Default)]
pub struct Graph {
    vertices: Vec<Vertex>,
    numbers: FxHashMap<Vertex, i64>,
    /// Each is a step, a vertex and another.
    edges: Vec<[i64; 3]>,
    steps: FxHashMap<Step, i64>,
    conversions: FxHashMap<(Span, Ty, Ty), i64>,
}

impl Graph {
    pub fn of(program: &Program, marks: &[Mark]) -> Graph {
        let mut graph = Graph::default();
        let steps_from = |ty| program.steps.get(&ty).map_or(&[][..], Vec::as_slice);
        for mark in marks {
            let &Mark::Conversion(Conversion { source, target, span, .. }) = mark else { continue };
            // Such a value has its shallow type, and that is all that the conversion says.
            let says_nothing = target == Ty::ANY && steps_from(source).is_empty();
            let is_in_library = program.sources[span.source as usize].name.starts_with(LIBRARY_PREFIX);
            if says_nothing || is_in_library || graph.conversions.contains_key(&(span, source, target)) {
                continue;
            }
            let step = graph.conversions.len() as i64 + 1;
            graph.conversions.insert((span, source, target), step);
            for ty in [source, target].into_iter().filter(|&ty| ty != Ty::ANY) {
                graph.add_edge(step, Vertex::Place(span), ty);
            }
        }
        let mut done = 0;
        while let Some(&vertex) = graph.vertices.get(done) {
            done += 1;
            let Vertex::Type(whole) = vertex else { continue };
            for (step, part) in steps_from(whole) {
                let fresh = (graph.conversions.len() + graph.steps.len()) as i64 + 1;
                let step = *graph.steps.entry(step.clone()).or_insert(fresh);
                graph.add_edge(step, vertex, *part);
            }
        }
        graph
    }

    fn add_edge(&mut self, step: i64, from: Vertex, to: Ty) {
        let edge = [step, self.number(from), self.number(Vertex::Type(to))];
        self.edges.push(edge);
    }

    fn number(&mut self, vertex: Vertex) -> i64 {
        *self.numbers.entry(vertex).or_insert_with(|| {
            self.vertices.push(vertex);
            self.vertices.len() as i64
        })
    }

    /// Then no failure can have a suspect.
    pub fn is_empty(&self) -> bool {
        self.conversions.is_empty()
    }

    /// A step has a number only if some conversion's type has it.
    pub fn step(&self, step: &Step) -> Option<i64> {
        self.steps.get(step).copied()
    }

    pub fn conversion(&self, Conversion { source, target, span, .. }: Conversion) -> Option<i64> {
        self.conversions.get(&(span, source, target)).copied()
    }

    pub fn checked(&mut self, ty: TypeId) -> i64 {
        self.number(Vertex::Checked(ty))
    }

    /// Adds the declarations to the program's initializer, and gives that.
    pub fn declare(&self, builder: &mut Builder, functions: &mut Vec<Function>) -> Option<FunctionId> {
        if self.is_empty() {
            return builder.program.initializer;
        }
        let span = builder.program.main.span;
        let initializer = builder.program.initializer.unwrap_or_else(|| {
            functions.push(Function {
                name: "history".to_owned(),
                span,
                ty: builder.types.function([], TypeId::ANY),
                parameters: Vec::new(),
                body: to_any(unit(span)),
                synthetic: true,
                twin: None,
                exported: false,
            });
            FunctionId::from(functions.len() - 1)
        });
        let mut statements = self.places(builder.program.sources, span);
        for (number, &vertex) in (1..).zip(&self.vertices) {
            if let Some(ty) = shallow_type(builder, vertex) {
                let witness = Expression {
                    kind: Kind::Sequence(Vec::new()),
                    ty: builder.types.intern(Type::Array(ty)),
                    span,
                };
                statements.push(built_in(Primitive::HistoryType, [int(number, span), witness], &[], span));
            }
        }
        statements.extend(self.edges.iter().map(|edge| built_in(Primitive::HistoryEdge, [], edge, span)));
        change(&mut functions[usize::from(initializer)].body, |body| block(statements, body, span));
        Some(initializer)
    }

    /// They are taken in order, so that each source is read once.
    fn places(&self, sources: &[Source], span: Span) -> Vec<Expression> {
        let place = |(number, vertex): (i64, &Vertex)| match *vertex {
            Vertex::Place(Span { source, start, .. }) => Some((source as usize, start as usize, number)),
            Vertex::Type(_) | Vertex::Checked(_) => None,
        };
        let mut places: Vec<_> = (1..).zip(&self.vertices).filter_map(place).collect();
        places.sort_unstable();
        let mut declarations = Vec::new();
        for in_one_source in places.chunk_by(|left, right| left.0 == right.0) {
            let Source { name, text } = &sources[in_one_source[0].0];
            let mut letters = text.char_indices().peekable();
            let mut line = 1;
            let mut column = 1;
            for &(_, start, number) in in_one_source {
                while let Some((_, letter)) = letters.next_if(|&(at, _)| at < start) {
                    (line, column) = if letter == '\n' { (line + 1, 1) } else { (line, column + 1) };
                }
                let text = Constant::String(format!("{name}:{line}:{column}").as_bytes().into());
                let text = Expression { kind: Kind::Constant(text), ty: TypeId::STRING, span };
                declarations.push(built_in(Primitive::HistoryPlace, [int(number, span), text], &[], span));
            }
        }
        declarations
    }
}

/// Gives nothing where every value fits.
fn shallow_type(builder: &mut Builder, vertex: Vertex) -> Option<TypeId> {
    let program = builder.program;
    let is_unreached =
        |ty| matches!(program.types.get(ty), SourceType::Class(_)) && !program.class_of.contains_key(&ty);
    let ty = match vertex {
        Vertex::Place(_) => return None,
        Vertex::Type(ty) if is_unreached(ty) => return None,
        Vertex::Type(ty) => builder.made(ty),
        Vertex::Checked(ty) => ty,
    };
    (![TypeId::ANY, TypeId::NULL, TypeId::NEVER].contains(&ty)).then_some(ty)
}
