/* A host's mistakes give an error status, and change nothing. */
#include "check.h"

HOST_FUNCTION(give) {
    *result = *(kafkavm_value *)data;
    return vm ? KAFKAVM_OK : KAFKAVM_ERROR_USAGE;
}

static ptrdiff_t no_input(UNUSED void *data, UNUSED char *bytes, UNUSED size_t capacity) {
    return 0;
}

static void no_imports(UNUSED void *data, UNUSED const char *from, UNUSED const char *path,
                       UNUSED kafkavm_import *request) {}

/* Every function that takes a value must refuse `bad`, wherever it stands. */
static void refuse(kafkavm *vm, kafkavm_value bad, kafkavm_value id, kafkavm_value array) {
    kafkavm_value result;
    FAILS(USAGE, kafkavm_release(vm, bad));
    FAILS(USAGE, kafkavm_keep(vm, bad, &result));
    FAILS(USAGE, kafkavm_same(vm, id, bad, &(bool){0}));
    FAILS(USAGE, kafkavm_call(vm, bad, NULL, 0, &result));
    FAILS(USAGE, kafkavm_call(vm, id, &bad, 1, &result));
    FAILS(USAGE, kafkavm_call_method(vm, bad, "get", NULL, 0, &result));
    FAILS(USAGE, kafkavm_call_method(vm, bad, "unheard_of", NULL, 0, &result));
    FAILS(USAGE, kafkavm_construct(vm, "Box", &bad, 1, &result));
    FAILS(USAGE, kafkavm_string_bytes(vm, bad, &(const char *){0}, NULL));
    FAILS(USAGE, kafkavm_read_string(vm, bad, 0, NULL, 0));
    FAILS(USAGE, kafkavm_show(vm, bad, &result));
    FAILS(USAGE, kafkavm_length(vm, bad, &(size_t){0}));
    FAILS(USAGE, kafkavm_new_array(vm, "any", &bad, 1, &result));
    FAILS(USAGE, kafkavm_read_array(vm, bad, 0, &result, 1));
    FAILS(USAGE, kafkavm_read_ints(vm, bad, 0, NULL, 0));
    FAILS(USAGE, kafkavm_read_floats(vm, bad, 0, NULL, 0));
    FAILS(USAGE, kafkavm_write_array(vm, array, 0, &bad, 1));
    FAILS(USAGE, kafkavm_write_ints(vm, bad, 0, NULL, 0));
    FAILS(USAGE, kafkavm_write_floats(vm, bad, 0, NULL, 0));
    FAILS(USAGE, kafkavm_host_object_data(vm, bad, "File", &(void *){0}));
}

static const char PROGRAM[] = "class Box { it  get() { this.it } }  fn id(x) { x }  give()";

static void bad_handles_are_refused(void) {
    kafkavm_value given, array;
    kafkavm *vm = new_vm(), *twin = new_vm();
    OK(kafkavm_register(vm, "give", "()->any", give, &given));
    OK(kafkavm_register(twin, "give", "()->any", give, &given));
    kafkavm_value id = function(load(vm, PROGRAM), "id"), foreign = function(load(twin, PROGRAM), "id");
    OK(kafkavm_new_array(vm, "any", &id, 1, &array));
    kafkavm_value released = string(vm, "gone"), garbage, zeros = {KAFKAVM_STRING, 0, {0}};
    OK(kafkavm_release(vm, released));
    refuse(vm, released, id, array);
    kafkavm_value successor = string(vm, "in its place");
    memset(&garbage, 0xa5, sizeof garbage);
    kafkavm_value bad[] = {released, foreign, garbage, zeros};
    for (size_t i = 0; i < COUNT(bad); i++) {
        refuse(vm, given = bad[i], id, array);
        FAILS(USAGE, kafkavm_run(vm));
        CHECK(says(vm, i == 0 ? "has been released" : "not a handle of this VM"));
    }
    CHECK(shows(vm, successor, "in its place") && shows(vm, array, "[<fn>]"));
    OK(kafkavm_free(twin));
    refuse(vm, foreign, id, array);
    OK(kafkavm_free(vm));
}

