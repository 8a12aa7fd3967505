//! Code generation: from the typed core to register bytecode.
//!
//! A core function keeps its number. A closure becomes a class whose fields are what it captures, and a
//! top-level function also gets a singleton class, which is its value.

mod adapters;
mod captures;
mod conditions;
mod control;
mod emitter;
mod handlers;
mod keys;
mod operands;
mod operations;
#[cfg(test)]
mod tests;
mod variables;
mod widening;

use crate::{Rejection, core, limits};
use captures::Captures;
use emitter::Emitter;
use kafkavm_bytecode::link::Keys;
use kafkavm_bytecode::{
    Class, ClassId, Diagnostic, Export, Field, Function, FunctionId, Label, LabelId, Method, Name, Program,
    Signature, Source, Span, Subtyping, Table, Type, TypeId,
};
use std::collections::VecDeque;
use variables::Captured;

pub(crate) fn generate(core: core::Program, sources: Vec<Source>) -> Result<Program, Rejection> {
    generate_classes(core, sources).map(|(program, _)| program)
}

/// The core must have its keys.
pub(crate) fn generate_with_keys(
    mut core: core::Program,
    sources: Vec<Source>,
) -> Result<(Program, Keys), Rejection> {
    let declared = std::mem::take(&mut core.for_host.keys);
    let (program, classes) = generate_classes(core, sources)?;
    let keys = keys::of(&program, declared, &classes);
    Ok((program, keys))
}

/// Also gives what each of the core's classes has become.
fn generate_classes(
    mut core: core::Program,
    sources: Vec<Source>,
) -> Result<(Program, Table<core::ClassId, Option<ClassId>>), Rejection> {
    let program = Program {
        sources,
        types: std::mem::take(&mut core.types),
        labels: std::mem::take(&mut core.labels),
        classes: Table::default(),
        functions: Table::default(),
        globals: std::mem::take(&mut core.globals),
        hosts: std::mem::take(&mut core.hosts),
        exports: Vec::new(),
        declarations: std::mem::take(&mut core.for_host.declarations),
        main: FunctionId(0),
        initializer: core.initializer.map(|function| FunctionId(function.0)),
        blame: core.blame,
        discipline: core.discipline,
        mixed: core.mixed,
        twins: core.twins,
        host_mode: core.host_mode,
    };
    let captures = match Captures::of(&core) {
        Ok(captures) => captures,
        Err(diagnostic) => return Err(Rejection { diagnostic, sources: program.sources }),
    };
    let mut generator = Generator {
        core: &core,
        captures: &captures,
        program,
        classes: Table::default(),
        singletons: Table::default(),
        queue: VecDeque::new(),
        copied_casts: 0,
        subtyping: Subtyping::limited(core.twins, limits::TYPE_COMPARISONS),
    };
    match generator.run() {
        Ok(()) => Ok((generator.program, generator.classes)),
        Err(diagnostic) => Err(Rejection { diagnostic, sources: generator.program.sources }),
    }
}

/// What the functions of one program share while they are generated.
struct Generator<'c> {
    core: &'c core::Program,
    captures: &'c Captures,
    program: Program,
    /// An interface has no class.
    classes: Table<core::ClassId, Option<ClassId>>,
    singletons: Table<core::FunctionId, ClassId>,
    queue: VecDeque<Body<'c>>,
    /// How many waiting casts were copied into branches.
    copied_casts: usize,
    subtyping: Subtyping,
}

/// A function that is declared, and whose code is still to be generated.
struct Body<'c> {
    id: FunctionId,
    parameters: &'c [core::VariableId],
    expression: &'c core::Expression,
    receiver: Receiver,
    /// The name of the closures that it makes.
    closure_name: String,
}

/// What a function's first register holds.
enum Receiver {
    /// Its first parameter, if any.
    None,
    This,
    /// The closure itself, with these fields.
    Closure(Vec<Captured>),
}

impl<'c> Generator<'c> {
    fn run(&mut self) -> Result<(), Box<Diagnostic>> {
        let core = self.core;
        for function in core.functions.items() {
            let id = self.declare(function.name.clone(), function.synthetic, None, function.ty);
            self.enqueue(id, function, Receiver::None);
        }
        for (id, function) in core.functions.iter() {
            let class = self.singleton(FunctionId(id.0), function);
            self.singletons.push(class);
            if function.exported {
                self.export(&function.name, class, function.span);
            }
        }
        for class in core.classes.items() {
            let id = (!class.interface).then(|| self.class(class));
            self.classes.push(id);
        }
        let main_type = self.program.types.function([], TypeId::ANY);
        self.program.main = self.declare("main".into(), false, None, main_type);
        self.queue.push_back(Body {
            id: self.program.main,
            parameters: &[],
            expression: &core.main,
            receiver: Receiver::None,
            closure_name: "fn in main".into(),
        });
        while let Some(body) = self.queue.pop_front() {
            Emitter::generate(self, body)?;
        }
        Ok(())
    }

