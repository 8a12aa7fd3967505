//! Makes the core's types, variables, labels and casts for a translation.

use crate::core::{Expression, Kind, Variable, VariableId};
use crate::kf::checked::{self, Conversion};
use crate::kf::syntax::Identifier;
use crate::kf::types::{ShapeId, Ty, Type as SourceType};
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{
    CastKind, Constant, Label, LabelId, MethodType, Primitive, Span, Subtyping, Table, Type, TypeId, Types,
};
use rustc_hash::FxHashMap;

/// Which annotations a semantics makes true, and so which become types in the core.
#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    Nothing,
    /// Those of variables, shallowly. Fields, elements, arguments and results may hold anything.
    Variables,
    Everything,
}

pub struct Builder<'p> {
    pub program: &'p checked::Program<'p>,
    pub trust: Trust,
    pub types: Types,
    pub labels: Table<LabelId, Label>,
    /// The checked program's variables keep their ids.
    pub variables: Table<VariableId, Variable>,
    subtyping: Subtyping,
    classes: Table<ShapeId, TypeId>,
    made: FxHashMap<Ty, TypeId>,
}

impl<'p> Builder<'p> {
    pub fn new(program: &'p checked::Program<'p>, trust: Trust, twins: bool) -> Builder<'p> {
        let mut types = Types::default();
        let mut builder = Builder {
            program,
            trust,
            classes: program.types.shapes.ids().map(|_| types.reserve()).collect(),
            types,
            labels: Table::default(),
            variables: Table::default(),
            subtyping: Subtyping::new(twins),
            made: FxHashMap::default(),
        };
        builder.define_classes(twins);
        for &(name, ty) in program.variables.items() {
            let ty = builder.local(ty);
            builder.variable(name, ty);
        }
        builder
    }

    fn define_classes(&mut self, twins: bool) {
        for (id, shape) in self.program.types.shapes.iter() {
            let mut methods = Vec::new();
            for &(name, ty) in &shape.methods.items {
                let name = self.types.name(name.text);
                let signature = self.made(ty);
                methods.push(MethodType { name, signature });
                let untyped = self.types.untyped(signature);
                if twins && untyped != signature {
                    methods.push(MethodType { name, signature: untyped });
                }
            }
            let name = self.types.name(&shape.spelling().collect::<String>());
            self.types.define(self.classes[id], Type::Class { name, methods: methods.into() });
        }
    }

    /// The core type of a value that was just made with the source type `ty`.
    pub fn made(&mut self, ty: Ty) -> TypeId {
        if let Some(&made) = self.made.get(&ty) {
            return made;
        }
        let made = match (ty, self.program.types.get(ty)) {
            (Ty::INT, _) => TypeId::INT,
            (Ty::FLOAT, _) => TypeId::FLOAT,
            (Ty::BOOL, _) => TypeId::BOOL,
            (Ty::STRING, _) => TypeId::STRING,
            (Ty::UNIT, _) => TypeId::UNIT,
            (Ty::NULL, _) => TypeId::NULL,
            (Ty::NEVER, _) => TypeId::NEVER,
            (_, SourceType::BuiltIn | SourceType::Like(_)) => TypeId::ANY,
            (_, SourceType::Class(shape)) => self.classes[shape],
            (_, SourceType::Array(element)) => {
                let element = self.stored(element);
                self.types.intern(Type::Array(element))
            }
            (_, SourceType::Function(parameters, result)) => {
                let parameters: Vec<TypeId> =
                    parameters.iter().map(|&parameter| self.stored(parameter)).collect();
                let result = self.stored(result);
                self.types.function(parameters, result)
            }
        };
        self.made.insert(ty, made);
        made
    }

    /// The core type of a variable.
    pub fn local(&mut self, ty: Ty) -> TypeId {
        if self.trust == Trust::Nothing { TypeId::ANY } else { self.made(ty) }
    }

    /// The core type of a field, an element, a parameter or a result.
    pub fn stored(&mut self, ty: Ty) -> TypeId {
        if self.trust == Trust::Everything { self.made(ty) } else { TypeId::ANY }
    }

    pub fn is_subtype(&mut self, source: TypeId, target: TypeId) -> bool {
        self.subtyping.holds(&self.types, source, target)
    }

    /// A new variable, and a use of it.
    pub fn variable(&mut self, name: Identifier, ty: TypeId) -> (VariableId, Expression) {
        let variable =
            self.variables.push(Variable { name: name.text.trim_start_matches('%').to_owned(), ty });
        (variable, Expression { kind: Kind::Variable(variable), ty, span: name.span })
    }

    /// `types` are a conversion's source and target.
    pub fn label(&mut self, span: Span, types: Option<(Ty, Ty)>) -> LabelId {
        let types = types.map(|(source, target)| contrast(&self.program.types, source, target));
        self.labels.push(Label { types, ..Label::at(span) })
    }

    /// A cast that blames the conversion's place.
    pub fn cast(
        &mut self,
        kind: CastKind,
        value: Expression,
        source: TypeId,
        conversion: Conversion,
    ) -> Expression {
        let Conversion { span, target, .. } = conversion;
        let label = Some(self.label(span, Some((conversion.source, target))));
        Expression {
            kind: Kind::Cast { kind, value: Box::new(value), source, label },
            ty: self.made(target),
            span,
        }
    }

    /// Checks that the value's own type is below the target, unless its core type says so already.
    pub fn structural_cast(&mut self, value: Expression, conversion: Conversion) -> Expression {
        let source = value.ty;
        let target = self.made(conversion.target);
        if target == TypeId::ANY || self.is_subtype(source, target) {
            return held_as(value, target);
        }
        self.cast(CastKind::Structural, value, source, conversion)
    }
}

/// The same value, as an `any`. Nothing is checked or wrapped.
pub fn to_any(value: Expression) -> Expression {
    let Expression { ty: source, span, .. } = value;
    let kind = match value.kind {
        _ if source == TypeId::ANY || source == TypeId::NEVER => return value,
        Kind::Constant(_) => value.kind,
        Kind::Primitive(primitive, _) if primitive != Primitive::Args => value.kind,
        _ => Kind::Cast { kind: CastKind::Structural, value: Box::new(value), source, label: None },
    };
    Expression { kind, ty: TypeId::ANY, span }
}

/// A value for a place of type `ty`, which is `any` or above the value's type.
pub fn held_as(value: Expression, ty: TypeId) -> Expression {
    if ty == TypeId::ANY { to_any(value) } else { value }
}

pub fn block(statements: Vec<Expression>, result: Expression, span: Span) -> Expression {
    Expression { ty: result.ty, kind: Kind::Block(statements, Box::new(result)), span }
}

pub fn unit(span: Span) -> Expression {
    Expression { kind: Kind::Constant(Constant::Unit), ty: TypeId::UNIT, span }
}
