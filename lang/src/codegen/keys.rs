//! Gives each class and function of a generated program its [`Key`], from those of the core's declarations.

use crate::core;
use kafkavm_bytecode::link::{Key, Keys};
use kafkavm_bytecode::{ClassId, Constant, Instruction, Program, Table, Type};
use rustc_hash::FxHashMap;

/// `classes` says what each of the core's has become. The class of each top-level function has that function's number.
pub fn of(program: &Program, declared: core::Keys, classes: &Table<core::ClassId, Option<ClassId>>) -> Keys {
    let mut class_keys: Table<ClassId, Option<Key>> = program.classes.ids().map(|_| None).collect();
    class_keys
        .items_mut()
        .iter_mut()
        .zip(declared.functions.items())
        .for_each(|(place, &key)| *place = Some(key));
    for (id, &class) in classes.iter() {
        class.into_iter().for_each(|class| class_keys[class] = Some(declared.classes[id]));
    }
    // A closure that was made by other text keeps the code that it was made with.
    let mut texts = FxHashMap::default();
    let mut functions = Table::default();
    for (id, function) in program.functions.iter() {
        let receiver = function.registers.items()[..function.parameters as usize].first();
        let key = match receiver.map(|&ty| &program.types[ty]) {
            Some(&Type::Instance { class, .. }) => Key::of((class_keys[class], &function.name)),
            _ => declared.functions.get(core::FunctionId(id.0)).copied().unwrap_or_default(),
        };
        functions.push(key);
        for (instruction, span) in function.code.iter().zip(&function.spans) {
            if let Instruction::New { class, .. }
            | Instruction::Constant { value: Constant::Singleton(class), .. } = *instruction
                && class_keys[class].is_none()
            {
                let text = texts
                    .entry(span.source)
                    .or_insert_with(|| Key::of(&program.sources[span.source as usize].text));
                class_keys[class] = Some(Key::of((key, *text, span.start)));
            }
        }
    }
    let classes = class_keys.into_items().into_iter().map(Option::unwrap_or_default).collect();
    Keys { types: declared.types, classes, functions, globals: declared.globals, sources: Vec::new() }
}
