// `Addresses` in mod.rs says what each stub is for. Cranelift's `tail` convention passes arguments in x2 to x7
// and d0 to d7, and returns in x2 and x3. x21 holds the context, and w9 the number of a request. Cranelift keeps
// no value in x16 or x17. The stack pointer is always a multiple of 16.

// `how` is `ldr` or `str`.
.macro move_arguments how
    .irp n, 2, 3, 4, 5, 6, 7
    \how x\n, [x21, {arguments} + 8 * (\n - 2)]
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    \how d\n, [x21, {arguments} + 48 + 8 * \n]
    .endr
.endm

// Those that a C function keeps for its caller. `how` is `ldp` or `stp`.
.macro move_kept_registers how
    \how x19, x20, [sp, 16]
    \how x21, x22, [sp, 32]
    \how x23, x24, [sp, 48]
    \how x25, x26, [sp, 64]
    \how x27, x28, [sp, 80]
    \how d8, d9, [sp, 96]
    \how d10, d11, [sp, 112]
    \how d12, d13, [sp, 128]
    \how d14, d15, [sp, 144]
.endm

// Those that a C function may change, and compiled code may use. `how` is `ldr` or `str`.
.macro move_scratch_registers how
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    \how x\n, [sp, 8 * \n]
    \how q\n, [sp, 128 + 16 * \n]
    .endr
    .irp n, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    \how q\n, [sp, 128 + 16 * \n]
    .endr
.endm

.macro open_frame
    stp x29, x30, [sp, -16]!
    mov x29, sp
.endm

// The link is read again, since a collection may have put a barrier in its place.
.macro close_frame
    mov sp, x29
    ldp x29, x30, [sp], 16
.endm

// Loads the entry where the key belongs: its key into x16, and the rest into `value`.
.macro find value, key, cache
    ldr x16, [x21, \cache + {multiplier}]
    mul x16, x16, \key
    ldr x17, [x21, \cache + {mask}]
    and x16, x17, x16, lsr {shift}
    ldr x17, [x21, \cache + {address}]
    add x17, x17, x16
    ldp x16, \value, [x17]
.endm

// As `Tag::index`.
.macro index_of index, tag
    eor \index, \tag, \tag, lsr 32
    and \index, \index, {index_mask}
.endm

.macro branch_if_wrapper tag, label
    mov x16, {first_wrapper}
    cmp \tag, x16
    b.hs \label
.endm

.text
.p2align 4
stub enter
    open_frame
    sub sp, sp, 160
    move_kept_registers stp
    mov x21, x0
    ldr x9, [x21, {unwind}]
    str x9, [sp]
    mov x9, sp
    str x9, [x21, {unwind}]
    // Another thread may have written the code. It flushed the caches, but not what this core had fetched.
    isb
    move_arguments ldr
    blr x1
stub in_enter
    mov x0, x2
    mov x1, x3
.Lleave:
    ldr x9, [sp]
    str x9, [x21, {unwind}]
    move_kept_registers ldp
    add sp, sp, 160
    ldp x29, x30, [sp], 16
    ret
.Lunwind:
    ldr x9, [x21, {unwind}]
    mov sp, x9
    mov x0, 0
    b .Lleave

stub land
    mov x29, x3
    mov sp, x4
    br x2

// The callee has left the address of the real link in x29.
stub barrier
    ldp x29, x16, [x29]
    br x16

stub deoptimize
    mov w9, {deoptimize}
    b .Lserve

.p2align 4
stub generic_call
    mov w9, {call}
stub serve
    open_frame
    move_arguments str
    mov x0, x21
    mov w1, w9
    mov x2, x29
    ldr x16, [x21, {serve}]
    blr x16
    close_frame
    cbz x0, .Lno_result
    mov x2, x0
    mov x3, x1
    ret
.Lno_result:
    cbz x1, .Lunwind
    move_arguments ldr
    br x1

stub waiting_inner
    ldr x9, [x21, {inner_code}]
    str x9, [x21, {next_code}]
    ldr x9, [x21, {inner_cast}]
    str x9, [x21, {next_cast}]
    b .Lwaiting

// Its frame holds the cast at x29 - 8, and at x29 - 4 whether the outcome is held as a pointer.
.p2align 4
stub waiting
    adr x9, .Lin_waiting
    cmp x9, x30
    b.eq .Lmerge
.Lwait:
    open_frame
    ldr x9, [x21, {next_cast}]
    stp xzr, x9, [sp, -16]!
    ldr x16, [x21, {next_code}]
    blr x16
stub in_waiting
    mov x9, x2
    cmp x2, {pointer}
    b.ne .Lprobe
    ldr x9, [x3]
    branch_if_wrapper x9, .Lfinish_slowly
.Lprobe:
    index_of x10, x9
    ldp w11, w12, [x29, -8]
    orr x10, x10, x11, lsl {index_bits}
    find x9, x10, {cast_cache}
    cmp x16, x10
    b.ne .Lfinish_slowly
    cbz w12, .Lfinished
    branch_if_wrapper x9, .Lfinish_slowly
.Lfinished:
    mov x2, x9
    close_frame
    ret
.Lfinish_slowly:
    ldur x4, [x29, -8]
    close_frame
    mov w9, {finish}
    b .Lserve

.Lmerge:
    ldr x9, [x21, {next_cast}]
    ldur w10, [x29, -8]
    orr x1, x10, x9, lsl 32
    find x0, x1, {merge_cache}
    cmp x16, x1
    b.eq .Lmerged
    move_arguments str
    open_frame
    mov x0, x21
    bl {merge}
    close_frame
    move_arguments ldr
    tbnz x0, 63, .Lwait
.Lmerged:
    stur w0, [x29, -8]
    ldr x16, [x21, {next_code}]
    br x16

// Its own arguments come in x0 to x3.
stub relabel
    str x2, [x21, {operands}]
    str x3, [x21, {operands} + 8]
    index_of x2, x2
    index_of x3, x3
    orr x2, x3, x2, lsl {index_bits}
    orr x3, x1, {relabellings}
    orr x2, x2, x3, lsl 2 * {index_bits}
    find x17, x2, {cast_cache}
    cmp x16, x2
    ldr x2, [x21, {operands}]
    ldr x3, [x21, {operands} + 8]
    b.ne .Lcold
    str x17, [x21, {operands}]
    ret

// Its own arguments come in x0 and x1.
.p2align 4
stub cold
    open_frame
    sub sp, sp, 640
    move_scratch_registers str
    mov x16, x0
    mov x0, x21
    mov x2, x29
    blr x16
    tst w0, 0xff
    b.ne .Lunwind
    move_scratch_registers ldr
    close_frame
    ret

.purgem move_arguments
.purgem move_kept_registers
.purgem move_scratch_registers
.purgem open_frame
.purgem close_frame
.purgem find
.purgem index_of
.purgem branch_if_wrapper