    fn class(&mut self, class: &'c core::Class) -> ClassId {
        let id = self.add_class(&class.name, class.ty, class.fields.clone());
        let mut methods: Vec<_> = class.methods.iter().map(|method| self.method(id, method)).collect();
        let mut adapters: Vec<_> = class.adapters.iter().map(|adapter| self.method(id, adapter)).collect();
        adapters.sort_by_key(|adapter| adapter.name);
        // A class lists its methods in the order of its type, whichever overload that has first.
        let types = &self.program.types;
        methods.sort_by_key(|method| {
            let overloads = kafkavm_bytecode::MethodType::named(types.methods(class.ty), method.name);
            (method.name, overloads.iter().position(|overload| overload.signature == method.signature))
        });
        let made = &mut self.program.classes[id];
        made.methods = methods;
        made.adapters = adapters;
        made.role = class.role.clone();
        made.admits = class.admits.clone();
        if class.exported {
            self.export(&class.name, id, class.span);
        }
        id
    }

    fn method(&mut self, class: ClassId, method: &'c core::Function) -> Method {
        let qualified = format!("{}.{}", self.program.classes[class].name, method.name);
        let function = self.declare(qualified, method.synthetic, Some(class), method.ty);
        self.enqueue(function, method, Receiver::This);
        Method { name: self.program.types.name(&method.name), signature: method.ty, function }
    }

    /// Declares the class of a closure that captures `captured`, which are of the types of `fields`.
    fn closure(
        &mut self,
        name: &str,
        lambda: &'c core::Function,
        captured: Vec<Captured>,
        fields: Vec<Field>,
    ) -> ClassId {
        let class = self.add_class(name, lambda.ty, fields);
        let function = self.declare(name.into(), lambda.synthetic, Some(class), lambda.ty);
        self.enqueue(function, lambda, Receiver::Closure(captured));
        self.program.classes[class].methods.push(Method { name: Name::CALL, signature: lambda.ty, function });
        self.add_twin(class, function, lambda);
        class
    }

    /// Declares the class of one variable's cells. It is not shared, so that what it holds can be predicted.
    fn cell(&mut self, variable: &core::Variable) -> ClassId {
        let name = self.program.types.name("%cell");
        let ty = self.program.types.intern(Type::Class { name, methods: Box::default() });
        self.add_class("%cell", ty, vec![Field { name: variable.name.clone(), ty: variable.ty }])
    }

    fn add_class(&mut self, name: &str, ty: TypeId, fields: Vec<Field>) -> ClassId {
        self.program.classes.push(Class::new(name.into(), ty, fields, Vec::new()))
    }

    /// Adds a function with its parameters and no code.
    fn declare(
        &mut self,
        name: String,
        synthetic: bool,
        receiver: Option<ClassId>,
        ty: TypeId,
    ) -> FunctionId {
        let receiver = receiver.map(|class| self.instance(class));
        let signature = self.signature(ty);
        let registers: Table<_, _> =
            receiver.into_iter().chain(signature.parameters.iter().copied()).collect();
        self.program.functions.push(Function {
            name,
            synthetic,
            parameters: registers.len() as u32,
            result: signature.result,
            registers,
            code: Vec::new(),
            spans: Vec::new(),
        })
    }

    fn enqueue(&mut self, id: FunctionId, function: &'c core::Function, receiver: Receiver) {
        let name = &self.program.functions[id].name;
        let closure_name =
            if let Receiver::Closure(_) = receiver { name.clone() } else { format!("fn in {name}") };
        let parameters = &function.parameters[..];
        let expression = &function.body;
        self.queue.push_back(Body { id, parameters, expression, receiver, closure_name });
    }

    fn export(&mut self, name: &str, class: ClassId, span: Span) {
        let label = self.label(span);
        self.program.exports.push(Export { name: name.into(), class, label });
    }

    fn label(&mut self, span: Span) -> LabelId {
        self.program.labels.push(Label::at(span))
    }

    fn instance(&mut self, class: ClassId) -> TypeId {
        self.program.types.intern(Type::Instance { class, of: self.program.classes[class].ty })
    }

    fn signature(&self, ty: TypeId) -> &Signature {
        self.program.types.signature(ty).expect("a core function has a function type")
    }
}