static void a_null_vm_is_refused(void) {
    kafkavm *vm = NULL;
    kafkavm_value unit = kafkavm_unit(), result;
    refuse(vm, unit, unit, unit);
    kafkavm_status statuses[] = {
        kafkavm_free(vm), kafkavm_set_option(vm, "tier", "jit"), try_load(vm, "1"),
        kafkavm_load_file(vm, "answer.kf"), kafkavm_run(vm), kafkavm_function(vm, "id", &result),
        kafkavm_new_string(vm, "", 0, &result), kafkavm_new_ints(vm, NULL, 0, &result),
        kafkavm_new_floats(vm, NULL, 0, &result), kafkavm_register(vm, "give", "()->any", give, NULL),
        kafkavm_fail(vm, ""), kafkavm_collect(vm), kafkavm_set_output(vm, append, NULL),
        kafkavm_set_error_output(vm, append, NULL), kafkavm_set_input(vm, no_input, NULL),
        kafkavm_set_arguments(vm, NULL, 0), kafkavm_set_importer(vm, no_imports, NULL),
        kafkavm_import_supply(NULL, "", "", 0), kafkavm_import_refuse(NULL, ""),
        kafkavm_allow_file_imports(vm), kafkavm_interrupt(vm), kafkavm_cancel_interrupt(vm),
        kafkavm_statistic(vm, "gc_seconds", &(double){0}), kafkavm_profile(vm, &(const char *){0})};
    for (size_t i = 0; i < COUNT(statuses); i++) FAILS(USAGE, statuses[i]);
    CHECK(kafkavm_last_error(vm) == NULL && !strcmp(kafkavm_status_name(-1), "unknown"));
}

#define NULL_POINTER(call) (FAILS(USAGE, call), CHECK(says(vm, "is a null pointer")))

static void null_pointers_are_refused(void) {
    kafkavm *vm = new_vm();
    kafkavm_value array, object, result;
    NULL_POINTER(kafkavm_set_option(vm, NULL, "jit"));
    NULL_POINTER(kafkavm_set_option(vm, "tier", NULL));
    NULL_POINTER(kafkavm_register(vm, NULL, "()->any", give, NULL));
    NULL_POINTER(kafkavm_register(vm, "give", NULL, give, NULL));
    NULL_POINTER(kafkavm_register(vm, "give", "()->any", NULL, NULL));
    NULL_POINTER(kafkavm_load(vm, KAFKAVM_SOURCE, NULL, "1", 1));
    NULL_POINTER(kafkavm_load(vm, KAFKAVM_SOURCE, "test.kf", NULL, 1));
    NULL_POINTER(kafkavm_load_file(vm, NULL));
    NULL_POINTER(kafkavm_set_output(vm, NULL, NULL));
    NULL_POINTER(kafkavm_set_error_output(vm, NULL, NULL));
    NULL_POINTER(kafkavm_set_input(vm, NULL, NULL));
    NULL_POINTER(kafkavm_set_importer(vm, NULL, NULL));
    NULL_POINTER(kafkavm_set_arguments(vm, NULL, 1));
    NULL_POINTER(kafkavm_set_arguments(vm, (const char *[]){NULL}, 1));
    NULL_POINTER(kafkavm_statistic(vm, NULL, &(double){0}));
    NULL_POINTER(kafkavm_statistic(vm, "gc_seconds", NULL));
    NULL_POINTER(kafkavm_profile(vm, NULL));
    NULL_POINTER(kafkavm_fail(vm, NULL));
    OK(kafkavm_register(vm, "give", "()->any", give, NULL));
    kafkavm_value id = function(load(vm, PROGRAM), "id"), text = string(vm, "text");
    OK(kafkavm_new_array(vm, "any", &id, 1, &array));
    OK(kafkavm_new_host_object(vm, "File", NULL, NULL, &object));
    NULL_POINTER(kafkavm_function(vm, NULL, &result));
    NULL_POINTER(kafkavm_function(vm, "id", NULL));
    NULL_POINTER(kafkavm_keep(vm, id, NULL));
    NULL_POINTER(kafkavm_same(vm, id, id, NULL));
    NULL_POINTER(kafkavm_call(vm, id, NULL, 1, &result));
    NULL_POINTER(kafkavm_call_method(vm, id, NULL, NULL, 0, &result));
    NULL_POINTER(kafkavm_call_method(vm, id, "get", NULL, 1, &result));
    NULL_POINTER(kafkavm_construct(vm, NULL, &id, 1, &result));
    NULL_POINTER(kafkavm_construct(vm, "Box", NULL, 1, &result));
    NULL_POINTER(kafkavm_construct(vm, "Box", &id, 1, NULL));
    NULL_POINTER(kafkavm_new_string(vm, NULL, 1, &result));
    NULL_POINTER(kafkavm_new_string(vm, "a", 1, NULL));
    NULL_POINTER(kafkavm_string_bytes(vm, text, NULL, NULL));
    NULL_POINTER(kafkavm_read_string(vm, text, 0, NULL, 1));
    NULL_POINTER(kafkavm_show(vm, text, NULL));
    NULL_POINTER(kafkavm_length(vm, text, NULL));
    NULL_POINTER(kafkavm_new_array(vm, NULL, &id, 1, &result));
    NULL_POINTER(kafkavm_new_array(vm, "any", NULL, 1, &result));
    NULL_POINTER(kafkavm_new_array(vm, "any", &id, 1, NULL));
    NULL_POINTER(kafkavm_new_ints(vm, NULL, 1, &result));
    NULL_POINTER(kafkavm_new_floats(vm, NULL, 0, NULL));
    NULL_POINTER(kafkavm_read_array(vm, array, 0, NULL, 1));
    NULL_POINTER(kafkavm_write_array(vm, array, 0, NULL, 1));
    NULL_POINTER(kafkavm_host_object_data(vm, object, NULL, &(void *){0}));
    NULL_POINTER(kafkavm_host_object_data(vm, object, "File", NULL));
    FAILS(USAGE, kafkavm_function(vm, "\xff", &result));
    FAILS(USAGE, kafkavm_new_string(vm, "a", (size_t)-1, &result));
    OK(kafkavm_free(vm));
}

