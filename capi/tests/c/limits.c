/* Caps on heap, stack and fuel, after each of which the VM goes on. */
#include "check.h"

HOST_FUNCTION(back) {
    return kafkavm_call(vm, arguments[0], NULL, 0, result);
}

static kafkavm *limited(const char *option, const char *value) {
    kafkavm *vm = new_vm();
    OK(kafkavm_set_option(vm, option, value));
    OK(kafkavm_register(vm, "back", "(()->int)->int", back, NULL));
    return load(vm, "class Link { next  load }\n"
                    "fn leak() { let all: any = null;\n"
                    "    while true { all = new Link(all, new [int](99, 0)); } }\n"
                    "fn dive(): int { 1 + dive() }\n"
                    "fn bounce(): int { 1 + back(bounce) }\n"
                    "fn spin() { while true {} }\n"
                    "fn count(n: int): int { let all = [0]; for i in 0..n { all = [all[0] + 1]; } all[0] }");
}

static void the_heap_is_capped(void) {
    static char large[2 << 20];
    kafkavm_value held[100];
    size_t count = 0;
    kafkavm_status status;
    kafkavm *vm = limited("max-heap", "1M");
    FAILS(HEAP, start(vm, "leak"));
    CHECK(is_int(apply(vm, "count", kafkavm_int(20000)), 20000));
    FAILS(HEAP, kafkavm_new_string(vm, large, sizeof large, held));
    for (int round = 0; round < 2; round++) {
        while (count) OK(kafkavm_release(vm, held[--count]));
        while (!(status = kafkavm_new_string(vm, large, 30000, &held[count]))) CHECK(++count < COUNT(held));
        CHECK(status == KAFKAVM_ERROR_HEAP && count > 15);
    }
    /* It is out of heap, and its handles are still held. */
    OK(kafkavm_free(vm));
}

static void the_stack_is_capped(void) {
    kafkavm *vm = limited("max-stack", "256K");
    for (int round = 0; round < 2; round++) {
        FAILS(STACK, start(vm, "dive"));
        FAILS(STACK, start(vm, "bounce"));
        CHECK(is_int(apply(vm, "count", kafkavm_int(3)), 3));
    }
    OK(kafkavm_free(vm));
}

static void each_call_has_its_own_fuel(void) {
    kafkavm *vm = limited("fuel", "10000");
    for (int round = 0; round < 2; round++) {
        FAILS(FUEL, start(vm, "spin"));
        CHECK(is_int(apply(vm, "count", kafkavm_int(8000)), 8000));
        CHECK(is_int(apply(vm, "count", kafkavm_int(8000)), 8000));
    }
    check_compiled(vm);
    OK(kafkavm_free(vm));
}

void test_limits(void) {
    the_heap_is_capped();
    the_stack_is_capped();
    each_call_has_its_own_fuel();
}
