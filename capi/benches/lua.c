/* Times this library's C API beside Lua 5.4's: making a VM, calls in and out, and a call that fails.
 *
 * Both sides do the same work, and check its result. Their rounds alternate, and each ratio is the median
 * over the pairs of rounds, so a change in the machine's speed affects both alike. */
#define _POSIX_C_SOURCE 200809L
#include <kafkavm.h>
#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { ROUNDS = 21, HELD_VMS = 200, FAILING_LINE = 100000 };

static const char KF[] = "fn add(a: int, b: int): int { a + b }\n"
                         "fn out(n: int): int { let sum = 0; for i in 0..n { sum = plus(sum, i); } sum }\n";
static const char LUA[] =
    "function add(a, b) return a + b end\n"
    "function out(n) local sum, plus = 0, plus; for i = 0, n - 1 do sum = plus(sum, i) end return sum end\n";

static const char MORE_KF[] =
    "fn send(t: Tally, n: int): int { let sum = 0; for i in 0..n { sum = t.add(i); } sum }\n"
    "fn stop() { fail(\"no\") }\n";
static const char MORE_LUA[] =
    "function send(t, n) local sum = 0; for i = 0, n - 1 do sum = t:add(i) end return sum end\n"
    "function stop() error('no') end\n";

static const char *tier;
static kafkavm *vm;
static lua_State *state;

static void require(bool holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "failed: %s\n", what);
    exit(1);
}

static kafkavm_status our_plus(kafkavm *caller, void *data, const kafkavm_value *arguments, size_t count,
                               kafkavm_value *result) {
    (void)caller, (void)data, (void)count;
    *result = kafkavm_int(arguments[0].as.integer + arguments[1].as.integer);
    return KAFKAVM_OK;
}

/* Our arguments have been checked against the declared type, so Lua's are checked too. */
static int lua_plus(lua_State *caller) {
    lua_pushinteger(caller, luaL_checkinteger(caller, 1) + luaL_checkinteger(caller, 2));
    return 1;
}

static kafkavm *our_new(void) {
    kafkavm *made = kafkavm_new();
    require(!kafkavm_set_option(made, "tier", tier) &&
                !kafkavm_register(made, "plus", "(int, int)->int", our_plus, NULL) &&
                !kafkavm_load(made, KAFKAVM_SOURCE, "bench.kf", KF, strlen(KF)),
            "loading");
    return made;
}

/* Our built-ins are always there, so Lua gets its standard libraries. */
static lua_State *lua_new(void) {
    lua_State *made = luaL_newstate();
    luaL_openlibs(made);
    lua_register(made, "plus", lua_plus);
    require(!luaL_dostring(made, LUA), "loading Lua");
    return made;
}

static void our_make(int64_t n) {
    while (n--) kafkavm_free(our_new());
}

static void lua_make(int64_t n) {
    while (n--) lua_close(lua_new());
}

static void our_in(int64_t n) {
    kafkavm_value add, sum = kafkavm_int(0);
    require(!kafkavm_function(vm, "add", &add), "finding add");
    for (int64_t i = 0; i < n; i++) {
        kafkavm_value arguments[2] = {kafkavm_int(sum.as.integer), kafkavm_int(i)};
        require(!kafkavm_call(vm, add, arguments, 2, &sum), "calling in");
    }
    require(sum.as.integer == n * (n - 1) / 2 && !kafkavm_release(vm, add), "the sum");
}

/* The function stays on the stack, which is Lua's fastest way to keep one. Our calls are protected too. */
static void lua_in(int64_t n) {
    lua_Integer sum = 0;
    lua_getglobal(state, "add");
    for (int64_t i = 0; i < n; i++) {
        lua_pushvalue(state, 1);
        lua_pushinteger(state, sum);
        lua_pushinteger(state, i);
        require(!lua_pcall(state, 2, 1, 0), "calling into Lua");
        sum = lua_tointeger(state, -1);
        lua_pop(state, 1);
    }
    lua_pop(state, 1);
    require(sum == n * (n - 1) / 2, "Lua's sum");
}

