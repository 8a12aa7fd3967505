/* Runs groups of tests: `tests TIER GROUP..`, in the folder of the files that main.rs writes. */
#include "check.h"

const char *tier;

void check(bool holds, const char *text, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: this does not hold in tier %s: %s\n", file, line, tier, text);
    exit(1);
}

void check_status(kafkavm *vm, kafkavm_status wanted, kafkavm_status got, const char *file, int line) {
    if (got == wanted) return;
    const kafkavm_error *error = got ? kafkavm_last_error(vm) : NULL;
    fprintf(stderr, "%s:%d: wanted %s, but got %s in tier %s\n%s\n", file, line, kafkavm_status_name(wanted),
            kafkavm_status_name(got), tier, error ? error->report : "");
    exit(1);
}

kafkavm *new_vm(void) {
    kafkavm *vm = kafkavm_new();
    OK(kafkavm_set_option(vm, "tier", tier));
    OK(kafkavm_set_option(vm, "jit-threshold", "3"));
    OK(kafkavm_set_option(vm, "max-stack", "1M"));
    return vm;
}

kafkavm_status try_load(kafkavm *vm, const char *source) {
    return kafkavm_load(vm, KAFKAVM_SOURCE, "test.kf", source, strlen(source));
}

kafkavm *load(kafkavm *vm, const char *source) {
    OK(try_load(vm, source));
    return vm;
}

kafkavm_value function(kafkavm *vm, const char *name) {
    kafkavm_value result;
    OK(kafkavm_function(vm, name, &result));
    return result;
}

kafkavm_value string(kafkavm *vm, const char *text) {
    kafkavm_value result;
    OK(kafkavm_new_string(vm, text, strlen(text), &result));
    return result;
}

kafkavm_value apply(kafkavm *vm, const char *name, kafkavm_value argument) {
    OK(kafkavm_call(vm, function(vm, name), &argument, 1, &argument));
    return argument;
}

kafkavm_status start(kafkavm *vm, const char *name) {
    return kafkavm_call(vm, function(vm, name), NULL, 0, NULL);
}

bool is_int(kafkavm_value value, int64_t wanted) {
    return value.kind == KAFKAVM_INT && value.as.integer == wanted;
}

bool shows(kafkavm *vm, kafkavm_value value, const char *wanted) {
    const char *text;
    OK(kafkavm_show(vm, value, &value));
    OK(kafkavm_string_bytes(vm, value, &text, NULL));
    bool same = strcmp(text, wanted) == 0;
    OK(kafkavm_release(vm, value));
    return same;
}

bool says(kafkavm *vm, const char *part_of_message) {
    return strstr(kafkavm_last_error(vm)->message, part_of_message) != NULL;
}

double statistic(kafkavm *vm, const char *name) {
    double result;
    OK(kafkavm_statistic(vm, name, &result));
    return result;
}

void check_compiled(kafkavm *vm) {
    CHECK((statistic(vm, "functions_compiled") > 0) == (kafkavm_has_jit() && strcmp(tier, "interp") != 0));
}

bool append(void *to, const char *bytes, size_t length) {
    buffer *text = to;
    if (length >= sizeof text->bytes - text->length) return false;
    memcpy(text->bytes + text->length, bytes, length);
    text->bytes[text->length += length] = 0;
    return true;
}

void increment(void *counter) {
    ++*(int *)counter;
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(void);
    } groups[] = {{"loading", test_loading}, {"values", test_values},   {"callbacks", test_callbacks},
                  {"errors", test_errors},   {"misuse", test_misuse},   {"limits", test_limits},
                  {"threads", test_threads}, {"growth", test_growth},   {"additions", test_additions},
                  {"classes", test_classes}, {"inspection", test_inspection},
                  {"forking", test_forking}, {"background", test_background}};
    CHECK(count > 2);
    tier = arguments[1];
    for (int next = 2; next < count; next++) {
        size_t group = 0;
        while (strcmp(groups[group].name, arguments[next]) != 0) CHECK(++group < COUNT(groups));
        groups[group].run();
    }
    /* The library itself must have written nothing. */
    puts("passed");
    return 0;
}
