//! Makes the core's types, variables, labels and casts for a translation.

use super::Trust;
use super::core_text::{CoreText, Definitions};
use super::operations::stack_position;
use crate::Settings;
use crate::core::{ClassId, Expression, ForHost, Keys, Kind, Variable, VariableId};
use crate::kf::checked::{self, Conversion, Destination};
use crate::kf::syntax::{HIDDEN, Identifier};
use crate::kf::types::{Form, Ty, Type as SourceType};
use kafkavm_bytecode::notation::contrast;
use kafkavm_bytecode::{
    CastKind, Constant, Diagnostic, Label, LabelId, MethodType, Primitive, Side, Signature, Span, Subtyping,
    Table, Type, TypeId, Types,
};

/// Makes the core for a [`Translation`](super::Translation), and answers its questions about types.
pub struct Builder<'p> {
    pub(super) program: &'p checked::Program<'p>,
    pub(super) trust: Trust,
    pub(super) types: Types,
    pub(super) labels: Table<LabelId, Label>,
    /// The checked program's variables keep their ids.
    pub(super) variables: Table<VariableId, Variable>,
    subtyping: Subtyping,
    classes: Table<ClassId, TypeId>,
    made: Table<Ty, Option<TypeId>>,
    pub(super) settings: &'p Settings,
    /// What a built-in semantics makes is left to the verifier, and not checked at each hook.
    pub(super) is_built_in: bool,
    /// The call of a hook that is in progress, and its place in the source.
    pub(super) turn: u64,
    pub(super) place: Span,
    pub(super) stack_at_start: usize,
    pub(super) core_text: CoreText<'p>,
    pub(super) fault: Option<Box<Diagnostic>>,
    /// With both of these, a behavioral cast may find a typed reference that entered `any` with no wrapper.
    pub(super) has_bare_references: bool,
    pub(super) has_wrappers: bool,
    pub(super) marks: Vec<super::history::Mark>,
}

