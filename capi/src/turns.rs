//! Lets one thread at a time into a VM, and turns the others away.
//!
//! A lock costs a fifth of a call. So the first thread to make many calls in a row becomes the *favourite*, and from
//! then on only says that it is inside. The next other thread to come ends that for good. It has the kernel put a
//! barrier in every running thread, so either it sees that the favourite is inside, or the favourite sees the end.

use std::sync::LazyLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicUsize, compiler_fence};

const NOBODY: usize = 0;
/// No thread has this number, and none can become the favourite in its place.
const ENDED: usize = 1;
const CALLS_IN_A_ROW: usize = 256;

#[derive(Default)]
pub struct Turns {
    /// The thread that holds the lock.
    locked: AtomicUsize,
    favourite: AtomicUsize,
    /// The favourite, while it is inside without the lock. No other thread stores to it.
    inside: AtomicUsize,
    /// The last thread to take the lock, and how often it has in a row. The lock guards both.
    last: AtomicUsize,
    streak: AtomicUsize,
}

/// The calling thread's right to use a VM. The outermost has what it must clear.
pub struct Turn<'a>(Option<&'a AtomicUsize>);

impl Turn<'_> {
    #[inline]
    pub fn is_outermost(&self) -> bool {
        self.0.is_some()
    }
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.inspect(|holder| holder.store(NOBODY, Release));
    }
}

impl Turns {
    /// Gives nothing if another thread is inside.
    #[inline]
    pub fn take(&self) -> Option<Turn<'_>> {
        // SAFETY: it has no preconditions.
        let me = unsafe { libc::pthread_self() } as usize;
        if self.inside.load(Relaxed) == me || self.locked.load(Relaxed) == me {
            return Some(Turn(None));
        }
        if self.favourite.load(Relaxed) == me {
            self.inside.store(me, Relaxed);
            let turn = Turn(Some(&self.inside));
            compiler_fence(SeqCst);
            if self.favourite.load(Relaxed) == me {
                return Some(turn);
            }
        }
        self.lock(me)
    }

    #[inline(never)]
    fn lock(&self, me: usize) -> Option<Turn<'_>> {
        self.locked.compare_exchange(NOBODY, me, Acquire, Relaxed).ok()?;
        let turn = Turn(Some(&self.locked));
        match self.favourite.load(Relaxed) {
            ENDED => {}
            NOBODY => self.count_call(me),
            favourite => {
                self.favourite.store(ENDED, SeqCst);
                if !barrier::in_all_threads() {
                    self.favourite.store(favourite, Relaxed);
                    return None;
                }
            }
        }
        (self.inside.load(Acquire) == NOBODY).then_some(turn)
    }

    fn count_call(&self, me: usize) {
        static HAS_BARRIER: LazyLock<bool> = LazyLock::new(barrier::exists);
        let streak = if self.last.load(Relaxed) == me { self.streak.load(Relaxed) + 1 } else { 1 };
        self.last.store(me, Relaxed);
        self.streak.store(streak, Relaxed);
        if streak == CALLS_IN_A_ROW && *HAS_BARRIER {
            self.favourite.store(me, Relaxed);
        }
    }
}

mod barrier {
    cfg_select! {
        target_os = "linux" => {
            fn membarrier(command: libc::c_int) -> libc::c_long {
                // SAFETY: it touches no memory.
                unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) }
            }

            pub fn exists() -> bool {
                membarrier(libc::MEMBARRIER_CMD_QUERY).max(0) & libc::c_long::from(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0
            }

            /// The first registration can take milliseconds, so it waits until it is needed.
            pub fn in_all_threads() -> bool {
                membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) == 0
                    && membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) == 0
            }
        }
        _ => {
            pub fn exists() -> bool {
                false
            }

            pub fn in_all_threads() -> bool {
                false
            }
        }
    }
}
