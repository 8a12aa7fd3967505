/* Calls, objects, strings, arrays and handles, under each semantics, with a collection at every chance. */
#include "check.h"

static const char PROGRAM[] =
    "class Account { owner: string  total: int\n"
    "    pay(sum: int): int { this.total += sum }  name(): string { this.owner } }\n"
    "fn id(x) { x }\n"
    "fn counter(n: int): ()->int { fn(): int { n += 1 } }\n"
    "fn twice(text: string): string { text + text }\n"
    "fn sum(all: [int]): int { let sum = 0; for i in 0..len(all) { sum += all[i]; } sum }\n"
    "fn halve(all: [float]) { for i in 0..len(all) { all[i] /= 2.0; } }\n"
    "fn first(all: [Account]): string { all[0].name() }\n";

static void small_values_go_there_and_back(kafkavm *vm) {
    kafkavm_value values[] = {kafkavm_unit(), kafkavm_null(), kafkavm_bool(true), kafkavm_bool(false),
                              kafkavm_char(200), kafkavm_int(INT64_MIN), kafkavm_float(-0.0)};
    for (size_t i = 0; i < COUNT(values); i++) {
        kafkavm_value back = apply(vm, "id", values[i]);
        CHECK(back.kind == values[i].kind && back.as.integer == values[i].as.integer);
        OK(kafkavm_release(vm, back));
    }
    values[2].as.integer = 256;
    CHECK(apply(vm, "id", values[2]).as.integer == 1);
}

static void closures_and_objects_keep_their_state(kafkavm *vm) {
    kafkavm_value next = apply(vm, "counter", kafkavm_int(10)), account, accounts, result;
    kafkavm_value fields[] = {string(vm, "Ada"), kafkavm_int(5)};
    bool same;
    OK(kafkavm_construct(vm, "Account", fields, 2, &account));
    OK(kafkavm_release(vm, fields[0]));
    CHECK(next.kind == KAFKAVM_FUNCTION && account.kind == KAFKAVM_OBJECT);
    for (int turn = 1; turn < 6; turn++) {
        OK(kafkavm_collect(vm));
        OK(kafkavm_call(vm, next, NULL, 0, &result));
        CHECK(is_int(result, 10 + turn));
        OK(kafkavm_call_method(vm, account, "pay", &fields[1], 1, &result));
        CHECK(is_int(result, 5 + 5 * turn));
    }
    OK(kafkavm_call_method(vm, account, "name", NULL, 0, NULL));
    OK(kafkavm_new_array(vm, "Account", &account, 1, &accounts));
    CHECK(shows(vm, apply(vm, "first", accounts), "Ada"));
    OK(kafkavm_read_array(vm, accounts, 0, &result, 1));
    OK(kafkavm_same(vm, result, account, &same));
    CHECK(same);
    OK(kafkavm_same(vm, next, account, &same));
    CHECK(!same);

    FAILS(METHOD, kafkavm_call(vm, account, NULL, 0, NULL));
    FAILS(METHOD, kafkavm_call(vm, next, fields + 1, 1, NULL));
    FAILS(METHOD, kafkavm_call_method(vm, account, "pay", NULL, 0, NULL));
    FAILS(METHOD, kafkavm_call_method(vm, account, "unheard_of", NULL, 0, NULL));
    FAILS(METHOD, kafkavm_call_method(vm, next, "()", NULL, 0, NULL));
    FAILS(NULL, kafkavm_call_method(vm, kafkavm_null(), "name", NULL, 0, NULL));
    FAILS(NULL, kafkavm_call_method(vm, kafkavm_null(), "unheard_of", NULL, 0, NULL));
    FAILS(USAGE, kafkavm_construct(vm, "Account", fields + 1, 1, &result));
    FAILS(USAGE, kafkavm_construct(vm, "id", NULL, 0, &result));
    FAILS(USAGE, kafkavm_function(vm, "Account", &result));
}

