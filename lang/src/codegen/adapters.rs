//! The functions that no source has: the call of a top-level function's value, and untyped twins.

use super::Generator;
use crate::core;
use kafkavm_bytecode::{
    Arguments, Callee, CastKind, ClassId, Function, FunctionId, Instruction, LabelId, Method, Name, Register,
    Span, TypeId,
};

impl Generator<'_> {
    /// Declares the class whose one instance is the value of a top-level function.
    pub(super) fn singleton(&mut self, target: FunctionId, function: &core::Function) -> ClassId {
        let class = self.add_class(&function.name, function.ty, Vec::new());
        self.add_adapter(class, function.ty, target, function);
        self.add_twin(class, target, function);
        class
    }

    /// Gives the class of a typed closure its twin, if the program has twins.
    pub(super) fn add_twin(&mut self, class: ClassId, target: FunctionId, function: &core::Function) {
        if self.program.twins && !self.signature(function.ty).is_untyped() {
            let untyped = self.program.types.untyped(function.ty);
            self.add_adapter(class, untyped, target, function);
        }
    }

    /// Adds a call of type `signature` that tail-calls `target`, with structural casts where their types differ.
    fn add_adapter(
        &mut self,
        class: ClassId,
        signature: TypeId,
        target: FunctionId,
        function: &core::Function,
    ) {
        let id = self.declare(self.program.functions[target].name.clone(), true, Some(class), signature);
        self.program.classes[class].methods.push(Method { name: Name::CALL, signature, function: id });
        let inner = self.signature(function.ty).clone();

        let mut arguments = Arguments::new();
        if self.program.functions[target].parameters as usize > inner.parameters.len() {
            arguments.push(Register(0));
        }
        for (index, &wanted) in inner.parameters.iter().enumerate() {
            let mut argument = Register::from(index + 1);
            if self.program.functions[id].registers[argument] != wanted {
                let label = function.twin.as_ref().and_then(|labels| labels.get(index).copied());
                let label = label.unwrap_or_else(|| self.label(function.span));
                let span = self.program.labels[label].span;
                argument = cast(&mut self.program.functions[id], argument, wanted, Some(label), span);
            }
            arguments.push(argument);
        }

        let adapter = &mut self.program.functions[id];
        let mut result = adapter.registers.push(inner.result);
        let call = Instruction::Call { to: result, callee: Callee::Direct(target), arguments, tail: true };
        append(adapter, call, function.span);
        if adapter.result != inner.result {
            result = cast(adapter, result, TypeId::ANY, None, function.span);
        }
        append(adapter, Instruction::Return { from: result }, function.span);
    }
}

fn cast(
    function: &mut Function,
    from: Register,
    target: TypeId,
    label: Option<LabelId>,
    span: Span,
) -> Register {
    let source = function.registers[from];
    let to = function.registers.push(target);
    append(function, Instruction::Cast { to, from, kind: CastKind::Structural, source, target, label }, span);
    to
}

fn append(function: &mut Function, instruction: Instruction, span: Span) {
    function.code.push(instruction);
    function.spans.push(span);
}
