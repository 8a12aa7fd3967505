/* The host's classes, and the buffers that it lends. */
#include "check.h"

#define METHOD(name)                                                                                     \
    static kafkavm_status name(UNUSED kafkavm *vm, UNUSED void *data, void *self,                        \
                               UNUSED const kafkavm_value *arguments, UNUSED size_t count,               \
                               UNUSED kafkavm_value *result)

METHOD(add) {
    *(int *)self += (int)arguments[1].as.integer;
    *result = arguments[0];
    return KAFKAVM_OK;
}

METHOD(get) {
    *result = kafkavm_int(*(int *)self);
    return KAFKAVM_OK;
}

METHOD(set) {
    if (arguments[1].as.integer < 0) return kafkavm_fail(vm, "negative");
    *(int *)self = (int)arguments[1].as.integer;
    return KAFKAVM_OK;
}

static kafkavm *with_tally(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_register_class(vm, "Tally"));
    OK(kafkavm_register_method(vm, "Tally", "add", "(int)->Tally", add, NULL));
    OK(kafkavm_register_property(vm, "Tally", "count", "int", get, set, NULL));
    OK(kafkavm_register_property(vm, "Tally", "seen", "int", get, NULL, NULL));
    return vm;
}

static void methods_and_properties_reach_the_data(void) {
    kafkavm *vm = with_tally();
    kafkavm_value tally, plain, result;
    int count = 0;
    FAILS(TYPE, try_load(vm, "fn f(t: Tally) { t.add(1.5) }"));
    FAILS(TYPE, try_load(vm, "fn f(t: Tally) { t.seen = 1; }"));
    load(vm, "fn use(t: Tally): int { t.count = 2; for i in 0..10 { t.add(1).add(1); } t.seen }");
    OK(kafkavm_new_host_object(vm, "Tally", &count, increment, &tally));
    OK(kafkavm_new_host_object(vm, "Other", NULL, NULL, &plain));
    CHECK(is_int(apply(vm, "use", tally), 22) && count == 22);
    FAILS(CAST, kafkavm_call(vm, function(vm, "use"), &plain, 1, &result));
    FAILS(HOST, kafkavm_set_field(vm, tally, "count", kafkavm_int(-1)));
    OK(kafkavm_class_name(vm, tally, &result));
    CHECK(shows(vm, result, "Tally"));

    size_t before, after;
    OK(kafkavm_heap_bytes(vm, &before));
    OK(kafkavm_set_outside_bytes(vm, tally, 5000000));
    OK(kafkavm_heap_bytes(vm, &after));
    CHECK(after >= before + 4900000);
    FAILS(HEAP, kafkavm_set_outside_bytes(vm, tally, SIZE_MAX));
    FAILS(CAST, kafkavm_set_outside_bytes(vm, result, 1));
    OK(kafkavm_release(vm, tally));
    OK(kafkavm_collect(vm));
    OK(kafkavm_heap_bytes(vm, &after));
    CHECK(count == 23 && after < 1000000);
    FAILS(USAGE, kafkavm_set_outside_bytes(vm, tally, 1));
    OK(kafkavm_free(vm));
}

static void wrong_registrations_are_refused(void) {
    kafkavm *vm = with_tally();
    FAILS(USAGE, kafkavm_register_class(vm, "Tally"));
    FAILS(USAGE, kafkavm_register_class(vm, "two words"));
    FAILS(USAGE, kafkavm_register_class(vm, NULL));
    FAILS(USAGE, kafkavm_register_method(vm, "Unknown", "m", "()->int", get, NULL));
    FAILS(USAGE, kafkavm_register_method(vm, "Tally", "count", "()->int", get, NULL));
    FAILS(USAGE, kafkavm_register_method(vm, "Tally", "m", "int", get, NULL));
    FAILS(USAGE, kafkavm_register_method(vm, "Tally", "m", "()->int", NULL, NULL));
    FAILS(USAGE, kafkavm_register_property(vm, "Tally", "p", "((", get, NULL, NULL));
    FAILS(USAGE, kafkavm_register_property(vm, "Tally", "p", "int", NULL, set, NULL));
    FAILS(USAGE, kafkavm_register_class(load(vm, ""), "Late"));
    FAILS(USAGE, kafkavm_register_method(vm, "Tally", "late", "()->int", get, NULL));
    OK(kafkavm_free(vm));
}

static int64_t inner_items[] = {1, 2};

/* Its own loan ends with its own call, and the outer one goes on. */
HOST_FUNCTION(lend_within) {
    kafkavm_value lent;
    OK(kafkavm_lend_ints(vm, inner_items, 2, false, &lent));
    *result = apply(vm, "last", lent);
    FAILS(OPERAND, kafkavm_call(vm, function(vm, "last"), &lent, 1, NULL));
    return KAFKAVM_OK;
}

HOST_FUNCTION(lend_as_result) {
    return kafkavm_lend_ints(vm, inner_items, 2, false, result);
}

static void a_loan_lasts_for_one_call(void) {
    kafkavm *vm = new_vm();
    kafkavm_value lent, result;
    OK(kafkavm_register(vm, "within", "()->int", lend_within, NULL));
    OK(kafkavm_register(vm, "given", "()->Ints", lend_as_result, NULL));
    load(vm, "global kept: any = null;\n"
             "fn scale(xs: Floats) { kept = xs; for i in 0..xs.len() { xs[i] *= float(within()); } }\n"
             "fn last(xs: Ints): int { xs[xs.len() - 1] }\n"
             "fn sum(xs: Bytes): int { let s = 0; for x in xs { s += x; } s }\n"
             "fn stale() { kept[0] }  fn returned() { given()[0] }");
    double *floats = calloc(8, sizeof *floats);
    floats[7] = 1.5;
    OK(kafkavm_lend_floats(vm, floats, 8, true, &lent));
    apply(vm, "scale", lent);
    CHECK(floats[7] == 3.0);
    OK(kafkavm_lend_floats(vm, floats, 8, false, &lent));
    FAILS(OPERAND, kafkavm_call(vm, function(vm, "scale"), &lent, 1, &result));
    OK(kafkavm_lend_floats(vm, floats, 8, true, &lent));
    OK(kafkavm_set_global(vm, "kept", lent));
    OK(kafkavm_end_loans(vm));
    free(floats);
    FAILS(OPERAND, start(vm, "stale"));
    FAILS(OPERAND, start(vm, "returned"));
    OK(kafkavm_lend_bytes(vm, (unsigned char[]){200, 100}, 2, false, &lent));
    CHECK(is_int(apply(vm, "sum", lent), 300));
    OK(kafkavm_lend_ints(vm, NULL, 0, false, &lent));
    FAILS(BOUNDS, kafkavm_call(vm, function(vm, "last"), &lent, 1, &result));
    FAILS(USAGE, kafkavm_lend_floats(vm, NULL, 1, true, &lent));
    FAILS(USAGE, kafkavm_lend_ints(vm, inner_items, SIZE_MAX, true, &lent));
    FAILS(USAGE, kafkavm_lend_bytes(vm, inner_items, 1, true, NULL));
    CHECK(kafkavm_end_loans(NULL) == KAFKAVM_ERROR_USAGE);
    OK(kafkavm_free(vm));
}

void test_classes(void) {
    methods_and_properties_reach_the_data();
    wrong_registrations_are_refused();
    a_loan_lasts_for_one_call();
}
