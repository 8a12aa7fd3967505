/* Options, formats, imports, streams and statistics. */
#include "check.h"

static void options_are_those_of_run(void) {
    const char *semantics[] = {"optional", "transient", "concrete", "behavioral"};
    for (size_t i = 0; i < COUNT(semantics); i++) {
        kafkavm *vm = new_vm();
        OK(kafkavm_set_option(vm, "semantics", semantics[i]));
        FAILS(USAGE, kafkavm_set_option(vm, "semantics", "lenient"));
        FAILS(USAGE, kafkavm_set_option(vm, "from-a-later-version", "true"));
        FAILS(USAGE, kafkavm_set_option(vm, "max-heap", "0"));
        load(vm, "let x: any = true; let y: int = x; ()");
        CHECK(kafkavm_run(vm) == (i == 0 ? KAFKAVM_OK : KAFKAVM_ERROR_CAST));
        FAILS(USAGE, kafkavm_set_option(vm, "tier", "interp"));
        OK(kafkavm_free(vm));
    }
}

HOST_FUNCTION(seven) {
    *result = kafkavm_int(7);
    return vm ? KAFKAVM_OK : KAFKAVM_ERROR_USAGE;
}

static void each_format_loads_from_memory_and_from_a_file(void) {
    const char *files[] = {"answer.kf", "answer.kfc", "answer.grift", "answer.kbc"};
    for (int format = KAFKAVM_SOURCE; format <= KAFKAVM_BYTECODE; format++) {
        char bytes[4096];
        FILE *file = fopen(files[format], "rb");
        size_t length = fread(bytes, 1, sizeof bytes, file);
        fclose(file);
        for (int in_memory = 0; in_memory < 2; in_memory++) {
            buffer output = {{0}, 0};
            kafkavm *vm = new_vm();
            OK(kafkavm_register(vm, "seven", "()->int", seven, NULL));
            OK(kafkavm_set_output(vm, append, &output));
            OK(in_memory ? kafkavm_load(vm, format, "answer", bytes, length)
                         : kafkavm_load_file(vm, files[format]));
            OK(kafkavm_run(vm));
            CHECK(strstr(output.bytes, "42"));
            if (format != KAFKAVM_LAMBDA) CHECK(is_int(apply(vm, "times_seven", kafkavm_int(3)), 21));
            OK(kafkavm_free(vm));
        }
    }
}

static void a_refused_program_leaves_room_for_another(void) {
    kafkavm *vm = new_vm();
    FAILS(USAGE, kafkavm_run(vm));
    FAILS(SYNTAX, try_load(vm, "fn ("));
    FAILS(TYPE, try_load(vm, "let x: int = true;"));
    FAILS(BYTECODE, kafkavm_load(vm, KAFKAVM_BYTECODE, "junk", "junk", 4));
    FAILS(USAGE, kafkavm_load(vm, 4, "junk", "junk", 4));
    FAILS(USAGE, kafkavm_load(vm, -1, "junk", "junk", 4));
    FAILS(USAGE, kafkavm_load_file(vm, "missing.kf"));
    FAILS(USAGE, kafkavm_load_file(vm, "answer.kbc"));
    CHECK(says(vm, "`seven`, which is not registered"));
    OK(kafkavm_register(vm, "seven", "(int)->int", seven, NULL));
    FAILS(USAGE, kafkavm_load_file(vm, "answer.kbc"));
    CHECK(says(vm, "arity 1, not 0"));
    FAILS(USAGE, kafkavm_register(vm, "seven", "()->int", seven, NULL));
    FAILS(USAGE, kafkavm_register(vm, "eight", "int", seven, NULL));
    OK(kafkavm_load(vm, KAFKAVM_SOURCE, "empty.kf", NULL, 0));
    FAILS(USAGE, try_load(vm, "1"));
    FAILS(USAGE, kafkavm_register(vm, "late", "()->int", seven, NULL));
    OK(kafkavm_run(vm));
    OK(kafkavm_free(vm));
}

static void find(void *vm, const char *from, const char *path, kafkavm_import *request) {
    const char *library = "import \"library\"; fn triple(x: int): int { 3 * x }";
    FAILS(USAGE, kafkavm_run(vm));
    CHECK(strcmp(from, "test.kf") == 0 || strcmp(from, "<library>") == 0);
    if (strcmp(path, "library") == 0) {
        OK(kafkavm_import_supply(request, "<library>", library, strlen(library)));
    }
    if (strcmp(path, "secret") == 0) OK(kafkavm_import_refuse(request, "that is private"));
    if (strcmp(path, "faulty") == 0) FAILS(USAGE, kafkavm_import_supply(request, NULL, "", 0));
}

static void imports_come_only_from_the_host(void) {
    kafkavm *vm = new_vm();
    CHECK(kafkavm_load_file(vm, "importer.kf") && says(vm, "may not import"));
    OK(kafkavm_set_importer(vm, find, vm));
    CHECK(try_load(vm, "import \"secret\";") && says(vm, "that is private"));
    CHECK(try_load(vm, "import \"unanswered\";") && says(vm, "no such file"));
    CHECK(try_load(vm, "import \"faulty\";") && says(vm, "`name` is a null pointer"));
    CHECK(try_load(vm, "import \"library\\0\";") && says(vm, "zero byte"));
    CHECK(is_int(apply(load(vm, "import \"library\";"), "triple", kafkavm_int(4)), 12));
    OK(kafkavm_free(vm));

    vm = new_vm();
    OK(kafkavm_register(vm, "seven", "()->int", seven, NULL));
    OK(kafkavm_allow_file_imports(vm));
    OK(kafkavm_load_file(vm, "importer.kf"));
    CHECK(is_int(apply(vm, "times_seven", kafkavm_int(2)), 14));
    OK(kafkavm_free(vm));
}

