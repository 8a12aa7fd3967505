/* kafkavm: a virtual machine for gradually typed programs, as a C library.
 *
 * Read this file from the top, and you will have embedded it. Here is a whole host:
 *
 *     #include <kafkavm.h>
 *     #include <stdio.h>
 *     #include <string.h>
 *
 *     int main(void) {
 *         const char *source = "fn add(a: int, b: int): int { a + b }";
 *         kafkavm_value add, sum, terms[2] = {kafkavm_int(40), kafkavm_int(2)};
 *         kafkavm *vm = kafkavm_new();
 *         if (kafkavm_load(vm, KAFKAVM_SOURCE, "add.kf", source, strlen(source)) ||
 *             kafkavm_function(vm, "add", &add) || kafkavm_call(vm, add, terms, 2, &sum))
 *             fprintf(stderr, "%s\n", kafkavm_last_error(vm)->report);
 *         else
 *             printf("%d\n", (int)sum.as.integer);
 *         return kafkavm_free(vm);
 *     }
 *
 * Build it with `cc host.c $(pkg-config --cflags --libs kafkavm)`.
 *
 * The host is untyped code. What it passes or returns is an `any`, and is enforced as the program's
 * semantics enforces any other. Had `terms` held a float, the call would have given KAFKAVM_ERROR_CAST,
 * and blamed the caller of `add`.
 *
 * Each function's comment ends in three lines. They add to these rules:
 *
 * Owns:    The library copies the text and the arrays that you pass, so they are yours again when the
 *          call returns. Text that has no length beside it is UTF-8, and ends in a zero byte.
 *
 * Fails:   A function returns KAFKAVM_OK, which is zero, or an error status. It never jumps or throws,
 *          it leaves `result` alone when it fails, and the VM can go on after any error. Any function
 *          can give USAGE, for a null pointer (unless its count is zero), a released handle, another
 *          VM's handle, or a call at the wrong time. Any that allocates can give HEAP.
 *
 * Threads: VMs share nothing, so they run side by side. A VM can move from thread to thread between
 *          calls. A call that finds another thread inside its VM gives BUSY, and does nothing. Programs
 *          and callbacks run on the calling thread, but on a stack that the VM owns, so a thread with
 *          128 KB is enough. The three cases are:
 *            any    any thread, at any time.
 *            one    one thread at a time, also from within a host function.
 *            outer  one thread at a time, and not from within any of this VM's callbacks.
 *
 * A callback must return. It may not longjmp, throw or end its thread across the library's frames.
 */
#ifndef KAFKAVM_H
#define KAFKAVM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- 1. Versions ---------------------------------------------------------------------------------- */

#define KAFKAVM_VERSION "0.1.0"

/* The version of the library that is linked, which may be later than this header's.
 * Owns:    the text is static.
 * Fails:   never.
 * Threads: any. */
const char *kafkavm_version(void);

/* Whether hot code is compiled on this platform. If not, it is all interpreted.
 * Owns:    nothing.
 * Fails:   never.
 * Threads: any. */
bool kafkavm_has_jit(void);

/* ---- 2. A VM -------------------------------------------------------------------------------------- */

typedef struct kafkavm kafkavm;

/* The errors are the CODEs of the command's `error[CODE]`, and BUSY. Later versions may add more. */
typedef int kafkavm_status;
enum {
    KAFKAVM_OK = 0,
    KAFKAVM_ERROR_USAGE = 1,      /* The host broke a rule of this header. */
    KAFKAVM_ERROR_BUSY = 2,       /* Another thread is inside this VM. */
    KAFKAVM_ERROR_INTERNAL = 3,   /* A fault in kafkavm itself. */
    KAFKAVM_ERROR_SYNTAX = 4,     /* These four refuse a program when it is loaded. */
    KAFKAVM_ERROR_TYPE = 5,
    KAFKAVM_ERROR_LIMIT = 6,
    KAFKAVM_ERROR_BYTECODE = 7,
    KAFKAVM_ERROR_CAST = 8,       /* A value does not have the type that is needed. */
    KAFKAVM_ERROR_METHOD = 9,     /* No such method, or no function, takes that many arguments. */
    KAFKAVM_ERROR_NULL = 10,      /* A method was called on null. */
    KAFKAVM_ERROR_OPERAND = 11,
    KAFKAVM_ERROR_BOUNDS = 12,
    KAFKAVM_ERROR_DIVIDE = 13,
    KAFKAVM_ERROR_USER = 14,      /* The program called `fail`. */
    KAFKAVM_ERROR_STACK = 15,     /* These three are the limits that options set. */
    KAFKAVM_ERROR_HEAP = 16,
    KAFKAVM_ERROR_FUEL = 17,
    KAFKAVM_ERROR_INTERRUPT = 18,
    KAFKAVM_ERROR_IO = 19,        /* The program's input or output failed. */
    KAFKAVM_ERROR_HOST = 20       /* A host function failed. */
};

