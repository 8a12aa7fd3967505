/* Host functions and host objects. */
#include "check.h"

HOST_FUNCTION(scale) {
    CHECK(vm && count == 2 && arguments[0].kind == KAFKAVM_INT && arguments[1].kind == KAFKAVM_FLOAT);
    *result = kafkavm_float(*(double *)data * (double)arguments[0].as.integer + arguments[1].as.real);
    return KAFKAVM_OK;
}

static void each_function_has_its_own_data_and_type(void) {
    double two = 2, ten = 10;
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "by_two", "(int, float)->float", scale, &two));
    OK(kafkavm_register(vm, "by_ten", "(int, float)->float", scale, &ten));
    FAILS(TYPE, try_load(vm, "by_two(true, 1.0)"));
    load(vm, "fn total(n): float { let f: any = by_two; let sum = 0.0;\n"
             "    for i in 0..10 { sum += by_ten(i, 0.5) + f(n, 0.0); } sum }");
    CHECK(apply(vm, "total", kafkavm_int(1)).as.real == 475);
    FAILS(CAST, kafkavm_call(vm, function(vm, "total"), (kafkavm_value[]){kafkavm_null()}, 1, NULL));
    OK(kafkavm_free(vm));
}

HOST_FUNCTION(relay) {
    kafkavm_value text = string(vm, "ab");
    OK(kafkavm_collect(vm));
    kafkavm_status status = kafkavm_call(vm, arguments[0], &text, 1, result);
    OK(kafkavm_collect(vm));
    return status;
}

static void callbacks_call_back_and_collect(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "relay", "((string)->string)->string", relay, NULL));
    load(vm, "fn nest(n: int): string { if n == 0 { return \".\"; }\n"
             "    let mine = [str(n)]; let loose: any = str(n) + \"!\";\n"
             "    relay(fn(text: string): string { text + nest(n - 1) }) + mine[0] + loose }");
    for (int turn = 0; turn < 5; turn++) {
        CHECK(shows(vm, apply(vm, "nest", kafkavm_int(3)), "ababab.11!22!33!"));
    }
    check_compiled(vm);
    OK(kafkavm_free(vm));
}

HOST_FUNCTION(stash) {
    kafkavm_value *stashed = data;
    stashed[0] = arguments[0];
    stashed[1] = string(vm, "made here");
    OK(kafkavm_keep(vm, arguments[0], &stashed[2]));
    *result = stashed[2];
    return KAFKAVM_OK;
}

static void only_kept_handles_outlive_a_callback(void) {
    kafkavm_value stashed[3];
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "stash", "(any)->any", stash, stashed));
    OK(kafkavm_run(load(vm, "stash([1, 2])")));
    OK(kafkavm_collect(vm));
    FAILS(USAGE, kafkavm_release(vm, stashed[0]));
    FAILS(USAGE, kafkavm_release(vm, stashed[1]));
    CHECK(shows(vm, stashed[2], "[1, 2]"));
    OK(kafkavm_release(vm, stashed[2]));
    OK(kafkavm_free(vm));
}

HOST_FUNCTION(open_file) {
    return kafkavm_new_host_object(vm, "File", data, increment, result);
}

HOST_FUNCTION(closed_so_far) {
    void *counter;
    kafkavm_status status = kafkavm_host_object_data(vm, arguments[0], "File", &counter);
    if (status == KAFKAVM_OK) *result = kafkavm_int(*(int *)counter);
    return status;
}

static void host_objects_are_finalized_exactly_once(void) {
    int closed = 0, refused = 0;
    kafkavm_value other, array;
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "open", "()->File", open_file, &closed));
    OK(kafkavm_register(vm, "closed", "(File)->int", closed_so_far, NULL));
    FAILS(USAGE, kafkavm_new_host_object(vm, "File", &refused, increment, &other));
    load(vm, "interface File {}\n"
             "fn churn(n: int): int { let kept = open();\n"
             "    for i in 0..n { open(); new [int](8000, i); } closed(kept) }\n"
             "fn make(n) { open() }  fn ask(file) { closed(file) }");
    CHECK(apply(vm, "churn", kafkavm_int(100)).as.integer > 0);
    kafkavm_value file = apply(vm, "make", kafkavm_unit());
    OK(kafkavm_collect(vm));
    CHECK(file.kind == KAFKAVM_HOST_OBJECT && is_int(apply(vm, "ask", file), 101));

    OK(kafkavm_new_host_object(vm, "Socket", NULL, NULL, &other));
    FAILS(CAST, kafkavm_call(vm, function(vm, "ask"), &other, 1, NULL));
    CHECK(says(vm, "`Socket`"));
    FAILS(CAST, kafkavm_call(vm, function(vm, "ask"), (kafkavm_value[]){kafkavm_null()}, 1, NULL));
    FAILS(USAGE, kafkavm_new_host_object(vm, NULL, &refused, increment, &other));
    FAILS(USAGE, kafkavm_new_host_object(vm, "File", &refused, increment, NULL));
    FAILS(USAGE, kafkavm_new_host_object(NULL, "File", &refused, increment, &other));

    OK(kafkavm_new_array(vm, "any", &file, 1, &array));
    OK(kafkavm_release(vm, file));
    OK(kafkavm_call(vm, function(vm, "make"), &array, 1, NULL));
    OK(kafkavm_collect(vm));
    CHECK(closed == 102);
    OK(kafkavm_free(vm));
    CHECK(closed == 103 && refused == 4);
}

void test_callbacks(void) {
    each_function_has_its_own_data_and_type();
    callbacks_call_back_and_collect();
    only_kept_handles_outlive_a_callback();
    host_objects_are_finalized_exactly_once();
}