impl<'p> Builder<'p> {
    pub(super) fn new(
        program: &'p checked::Program<'p>,
        settings: &'p Settings,
        definitions: &'p Definitions,
        trust: Trust,
        twins: bool,
    ) -> Builder<'p> {
        let mut types = Types::default();
        types.set_value_tuples(program.has_tuples);
        let mut builder = Builder {
            program,
            trust,
            classes: program.classes.ids().map(|_| types.reserve()).collect(),
            types,
            labels: Table::default(),
            variables: Table::default(),
            subtyping: Subtyping::new(twins),
            made: program.types.ids().map(|_| None).collect(),
            settings,
            is_built_in: crate::semantics::is_built_in(settings.chosen_semantics()),
            turn: u64::MAX,
            place: Span::default(),
            stack_at_start: stack_position(),
            core_text: CoreText::new(definitions, twins),
            fault: None,
            has_bare_references: false,
            has_wrappers: false,
            marks: Vec::new(),
        };
        builder.define_classes(twins);
        for &checked::Variable { name, ty, in_transit } in program.variables.items() {
            let ty = if in_transit { builder.stored(ty) } else { builder.local(ty) };
            builder.variable(name, ty);
        }
        builder
    }

    fn define_classes(&mut self, twins: bool) {
        let program = self.program;
        for (id, class) in program.classes.iter() {
            let mut methods = Vec::new();
            for &(name, ty) in &class.signatures {
                let name = self.types.name(name);
                let signature = self.made(ty);
                methods.push(MethodType { name, signature });
                let untyped = self.types.untyped(signature);
                if twins && untyped != signature && self.is_declared(class) {
                    methods.push(MethodType { name, signature: untyped });
                }
            }
            let name = match program.types.shape(class.ty) {
                Some(shape)
                    if program.types.arguments(shape).is_empty()
                        || program.types.form(class.ty) == Some(Form::Enum) =>
                {
                    program.types.name(shape)
                }
                _ => program.types.show(class.ty),
            };
            let name = self.types.name(&name);
            self.types.define(self.classes[id], Type::Class { name, methods: methods.into() });
        }
        for (id, class) in program.classes.iter().filter(|(_, class)| program.types.is_nominal(class.ty)) {
            let ancestors = class.ancestors.iter().map(|&ancestor| self.made(ancestor)).collect();
            self.types.declare_nominal(self.classes[id], ancestors);
        }
    }

    /// Call it once all is translated.
    pub(super) fn for_host(&self) -> ForHost {
        let checked::Program { declarations, keys, entry, .. } = self.program;
        let classes = keys.classes.items().iter().copied().zip(self.classes.items().iter().copied());
        let knots = keys.recursive_types.iter().filter(|&&(_, ty)| self.is_knot(ty));
        let types = classes.chain(knots.filter_map(|&(key, ty)| Some((key, self.made[ty]?)))).collect();
        let keys = Keys {
            types,
            classes: keys.classes.clone(),
            functions: keys.functions.clone(),
            globals: keys.globals.clone(),
        };
        ForHost { declarations: declarations.clone(), keys, entry: *entry }
    }

    /// Whether its core type is one of its own, that mentions itself.
    fn is_knot(&self, ty: Ty) -> bool {
        let types = &self.program.types;
        self.trust == Trust::Everything && types.is_recursive(ty) && types.shape(ty).is_none()
    }

    /// No dynamic call can name the methods of a class that the front end made up, so they need no twins.
    pub(super) fn is_declared(&self, class: &checked::Class) -> bool {
        self.program.types.declaration(class.ty).is_some()
    }

    /// The core type of a value that was just made with the source type `ty`.
    pub(super) fn made(&mut self, ty: Ty) -> TypeId {
        if let Some(made) = self.made[ty] {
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
            (_, SourceType::Parameter(..)) => unreachable!("every instance is written out"),
            (_, SourceType::Class(_)) => self.classes[self.program.class_of[&ty]],
            (_, SourceType::Array(element)) => self.composite(ty, &[element], |parts| Type::Array(parts[0])),
            (_, SourceType::Tuple(parts)) => self.composite(ty, parts, |parts| Type::Tuple(parts.into())),
            (_, SourceType::Function(parameters, result)) => {
                self.composite(ty, &[parameters, &[result]].concat(), |parts| {
                    Type::Function(Signature {
                        parameters: parts[..parameters.len()].into(),
                        result: parts[parameters.len()],
                    })
                })
            }
        };
        self.made[ty] = Some(made);
        made
    }

    /// The core type of `whole`, which `assemble` makes of those of its parts. They may lead back to it.
    fn composite(&mut self, whole: Ty, parts: &[Ty], assemble: impl FnOnce(&[TypeId]) -> Type) -> TypeId {
        let knot = self.is_knot(whole).then(|| self.types.reserve());
        self.made[whole] = knot;
        let parts: Vec<TypeId> = parts.iter().map(|&part| self.stored(part)).collect();
        let Some(knot) = knot else { return self.types.intern(assemble(&parts)) };
        self.types.define(knot, assemble(&parts));
        knot
    }

    /// The core type of a variable.
    pub(super) fn local(&mut self, ty: Ty) -> TypeId {
        if self.trust == Trust::Nothing { TypeId::ANY } else { self.made(ty) }
    }

    /// The core type of a field, an element, a parameter or a result.
    pub(super) fn stored(&mut self, ty: Ty) -> TypeId {
        if self.trust == Trust::Everything { self.made(ty) } else { TypeId::ANY }
    }

    pub(super) fn is_subtype(&mut self, source: TypeId, target: TypeId) -> bool {
        self.subtyping.holds(&self.types, source, target)
    }

    /// A new variable, and a use of it.
    pub(super) fn variable(&mut self, name: Identifier, ty: TypeId) -> (VariableId, Expression) {
        let variable =
            self.variables.push(Variable { name: name.text.trim_start_matches(HIDDEN).to_owned(), ty });
        (variable, Expression { kind: Kind::Variable(variable), ty, span: name.span })
    }

    /// `types` are a conversion's source and target.
    pub(super) fn label(&mut self, span: Span, types: Option<(Ty, Ty)>) -> LabelId {
        let types = types.map(|(source, target)| contrast(&self.program.types, source, target));
        self.labels.push(Label { types, ..Label::at(span) })
    }

    /// A cast that blames the conversion's place.
    pub(super) fn cast(
        &mut self,
        kind: CastKind,
        value: Expression,
        source: TypeId,
        conversion: Conversion,
    ) -> Expression {
        let Conversion { span, target, .. } = conversion;
        let label = self.label(span, Some((conversion.source, target)));
        if conversion.destination == Destination::Override {
            self.labels[label].side = Side::Context;
        }
        let label = Some(label);
        Expression {
            kind: Kind::Cast { kind, value: Box::new(value), source, label },
            ty: self.made(target),
            span,
        }
    }

    /// Checks that the value's own type is below the target, unless its core type says so already.
    pub(super) fn structural(&mut self, value: Expression, conversion: Conversion) -> Expression {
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
