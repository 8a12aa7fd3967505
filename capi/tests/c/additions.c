/* Loading more, and declared entries. */
#include "check.h"

static kafkavm_status add(kafkavm *vm, const char *name, const char *source) {
    return kafkavm_load_more(vm, name, source, strlen(source));
}

static kafkavm_status eval(kafkavm *vm, const char *source, kafkavm_value *result) {
    return kafkavm_eval(vm, "snippet", source, strlen(source), result);
}

static void a_function_is_replaced_everywhere(void) {
    kafkavm *vm = load(new_vm(), "fn sum(n: int): int { let s = 0; for i in 0..n { s += step(); } s }\n"
                                 "fn step(): int { 1 }");
    kafkavm_value sum = function(vm, "sum"), result, count = kafkavm_int(100);
    CHECK(is_int(apply(vm, "sum", count), 100));
    OK(add(vm, "patch.kf", "fn step(): int { 2 }"));
    OK(kafkavm_call(vm, sum, &count, 1, &result));
    CHECK(is_int(result, 200));
    FAILS(TYPE, add(vm, "wrong.kf", "fn step(): float { 3.0 }"));
    FAILS(SYNTAX, add(vm, "wrong.kf", "fn step("));
    FAILS(DIVIDE, add(vm, "wrong.kf", "fn step(): int { 4 }  global zero: int = 0; global bad: int = 1 / zero; fn f() { bad }"));
    CHECK(is_int(apply(vm, "sum", count), 200));
    check_compiled(vm);
    OK(kafkavm_free(vm));
}

static void snippets_keep_their_state(void) {
    kafkavm *vm = new_vm();
    kafkavm_value result;
    OK(eval(vm, "let n = 20;", NULL));
    OK(eval(vm, "n += 1; (n * 2, \"x\")", &result));
    CHECK(shows(vm, result, "(42, x)"));
    FAILS(USER, eval(vm, "fail(\"stop\")", &result));
    CHECK(strcmp(kafkavm_last_message(vm), "stop") == 0);
    CHECK(kafkavm_last_error(vm)->position.line == 1);
    OK(kafkavm_free(vm));
}

HOST_FUNCTION(add_from_within) {
    FAILS(USAGE, add(vm, "inner.kf", ""));
    FAILS(USAGE, eval(vm, "1", NULL));
    FAILS(USAGE, kafkavm_set_fuel(vm, 1));
    return KAFKAVM_OK;
}

static void misuse_is_refused(void) {
    kafkavm *vm = new_vm();
    CHECK(!kafkavm_last_message(vm) && !kafkavm_last_message(NULL));
    OK(kafkavm_register(vm, "inner", "()->unit", add_from_within, NULL));
    OK(start(load(vm, "fn go() { inner() }"), "go"));
    FAILS(USAGE, kafkavm_load_more(vm, NULL, "", 0));
    FAILS(USAGE, kafkavm_eval(vm, "snippet", NULL, 1, NULL));
    FAILS(USAGE, kafkavm_declare_entry(vm, "go"));
    CHECK(kafkavm_eval(NULL, "snippet", "", 0, NULL) == KAFKAVM_ERROR_USAGE);
    OK(kafkavm_free(vm));

    vm = new_vm();
    OK(kafkavm_load(vm, KAFKAVM_LAMBDA, "a.grift", "1", 1));
    FAILS(USAGE, eval(vm, "1", NULL));
    OK(kafkavm_free(vm));
}

static void only_entries_can_be_named(void) {
    const char *source = "fn inner(n: int): int { n }  fn outer(n: int): int { inner(n) }";
    kafkavm *vm = new_vm();
    kafkavm_value result, wrong = kafkavm_bool(true);
    FAILS(USAGE, kafkavm_declare_entry(vm, NULL));
    OK(kafkavm_declare_entry(vm, "outer"));
    FAILS(USAGE, try_load(vm, "fn other() {}"));
    CHECK(is_int(apply(load(vm, source), "outer", kafkavm_int(3)), 3));
    FAILS(CAST, kafkavm_call(vm, function(vm, "outer"), &wrong, 1, &result));
    FAILS(USAGE, kafkavm_function(vm, "inner", &result));
    FAILS(USAGE, eval(vm, "1", NULL));
    OK(kafkavm_free(vm));
}

void test_additions(void) {
    a_function_is_replaced_everywhere();
    snippets_keep_their_state();
    misuse_is_refused();
    only_entries_can_be_named();
}