/* A VM with no program. It reaches no file or stream until you give it one.
 * Owns:    you own the VM, until kafkavm_free.
 * Fails:   with NULL, which every other function answers with USAGE.
 * Threads: any. */
kafkavm *kafkavm_new(void);

/* Frees the VM and all that is in it: its heap, its machine code, and any handles that are still held.
 * The finalizers of its host objects run now.
 * Owns:    the VM is gone, unless the status is USAGE or BUSY.
 * Fails:   only as any function can.
 * Threads: outer. No other thread may be about to use the VM, even to interrupt it. */
kafkavm_status kafkavm_free(kafkavm *vm);

/* Sets what `kafkavm run --NAME VALUE` sets, before the program is loaded. A switch takes "true" or
 * "false". For example: "semantics" "concrete", "tier" "interp", "max-heap" "64M", "max-stack" "1M",
 * and "fuel" "1000000", which each outermost run or call gets afresh. A program can reach no file until
 * "allow-read" or "allow-write" names a folder. Each such call adds one.
 * "semantics" takes "behavioral", "optional", "transient", "concrete", "monotonic" or "forgetful", or a
 * name that Rust code linked with this library has registered. "blame-history" may come before or after
 * "semantics" "transient". With any other semantics, loading source fails with USAGE.
 * Owns:    nothing.
 * Fails:   USAGE for an unknown name, a wrong value, one that contradicts an earlier option, or a folder
 *          that cannot be opened.
 * Threads: outer. */
kafkavm_status kafkavm_set_option(kafkavm *vm, const char *name, const char *value);

/* ---- 3. Errors ------------------------------------------------------------------------------------ */

/* Lines and columns count from 1, and columns count characters. With no position, `file` is NULL. */
typedef struct kafkavm_position {
    const char *file;
    uint32_t line, column;
} kafkavm_position;

/* A call that was in progress. A long trace has one named "…", for the calls that it leaves out. */
typedef struct kafkavm_frame {
    const char *function;
    kafkavm_position position;
} kafkavm_frame;

/* Only the library makes these, and later versions may add fields at the end. */
typedef struct kafkavm_error {
    kafkavm_status status;
    const char *message;        /* It ends in a zero byte, and may hold others. */
    size_t message_length;
    const char *report;         /* All of this, as the command would print it. */
    kafkavm_position position;  /* Where the fault was noticed. */
    kafkavm_position blame;     /* For a cast, the conversion that is at fault. */
    bool blames_context;        /* Whether the user of the converted value broke its type. */
    const char *blame_label;    /* The label written in a lambda program, or NULL. */
    const kafkavm_frame *trace; /* The innermost call first. */
    size_t trace_length;
} kafkavm_error;

/* Why the latest call that failed on this VM did so. BUSY is not recorded.
 * Owns:    the VM owns it, until another call fails, or a host function returns it, or the VM is freed.
 * Fails:   with NULL, if there is no error or no VM, or another thread is inside the VM.
 * Threads: one. */
const kafkavm_error *kafkavm_last_error(kafkavm *vm);

/* The message of that error alone, up to any zero byte in it. This costs far less, since the report and
 * the positions are only worked out for kafkavm_last_error.
 * Owns:    as kafkavm_last_error.
 * Fails:   as kafkavm_last_error.
 * Threads: one. */
const char *kafkavm_last_message(kafkavm *vm);

/* A status in a word: "ok", "cast", "fuel".
 * Owns:    the text is static.
 * Fails:   with "unknown".
 * Threads: any. */
const char *kafkavm_status_name(kafkavm_status status);

/* ---- 4. Loading and running ----------------------------------------------------------------------- */

