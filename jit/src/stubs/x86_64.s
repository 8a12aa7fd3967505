// `Addresses` in mod.rs says what each stub is for. Cranelift's `tail` convention passes arguments as System V
// does, and returns in rax and rcx. r15 holds the context, and eax the number of a request.

.macro save_arguments
    mov [r15 + {arguments}], rdi
    mov [r15 + {arguments} + 8], rsi
    mov [r15 + {arguments} + 16], rdx
    mov [r15 + {arguments} + 24], rcx
    mov [r15 + {arguments} + 32], r8
    mov [r15 + {arguments} + 40], r9
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movsd [r15 + {arguments} + 48 + 8 * \n], xmm\n
    .endr
.endm

.macro load_arguments
    mov rdi, [r15 + {arguments}]
    mov rsi, [r15 + {arguments} + 8]
    mov rdx, [r15 + {arguments} + 16]
    mov rcx, [r15 + {arguments} + 24]
    mov r8, [r15 + {arguments} + 32]
    mov r9, [r15 + {arguments} + 40]
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movsd xmm\n, [r15 + {arguments} + 48 + 8 * \n]
    .endr
.endm

// Leaves the address of the key's entry in a register.
.macro find entry, key, cache
    mov \entry, [r15 + \cache + {multiplier}]
    imul \entry, \key
    shr \entry, {shift}
    and \entry, [r15 + \cache + {mask}]
    add \entry, [r15 + \cache + {address}]
.endm

// As `Tag::index`. Each register comes with the name of its low half.
.macro index_of index, low_index, tag, low_tag
    mov \index, \tag
    shr \index, 32
    xor \low_index, \low_tag
    and \low_index, {index_mask}
.endm

.text
.p2align 4
stub enter
    push rbp
    mov rbp, rsp
    .irp saved, rbx, r12, r13, r14, r15
    push \saved
    .endr
    mov r15, rdi
    push qword ptr [r15 + {unwind}]
    mov [r15 + {unwind}], rsp
    mov rax, rsi
    load_arguments
    call rax
stub in_enter
    mov rdx, rcx
.Lleave:
    pop qword ptr [r15 + {unwind}]
    .irp saved, r15, r14, r13, r12, rbx, rbp
    pop \saved
    .endr
    ret
.Lunwind:
    mov rsp, [r15 + {unwind}]
    xor eax, eax
    jmp .Lleave

stub land
    mov rbp, rsi
    mov rsp, rdx
    jmp rdi

// The callee has left the address of the real link in rbp.
stub barrier
    mov r11, [rbp + 8]
    mov rbp, [rbp]
    jmp r11

stub deoptimize
    mov eax, {deoptimize}
    jmp .Lserve

.p2align 4
stub generic_call
    mov eax, {call}
stub serve
    push rbp
    mov rbp, rsp
    save_arguments
    mov rdi, r15
    mov esi, eax
    mov rdx, rbp
    call [r15 + {serve}]
    pop rbp
    test rax, rax
    jz .Lno_result
    mov rcx, rdx
    ret
.Lno_result:
    test rdx, rdx
    jz .Lunwind
    mov rax, rdx
    load_arguments
    jmp rax

stub waiting_inner
    mov rax, [r15 + {inner_code}]
    mov [r15 + {next_code}], rax
    mov rax, [r15 + {inner_cast}]
    mov [r15 + {next_cast}], rax
    jmp .Lwaiting

// Its frame holds the cast at rbp - 8, and at rbp - 4 whether the outcome is held as a pointer.
.p2align 4
stub waiting
    lea rax, [rip + .Lin_waiting]
    cmp rax, [rsp]
    je .Lmerge
.Lwait:
    push rbp
    mov rbp, rsp
    push qword ptr [r15 + {next_cast}]
    push rax
    call [r15 + {next_code}]
stub in_waiting
    mov rdx, rax
    cmp rax, {pointer}
    jne .Lprobe
    mov rdx, [rcx]
    cmp rdx, {first_wrapper}
    jae .Lfinish_slowly
.Lprobe:
    index_of rsi, esi, rdx, edx
    mov edi, [rbp - 8]
    shl rdi, {index_bits}
    or rdi, rsi
    find rsi, rdi, {cast_cache}
    cmp rdi, [rsi]
    jne .Lfinish_slowly
    mov rdx, [rsi + 8]
    cmp dword ptr [rbp - 4], 0
    je .Lfinished
    cmp rdx, {first_wrapper}
    jae .Lfinish_slowly
.Lfinished:
    mov rax, rdx
    leave
    ret
.Lfinish_slowly:
    mov rdi, rax
    mov rsi, rcx
    mov rdx, [rbp - 8]
    leave
    mov eax, {finish}
    jmp .Lserve

.Lmerge:
    mov eax, [r15 + {next_cast}]
    shl rax, 32
    mov r10d, [rbp - 8]
    or r10, rax
    find r11, r10, {merge_cache}
    mov rax, [r11 + 8]
    cmp r10, [r11]
    je .Lmerged
    save_arguments
    push rax
    mov rdi, r15
    mov rsi, r10
    call {merge}
    pop r10
    load_arguments
    test rax, rax
    js .Lwait
.Lmerged:
    mov [rbp - 8], eax
    jmp [r15 + {next_code}]

stub relabel
    mov [r15 + {operands}], rdx
    mov [r15 + {operands} + 8], rcx
    .irp saved, rax, rcx, rdx
    push \saved
    .endr
    index_of rax, eax, rdx, edx
    index_of rdx, edx, rcx, ecx
    shl rax, {index_bits}
    or rdx, rax
    lea rax, [rsi + {relabellings}]
    shl rax, 2 * {index_bits}
    or rdx, rax
    find rax, rdx, {cast_cache}
    cmp rdx, [rax]
    jne .Lrelabelled
    mov rax, [rax + 8]
    mov [r15 + {operands}], rax
.Lrelabelled:
    .irp saved, rdx, rcx, rax
    pop \saved
    .endr
    jne .Lcold
    ret

.p2align 4
stub cold
    push rbp
    mov rbp, rsp
    .irp saved, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push \saved
    .endr
    sub rsp, 264
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movaps [rsp + 16 * \n], xmm\n
    .endr
    mov rax, rdi
    mov rdi, r15
    mov rdx, rbp
    call rax
    test al, al
    jnz .Lunwind
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movaps xmm\n, [rsp + 16 * \n]
    .endr
    add rsp, 264
    .irp saved, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax, rbp
    pop \saved
    .endr
    ret

.purgem find
.purgem index_of
.purgem save_arguments
.purgem load_arguments