static void strings_hold_any_bytes(kafkavm *vm) {
    kafkavm_value text;
    const char *bytes;
    char part[3];
    size_t length;
    OK(kafkavm_new_string(vm, "a\0\xff", 3, &text));
    text = apply(vm, "twice", text);
    OK(kafkavm_string_bytes(vm, text, &bytes, &length));
    OK(kafkavm_collect(vm));
    CHECK(text.kind == KAFKAVM_STRING && length == 6 && memcmp(bytes, "a\0\xff" "a\0\xff", 7) == 0);
    OK(kafkavm_read_string(vm, text, 2, part, 3));
    CHECK(memcmp(part, "\xff" "a\0", 3) == 0);
    FAILS(BOUNDS, kafkavm_read_string(vm, text, 4, part, 3));
    FAILS(BOUNDS, kafkavm_read_string(vm, text, SIZE_MAX, part, 3));
    FAILS(CAST, kafkavm_string_bytes(vm, kafkavm_int(1), &bytes, &length));
    FAILS(CAST, kafkavm_length(vm, kafkavm_int(1), &length));
    FAILS(CAST, kafkavm_read_array(vm, text, 0, &text, 1));
    OK(kafkavm_new_string(vm, NULL, 0, &text));
    OK(kafkavm_length(vm, text, &length));
    CHECK(length == 0 && shows(vm, text, ""));
}

static void arrays_are_copied_in_bulk(kafkavm *vm) {
    enum { MANY = 10000 };
    static int64_t ints[MANY];
    double floats[] = {1, 2, 3};
    kafkavm_value array, items[] = {string(vm, "x"), kafkavm_int(2), kafkavm_null()};
    size_t length;
    for (int i = 0; i < MANY; i++) ints[i] = i;
    OK(kafkavm_new_ints(vm, ints, MANY, &array));
    OK(kafkavm_length(vm, array, &length));
    CHECK(array.kind == KAFKAVM_ARRAY && length == MANY);
    OK(kafkavm_write_ints(vm, array, 1, ints, MANY - 1));
    FAILS(BOUNDS, kafkavm_write_ints(vm, array, 1, ints, MANY));
    FAILS(BOUNDS, kafkavm_read_ints(vm, array, SIZE_MAX, ints, 2));
    OK(kafkavm_read_ints(vm, array, MANY, NULL, 0));
    CHECK(is_int(apply(vm, "sum", array), (MANY - 1) * (MANY - 2) / 2));
    OK(kafkavm_read_ints(vm, array, MANY - 2, ints, 2));
    CHECK(ints[0] == MANY - 3 && ints[1] == MANY - 2 && ints[2] == 2);
    FAILS(CAST, kafkavm_read_floats(vm, array, 0, floats, 2));

    OK(kafkavm_new_floats(vm, floats, 3, &array));
    OK(kafkavm_write_floats(vm, array, 0, floats + 1, 2));
    apply(vm, "halve", array);
    OK(kafkavm_read_floats(vm, array, 0, floats, 3));
    CHECK(floats[0] == 1 && floats[1] == 1.5 && floats[2] == 1.5);

    OK(kafkavm_new_array(vm, "any", items, 3, &array));
    OK(kafkavm_collect(vm));
    OK(kafkavm_collect(vm));
    items[0] = string(vm, "young");
    OK(kafkavm_write_array(vm, array, 1, items, 2));
    OK(kafkavm_release(vm, items[0]));
    CHECK(shows(vm, array, "[x, young, 2]"));
    OK(kafkavm_read_array(vm, array, 0, items, 3));
    CHECK(shows(vm, items[1], "young") && is_int(items[2], 2));
    FAILS(CAST, kafkavm_read_ints(vm, array, 1, ints, 2));
}

void test_values(void) {
    const char *semantics[] = {"optional", "transient", "concrete", "behavioral"};
    for (size_t i = 0; i < COUNT(semantics); i++) {
        kafkavm *vm = new_vm();
        OK(kafkavm_set_option(vm, "semantics", semantics[i]));
        OK(kafkavm_set_option(vm, "gc-stress", "true"));
        load(vm, PROGRAM);
        small_values_go_there_and_back(vm);
        closures_and_objects_keep_their_state(vm);
        strings_hold_any_bytes(vm);
        arrays_are_copied_in_bulk(vm);
        check_compiled(vm);
        OK(kafkavm_free(vm));
    }
}
