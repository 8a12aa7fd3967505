//! Takes a core program to the calculus's own terms, and names whatever lies outside the calculus.

use super::Machine;
use super::syntax::{Class, ClassIndex, Form, Method, Signature, Term, Type, Variable};
use crate::core::{self, Expression, Kind};
use crate::limits;
use kafkavm_bytecode::{
    self as bytecode, Access, Blame, BlameMode, CastKind, Code, Constant, Diagnostic, Discipline,
};
use kafkavm_bytecode::{LabelId, Mode, Name, Side, Span, TypeId};
use rustc_hash::FxHashMap;

type Imported<T> = Result<T, Box<Diagnostic>>;

pub fn machine(program: &core::Program) -> Imported<Machine> {
    if let Some(function) = program.functions.items().first() {
        return Err(impure("a function", function.span));
    }
    let mut importer =
        Importer { program, indices: FxHashMap::default(), types: Vec::new(), this: None, depth: 0 };
    for (_, class) in program.classes.iter() {
        importer.indices.insert(class.ty, importer.types.len());
        importer.types.push((class.ty, class.span));
    }
    let mut classes =
        program.classes.items().iter().map(|class| importer.class(class)).collect::<Imported<Vec<_>>>()?;
    importer.this = None;
    let (term, ty) = importer.main(&program.main)?;
    while let Some(&(ty, span)) = importer.types.get(classes.len()) {
        classes.push(importer.interface(ty, span)?);
    }
    if let Some(initializer) = program.initializer {
        return Err(impure("an initializer", program.functions[initializer].span));
    }
    if program.blame == BlameMode::D {
        return Err(Diagnostic::new(Code::Usage, "the calculus's casts are those of `--blame ud`, not `d`"));
    }
    if program.discipline != Discipline::Wrapping {
        return Err(Diagnostic::new(
            Code::Usage,
            "the calculus's casts wrap, and are not monotonic or forgetful",
        ));
    }
    Ok(Machine { classes, heap: Vec::new(), term, ty, mixed: program.mixed, sources: Vec::new() })
}

fn impure(what: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Syntax, format!("{what} is not part of the pure calculus"))
        .at(span)
        .note("`step` takes classes, fields, methods of one parameter, `new`, calls, casts and `let`")
}

struct Importer<'p> {
    program: &'p core::Program,
    indices: FxHashMap<TypeId, ClassIndex>,
    /// The class types met so far, and where. A translation adds some that no declaration has.
    types: Vec<(TypeId, Span)>,
    this: Option<&'p core::Class>,
    depth: usize,
}

impl<'p> Importer<'p> {
    fn ty(&mut self, ty: TypeId, span: Span) -> Imported<Type> {
        let ty = self.program.types.public(ty);
        match self.program.types[ty] {
            bytecode::Type::Any => Ok(Type::Any),
            _ if self.program.types.is_nominal(ty) => Err(impure("a nominal type", span)),
            bytecode::Type::Class { .. } => Ok(Type::Class(*self.indices.entry(ty).or_insert_with(|| {
                self.types.push((ty, span));
                self.types.len() - 1
            }))),
            _ => Err(impure(&format!("the type `{}`", self.program.types.show(ty)), span)),
        }
    }

    fn signature(&mut self, ty: TypeId, span: Span) -> Imported<Signature> {
        let signature = self.program.types.signature(ty).filter(|signature| signature.parameters.len() <= 1);
        let signature = signature.ok_or_else(|| impure("a method of several parameters", span))?;
        let parameter = signature.parameters.first().map(|&ty| self.ty(ty, span)).transpose()?;
        Ok(Signature { parameter, result: self.ty(signature.result, span)? })
    }

    fn interface(&mut self, ty: TypeId, span: Span) -> Imported<Class> {
        let types = &self.program.types;
        let methods = types.methods(ty).iter().map(|method| {
            let signature = self.signature(method.signature, span)?;
            Ok(Method { name: types[method.name].into(), signature, parameter: None, body: None })
        });
        Ok(Class {
            name: types.show(ty),
            fields: Vec::new(),
            methods: methods.collect::<Imported<_>>()?,
            wraps: None,
        })
    }

    fn class(&mut self, class: &'p core::Class) -> Imported<Class> {
        self.ty(class.ty, class.span)?;
        if class.role != bytecode::Role::Plain || !class.adapters.is_empty() {
            return Err(impure("a class with a role or an adapter", class.span));
        }
        if class.interface {
            return self.interface(class.ty, class.span);
        }
        self.this = Some(class);
        let fields =
            class.fields.iter().map(|field| Ok((field.name.clone(), self.ty(field.ty, class.span)?)));
        let fields = fields.collect::<Imported<_>>()?;
        let methods = class.methods.iter().map(|method| {
            let signature = self.signature(method.ty, method.span)?;
            let parameter = method.parameters.first().map(|&parameter| self.variable(parameter));
            Ok(Method {
                name: method.name.as_str().into(),
                signature,
                parameter,
                body: Some(self.term(&method.body)?),
            })
        });
        let mut methods = methods.collect::<Imported<Vec<_>>>()?;
        methods.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(Class { name: class.name.clone(), fields, methods, wraps: None })
    }