typedef int kafkavm_format;
enum {
    KAFKAVM_SOURCE = 0,  /* .kf */
    KAFKAVM_CORE = 1,    /* .kfc */
    KAFKAVM_LAMBDA = 2,  /* .grift */
    KAFKAVM_BYTECODE = 3 /* .kbc, from `kafkavm compile`. It is verified before it is trusted. */
};

/* Loads the VM's program, without running it. `name` is what errors call it. Set options, and register
 * functions and classes, first. After a failure the VM has no program, and can try another.
 * Owns:    nothing.
 * Fails:   SYNTAX, TYPE, LIMIT or BYTECODE; USAGE if it needs a host function that is not registered,
 *          or if it is not bytecode and the library was built without the feature `lang`.
 * Threads: outer. */
kafkavm_status kafkavm_load(kafkavm *vm, kafkavm_format format, const char *name, const void *bytes,
                            size_t length);

/* The same for a file, in the format that its extension names. This does not allow imports.
 * Owns:    nothing.
 * Fails:   as kafkavm_load; USAGE if the file cannot be read, or its extension is unknown.
 * Threads: outer. */
kafkavm_status kafkavm_load_file(kafkavm *vm, const char *path);

/* Runs the program's statements, and prints their value unless it is (). It can be run again. Its
 * functions can be called whether or not it has run.
 * Owns:    nothing.
 * Fails:   with whatever stops the program.
 * Threads: outer. */
kafkavm_status kafkavm_run(kafkavm *vm);

/* ---- 5. Values ------------------------------------------------------------------------------------ */

/* Small values are passed as they are, and need no releasing. From STRING on, a value is a handle: it
 * keeps something in the VM's heap alive, and stays good however the collector moves that.
 *
 * Each handle that a function gives you is a new one. Outside a host function it lasts until you release
 * it or free the VM. Within one, it is released for you when that function returns. */
enum {
    KAFKAVM_UNIT = 0, /* (). A value of all zero bytes is this. */
    KAFKAVM_BOOL = 1,
    KAFKAVM_INT = 2,
    KAFKAVM_FLOAT = 3,
    KAFKAVM_CHAR = 4, /* A byte. Only lambda programs have these. */
    KAFKAVM_NULL = 5,
    KAFKAVM_STRING = 6,
    KAFKAVM_ARRAY = 7,
    KAFKAVM_FUNCTION = 8, /* A top-level function or a closure. */
    KAFKAVM_OBJECT = 9,
    KAFKAVM_HOST_OBJECT = 10,
    KAFKAVM_OTHER = 11, /* A lambda program's box or tuple, which you can only hold and pass. */
    KAFKAVM_TUPLE = 12  /* A tuple that is a value, as those of .kf are. */
};

typedef struct kafkavm_value {
    uint32_t kind;
    uint32_t reserved; /* Part of a handle. */
    union {
        int64_t integer; /* An INT, a BOOL as 0 or 1, or a CHAR. */
        double real;     /* A FLOAT. */
    } as;
} kafkavm_value;

/* These make small values. They own nothing, never fail, and suit any thread. */
static inline kafkavm_value kafkavm_unit(void) {
    kafkavm_value value = {KAFKAVM_UNIT, 0, {0}};
    return value;
}
static inline kafkavm_value kafkavm_null(void) {
    kafkavm_value value = {KAFKAVM_NULL, 0, {0}};
    return value;
}
static inline kafkavm_value kafkavm_bool(bool truth) {
    kafkavm_value value = {KAFKAVM_BOOL, 0, {truth ? 1 : 0}};
    return value;
}
static inline kafkavm_value kafkavm_int(int64_t integer) {
    kafkavm_value value = {KAFKAVM_INT, 0, {integer}};
    return value;
}
static inline kafkavm_value kafkavm_char(unsigned char byte) {
    kafkavm_value value = {KAFKAVM_CHAR, 0, {byte}};
    return value;
}
static inline kafkavm_value kafkavm_float(double real) {
    kafkavm_value value = {KAFKAVM_FLOAT, 0, {0}};
    value.as.real = real;
    return value;
}

/* Ends a handle, and so every copy of that kafkavm_value. It does nothing to a small value.
 * Owns:    the handle is no longer yours.
 * Fails:   USAGE if it has been released already.
 * Threads: one. */
kafkavm_status kafkavm_release(kafkavm *vm, kafkavm_value value);

