// Starts a stub, which Rust knows as `kafkavm_jit_NAME` and other stubs as `.LNAME`. Only this depends on the
// format of object files: Mach-O would put `_` before the name, and say `.private_extern`.
.macro stub name
    .globl kafkavm_jit_\name
    .hidden kafkavm_jit_\name
kafkavm_jit_\name:
.L\name:
.endm