    /// The core puts main's value into `any`, which the calculus has no need of.
    fn main(&mut self, main: &Expression) -> Imported<(Term, Type)> {
        match &main.kind {
            Kind::Cast { kind: CastKind::Structural, value, .. } if main.ty == TypeId::ANY => {
                Ok((self.term(value)?, self.ty(value.ty, value.span)?))
            }
            Kind::Block(statements, result) => {
                let before = self.statements(statements)?;
                let (result, ty) = self.main(result)?;
                Ok((block(before, result), ty))
            }
            _ => Ok((self.term(main)?, Type::Any)),
        }
    }

    fn variable(&self, variable: core::VariableId) -> Variable {
        Variable { id: variable.into(), name: self.program.variables[variable].name.as_str().into() }
    }

    fn blame(&self, label: Option<LabelId>, otherwise: Span) -> Blame {
        let span = label.map_or(otherwise, |label| self.program.labels[label].span);
        Blame {
            span,
            side: label.map_or(Side::Value, |label| self.program.labels[label].side),
            written: None,
        }
    }

    fn terms<'e>(
        &mut self,
        form: Form,
        operands: impl IntoIterator<Item = &'e Expression>,
    ) -> Imported<Term> {
        Ok(Term {
            form,
            operands: operands.into_iter().map(|operand| self.term(operand)).collect::<Imported<_>>()?,
        })
    }

    /// A `let` comes back without its body.
    fn statements(&mut self, statements: &[Expression]) -> Imported<Vec<Term>> {
        let statement = |statement: &Expression| {
            let Kind::Let(variable, value) = &statement.kind else { return self.term(statement) };
            self.depth += 1;
            limits::check(self.depth, limits::NESTING, "`let`s to step through", statement.span)?;
            let ty = self.ty(self.program.variables[*variable].ty, statement.span)?;
            self.terms(Form::Let(self.variable(*variable), ty), [&**value])
        };
        statements.iter().map(statement).collect()
    }

    fn term(&mut self, expression: &Expression) -> Imported<Term> {
        let span = expression.span;
        let field = |index: u32| self.this.map_or("", |class| &class.fields[index as usize].name).into();
        match &expression.kind {
            Kind::Variable(variable) => Ok(Form::Variable(self.variable(*variable)).of([])),
            Kind::This => Ok(Form::This.of([])),
            Kind::Field(index) => Ok(Form::Read(*index as usize, field(*index)).of([Form::This.of([])])),
            Kind::SetField(index, value) => {
                Ok(Form::Write(*index as usize, field(*index)).of([Form::This.of([]), self.term(value)?]))
            }
            Kind::New(class, fields) => self.terms(Form::New((*class).into()), fields),
            Kind::Cast { kind, value, label, .. } => {
                let value = self.term(value)?;
                let target = self.ty(expression.ty, span)?;
                let cast =
                    if *kind == CastKind::Structural { Form::StructuralCast } else { Form::BehavioralCast };
                Ok(cast(target, self.blame(*label, span)).of([value]))
            }
            Kind::Send { receiver, name, signature, arguments, access } if *name != Name::CALL => {
                let method = self.program.types[*name].into();
                let signature = self.signature(*signature, span)?;
                let form = match *access {
                    Access::Static | Access::Monotonic { .. } => Form::StaticCall(method, signature),
                    Access::Dynamic(mode, label) => {
                        let guard = (mode == Mode::Guarded).then(|| self.blame(Some(label), span));
                        Form::DynamicCall { method, guard, span }
                    }
                };
                self.terms(form, [&**receiver].into_iter().chain(arguments))
            }
            Kind::Block(statements, result) => Ok(block(self.statements(statements)?, self.term(result)?)),
            other => Err(impure(&describe(other), span)),
        }
    }
}

fn block(statements: Vec<Term>, result: Term) -> Term {
    let sequence = |mut reversed: Vec<Term>| match reversed.len() {
        1 => reversed.remove(0),
        _ => Form::Sequence.of(reversed.into_iter().rev()),
    };
    let mut reversed = vec![result];
    for mut statement in statements.into_iter().rev() {
        if matches!(statement.form, Form::Let(..)) && statement.operands.len() == 1 {
            statement.operands.push(sequence(std::mem::take(&mut reversed)));
        }
        reversed.push(statement);
    }
    sequence(reversed)
}

fn describe(kind: &Kind) -> String {
    let text = match kind {
        Kind::Primitive(primitive, _) => return format!("`{}`", primitive.name()),
        Kind::Constant(Constant::Unit) => "the value `()`, which a block with no last expression has,",
        Kind::Constant(Constant::Null) => "`null`",
        Kind::Constant(_) => "a literal",
        Kind::Function(_) | Kind::Lambda(_) => "a function",
        Kind::Call(..) | Kind::Send { .. } | Kind::CallHost(..) => "a call of a function",
        Kind::Global(_) | Kind::SetGlobal(..) => "a global variable",
        Kind::SetVariable(..) => "assignment to a variable",
        Kind::Fail(_) => "`fail`",
        Kind::Sequence(_) | Kind::Filled { .. } | Kind::Load { .. } | Kind::Store { .. } => "an array",
        Kind::Part { .. } => "a tuple",
        Kind::If { .. } => "`if`",
        Kind::While { .. } | Kind::For { .. } | Kind::Break | Kind::Continue => "a loop",
        Kind::Return(_) => "`return`",
        Kind::Is(..) => "`is`",
        Kind::Try { .. } => "`try`",
        _ => "this expression",
    };
    text.to_owned()
}