/* Another handle to the same thing, which outlives the host function that makes it.
 * Owns:    you own the result, until you release it or free the VM.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_keep(kafkavm *vm, kafkavm_value value, kafkavm_value *result);

/* `left == right`: numbers and strings by value, tuples and the cases of enums by their parts, and all
 * else by identity.
 * Owns:    nothing.
 * Fails:   FUEL or INTERRUPT, while it compares very large values.
 * Threads: one. */
kafkavm_status kafkavm_same(kafkavm *vm, kafkavm_value left, kafkavm_value right, bool *result);

/* ---- 6. Calling the program ----------------------------------------------------------------------- */

/* Finds a top-level function. Do this once, and call the result as often as you like.
 * Owns:    the result is a new handle.
 * Fails:   USAGE if there is no such function.
 * Threads: one. */
kafkavm_status kafkavm_function(kafkavm *vm, const char *name, kafkavm_value *result);

/* Calls a function or a closure. `result` may be NULL if you do not want it.
 * Owns:    the arguments stay yours, and the result may be a new handle.
 * Fails:   METHOD if it is no function of `count` parameters; CAST for a wrong argument; or with
 *          whatever stops the program.
 * Threads: one. */
kafkavm_status kafkavm_call(kafkavm *vm, kafkavm_value function, const kafkavm_value *arguments,
                            size_t count, kafkavm_value *result);

/* `object.NAME(arguments)`. `result` may be NULL if you do not want it.
 * Owns:    as kafkavm_call.
 * Fails:   as kafkavm_call; NULL if the object is null.
 * Threads: one. */
kafkavm_status kafkavm_call_method(kafkavm *vm, kafkavm_value object, const char *name,
                                   const kafkavm_value *arguments, size_t count, kafkavm_value *result);

/* `new NAME(fields)`, where the name may have type arguments: "Pair<int, string>". A case of an enum, such
 * as "Shape.Circle" or "Option<int>.Some", takes its parts.
 * Owns:    the fields stay yours, and the result is a new handle.
 * Fails:   USAGE if there is no such class, or it has another number of fields; CAST for a wrong field.
 * Threads: one. */
kafkavm_status kafkavm_construct(kafkavm *vm, const char *name, const kafkavm_value *fields, size_t count,
                                 kafkavm_value *result);

/* ---- 7. Strings and arrays ------------------------------------------------------------------------ */

/* A string. Strings never change, and hold any bytes, zeros among them.
 * Owns:    the result is a new handle.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_new_string(kafkavm *vm, const void *bytes, size_t length, kafkavm_value *result);

/* A string's bytes, followed by a zero that `length` does not count. `length` may be NULL.
 * Owns:    the handle owns the bytes. They stay where they are until it is released.
 * Fails:   CAST if it is no string.
 * Threads: one. */
kafkavm_status kafkavm_string_bytes(kafkavm *vm, kafkavm_value string, const char **bytes, size_t *length);

/* Copies `count` bytes of a string, from `start` on, and adds no zero. Unlike kafkavm_string_bytes, it
 * makes no copy of the whole string.
 * Owns:    nothing.
 * Fails:   CAST if it is no string; BOUNDS.
 * Threads: one. */
kafkavm_status kafkavm_read_string(kafkavm *vm, kafkavm_value string, size_t start, void *bytes,
                                   size_t count);

/* `str(value)`.
 * Owns:    the result is a new handle.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_show(kafkavm *vm, kafkavm_value value, kafkavm_value *result);

/* `len(value)`.
 * Owns:    nothing.
 * Fails:   CAST if it is neither a string nor an array.
 * Threads: one. */
kafkavm_status kafkavm_length(kafkavm *vm, kafkavm_value value, size_t *result);

/* A new array, whose elements have the type written `element`: "any", "string", "Circle", "[int]". The
 * other two make an [int] and a [float]. If the program as it was compiled has no such arrays, you get an
 * [any], as you always do under the optional and transient semantics.
 * Owns:    the items stay yours, and the result is a new handle.
 * Fails:   CAST for a wrong item.
 * Threads: one. */
kafkavm_status kafkavm_new_array(kafkavm *vm, const char *element, const kafkavm_value *items,
                                 size_t count, kafkavm_value *result);
kafkavm_status kafkavm_new_ints(kafkavm *vm, const int64_t *items, size_t count, kafkavm_value *result);
kafkavm_status kafkavm_new_floats(kafkavm *vm, const double *items, size_t count, kafkavm_value *result);

