/* Freeing, forking and interrupting while other threads compile. */
#include "check.h"
#include <sys/wait.h>
#include <unistd.h>

/* Its one function has just become hot, and takes far longer to compile than to call. */
static kafkavm *busy_vm(void) {
    char source[8192] = "fn mix(x: int): int {";
    for (int step = 0; step < 100; step++)
        sprintf(source + strlen(source), "if x > %d { x = x / %d + 1; } else { x *= 3; }", step, step + 2);
    strcat(source, "x * 0 + 7 }");
    kafkavm *vm = new_vm();
    OK(kafkavm_set_option(vm, "tier", "auto"));
    OK(kafkavm_set_option(vm, "jit-threshold", "5"));
    OK(kafkavm_set_option(vm, "compiling", "background"));
    load(vm, source);
    for (int call = 0; call < 6; call++) CHECK(is_int(apply(vm, "mix", kafkavm_int(call)), 7));
    return vm;
}

static void call_until_compiled(kafkavm *vm) {
    do CHECK(is_int(apply(vm, "mix", kafkavm_int(1000)), 7));
    while (kafkavm_has_jit() && statistic(vm, "functions_compiled") == 0);
}

static void the_code_arrives(void) {
    kafkavm *vm = busy_vm();
    OK(kafkavm_collect(vm));
    OK(kafkavm_interrupt(vm));
    FAILS(INTERRUPT, kafkavm_run(vm));
    call_until_compiled(vm);
    CHECK(kafkavm_has_jit() == (statistic(vm, "background_compile_seconds") > 0));
    OK(kafkavm_free(vm));
}

static void a_job_can_be_left_behind(void) {
    kafkavm *vm = busy_vm();
    OK(kafkavm_free(vm));
}

void test_background(void) {
    the_code_arrives();
    a_job_can_be_left_behind();
}

/* The child lacks the thread. One goes on and compiles for itself, and one only frees the VM. */
void test_forking(void) {
    for (int goes_on = 0; goes_on < 2; goes_on++) {
        int status;
        kafkavm *vm = busy_vm();
        pid_t child = fork();
        CHECK(child >= 0);
        if (goes_on || child) call_until_compiled(vm);
        OK(kafkavm_free(vm));
        if (!child) _exit(0);
        CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0);
    }
}
