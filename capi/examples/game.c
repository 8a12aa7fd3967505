/* A small game loop. The host owns the ships, a script steers them, and that is reloaded while the game runs. */
#include <kafkavm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char CAUTIOUS[] =
    "global turns: int = 0;\n"
    "fn steer(ship: Ship, winds: Floats) {\n"
    "    turns += 1;\n"
    "    if ship.fuel > 0 { ship.thrust(1.0 + winds[turns % winds.len()]); ship.fuel -= 1; }\n"
    "}\n";
static const char MISTYPED[] = "fn steer(ship: Ship, winds: Floats) { ship.thrust(\"hard\"); }\n";
static const char ENDLESS[] = "global turns: int = 0;\nfn steer(ship: Ship, winds: Floats) { while true { turns += 0; } }\n";
static const char BOLD[] =
    "global turns: int = 0;\n"
    "fn steer(ship: Ship, winds: Floats) { turns += 1; ship.thrust(10.0); }\n";

typedef struct {
    double x;
    int64_t fuel;
} ship;

static kafkavm_status thrust(kafkavm *vm, void *data, void *self, const kafkavm_value *arguments, size_t count,
                             kafkavm_value *result) {
    (void)vm, (void)data, (void)count, (void)result;
    ((ship *)self)->x += arguments[1].as.real;
    return KAFKAVM_OK;
}

/* It serves as the getter, and as the setter, which has a second argument. */
static kafkavm_status fuel(kafkavm *vm, void *data, void *self, const kafkavm_value *arguments, size_t count,
                           kafkavm_value *result) {
    (void)vm, (void)data;
    if (count == 2) ((ship *)self)->fuel = arguments[1].as.integer;
    else *result = kafkavm_int(((ship *)self)->fuel);
    return KAFKAVM_OK;
}

static void must(kafkavm *vm, kafkavm_status status) {
    if (!status) return;
    fprintf(stderr, "%s\n", kafkavm_last_error(vm)->report);
    exit(1);
}

/* A real game would do this when the file is saved. A faulty version leaves the old one running. */
static void reload(kafkavm *vm, const char *source) {
    kafkavm_status status = kafkavm_load_more(vm, "pilot.kf", source, strlen(source));
    printf("reload: %s\n", kafkavm_status_name(status));
}

static void play(kafkavm *vm, kafkavm_value steer, kafkavm_value player, int frames) {
    double winds[] = {0.5, -0.5};
    for (int frame = 0; frame < frames; frame++) {
        kafkavm_value arguments[2] = {player};
        must(vm, kafkavm_lend_floats(vm, winds, 2, false, &arguments[1]));
        must(vm, kafkavm_set_fuel(vm, 10000));
        if (kafkavm_call(vm, steer, arguments, 2, NULL)) printf("frame skipped: %s\n", kafkavm_last_message(vm));
        must(vm, kafkavm_release(vm, arguments[1]));
        must(vm, kafkavm_collect_step(vm, 500, NULL));
    }
    kafkavm_value turns;
    void *data;
    must(vm, kafkavm_global(vm, "turns", &turns));
    must(vm, kafkavm_host_object_data(vm, player, "Ship", &data));
    printf("after %d turns: x %.1f, fuel %d\n", (int)turns.as.integer, ((ship *)data)->x, (int)((ship *)data)->fuel);
}

int main(void) {
    kafkavm *vm = kafkavm_new();
    must(vm, kafkavm_register_class(vm, "Ship"));
    must(vm, kafkavm_register_method(vm, "Ship", "thrust", "(float)->unit", thrust, NULL));
    must(vm, kafkavm_register_property(vm, "Ship", "fuel", "int", fuel, fuel, NULL));
    must(vm, kafkavm_load(vm, KAFKAVM_SOURCE, "pilot.kf", CAUTIOUS, strlen(CAUTIOUS)));

    kafkavm_value steer, player;
    ship *first = malloc(sizeof *first);
    if (!first) return 1;
    *first = (ship){.x = 0, .fuel = 100};
    must(vm, kafkavm_new_host_object(vm, "Ship", first, free, &player));
    must(vm, kafkavm_function(vm, "steer", &steer));

    play(vm, steer, player, 60);
    reload(vm, MISTYPED);
    play(vm, steer, player, 60);
    reload(vm, ENDLESS);
    play(vm, steer, player, 1);
    reload(vm, BOLD);
    play(vm, steer, player, 60);
    return kafkavm_free(vm);
}
