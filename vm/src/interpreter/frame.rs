//! The interpreter's stack: frames of two-word registers, each above a header that links to its caller.
//!
//! Besides functions' frames there are *markers*, which have no code. A marker looks like a frame that
//! is suspended in a call, so returning to it needs no test.

use super::code::Code;
use super::op::Op;
use super::opcode::Opcode;
use kafkavm_runtime::heap::Scans;
use kafkavm_runtime::native::StubFrame;
use kafkavm_runtime::{Cast, Raw, Slot};

#[repr(C, align(16))]
struct Header {
    caller: Frame,
    /// Null in a marker.
    code: *mut Code,
    /// Of all that is below this frame, none of which can run while this header is on the stack.
    scans_below: Scans,
}

pub const HEADER_SIZE: usize = size_of::<Header>();

/// A frame is *live* while `base` is on the stack, just above a header, and `ip` is in that header's code.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Frame {
    pub base: *mut Raw,
    /// The op that is to run, or the call that is running.
    pub ip: *mut Op,
}

#[derive(Clone, Copy, Debug)]
pub enum Marker {
    /// Below every other frame.
    Bottom,
    /// Where the interpreter was entered: by the host, or by the stub with this frame pointer.
    Entry { native: Option<StubFrame> },
    /// A cast that waits for a result, to be held in `slot`. Later tail casts merge into an `open` one.
    Waiting { cast: Cast, slot: Slot, open: bool },
}

/// A marker's one register, which receives the result, and then the marker itself.
#[repr(C, align(16))]
struct MarkerFrame(Raw, Marker);

/// A marker's call, and what follows it. Nothing writes to these.
static MARKER_OPS: [Op; 2] = [Op::new(Opcode::Slow, 0, 0, 0); 2];

impl Frame {
    pub const MARKER_SIZE: usize = size_of::<MarkerFrame>();

    /// # Safety
    /// `start` must be the start of a stack with room for a marker.
    pub unsafe fn bottom(start: usize) -> Frame {
        let bottom = Frame { base: (start + HEADER_SIZE) as *mut Raw, ip: MARKER_OPS.as_ptr().cast_mut() };
        // SAFETY: the caller's contract.
        unsafe { bottom.push_marker(bottom.base, Marker::Bottom) }
    }

    #[inline(always)]
    fn header(self) -> *mut Header {
        self.base.cast::<Header>().wrapping_sub(1)
    }

    #[inline(always)]
    pub fn register(self, offset: u32) -> *mut Raw {
        self.base.wrapping_byte_add(offset as usize)
    }

    /// The bottom marker is its own caller.
    ///
    /// # Safety
    /// The frame must be live.
    #[inline(always)]
    pub unsafe fn caller(self) -> Frame {
        // SAFETY: the caller's contract.
        unsafe { (*self.header()).caller }
    }

    /// Null for a marker.
    ///
    /// # Safety
    /// The frame must be live.
    #[inline(always)]
    pub unsafe fn code(self) -> *mut Code {
        // SAFETY: the caller's contract.
        unsafe { (*self.header()).code }
    }

    /// # Safety
    /// The frame must be live.
    #[inline]
    pub unsafe fn marker(self) -> Option<Marker> {
        // SAFETY: a live frame without code was made by `push_marker`.
        unsafe { self.code().is_null().then(|| (*self.base.cast::<MarkerFrame>()).1) }
    }

    /// Counts a scan of all that is below this frame, and gives the count from before.
    ///
    /// # Safety
    /// The frame must be live, and the collection in progress must scan whatever it may not skip below it.
    pub unsafe fn count_scan_below(self) -> Scans {
        // SAFETY: the caller's contract.
        let scans = unsafe { &mut (*self.header()).scans_below };
        std::mem::replace(scans, scans.and_one_more())
    }

    /// Where the base of a callee's frame would be.
    ///
    /// # Safety
    /// The frame must be live.
    #[inline]
    pub unsafe fn above(self) -> *mut Raw {
        // SAFETY: the code outlives its frames.
        let size = unsafe { self.code().as_ref() }.map_or(Frame::MARKER_SIZE, |code| code.frame_size);
        self.base.wrapping_byte_add(size + HEADER_SIZE)
    }

    /// # Safety
    /// `base` must be [`Frame::above`] this frame, with room for the new one, and `ip` be in `code`.
    #[inline(always)]
    pub unsafe fn push(self, base: *mut Raw, code: *mut Code, ip: *mut Op) -> Frame {
        let frame = Frame { base, ip };
        // SAFETY: the caller's contract.
        unsafe { frame.header().write(Header { caller: self, code, scans_below: Scans::NONE }) };
        frame
    }

    /// # Safety
    /// As for [`Frame::push`].
    #[inline]
    pub unsafe fn push_marker(self, base: *mut Raw, marker: Marker) -> Frame {
        // SAFETY: the caller's contract.
        unsafe {
            (*base.cast::<MarkerFrame>()).1 = marker;
            self.push(base, std::ptr::null_mut(), MARKER_OPS.as_ptr().cast_mut())
        }
    }

    /// Starts `code` in this frame's place.
    ///
    /// # Safety
    /// The code must have its ops, and room on the stack.
    #[inline(always)]
    pub unsafe fn replace(self, code: *mut Code) -> Frame {
        // SAFETY: the caller's contract.
        unsafe {
            (*self.header()).code = code;
            Frame { base: self.base, ip: (*code).entry }
        }
    }

    /// Finishes the call that this frame is suspended in.
    ///
    /// # Safety
    /// The frame must be live and so suspended, and `result` fit the call's register.
    #[inline]
    pub unsafe fn receive(self, result: Raw) -> Frame {
        // SAFETY: a suspended op's `a` is the register for its result.
        unsafe { self.register((*self.ip).a).write(result) };
        Frame { base: self.base, ip: self.ip.wrapping_add(1) }
    }
}
