/* What the C tests share. Each file is a group of tests, which main.c runs by name. */
#define _POSIX_C_SOURCE 200809L
#include <kafkavm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(items) (sizeof(items) / sizeof *(items))
#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
/* These two show the error of the `vm` that is in scope. */
#define FAILS(status, call) check_status(vm, KAFKAVM_ERROR_##status, (call), __FILE__, __LINE__)
#define OK(call) check_status(vm, KAFKAVM_OK, (call), __FILE__, __LINE__)
#define HOST_FUNCTION(name)                                                                               \
    static kafkavm_status name(kafkavm *vm, UNUSED void *data, UNUSED const kafkavm_value *arguments,     \
                               UNUSED size_t count, UNUSED kafkavm_value *result)
#define UNUSED __attribute__((unused))

/* The tier that every VM is in, unless a test says otherwise. */
extern const char *tier;

void check(bool holds, const char *text, const char *file, int line);
void check_status(kafkavm *vm, kafkavm_status wanted, kafkavm_status got, const char *file, int line);

kafkavm *new_vm(void);
kafkavm_status try_load(kafkavm *vm, const char *source);
kafkavm *load(kafkavm *vm, const char *source);
kafkavm_value function(kafkavm *vm, const char *name);
kafkavm_value string(kafkavm *vm, const char *text);
/* Calls a function of one parameter, which must succeed. */
kafkavm_value apply(kafkavm *vm, const char *name, kafkavm_value argument);
/* Calls one of no parameters. */
kafkavm_status start(kafkavm *vm, const char *name);
bool is_int(kafkavm_value value, int64_t wanted);
bool shows(kafkavm *vm, kafkavm_value value, const char *wanted);
bool says(kafkavm *vm, const char *part_of_message);
double statistic(kafkavm *vm, const char *name);
/* Unless the tier is the interpreter, something must have been compiled. */
void check_compiled(kafkavm *vm);

typedef struct {
    char bytes[256];
    size_t length;
} buffer;
bool append(void *to, const char *bytes, size_t length);
/* A finalizer that adds one to an int. */
void increment(void *counter);

void test_loading(void), test_values(void), test_callbacks(void), test_errors(void), test_misuse(void),
    test_limits(void), test_threads(void), test_growth(void), test_additions(void), test_classes(void),
    test_inspection(void), test_background(void), test_forking(void);