static void our_out(int64_t n) {
    kafkavm_value out, sum, count = kafkavm_int(n);
    require(!kafkavm_function(vm, "out", &out) && !kafkavm_call(vm, out, &count, 1, &sum), "calling out");
    require(sum.as.integer == n * (n - 1) / 2 && !kafkavm_release(vm, out), "the sum");
}

static void lua_out(int64_t n) {
    lua_getglobal(state, "out");
    lua_pushinteger(state, n);
    require(!lua_pcall(state, 1, 1, 0) && lua_tointeger(state, -1) == n * (n - 1) / 2, "Lua's sum");
    lua_pop(state, 1);
}

static kafkavm_status our_add(kafkavm *caller, void *data, void *self, const kafkavm_value *arguments,
                              size_t count, kafkavm_value *result) {
    (void)caller, (void)data, (void)count;
    *result = kafkavm_int(*(int64_t *)self += arguments[1].as.integer);
    return KAFKAVM_OK;
}

static int lua_add(lua_State *caller) {
    int64_t *self = luaL_checkudata(caller, 1, "Tally");
    lua_pushinteger(caller, *self += luaL_checkinteger(caller, 2));
    return 1;
}

/* A program that starts far down its file. */
static char *far_down(const char *first, const char *second) {
    char *text = malloc(FAILING_LINE + strlen(first) + strlen(second) + 1);
    require(text, "allocating");
    memset(text, '\n', FAILING_LINE);
    strcat(strcpy(text + FAILING_LINE, first), second);
    return text;
}

static void make_both(void) {
    char *ours = far_down(KF, MORE_KF), *lua = far_down(LUA, MORE_LUA);
    vm = kafkavm_new(), state = lua_new();
    require(!kafkavm_set_option(vm, "tier", tier) &&
                !kafkavm_register(vm, "plus", "(int, int)->int", our_plus, NULL) &&
                !kafkavm_register_class(vm, "Tally") &&
                !kafkavm_register_method(vm, "Tally", "add", "(int)->int", our_add, NULL) &&
                !kafkavm_load(vm, KAFKAVM_SOURCE, "bench.kf", ours, strlen(ours)),
            "loading");
    luaL_newmetatable(state, "Tally");
    luaL_newlib(state, ((luaL_Reg[]){{"add", lua_add}, {NULL, NULL}}));
    lua_setfield(state, -2, "__index");
    lua_pop(state, 1);
    require(!luaL_loadbuffer(state, lua, strlen(lua), "=bench.lua") && !lua_pcall(state, 0, 0, 0), "loading Lua");
    free(ours), free(lua);
}

static void our_method(int64_t n) {
    int64_t tally = 0;
    kafkavm_value send, sum, arguments[2] = {kafkavm_unit(), kafkavm_int(n)};
    require(!kafkavm_new_host_object(vm, "Tally", &tally, NULL, &arguments[0]) &&
                !kafkavm_function(vm, "send", &send) && !kafkavm_call(vm, send, arguments, 2, &sum),
            "calling a method");
    require(sum.as.integer == n * (n - 1) / 2 && !kafkavm_release(vm, send) && !kafkavm_release(vm, arguments[0]),
            "the sum");
}

static void lua_method(int64_t n) {
    lua_getglobal(state, "send");
    *(int64_t *)lua_newuserdatauv(state, sizeof(int64_t), 0) = 0;
    luaL_setmetatable(state, "Tally");
    lua_pushinteger(state, n);
    require(!lua_pcall(state, 2, 1, 0) && lua_tointeger(state, -1) == n * (n - 1) / 2, "Lua's sum");
    lua_pop(state, 1);
}

static void our_failure(int64_t n) {
    kafkavm_value stop;
    require(!kafkavm_function(vm, "stop", &stop), "finding stop");
    while (n--) require(kafkavm_call(vm, stop, NULL, 0, NULL) && strstr(kafkavm_last_message(vm), "no"), "failing");
    kafkavm_release(vm, stop);
}

