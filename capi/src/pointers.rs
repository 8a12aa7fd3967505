//! The pointers that C passes.
//!
//! Invariant: each is null, or as the header asks for the length of the call. Rust code cannot make
//! one: they only come in as parameters.

use kafkavm_vm::{Code, Error};
use std::ffi::{CStr, c_char, c_void};

#[cold]
pub fn misuse(message: impl Into<String>) -> Error {
    Error::plain(Code::Usage, message)
}

#[cold]
fn null(name: &str) -> Error {
    misuse(format!("`{name}` is a null pointer"))
}

/// Something that must not be null.
#[inline]
pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T, Error> {
    pointer.ok_or_else(|| null(name))
}

/// Text that ends in a zero byte.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text(*const c_char);

impl Text {
    #[inline]
    pub fn bytes(&self, name: &str) -> Result<&[u8], Error> {
        // SAFETY: the invariant.
        required((!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes()), name)
    }

    #[inline]
    pub fn get(&self, name: &str) -> Result<&str, Error> {
        str::from_utf8(self.bytes(name)?).map_err(|_| misuse(format!("`{name}` is not UTF-8")))
    }
}

/// The first of some items, whose count is another parameter. It may be null if there are none.
#[repr(transparent)]
pub struct Items<T>(*mut T);

impl<T> Items<T> {
    #[inline]
    fn checked(&self, count: usize, name: &str) -> Result<*mut [T], Error> {
        let start = match count {
            0 => std::ptr::dangling_mut(),
            _ if self.0.is_null() => return Err(null(name)),
            _ if count > isize::MAX as usize / size_of::<T>() => return Err(too_many(count, name)),
            _ => self.0,
        };
        Ok(std::ptr::slice_from_raw_parts_mut(start, count))
    }

    /// # Safety
    /// `count` must be the count that came with the pointer.
    #[inline]
    pub unsafe fn get(&self, count: usize, name: &str) -> Result<&[T], Error> {
        // SAFETY: the invariant, and the caller's contract.
        self.checked(count, name).map(|items| unsafe { &*items })
    }

    /// # Safety
    /// As for [`Items::get`], and the parameter must not be `const`.
    pub unsafe fn get_mut(&mut self, count: usize, name: &str) -> Result<&mut [T], Error> {
        // SAFETY: the invariant, and the caller's contract.
        self.checked(count, name).map(|items| unsafe { &mut *items })
    }
}

#[cold]
fn too_many(count: usize, name: &str) -> Error {
    misuse(format!("`{name}` cannot have {count} items"))
}

/// Where a result goes. It may overlap the inputs, since it is written last.
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T> Out<T> {
    #[inline]
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// For a result that may be unwanted.
    pub fn offer(self, result: T) {
        if !self.is_null() {
            // SAFETY: the invariant.
            unsafe { self.0.write(result) };
        }
    }

    /// Does `work`, unless there is nowhere to put its result.
    #[inline]
    pub fn fill(self, name: &str, work: impl FnOnce() -> Result<T, Error>) -> Result<(), Error> {
        if self.is_null() {
            return Err(null(name));
        }
        let result = work()?;
        // SAFETY: the invariant.
        unsafe { self.0.write(result) };
        Ok(())
    }
}

/// The host's own pointer, which is only ever given back to it.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Data(*mut c_void);

// SAFETY: the header says that callbacks run on whichever thread is using the VM.
unsafe impl Send for Data {}