/* Copies `count` elements out of an array, from `start` on.
 * Owns:    the values may be new handles. If it fails, `items` holds nothing that you need release.
 * Fails:   CAST if it is no array, or an element is not the number that you asked for; BOUNDS.
 * Threads: one. */
kafkavm_status kafkavm_read_array(kafkavm *vm, kafkavm_value array, size_t start, kafkavm_value *items,
                                  size_t count);
kafkavm_status kafkavm_read_ints(kafkavm *vm, kafkavm_value array, size_t start, int64_t *items,
                                 size_t count);
kafkavm_status kafkavm_read_floats(kafkavm *vm, kafkavm_value array, size_t start, double *items,
                                   size_t count);

/* Stores `count` items in an array, from `start` on.
 * Owns:    the items stay yours.
 * Fails:   BOUNDS, having stored nothing; CAST if it is no array, or for a wrong item, having stored
 *          those before it.
 * Threads: one. */
kafkavm_status kafkavm_write_array(kafkavm *vm, kafkavm_value array, size_t start,
                                   const kafkavm_value *items, size_t count);
kafkavm_status kafkavm_write_ints(kafkavm *vm, kafkavm_value array, size_t start, const int64_t *items,
                                  size_t count);
kafkavm_status kafkavm_write_floats(kafkavm *vm, kafkavm_value array, size_t start, const double *items,
                                    size_t count);

/* ---- 8. Being called by the program --------------------------------------------------------------- */

/* A host function, such as this one for "(int)->int":
 *
 *     static kafkavm_status half(kafkavm *vm, void *data, const kafkavm_value *arguments, size_t count,
 *                                kafkavm_value *result) {
 *         if (arguments[0].as.integer % 2) return kafkavm_fail(vm, "that is odd");
 *         *result = kafkavm_int(arguments[0].as.integer / 2);
 *         return KAFKAVM_OK;
 *     }
 *
 * Under every semantics it gets as many arguments as it declared, and each that is not declared `any` or
 * a class has the declared kind. `*result` starts as (), and the VM takes no ownership of it.
 *
 * It may call back into the program, from the stack that it was called on: not from a coroutine, nor from
 * within another VM's host function. It has 64 MB of that stack, whatever "max-stack" is.
 *
 * To fail, return the status of the call on `vm` that has just failed. The run or call that reached the
 * function then fails with that same error. Any other status but KAFKAVM_OK becomes a HOST error. */
typedef kafkavm_status (*kafkavm_host_fn)(kafkavm *vm, void *data, const kafkavm_value *arguments,
                                          size_t count, kafkavm_value *result);

/* Offers a function to the program that will be loaded. `type` is written as in source, and may name the
 * program's classes: "(int, [string])->Shape". The type checker knows it, and the result is enforced.
 * Owns:    `data` stays yours, and must last as long as the VM.
 * Fails:   USAGE if the name is taken or the type is no function type. kafkavm_load finds other faults.
 * Threads: outer. */
kafkavm_status kafkavm_register(kafkavm *vm, const char *name, const char *type, kafkavm_host_fn function,
                                void *data);

/* Records an error of your own, for a host function to return.
 * Owns:    nothing.
 * Fails:   always, with HOST.
 * Threads: one. */
kafkavm_status kafkavm_fail(kafkavm *vm, const char *message);

/* A finalizer may not use its VM: it would get USAGE. */
typedef void (*kafkavm_finalize_fn)(void *data);

/* An object that stands for your `data`. `type` is a name of your choice, such as "File". If that is a
 * class that you have registered, it is an object of that class. Otherwise the program can only hold it
 * and pass it to your functions. `finalize` may be NULL.
 * Owns:    the result is a new handle. The VM owns `data` even if this fails, and finalizes it exactly
 *          once: when a collection finds the object dead, or the VM is freed, or this call is refused.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_new_host_object(kafkavm *vm, const char *type, void *data,
                                       kafkavm_finalize_fn finalize, kafkavm_value *result);

/* The data of a host object.
 * Owns:    the VM still owns the data, which lasts at least as long as the handle.
 * Fails:   CAST if the value is no host object that was made with this `type`.
 * Threads: one. */
kafkavm_status kafkavm_host_object_data(kafkavm *vm, kafkavm_value object, const char *type, void **data);

