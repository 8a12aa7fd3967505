/* Looking inside a program, and what it has used. */
#include "check.h"

static const char PROGRAM[] =
    "class Point { pub let x: int  hidden: int }\n"
    "enum Shape { Circle(r: float), Dot }\n"
    "global level: int = 1;\n"
    "fn next(p: Point): int { p.x + level }\n"
    "fn swap(pair: (int, string)): (string, int) { let (a, b) = pair; (b, a) }\n"
    "fn radius(s: Shape): float { match s { Shape.Circle(r) => r, Shape.Dot => 0.0 } }\n"
    "fn total(xs: List<int>): int { let s = 0; for x in xs { s += x; } s }\n"
    "fn spin(n: int) { for i in 0..n { report(); } }\n";

static bool holds(kafkavm *vm, kafkavm_value value, const char *wanted) {
    OK(kafkavm_contents(vm, value, &value));
    return shows(vm, value, wanted);
}

static void globals_and_fields(kafkavm *vm) {
    kafkavm_value point, result, fields[] = {kafkavm_int(1), kafkavm_int(2)};
    OK(kafkavm_global(vm, "level", &result));
    CHECK(is_int(result, 1));
    OK(kafkavm_set_global(vm, "level", kafkavm_int(2)));
    FAILS(CAST, kafkavm_set_global(vm, "level", kafkavm_float(2)));
    FAILS(USAGE, kafkavm_global(vm, "levle", &result));
    FAILS(USAGE, kafkavm_global(vm, "level", NULL));
    FAILS(USAGE, kafkavm_set_global(vm, NULL, result));
    OK(kafkavm_construct(vm, "Point", fields, 2, &point));
    OK(kafkavm_set_field(vm, point, "x", kafkavm_int(40)));
    OK(kafkavm_field(vm, point, "x", &result));
    CHECK(is_int(result, 40) && is_int(apply(vm, "next", point), 42));
    FAILS(METHOD, kafkavm_field(vm, point, "hidden", &result));
    FAILS(CAST, kafkavm_set_field(vm, point, "x", kafkavm_null()));
    FAILS(NULL, kafkavm_field(vm, kafkavm_null(), "x", &result));
    OK(kafkavm_release(vm, point));
    FAILS(USAGE, kafkavm_field(vm, point, "x", &result));
    FAILS(USAGE, kafkavm_set_field(vm, point, "x", result));
    FAILS(USAGE, kafkavm_set_global(vm, "level", point));
    FAILS(USAGE, kafkavm_class_name(vm, point, &result));
    FAILS(USAGE, kafkavm_function_type(vm, point, &result));
    FAILS(USAGE, kafkavm_contents(vm, point, &result));
}

static void names_and_types(kafkavm *vm) {
    const kafkavm_declaration *all;
    size_t count;
    kafkavm_value result;
    OK(kafkavm_declarations(vm, &all, &count));
    CHECK(count == 8 && !strcmp(all[3].kind, "function") && !strcmp(all[3].name, "next"));
    CHECK(!strcmp(all[3].type, "(Point)->int") && all[3].position.line == 4);
    FAILS(USAGE, kafkavm_declarations(vm, &all, NULL));
    OK(kafkavm_function_type(vm, function(vm, "total"), &result));
    CHECK(shows(vm, result, "(List<int>)->int"));
    FAILS(CAST, kafkavm_function_type(vm, result, &result));
    FAILS(CAST, kafkavm_class_name(vm, kafkavm_int(1), &result));
}

static void compound_values(kafkavm *vm) {
    kafkavm_value made, name, radius = kafkavm_float(2.5), items[] = {kafkavm_int(7), string(vm, "a")};
    OK(kafkavm_new_tuple(vm, items, 2, &made));
    CHECK(holds(vm, apply(vm, "swap", made), "[a, 7]"));
    OK(kafkavm_construct(vm, "Shape.Circle", &radius, 1, &made));
    OK(kafkavm_class_name(vm, made, &name));
    CHECK(apply(vm, "radius", made).as.real == 2.5 && shows(vm, name, "Shape.Circle") && holds(vm, made, "[2.5]"));
    OK(kafkavm_new_collection(vm, "List<int>", items, 1, &made));
    CHECK(is_int(apply(vm, "total", made), 7));
    OK(kafkavm_new_collection(vm, "Map<int, string>", items, 2, &made));
    CHECK(holds(vm, made, "[7, a]"));
    FAILS(CAST, kafkavm_new_collection(vm, "List<int>", items, 2, &made));
    FAILS(CAST, kafkavm_contents(vm, name, &made));
    FAILS(USAGE, kafkavm_new_collection(vm, "Map<int, int>", items, 1, &made));
    FAILS(USAGE, kafkavm_new_collection(vm, "List<Unknown>", NULL, 0, &made));
    FAILS(USAGE, kafkavm_new_collection(vm, "Point", NULL, 0, &made));
    FAILS(USAGE, kafkavm_new_tuple(vm, items, 1, &made));
    FAILS(USAGE, kafkavm_new_tuple(vm, NULL, 2, &made));
}

HOST_FUNCTION(report) {
    size_t bytes;
    OK(kafkavm_heap_bytes(vm, &bytes));
    return kafkavm_fuel_left(vm, data);
}

static void budgets(kafkavm *vm, const uint64_t *seen) {
    uint64_t left;
    bool has_more = true;
    kafkavm_value many = kafkavm_int(100000);
    OK(kafkavm_set_fuel(vm, 1000));
    apply(vm, "spin", kafkavm_int(10));
    OK(kafkavm_fuel_left(vm, &left));
    CHECK(0 < left && left <= *seen && *seen < 1000);
    OK(kafkavm_set_fuel(vm, 1000));
    FAILS(FUEL, kafkavm_call(vm, function(vm, "spin"), &many, 1, NULL));
    apply(vm, "spin", kafkavm_int(2000));
    OK(kafkavm_fuel_left(vm, &left));
    CHECK(left == UINT64_MAX);
    OK(kafkavm_collect_step(vm, 0, NULL));
    OK(kafkavm_collect_step(vm, 1000000, &has_more));
    CHECK(!has_more);
    FAILS(USAGE, kafkavm_fuel_left(vm, NULL));
    FAILS(USAGE, kafkavm_heap_bytes(vm, NULL));
}

void test_inspection(void) {
    uint64_t seen = 0;
    kafkavm *vm = new_vm();
    FAILS(USAGE, kafkavm_collect_step(vm, 1, NULL));
    FAILS(USAGE, kafkavm_set_fuel(vm, 1));
    OK(kafkavm_register(vm, "report", "()->unit", report, &seen));
    globals_and_fields(load(vm, PROGRAM));
    names_and_types(vm);
    compound_values(vm);
    budgets(vm, &seen);
    OK(kafkavm_free(vm));
}