static int meddlings;

static void meddle_with_the_vm(kafkavm *vm) {
    FAILS(USAGE, kafkavm_free(vm));
    FAILS(USAGE, kafkavm_run(vm));
    FAILS(USAGE, try_load(vm, "1"));
    FAILS(USAGE, kafkavm_set_output(vm, append, NULL));
    meddlings++;
}

static void meddling_finalizer(void *vm) {
    meddle_with_the_vm(vm);
    FAILS(USAGE, kafkavm_collect(vm));
    CHECK(says(vm, "cannot use its VM"));
}

static bool meddling_output(void *vm, UNUSED const char *bytes, UNUSED size_t length) {
    meddling_finalizer(vm);
    return true;
}

HOST_FUNCTION(meddle) {
    kafkavm_value object;
    meddle_with_the_vm(vm);
    OK(kafkavm_new_host_object(vm, "Meddler", vm, meddling_finalizer, &object));
    OK(kafkavm_release(vm, object));
    OK(kafkavm_collect(vm));
    OK(start(vm, "speak"));
    return kafkavm_new_host_object(vm, "Meddler", vm, meddling_finalizer, result);
}

static void callbacks_cannot_pull_the_vm_from_under_themselves(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_register(vm, "meddle", "()->any", meddle, NULL));
    OK(kafkavm_set_output(vm, meddling_output, vm));
    OK(kafkavm_run(load(vm, "fn speak() { write(1) }  meddle(); speak()")));
    CHECK(meddlings == 4);
    OK(kafkavm_free(vm));
    CHECK(meddlings == 5);
}

HOST_FUNCTION(run_other) {
    return vm ? kafkavm_run(data) : KAFKAVM_ERROR_USAGE;
}

HOST_FUNCTION(reach_back) {
    FAILS(USAGE, kafkavm_collect(data));
    CHECK(says(data, "only from the stack that it was called on"));
    return KAFKAVM_OK;
}

static void a_vm_is_not_entered_from_the_stack_of_another(void) {
    kafkavm *vm = new_vm(), *inner = new_vm();
    OK(kafkavm_register(vm, "cross", "()->unit", run_other, inner));
    OK(kafkavm_register(inner, "cross", "()->unit", reach_back, vm));
    load(inner, "cross()");
    OK(kafkavm_run(load(vm, "cross()")));
    CHECK(says(vm, "only from the stack"));
    OK(kafkavm_free(inner));
    OK(kafkavm_free(vm));
}

void test_misuse(void) {
    bad_handles_are_refused();
    a_null_vm_is_refused();
    null_pointers_are_refused();
    callbacks_cannot_pull_the_vm_from_under_themselves();
    a_vm_is_not_entered_from_the_stack_of_another();
}
