/* VMs side by side, moving between threads, on small stacks, and interrupted. */
#include "check.h"
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <time.h>

static pthread_t spawn(void *(*work)(void *), void *data) {
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 128 << 10));
    CHECK(!pthread_create(&thread, &attributes, work, data) && !pthread_attr_destroy(&attributes));
    return thread;
}

static void *join(pthread_t thread) {
    void *result;
    CHECK(!pthread_join(thread, &result));
    return result;
}

HOST_FUNCTION(use_stack) {
    volatile char large[512 << 10];
    large[0] = large[sizeof large - 1] = 1;
    *result = kafkavm_int(large[0]);
    return vm ? KAFKAVM_OK : KAFKAVM_ERROR_USAGE;
}

/* Each step here would overflow the thread's own stack. */
static void *make(UNUSED void *data) {
    enum { DEPTH = 200 };
    char opening[DEPTH + 1] = {0}, closing[DEPTH + 1] = {0}, source[8 * DEPTH + 200];
    kafkavm_value deep;
    memset(opening, '[', DEPTH), memset(closing, ']', DEPTH);
    sprintf(source, "class Deep { it: %sint%s }  fn nested(n) { %sn%s }\n"
                    "fn depth(n: int): int { if n == 0 { use_stack() } else { 1 + depth(n - 1) } }",
            opening, closing, opening, closing);
    kafkavm *vm = new_vm();
    OK(kafkavm_set_option(vm, "max-stack", "8M"));
    OK(kafkavm_register(vm, "use_stack", "()->int", use_stack, NULL));
    deep = apply(load(vm, source), "nested", kafkavm_int(1));
    OK(kafkavm_construct(vm, "Deep", &deep, 1, &deep));
    return vm;
}

static void *use(void *vm) {
    CHECK(is_int(apply(vm, "depth", kafkavm_int(20000)), 20001));
    FAILS(STACK, kafkavm_call(vm, function(vm, "depth"), (kafkavm_value[]){kafkavm_int(-1)}, 1, NULL));
    CHECK(kafkavm_last_error(vm)->trace_length > 100);
    return vm;
}

static void *finish(void *vm) {
    check_compiled(vm);
    OK(kafkavm_free(vm));
    return NULL;
}

static void vms_run_side_by_side_and_move(void) {
    void *(*stages[])(void *) = {make, use, use, finish}, *vms[3] = {NULL};
    for (size_t stage = 0; stage < COUNT(stages); stage++) {
        pthread_t threads[COUNT(vms)];
        for (size_t i = 0; i < COUNT(vms); i++) threads[i] = spawn(stages[stage], vms[i]);
        for (size_t i = 0; i < COUNT(vms); i++) vms[i] = join(threads[i]);
    }
}

static sem_t started;

HOST_FUNCTION(announce) {
    return vm && !sem_post(&started) ? KAFKAVM_OK : KAFKAVM_ERROR_HOST;
}

static void *watchdog(void *vm) {
    while (sem_wait(&started)) {}
    /* This lets the loop get going. The test is right however long it takes. */
    nanosleep(&(struct timespec){0, 20000000}, NULL);
    FAILS(BUSY, kafkavm_collect(vm));
    FAILS(BUSY, kafkavm_free(vm));
    CHECK(kafkavm_last_error(vm) == NULL);
    OK(kafkavm_interrupt(vm));
    return NULL;
}

static void another_thread_can_interrupt_but_not_enter(void) {
    const char *endless[] = {"looping", "recurring"};
    kafkavm *vm = new_vm();
    CHECK(!sem_init(&started, 0, 0));
    OK(kafkavm_register(vm, "announce", "()->unit", announce, NULL));
    load(vm, "fn count(until: int): int { let i = 0; while i != until { i += 2; } i }\n"
             "fn recur(i: int): int { if i == 0 { 0 } else { recur(i - 2) } }\n"
             "fn looping() { announce(); count(1) }  fn recurring() { announce(); recur(1) }");
    /* This thread then goes without the lock, until the first watchdog comes. */
    for (int turn = 0; turn < 100; turn++) {
        CHECK(is_int(apply(vm, "count", kafkavm_int(100)), 100));
        CHECK(is_int(apply(vm, "recur", kafkavm_int(100)), 0));
    }
    check_compiled(vm);
    for (size_t i = 0; i < COUNT(endless); i++) {
        pthread_t thread = spawn(watchdog, vm);
        FAILS(INTERRUPT, start(vm, endless[i]));
        join(thread);
        CHECK(is_int(apply(vm, "count", kafkavm_int(10000)), 10000));
    }

    OK(kafkavm_interrupt(vm));
    FAILS(INTERRUPT, kafkavm_run(vm));
    OK(kafkavm_run(vm));
    OK(kafkavm_interrupt(vm));
    OK(kafkavm_cancel_interrupt(vm));
    OK(kafkavm_run(vm));

    for (int number = 1; number < 32; number++) {
        struct sigaction action;
        CHECK(!sigaction(number, NULL, &action));
        CHECK(action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN);
    }
    OK(kafkavm_free(vm));
}

enum { BUMPS = 600 };

static void *bump(void *vm) {
    kafkavm_value bumper;
    while (kafkavm_function(vm, "bump", &bumper) == KAFKAVM_ERROR_BUSY) sched_yield();
    for (int done = 0; done < BUMPS;) {
        kafkavm_status status = kafkavm_call(vm, bumper, NULL, 0, NULL);
        if (status == KAFKAVM_ERROR_BUSY) sched_yield();
        else OK(status), done++;
    }
    return NULL;
}

/* The first has made enough calls to go without the lock when the second comes. */
static void two_threads_never_overlap(void) {
    for (int round = 0; round < 5; round++) {
        kafkavm_value total;
        kafkavm *vm = new_vm();
        OK(kafkavm_set_option(vm, "tier", "interp"));
        load(vm, "global total = 0;  fn bump() { let seen = total; for i in 0..20 {} total = seen + 1; }");
        bump(vm);
        pthread_t thread = spawn(bump, vm);
        bump(vm);
        join(thread);
        OK(kafkavm_global(vm, "total", &total));
        CHECK(is_int(total, 3 * BUMPS));
        OK(kafkavm_free(vm));
    }
}

void test_threads(void) {
    two_threads_never_overlap();
    vms_run_side_by_side_and_move();
    another_thread_can_interrupt_but_not_enter();
}