static void lua_failure(int64_t n) {
    lua_getglobal(state, "stop");
    while (n--) {
        lua_pushvalue(state, 1);
        require(lua_pcall(state, 0, 0, 0) && strstr(lua_tostring(state, -1), "no"), "failing in Lua");
        lua_pop(state, 1);
    }
    lua_pop(state, 1);
}

static double resident_kilobytes(void) {
    long size, resident;
    FILE *statm = fopen("/proc/self/statm", "r");
    require(statm && fscanf(statm, "%ld %ld", &size, &resident) == 2 && !fclose(statm), "reading statm");
    return (double)(resident * sysconf(_SC_PAGESIZE)) / 1024;
}

/* The first of each kind is not counted, since it brings in the library's code. */
static void compare_memory(void) {
    kafkavm *ours[HELD_VMS + 1] = {our_new()};
    lua_State *lua[HELD_VMS + 1] = {lua_new()};
    double start = resident_kilobytes();
    for (int i = 1; i <= HELD_VMS; i++) lua[i] = lua_new();
    double middle = resident_kilobytes();
    for (int i = 1; i <= HELD_VMS; i++) ours[i] = our_new();
    double our_size = (resident_kilobytes() - middle) / HELD_VMS, lua_size = (middle - start) / HELD_VMS;
    printf("A VM holds %.0f KB, and Lua's %.0f KB: a ratio of %.2f\n\n", our_size, lua_size, our_size / lua_size);
    for (int i = 0; i <= HELD_VMS; i++) kafkavm_free(ours[i]), lua_close(lua[i]);
}

static double nanoseconds_each(void (*work)(int64_t), int64_t n) {
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    work(n);
    clock_gettime(CLOCK_MONOTONIC, &end);
    return ((double)(end.tv_sec - start.tv_sec) * 1e9 + (double)(end.tv_nsec - start.tv_nsec)) / (double)n;
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* It sorts the samples. */
static double median(double *samples) {
    qsort(samples, ROUNDS, sizeof *samples, ascending);
    return samples[ROUNDS / 2];
}

static void compare(const char *name, void (*ours)(int64_t), void (*lua)(int64_t), int64_t n) {
    double our_times[ROUNDS], lua_times[ROUNDS], ratios[ROUNDS];
    ours(n), lua(n);
    for (int round = 0; round < ROUNDS; round++) {
        our_times[round] = nanoseconds_each(ours, n);
        lua_times[round] = nanoseconds_each(lua, n);
        ratios[round] = our_times[round] / lua_times[round];
    }
    double ratio = median(ratios);
    printf("| %-13s | %-6s | %10.1f | %8.1f | %5.2f | %4.2f to %4.2f |\n", name, tier, median(our_times),
           median(lua_times), ratio, ratios[ROUNDS / 4], ratios[ROUNDS - 1 - ROUNDS / 4]);
}

int main(int count, char **arguments) {
    int64_t calls = count > 1 ? atoll(arguments[1]) : 2000000;
    require(calls > 0 && calls <= 1000000000, "the argument is the number of calls in a round");
    printf("kafkavm %s beside %s\n\n", kafkavm_version(), LUA_RELEASE);
    tier = "auto";
    compare_memory();
    puts("| operation     | tier   | kafkavm ns |   Lua ns | ratio | quartiles    |");
    puts("|---------------|--------|-----------:|---------:|------:|--------------|");
    compare("making a VM", our_make, lua_make, calls / 10000 + 1);
    for (int interpreted = 0; interpreted < 2; interpreted++) {
        tier = interpreted ? "interp" : "auto";
        make_both();
        compare("calling in", our_in, lua_in, calls);
        compare("calling out", our_out, lua_out, calls);
        compare("a host method", our_method, lua_method, calls);
        compare("a failed call", our_failure, lua_failure, calls / 50 + 1);
        kafkavm_free(vm), lua_close(state);
    }
    return 0;
}
