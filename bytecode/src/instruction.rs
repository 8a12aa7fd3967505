//! The instruction set.
//!
//! Each register has one type for its whole function. An operand may have a subtype of what is
//! wanted, and a destination a supertype of what is made; only a cast moves a value into or out of
//! `any`. An instruction reads all its operands before it writes `to`.

use crate::{ClassId, FunctionId, GlobalId, HostId, LabelId, Name, Primitive, TypeId, id};

id!(pub Register);

/// An index into a function's code.
pub type Pc = u32;

pub type Arguments = smallvec::SmallVec<[Register; 4]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Int(i64),
    Float(f64),
    Bool(bool),
    Unit,
    Char(u8),
    Null,
    String(Box<[u8]>),
    /// The one instance of a class with no fields: a top-level function as a value.
    Singleton(ClassId),
}

impl Constant {
    /// Its type, unless it is a singleton, whose class has that.
    pub fn ty(&self) -> Option<TypeId> {
        Some(match self {
            Constant::Int(_) => TypeId::INT,
            Constant::Float(_) => TypeId::FLOAT,
            Constant::Bool(_) => TypeId::BOOL,
            Constant::Unit => TypeId::UNIT,
            Constant::Char(_) => TypeId::CHAR,
            Constant::Null => TypeId::NULL,
            Constant::String(_) => TypeId::STRING,
            Constant::Singleton(_) => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CastKind {
    /// `<T>`: the value's own type must be a subtype of the target. `<any>` always passes.
    Structural,
    /// `<|T|>`: a shallow check, and a wrapper that enforces the rest.
    Behavioral,
}

/// What a dynamic operation does once the kind, the arity and the bounds are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// A call needs an untyped method, and a store a value that fits the array.
    Plain,
    /// The receiver is first cast behaviorally to its all-`any` type.
    Guarded,
    /// A store casts its value structurally to the array's own element type.
    Checked,
}

/// How a call, a load or a store treats its receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// The receiver's static type says that the operation fits.
    Static,
    /// The receiver, the arguments and the result are all `any`.
    Dynamic(Mode, LabelId),
    /// A static access whose receiver may have another effective type than the one that it is `seen` at: a signature,
    /// or the type of items. The VM makes these as it loads a program with monotonic casts, and no file has any.
    Monotonic { seen: TypeId, site: LabelId },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Callee {
    /// A known function. A method's receiver is its first argument.
    Direct(FunctionId),
    /// The first argument's method that fits `signature`. A closure's is [`Name::CALL`].
    Method { name: Name, signature: TypeId, access: Access },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Instruction {
    /// `to` may also be `any`.
    Constant {
        to: Register,
        value: Constant,
    },
    Move {
        to: Register,
        from: Register,
    },
    /// Operands have any types. `to` is `any`, or the one type that the result can have.
    Primitive {
        to: Register,
        primitive: Primitive,
        operands: Arguments,
    },
    /// `from` is a `source`, and the result a `target`. A structural cast to `any` needs no label.
    Cast {
        to: Register,
        from: Register,
        kind: CastKind,
        source: TypeId,
        target: TypeId,
        label: Option<LabelId>,
    },

    /// Whether the bare value passes the shallow check for `ty`. Null passes none. `from` has any type.
    Is {
        to: Register,
        from: Register,
        ty: TypeId,
    },

    /// A `tail` call takes no stack. It is followed by the casts that wait for its result, each
    /// reading what the last wrote, and then by the `Return` of that value. No jump enters them.
    Call {
        to: Register,
        callee: Callee,
        arguments: Arguments,
        tail: bool,
    },
    /// Arguments and result are `any`.
    CallHost {
        to: Register,
        host: HostId,
        arguments: Arguments,
    },
    Return {
        from: Register,
    },
    /// Stops with `user`, or raises again an object whose role is [`crate::Role::Error`]. The operand has any type.
    Fail {
        message: Register,
    },
    /// Receives the errors of the instructions from `start` up to this one, among which is no tail call. Nothing
    /// else leads here, and such ranges nest. The `any` in `to` is a tuple of [`Instruction::CAUGHT_PARTS`] `any`s.
    Catch {
        to: Register,
        start: Pc,
    },

    /// Starts a loop, whose body runs up to but not including `end`. Loops nest, no jump from outside
    /// enters a body, and a backward jump goes to the start of a loop that it is in.
    Loop {
        end: Pc,
    },
    Jump {
        target: Pc,
    },
    /// Jumps if the bool `condition` equals `when`.
    Branch {
        condition: Register,
        when: bool,
        target: Pc,
    },

    /// Makes an object, a closure or a captured variable's cell. The result is an instance type.
    New {
        to: Register,
        class: ClassId,
        fields: Arguments,
    },
    /// `object` has an instance type or a tuple type. Or it is an `any`, as `to` then is, and this stops with
    /// `operand` unless it holds a tuple that has the part.
    GetField {
        to: Register,
        object: Register,
        field: u32,
    },
    /// `object` has an instance type.
    SetField {
        object: Register,
        field: u32,
        from: Register,
    },

    /// Makes an array, a box (of one item) or a tuple of type `ty`.
    NewSequence {
        to: Register,
        ty: TypeId,
        items: Arguments,
    },
    /// Makes an array of type `ty`. `length` is an int.
    NewFilled {
        to: Register,
        ty: TypeId,
        length: Register,
        item: Register,
    },
    /// `array` is an array or a box, and `index` an int.
    Load {
        to: Register,
        array: Register,
        index: Register,
        access: Access,
    },
    Store {
        array: Register,
        index: Register,
        from: Register,
        access: Access,
    },

    /// Stops with `null` if nothing was stored yet.
    GetGlobal {
        to: Register,
        global: GlobalId,
    },
    SetGlobal {
        global: GlobalId,
        from: Register,
    },
}

impl Instruction {
    /// A caught error's code, its message, what `Fail` was given, its blame, and what raises it again.
    pub const CAUGHT_PARTS: usize = 5;

    /// The register that this writes.
    pub fn written(&self) -> Option<Register> {
        use Instruction::*;
        match *self {
            Is { to, .. } | Catch { to, .. } => Some(to),
            Constant { to, .. } | Move { to, .. } | Primitive { to, .. } | Cast { to, .. } => Some(to),
            Call { to, .. } | CallHost { to, .. } | New { to, .. } | GetField { to, .. } => Some(to),
            NewSequence { to, .. } | NewFilled { to, .. } | Load { to, .. } | GetGlobal { to, .. } => {
                Some(to)
            }
            Return { .. } | Fail { .. } | Loop { .. } | Jump { .. } | Branch { .. } => None,
            SetField { .. } | Store { .. } | SetGlobal { .. } => None,
        }
    }

    /// The registers that this reads, in the order of its operands.
    pub fn read(&self) -> Arguments {
        use Instruction::*;
        let registers: &[Register] = match self {
            Constant { .. } | Loop { .. } | Jump { .. } | GetGlobal { .. } | Catch { .. } => &[],
            Move { from, .. }
            | Cast { from, .. }
            | Is { from, .. }
            | Return { from }
            | SetGlobal { from, .. } => &[*from],
            Fail { message: one } | Branch { condition: one, .. } | GetField { object: one, .. } => &[*one],
            Primitive { operands: all, .. }
            | Call { arguments: all, .. }
            | CallHost { arguments: all, .. } => all,
            New { fields: all, .. } | NewSequence { items: all, .. } => all,
            SetField { object, from, .. } => &[*object, *from],
            NewFilled { length, item, .. } => &[*length, *item],
            Load { array, index, .. } => &[*array, *index],
            Store { array, index, from, .. } => &[*array, *index, *from],
        };
        Arguments::from_slice(registers)
    }

    pub fn access(&self) -> Option<Access> {
        use Instruction::*;
        match *self {
            Call { callee: Callee::Method { access, .. }, .. }
            | Load { access, .. }
            | Store { access, .. } => Some(access),
            Call { callee: Callee::Direct(_), .. } | CallHost { .. } | Return { .. } | Fail { .. } => None,
            Constant { .. } | Move { .. } | Primitive { .. } | Cast { .. } | Is { .. } | Catch { .. } => None,
            Loop { .. } | Jump { .. } | Branch { .. } | GetGlobal { .. } | SetGlobal { .. } => None,
            New { .. } | GetField { .. } | SetField { .. } | NewSequence { .. } | NewFilled { .. } => None,
        }
    }

    pub fn access_mut(&mut self) -> Option<&mut Access> {
        use Instruction::*;
        match self {
            Call { callee: Callee::Method { access, .. }, .. }
            | Load { access, .. }
            | Store { access, .. } => Some(access),
            _ => None,
        }
    }

    pub fn target(&self) -> Option<Pc> {
        self.successors().0
    }

    pub fn falls_through(&self) -> bool {
        self.successors().1
    }

    /// Where this may jump, and whether it may go on to the next instruction.
    fn successors(&self) -> (Option<Pc>, bool) {
        use Instruction::*;
        match *self {
            Jump { target } => (Some(target), false),
            Branch { target, .. } => (Some(target), true),
            Return { .. } | Fail { .. } => (None, false),
            Is { .. } | Catch { .. } => (None, true),
            Constant { .. } | Move { .. } | Primitive { .. } | Cast { .. } | Loop { .. } => (None, true),
            Call { .. } | CallHost { .. } | GetGlobal { .. } | SetGlobal { .. } => (None, true),
            New { .. } | GetField { .. } | SetField { .. } => (None, true),
            NewSequence { .. } | NewFilled { .. } | Load { .. } | Store { .. } => (None, true),
        }
    }
}
