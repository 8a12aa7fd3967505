//! Owns each compiled unit: its machine code, what describes that code, and what the code mentions.
//!
//! Invariant: a unit is freed only once it is retired, so that nothing can enter it, and a walk of the
//! whole stack has then found no frame in it.

mod exit;
mod frames;
mod memory;
mod pages;

pub use exit::{Exit, ExitFrame, Source, TagSource};
pub use frames::frames_below;
pub use memory::{Placement, SIZE as CODE_MEMORY};

use crate::ir::{SlowOperation, Type};
use frames::{Barriers, NativeFrame};
use kafkavm_bytecode::{FunctionId, Pc};
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::native::{CodeAddress, GenericSite, StubFrame, Unit};
use kafkavm_runtime::{Cast, Raw, Relabelling, Tag};
use memory::{CodeBlock, CodeMemory};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What a unit's code refers to. Building and lowering fill it in.
#[derive(Default)]
pub struct UnitData {
    pub exits: Vec<Exit>,
    pub generic_sites: Vec<Rc<GenericSite>>,
    /// The wrapper classes and casts that the code mentions, which must therefore stay.
    pub tags: FxHashSet<Tag>,
    pub casts: FxHashSet<Cast>,
    pub relabellings: Vec<Rc<Relabelling>>,
    operations: FxHashMap<SlowOperation, Box<SlowOperation>>,
}

impl UnitData {
    /// An address at which `operation` stays.
    pub fn keep(&mut self, operation: SlowOperation) -> usize {
        &raw const **self.operations.entry(operation).or_insert_with(|| Box::new(operation)) as usize
    }
}

/// Describes a frame at a place where the collector may run.
#[derive(Debug)]
pub struct SafepointMap {
    /// Offsets from the frame pointer, with what is there.
    pub roots: Box<[(i32, Type)]>,
    /// The calls that are inlined here, innermost first.
    pub calls: Box<[(FunctionId, Pc)]>,
    /// Where the frame goes on if the call fails, and one of those calls has a handler.
    pub landing: Option<Landing>,
}

/// It relies on no register but the two that describe the frame.
#[derive(Clone, Copy, Debug)]
pub struct Landing {
    pub from_return_address: isize,
    /// From the stack pointer up to the frame pointer.
    pub frame_size: usize,
}

/// A unit's machine code, before it has a place.
pub struct Assembly {
    pub code: Vec<u8>,
    /// By the offset of the return address.
    pub safepoints: Vec<(usize, SafepointMap)>,
}

pub struct CompiledUnit {
    pub unit: Unit,
    /// What a wrong guess here discards. For a bridge, that is its method's code.
    pub guessed_by: Option<CodeAddress>,
    pub data: UnitData,
    block: CodeBlock,
    return_addresses: Vec<usize>,
}

pub struct CodeStore {
    memory: CodeMemory,
    /// By number.
    units: Vec<Option<CompiledUnit>>,
    free_numbers: Vec<u32>,
    /// The units that have a number, and no code yet.
    reserved: FxHashMap<u32, UnitData>,
    /// The number of each unit that is not retired, by its address.
    current: FxHashMap<usize, u32>,
    retired: Vec<u32>,
    /// By return address, with the number of the unit.
    safepoints: FxHashMap<usize, (SafepointMap, u32)>,
    barriers: Barriers,
}

impl CodeStore {
    pub fn new(placement: Placement) -> Option<CodeStore> {
        Some(CodeStore {
            memory: CodeMemory::new(placement)?,
            units: Vec::new(),
            free_numbers: Vec::new(),
            reserved: FxHashMap::default(),
            current: FxHashMap::default(),
            retired: Vec::new(),
            safepoints: FxHashMap::default(),
            barriers: Barriers::default(),
        })
    }

    /// Places code that stays for as long as the store, and gives its address.
    ///
    /// # Safety
    /// None of the store's code may be running, though it may have suspended frames.
    pub unsafe fn add_lasting(&mut self, code: &[u8]) -> Option<usize> {
        // SAFETY: the caller's contract.
        unsafe { self.memory.add(code) }.map(|block| block.start())
    }

    /// The number that the next unit will have.
    pub fn next_number(&self) -> u32 {
        self.free_numbers.last().copied().unwrap_or(self.units.len() as u32)
    }

    /// Keeps the data of a unit that was lowered with the next number, and gives that number.
    pub fn reserve(&mut self, data: UnitData) -> u32 {
        let number = self.free_numbers.pop().unwrap_or_else(|| {
            self.units.push(None);
            self.units.len() as u32 - 1
        });
        self.reserved.insert(number, data);
        number
    }

    /// For a unit that will get no code.
    pub fn release(&mut self, number: u32) {
        self.reserved.remove(&number).expect("it was reserved");
        self.free_numbers.push(number);
    }