/* Says how much memory a host object holds outside the VM, in place of what was said before. That counts
 * as heap until the object dies, so it brings collections nearer.
 * Owns:    nothing.
 * Fails:   CAST if the value is no host object; HEAP if it is more than "max-heap" leaves.
 * Threads: one. */
kafkavm_status kafkavm_set_outside_bytes(kafkavm *vm, kafkavm_value object, size_t bytes);

/* A host function that belongs to a class. `arguments[0]` is the object, and `self` is its data. */
typedef kafkavm_status (*kafkavm_method_fn)(kafkavm *vm, void *data, void *self,
                                            const kafkavm_value *arguments, size_t count,
                                            kafkavm_value *result);

/* Offers a class to the program that will be loaded. That can name the class, test for it with `is`, and
 * use its objects at any interface that they fit. Only kafkavm_new_host_object makes one.
 * Owns:    nothing.
 * Fails:   USAGE if the name is taken, or is not one that a program can write.
 * Threads: outer. */
kafkavm_status kafkavm_register_class(kafkavm *vm, const char *name);

/* Gives such a class a method, whose `type` leaves out the object: "(float, float)->unit". Or a property,
 * which the program reads as `object.NAME`. If `set` is not NULL it can assign to that too, and `set`
 * gets the value as `arguments[1]`.
 * Owns:    `data` stays yours, and must last as long as the VM.
 * Fails:   USAGE if there is no such class, the name is taken, or the type cannot be read.
 * Threads: outer. */
kafkavm_status kafkavm_register_method(kafkavm *vm, const char *class_name, const char *name,
                                       const char *type, kafkavm_method_fn method, void *data);
kafkavm_status kafkavm_register_property(kafkavm *vm, const char *class_name, const char *name,
                                         const char *type, kafkavm_method_fn get, kafkavm_method_fn set,
                                         void *data);

/* ---- 9. Output, input, arguments and imports ------------------------------------------------------ */

/* By default output is dropped, input and arguments are empty, and imports are refused. The callbacks of
 * this section may not use their VM: they would get USAGE. */

/* Takes all the bytes, or returns false to stop the program with IO. The VM does not buffer. */
typedef bool (*kafkavm_write_fn)(void *data, const char *bytes, size_t length);

/* Returns how many bytes it put in the buffer, 0 at the end, or -1 to stop the program with IO. */
typedef ptrdiff_t (*kafkavm_read_fn)(void *data, char *buffer, size_t capacity);

/* Where `print` and `write` go; where "print-ir", "print-asm" and a lambda program's timer go; and what
 * `input()` reads.
 * Owns:    `data` stays yours, and must last until the stream is replaced or the VM is freed.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_set_output(kafkavm *vm, kafkavm_write_fn write, void *data);
kafkavm_status kafkavm_set_error_output(kafkavm *vm, kafkavm_write_fn write, void *data);
kafkavm_status kafkavm_set_input(kafkavm *vm, kafkavm_read_fn read, void *data);

/* What `args()` gives. They need not be UTF-8.
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_set_arguments(kafkavm *vm, const char *const *arguments, size_t count);

/* An importer is asked for `path`, as it is written in the file named `from`. It answers the request
 * before it returns, with one of the two functions below. No answer is a refusal. */
typedef struct kafkavm_import kafkavm_import;
typedef void (*kafkavm_import_fn)(void *data, const char *from, const char *path, kafkavm_import *request);

/* Has `find` supply each `import`, while the program is being loaded.
 * Owns:    `data` stays yours, and must last until the program is loaded.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_set_importer(kafkavm *vm, kafkavm_import_fn find, void *data);

/* The two answers. One file must always get one `name`, since that is how it is imported only once.
 * Owns:    nothing. The request is gone when the importer returns.
 * Fails:   USAGE, which refuses the import, and is recorded only as the reason for that.
 * Threads: the importer's. */
kafkavm_status kafkavm_import_supply(kafkavm_import *request, const char *name, const void *bytes,
                                     size_t length);
kafkavm_status kafkavm_import_refuse(kafkavm_import *request, const char *reason);

/* Instead of an importer, lets the program import any file, relative to its own, as the command does.
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_allow_file_imports(kafkavm *vm);

/* ---- 10. Stopping and watching -------------------------------------------------------------------- */

