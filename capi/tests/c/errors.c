/* What an error tells, how it crosses the host's frames, and that the VM goes on after it. */
#include "check.h"

static bool is_at(kafkavm_position position, const char *file, uint32_t line, uint32_t column) {
    return position.file && !strcmp(position.file, file) && position.line == line &&
           position.column == column;
}

static void an_error_has_all_its_parts(void) {
    kafkavm *vm = new_vm();
    CHECK(kafkavm_last_error(vm) == NULL);
    load(vm, "fn inner(x): int { x as int }\n"
             "fn outer(x): int { 1 + inner(x) }\n"
             "fn stop() { fail(\"a\\0b\") }");
    kafkavm_value outer = function(vm, "outer"), wrong = kafkavm_float(1), result = kafkavm_int(99);
    for (int turn = 0; turn < 6; turn++) {
        FAILS(CAST, kafkavm_call(vm, outer, &wrong, 1, &result));
        const kafkavm_error *error = kafkavm_last_error(vm);
        CHECK(is_int(apply(vm, "outer", kafkavm_int(turn)), turn + 1) && is_int(result, 99));
        CHECK(error->status == KAFKAVM_ERROR_CAST && strlen(error->message) == error->message_length);
        CHECK(!strcmp(error->message, "this value should be `int`, but is the float 1.0"));
        CHECK(!strncmp(error->report, "error[cast]: this value", 23) && strstr(error->report, "x as int"));
        CHECK(is_at(error->position, "test.kf", 1, 22) && is_at(error->blame, "test.kf", 1, 22));
        CHECK(!error->blames_context && !error->blame_label && error->trace_length == 2);
        CHECK(!strcmp(error->trace[0].function, "inner") && !strcmp(error->trace[1].function, "outer"));
        CHECK(is_at(error->trace[1].position, "test.kf", 2, 24));
    }
    FAILS(USER, start(vm, "stop"));
    const kafkavm_error *error = kafkavm_last_error(vm);
    CHECK(error->message_length == 3 && !memcmp(error->message, "a\0b", 4) && !error->blame.file);
    OK(kafkavm_free(vm));

    const char *labelled = "(: (: 1 Dyn) Bool \"mine\")";
    vm = new_vm();
    OK(kafkavm_load(vm, KAFKAVM_LAMBDA, "test.grift", labelled, strlen(labelled)));
    FAILS(CAST, kafkavm_run(vm));
    CHECK(!strcmp(kafkavm_last_error(vm)->blame_label, "mine"));
    OK(kafkavm_free(vm));
}

HOST_FUNCTION(give_text) {
    *result = string(vm, "text");
    return KAFKAVM_OK;
}

static void the_host_is_blamed_for_its_own_values(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "number", "()->int", give_text, NULL));
    load(vm, "class Point { x: int }\n"
             "fn next(n: int): int { n + 1 }\n"
             "fn ask(): int { number() + 1 }");
    kafkavm_value text = string(vm, "text"), result;
    FAILS(CAST, kafkavm_call(vm, function(vm, "next"), &text, 1, NULL));
    CHECK(kafkavm_last_error(vm)->blame.line == 2 && kafkavm_last_error(vm)->blames_context);
    FAILS(CAST, kafkavm_construct(vm, "Point", &text, 1, &result));
    CHECK(kafkavm_last_error(vm)->blame.line == 1 && strstr(kafkavm_last_error(vm)->report, "field `x`"));
    for (int turn = 0; turn < 6; turn++) FAILS(CAST, start(vm, "ask"));
    const kafkavm_error *error = kafkavm_last_error(vm);
    CHECK(!strcmp(error->blame.file, "<host function number>") && is_at(error->position, "test.kf", 3, 17));
    OK(kafkavm_free(vm));
}

enum { SUCCEED, FAIL, PASS_ON, RECOVER, RETURN_NONSENSE, RETURN_STALE };
static int returns;

HOST_FUNCTION(act) {
    kafkavm_status status = KAFKAVM_OK;
    switch (arguments[0].as.integer) {
    case FAIL: status = kafkavm_fail(vm, "no luck"); break;
    case PASS_ON: status = start(vm, "divide"); break;
    case RECOVER: FAILS(DIVIDE, start(vm, "divide")); break;
    case RETURN_NONSENSE: status = -5; break;
    case RETURN_STALE: status = KAFKAVM_ERROR_DIVIDE; break;
    }
    returns++;
    return status;
}

static void errors_cross_compiled_frames_and_return_through_the_hosts(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "act", "(int)->unit", act, NULL));
    load(vm, "fn divide() { 1 / len(\"\") }\n"
             "fn step(how: int): int { act(how); 1 }\n"
             "fn work(how: int): int { let n = 0; for i in 0..10 { n += step(i / 9 * how); } n }");
    kafkavm_value work = function(vm, "work");
    for (int turn = 1; turn < 5; turn++) {
        FAILS(HOST, kafkavm_call(vm, work, (kafkavm_value[]){kafkavm_int(FAIL)}, 1, NULL));
        const kafkavm_error *error = kafkavm_last_error(vm);
        CHECK(!strcmp(error->message, "no luck") && is_at(error->position, "test.kf", 2, 26));
        CHECK(error->trace_length == 2);

        FAILS(DIVIDE, kafkavm_call(vm, work, (kafkavm_value[]){kafkavm_int(PASS_ON)}, 1, NULL));
        error = kafkavm_last_error(vm);
        CHECK(error->position.line == 1 && error->trace_length == 3);
        CHECK(!strcmp(error->trace[2].function, "work"));

        CHECK(is_int(apply(vm, "work", kafkavm_int(RECOVER)), 10));
        FAILS(HOST, kafkavm_call(vm, work, (kafkavm_value[]){kafkavm_int(RETURN_STALE)}, 1, NULL));
        FAILS(HOST, kafkavm_call(vm, work, (kafkavm_value[]){kafkavm_int(RETURN_NONSENSE)}, 1, NULL));
        CHECK(says(vm, "`act` failed") && returns == 50 * turn);
    }
    check_compiled(vm);
    OK(kafkavm_free(vm));
}

void test_errors(void) {
    an_error_has_all_its_parts();
    the_host_is_blamed_for_its_own_values();
    errors_cross_compiled_frames_and_return_through_the_hosts();
}