    /// `guessed_by` gives that field, from the unit's own address.
    ///
    /// # Safety
    /// As for [`CodeStore::add_lasting`], and the code must be that for which the number was reserved.
    pub unsafe fn add(
        &mut self,
        number: u32,
        unit: Unit,
        assembly: Assembly,
        guessed_by: impl FnOnce(CodeAddress) -> Option<CodeAddress>,
    ) -> Option<CodeAddress> {
        // SAFETY: the caller's contract.
        let block = unsafe { self.memory.add(&assembly.code)? };
        // SAFETY: the unit's code starts there.
        let code = unsafe { CodeAddress::new(block.start()) };
        let data = self.reserved.remove(&number).expect("it was reserved");
        let mut return_addresses = Vec::new();
        for (offset, map) in assembly.safepoints {
            return_addresses.push(code.get() + offset);
            self.safepoints.insert(code.get() + offset, (map, number));
        }
        self.current.insert(code.get(), number);
        self.units[number as usize] =
            Some(CompiledUnit { unit, guessed_by: guessed_by(code), data, block, return_addresses });
        Some(code)
    }

    #[inline]
    pub fn unit(&self, number: u32) -> &CompiledUnit {
        self.units[number as usize].as_ref().expect("a unit outlives its frames")
    }

    /// Notes that nothing will enter a unit again, but for its own frames, which will find `entry` at its start.
    ///
    /// # Safety
    /// As for [`CodeStore::add_lasting`]. That note must be true, and `entry` not reach past the prologue.
    pub unsafe fn retire(&mut self, address: usize, entry: &[u8]) {
        let number = self.current.remove(&address).expect("a unit is retired once");
        if let Some(unit) = self.units[number as usize].as_ref().filter(|_| !entry.is_empty()) {
            // SAFETY: the caller's contract.
            unsafe { self.memory.patch(&unit.block, entry) };
        }
        self.retired.push(number);
    }

    pub fn bytes(&self) -> usize {
        self.memory.used()
    }

    pub fn retired_bytes(&self) -> usize {
        self.retired.iter().map(|&number| self.unit(number).block.size()).sum()
    }

    /// Frees the retired units that no frame is in.
    ///
    /// # Safety
    /// `stubs` must be all that are on the stack, and no compiled code be running above them.
    pub unsafe fn free_retired(&mut self, stubs: impl Iterator<Item = StubFrame>) {
        // SAFETY: the caller's contract.
        let frames = stubs.flat_map(|stub| unsafe { frames_below(stub) });
        let in_use: FxHashSet<u32> =
            frames.filter_map(|frame| Some(self.safepoints.get(&frame.return_address)?.1)).collect();
        for number in self.retired.extract_if(.., |number| !in_use.contains(number)) {
            let unit = self.units[number as usize].take().expect("a unit is freed once");
            for address in &unit.return_addresses {
                self.safepoints.remove(address);
            }
            self.memory.free(unit.block);
            self.free_numbers.push(number);
        }
    }

    /// Reports the roots of the compiled frames below a stub.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn trace_below(&self, stub: StubFrame, tracer: &mut Tracer) {
        // SAFETY: the frame is suspended. At a safepoint, every live pointer is in the slot that its map names.
        let trace = |frame: NativeFrame, tracer: &mut Tracer| unsafe {
            if let Some(cast) = frame.waiting_cast() {
                return tracer.cast(*cast);
            }
            for &(offset, ty) in &self.safepoints[&frame.return_address].0.roots {
                let slot = frame.pointer.wrapping_add_signed(offset as isize);
                match ty {
                    Type::Any => tracer.any(slot as *mut Raw),
                    Type::Pointer => tracer.pointer(slot as *mut u64),
                    Type::Labels => tracer.tag(*(slot as *const Tag)),
                    Type::Word | Type::Float | Type::Void => unreachable!("it is no root"),
                }
            }
        };
        // SAFETY: the caller's contract.
        unsafe { self.barriers.scan_below(stub, tracer, trace) }
    }

    /// Reports the wrapper classes and casts that compiled code mentions.
    pub fn trace_constants(&self, tracer: &mut Tracer) {
        for data in self.units.iter().flatten().map(|unit| &unit.data).chain(self.reserved.values()) {
            data.tags.iter().for_each(|&tag| tracer.tag(tag));
            data.casts.iter().for_each(|&cast| tracer.cast(cast));
        }
    }

    /// The code, the frame pointer and the stack pointer of the nearest landing below a stub.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn landing_below(&self, stub: StubFrame) -> Option<[usize; 3]> {
        // SAFETY: the caller's contract.
        unsafe { frames_below(stub) }.find_map(|NativeFrame { pointer, return_address }| {
            let landing = self.safepoints.get(&return_address)?.0.landing?;
            Some([
                return_address.wrapping_add_signed(landing.from_return_address),
                pointer,
                pointer - landing.frame_size,
            ])
        })
    }

    /// The calls in progress in the compiled frames below a stub, innermost first.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn calls_below(&self, stub: StubFrame) -> impl Iterator<Item = (FunctionId, Pc)> {
        // SAFETY: the caller's contract.
        let maps =
            unsafe { frames_below(stub) }.filter_map(|frame| self.safepoints.get(&frame.return_address));
        maps.flat_map(|(map, _)| map.calls.iter().copied())
    }
}