/* Has the current run or call fail with INTERRUPT, even in a compiled loop. If none notices, the next
 * does, so a request is never lost. It does not wake a callback of yours that is blocked.
 * Owns:    nothing.
 * Fails:   only for a null VM.
 * Threads: any, and a signal handler of yours. The library installs none. */
kafkavm_status kafkavm_interrupt(kafkavm *vm);

/* Withdraws an interrupt that came too late to be noticed, as a watchdog's may.
 * Owns:    nothing.
 * Fails:   only for a null VM.
 * Threads: any. */
kafkavm_status kafkavm_cancel_interrupt(kafkavm *vm);

/* A total since the VM was made: "run_seconds" (in kafkavm_run), "compile_seconds", "gc_seconds",
 * "background_compile_seconds", "peak_heap_bytes", "functions_compiled", "deoptimizations", "wrapper_classes",
 * "wrappers_made", "code_bytes", "minor_collections", "major_collections" or "roots_scanned".
 * Owns:    nothing.
 * Fails:   USAGE for another name.
 * Threads: outer. */
kafkavm_status kafkavm_statistic(kafkavm *vm, const char *name, double *result);

/* What each cast site has cost, as a JSON array. It is empty unless the option "profile" is "true".
 * Owns:    the VM owns the text, until this is called again or the VM is freed.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_profile(kafkavm *vm, const char **json);

/* ---- 11. Budgets ---------------------------------------------------------------------------------- */

/* Gives the next run, call or snippet this much fuel, in place of the option "fuel".
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: outer. */
kafkavm_status kafkavm_set_fuel(kafkavm *vm, uint64_t fuel);

/* What is left of the fuel of the outermost call that is in progress, or else of the latest. It is
 * UINT64_MAX if that had no limit.
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_fuel_left(kafkavm *vm, uint64_t *result);

/* The size of the heap, as "max-heap" limits it. Just after kafkavm_collect that is what is alive.
 * Otherwise it also has the garbage that no collection has found yet.
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_heap_bytes(kafkavm *vm, size_t *result);

/* Collects the whole heap now, and so finalizes every dead host object.
 * Owns:    nothing.
 * Fails:   HEAP if what is alive is over the limit.
 * Threads: one. */
kafkavm_status kafkavm_collect(kafkavm *vm);

/* Collects the newest objects, and then works on the older ones for about this long, if their collection
 * is under way or near. Call it between frames, to take that work out of them. `has_more` may be NULL.
 * Owns:    nothing.
 * Fails:   as kafkavm_collect.
 * Threads: one. */
kafkavm_status kafkavm_collect_step(kafkavm *vm, uint32_t microseconds, bool *has_more);

/* ---- 12. Loading more ----------------------------------------------------------------------------- */

/* Adds a .kf module to the program, and sets its new globals. Its statements do not run. It sees all that
 * is loaded, and what is loaded later sees it. With no program, it starts an empty one.
 *
 * A declaration with the name of an earlier one takes its place, and must have its type. A function, or a
 * class's methods, then have the new code wherever they are called from, also through your handles. A
 * global keeps its value. So to reload a file, add it again under its name.
 * Owns:    nothing.
 * Fails:   as kafkavm_load, or with whatever stops a global from being set. The program then has the
 *          declarations that it had. USAGE if it is not .kf source, or you have declared entries.
 * Threads: outer. */
kafkavm_status kafkavm_load_more(kafkavm *vm, const char *name, const void *source, size_t length);

/* The same, and then runs the snippet's statements and gives their value. Each `let` among those makes a
 * global, which later snippets see. `result` may be NULL if you do not want it.
 * Owns:    the result may be a new handle.
 * Fails:   as kafkavm_load_more, or with whatever stops the statements.
 * Threads: outer. */
kafkavm_status kafkavm_eval(kafkavm *vm, const char *name, const void *source, size_t length,
                            kafkavm_value *result);

/* For a host that loads no more: declares, before the program is loaded, a function, a class, an enum, a
 * global or a type such as "List<int>" as one that you will name. Naming any other then gives USAGE. In
 * return, the casts are left out that nothing you can do with these could make fail.
 * Owns:    nothing.
 * Fails:   only as any function can. kafkavm_load gives USAGE if the program has no such name.
 * Threads: outer. */
kafkavm_status kafkavm_declare_entry(kafkavm *vm, const char *name);

