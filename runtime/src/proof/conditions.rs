//! Recognizes the conditions that test what kind of value a register holds: `x == null`, `kind(x) == "int"` and `Is`.
//!
//! Invariant: what is noted of a register holds on every path to the current instruction, since all is
//! forgotten where paths meet, and a note goes when either of its registers is written.

use kafkavm_bytecode::{ClassIntrinsic, Constant, Instruction, Kind, Primitive, Register, TypeId};

/// The most notes that are kept. A condition's instructions stand together.
const MOST_NOTES: usize = 8;

#[derive(Clone, Copy)]
pub enum Property {
    Kind(Kind),
    /// It passes `Is` for this type.
    Is(TypeId),
}

/// A bool that equals `when` just if the subject has this property.
#[derive(Clone, Copy)]
pub struct KindTest {
    pub subject: Register,
    pub property: Property,
    pub when: bool,
}

#[derive(Clone, Copy)]
enum Note {
    Null,
    NameOfKind(Kind),
    KindOf(Register),
    Test(KindTest),
}

#[derive(Default)]
pub struct Conditions(Vec<(Register, Note)>);

impl Conditions {
    pub fn forget(&mut self) {
        self.0.clear();
    }

    pub fn test_in(&self, condition: Register) -> Option<KindTest> {
        if let Note::Test(test) = self.note(condition)? { Some(test) } else { None }
    }

    pub fn follow(&mut self, instruction: &Instruction) {
        let Some(to) = instruction.written() else { return };
        let note = self.note_for(instruction).filter(|note| note.subject() != Some(to));
        self.0.retain(|&(register, note)| register != to && note.subject() != Some(to));
        self.0.extend(note.map(|note| (to, note)));
        self.0.drain(..self.0.len().saturating_sub(MOST_NOTES));
    }

    fn note(&self, register: Register) -> Option<Note> {
        self.0.iter().find(|(noted, _)| *noted == register).map(|&(_, note)| note)
    }

    fn note_for(&self, instruction: &Instruction) -> Option<Note> {
        if let Instruction::Constant { value, .. } = instruction {
            let Constant::String(name) = value else {
                return (*value == Constant::Null).then_some(Note::Null);
            };
            return Kind::ALL
                .into_iter()
                .find(|kind| kind.name().as_bytes() == &**name)
                .map(Note::NameOfKind);
        } else if let Instruction::Move { from, .. } = *instruction {
            return self.note(from);
        } else if let Instruction::Is { from, ty, .. } = *instruction {
            return Some(Note::Test(KindTest { subject: from, property: Property::Is(ty), when: true }));
        }
        let Instruction::Primitive { primitive, ref operands, .. } = *instruction else { return None };
        let comparison = |when| {
            self.comparison(operands[0], operands[1], when)
                .or_else(|| self.comparison(operands[1], operands[0], when))
        };
        match primitive.class_intrinsic() {
            Some(ClassIntrinsic::KindName) => Some(Note::KindOf(operands[0])),
            Some(ClassIntrinsic::Equal) => comparison(true),
            Some(ClassIntrinsic::NotEqual) => comparison(false),
            Some(ClassIntrinsic::Length | ClassIntrinsic::Text | ClassIntrinsic::PartCount) => None,
            None if primitive == Primitive::Condition => self.note(operands[0]),
            None if primitive == Primitive::Not => {
                self.test_in(operands[0]).map(|test| Note::Test(KindTest { when: !test.when, ..test }))
            }
            None => None,
        }
    }

    fn comparison(&self, left: Register, right: Register, when: bool) -> Option<Note> {
        let (subject, kind) = match (self.note(left), self.note(right)?) {
            (_, Note::Null) => (left, Kind::Null),
            (Some(Note::KindOf(subject)), Note::NameOfKind(kind)) => (subject, kind),
            _ => return None,
        };
        Some(Note::Test(KindTest { subject, property: Property::Kind(kind), when }))
    }
}

impl Note {
    fn subject(self) -> Option<Register> {
        match self {
            Note::Null | Note::NameOfKind(_) => None,
            Note::KindOf(subject) | Note::Test(KindTest { subject, .. }) => Some(subject),
        }
    }
}