/* Gives a byte at a time. At '!' it fails, and at '?' it claims more than there was room for. */
static ptrdiff_t drip(void *data, char *bytes, size_t capacity) {
    const char **next = data;
    if (!**next) return 0;
    *bytes = *(*next)++;
    return *bytes == '!' ? -1 : *bytes == '?' ? (ptrdiff_t)capacity + 1 : 1;
}

static void streams_are_the_hosts(void) {
    const char *arguments[] = {"one", "\xff"}, *input = "typed";
    buffer output = {{0}, 0};
    kafkavm *vm = load(new_vm(), "fn flood() { while true { print(1); } }\n"
                                 "write(args()); write(\"\\0\"); input()");
    OK(kafkavm_run(vm));
    OK(kafkavm_set_output(vm, append, &output));
    OK(kafkavm_run(vm));
    CHECK(output.length == 4 && memcmp(output.bytes, "[]\0\n", 4) == 0);

    output.length = 0;
    OK(kafkavm_set_arguments(vm, arguments, 2));
    OK(kafkavm_set_input(vm, drip, &input));
    OK(kafkavm_run(vm));
    CHECK(output.length == 15 && memcmp(output.bytes, "[one, \xff]\0typed\n", 15) == 0);
    input = "!?";
    FAILS(IO, kafkavm_run(vm));
    FAILS(IO, kafkavm_run(vm));
    FAILS(IO, start(vm, "flood"));
    output.length = 0;
    OK(kafkavm_run(vm));
    OK(kafkavm_free(vm));
}

static bool note(void *noted, UNUSED const char *bytes, UNUSED size_t length) {
    return *(bool *)noted = true;
}

static void the_vm_can_be_watched(void) {
    const char *json, *source = "fn id(x: any): int { x }  let all = \"\";\n"
                                "for i in 0..50 { all = str(id(i)) + str(new [int](9000, i)); }";
    bool printed = false;
    kafkavm *vm = new_vm();
    CHECK(strcmp(kafkavm_version(), KAFKAVM_VERSION) == 0);
    CHECK(statistic(vm, "peak_heap_bytes") == 0);
    OK(kafkavm_set_option(vm, "print-ir", "true"));
    OK(kafkavm_set_error_output(vm, note, &printed));
    OK(kafkavm_run(load(vm, source)));
    check_compiled(vm);
    CHECK(printed == (statistic(vm, "functions_compiled") > 0) && statistic(vm, "minor_collections") > 0);
    CHECK(statistic(vm, "peak_heap_bytes") > 72000 && statistic(vm, "run_seconds") > 0);
    FAILS(USAGE, kafkavm_statistic(vm, "happiness", &(double){0}));
    OK(kafkavm_free(vm));

    vm = new_vm();
    OK(kafkavm_set_option(vm, "profile", "true"));
    CHECK(is_int(apply(load(vm, source), "id", kafkavm_int(1)), 1));
    OK(kafkavm_profile(vm, &json));
    CHECK(strstr(json, "\"checks\":1"));
    OK(kafkavm_free(vm));
}

static void files_need_a_folder(void) {
    const char *source = "$read_file(\"answer.kf\");";
    for (int allowed = 0; allowed < 2; allowed++) {
        kafkavm *vm = new_vm();
        FAILS(USAGE, kafkavm_set_option(vm, "allow-read", "answer.kf"));
        OK(kafkavm_set_option(vm, allowed ? "allow-read" : "allow-write", "."));
        OK(kafkavm_load(vm, KAFKAVM_CORE, "read.kfc", source, strlen(source)));
        CHECK(kafkavm_run(vm) == (allowed ? KAFKAVM_OK : KAFKAVM_ERROR_IO));
        OK(kafkavm_free(vm));
    }
}

static void only_a_tuple_that_is_a_value_has_its_own_kind(void) {
    const char *sources[] = {"fn pair(a: any): any { <any> new $tuple(any, any)(a, a) }",
                             "#tuples values\nfn pair(a: any): any { <any> new $tuple(any, any)(a, a) }"};
    for (int are_values = 0; are_values < 2; are_values++) {
        bool same;
        kafkavm *vm = new_vm();
        OK(kafkavm_load(vm, KAFKAVM_CORE, "pair.kfc", sources[are_values], strlen(sources[are_values])));
        kafkavm_value pair = apply(vm, "pair", kafkavm_int(1));
        CHECK(pair.kind == (are_values ? KAFKAVM_TUPLE : KAFKAVM_OTHER));
        OK(kafkavm_same(vm, pair, apply(vm, "pair", kafkavm_int(1)), &same));
        CHECK(same == are_values);
        OK(kafkavm_free(vm));
    }
}

void test_loading(void) {
    options_are_those_of_run();
    files_need_a_folder();
    only_a_tuple_that_is_a_value_has_its_own_kind();
    each_format_loads_from_memory_and_from_a_file();
    a_refused_program_leaves_room_for_another();
    imports_come_only_from_the_host();
    streams_are_the_hosts();
    the_vm_can_be_watched();
}