/* ---- 13. Looking inside --------------------------------------------------------------------------- */

typedef struct kafkavm_declaration {
    const char *kind; /* "function", "global", "constant", "class", "interface", "enum" or "alias". */
    const char *name;
    const char *type; /* Such as "(int)->bool". A class, an interface or an enum has its members here. */
    kafkavm_position position;
} kafkavm_declaration;

/* What a .kf program declares at its top level, in order.
 * Owns:    the VM owns them, until this is called again or the VM is freed.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_declarations(kafkavm *vm, const kafkavm_declaration **items, size_t *count);

/* Read and assign a global. Like a first call, they set the globals if nothing has yet.
 * Owns:    the result may be a new handle, and the value stays yours.
 * Fails:   USAGE if there is no such global; CAST for a wrong value.
 * Threads: one. */
kafkavm_status kafkavm_global(kafkavm *vm, const char *name, kafkavm_value *result);
kafkavm_status kafkavm_set_global(kafkavm *vm, const char *name, kafkavm_value value);

/* `object.NAME` and `object.NAME = value`, for a public field or a property.
 * Owns:    the result may be a new handle, and the value stays yours.
 * Fails:   METHOD if it has no such field; NULL; CAST for a wrong value.
 * Threads: one. */
kafkavm_status kafkavm_field(kafkavm *vm, kafkavm_value object, const char *name, kafkavm_value *result);
kafkavm_status kafkavm_set_field(kafkavm *vm, kafkavm_value object, const char *name, kafkavm_value value);

/* The name of an object's class, such as "Circle", "List" or "Shape.Circle", and a function's type, such
 * as "(int)->bool". Each is a string.
 * Owns:    the result is a new handle.
 * Fails:   CAST for a value of another kind.
 * Threads: one. */
kafkavm_status kafkavm_class_name(kafkavm *vm, kafkavm_value object, kafkavm_value *result);
kafkavm_status kafkavm_function_type(kafkavm *vm, kafkavm_value function, kafkavm_value *result);

/* A tuple of two or more parts, and a collection whose `type` is such as "List<int>", "Set<string>" or
 * "Map<string, float>". A map's items are keys and values by turns.
 * Owns:    the items stay yours, and the result is a new handle.
 * Fails:   CAST for a wrong item. USAGE for a type that the program does not name, if that cannot be
 *          added to it: within a host function, or where kafkavm_load_more would be refused.
 * Threads: one. */
kafkavm_status kafkavm_new_tuple(kafkavm *vm, const kafkavm_value *parts, size_t count,
                                 kafkavm_value *result);
kafkavm_status kafkavm_new_collection(kafkavm *vm, const char *type, const kafkavm_value *items,
                                      size_t count, kafkavm_value *result);

/* A new array with the parts of a tuple or a case, the items of a list or a set, or the keys and values
 * of a map by turns.
 * Owns:    the result is a new handle.
 * Fails:   CAST for any other value.
 * Threads: one. */
kafkavm_status kafkavm_contents(kafkavm *vm, kafkavm_value value, kafkavm_value *result);

/* ---- 14. Lending buffers -------------------------------------------------------------------------- */

/* Gives a Floats, an Ints or a Bytes that stands for your items, with no copy. The program can index it,
 * loop over it and ask for its `len()`. The loan ends when your next kafkavm_call, kafkavm_call_method,
 * kafkavm_run or kafkavm_eval returns, or a host function does. After that, any use fails with OPERAND.
 * Owns:    the items stay yours, and must last until the loan ends. The result is a new handle.
 * Fails:   as kafkavm_new_collection.
 * Threads: one. */
kafkavm_status kafkavm_lend_floats(kafkavm *vm, double *items, size_t count, bool is_writable,
                                   kafkavm_value *result);
kafkavm_status kafkavm_lend_ints(kafkavm *vm, int64_t *items, size_t count, bool is_writable,
                                 kafkavm_value *result);
kafkavm_status kafkavm_lend_bytes(kafkavm *vm, void *items, size_t count, bool is_writable,
                                  kafkavm_value *result);

/* Ends the loans that are waiting for a call, if you will make none.
 * Owns:    nothing.
 * Fails:   only as any function can.
 * Threads: one. */
kafkavm_status kafkavm_end_loans(kafkavm *vm);

#ifdef __cplusplus
}
#endif

#endif
