/* A C host: it offers a function, calls the program, and carries on after a blamed cast.
 *
 *     cc host.c $(pkg-config --cflags --libs kafkavm) && ./a.out
 */
#include <inttypes.h>
#include <kafkavm.h>
#include <stdio.h>
#include <string.h>

static const char PROGRAM[] = "class Item {\n"
                              "    name: string\n"
                              "    count: int\n"
                              "    cost(): int { price(this.name) * this.count }\n"
                              "}\n"
                              "\n"
                              "fn total(items: [Item]): int {\n"
                              "    let sum = 0;\n"
                              "    for i in 0..len(items) { sum += items[i].cost(); }\n"
                              "    sum\n"
                              "}\n";

typedef struct {
    const char *name;
    int64_t number;
} row;

/* It is declared "(string)->int", so there is one argument, and that is a string. */
static kafkavm_status price(kafkavm *vm, void *menu, const kafkavm_value *arguments, size_t count,
                            kafkavm_value *result) {
    const char *name;
    kafkavm_status status = kafkavm_string_bytes(vm, arguments[0], &name, NULL);
    (void)count;
    if (status) return status;
    for (const row *dish = menu; dish->name; dish++) {
        if (strcmp(dish->name, name) == 0) {
            *result = kafkavm_int(dish->number);
            return KAFKAVM_OK;
        }
    }
    return kafkavm_fail(vm, "that is not for sale");
}

static kafkavm_status new_item(kafkavm *vm, row line, kafkavm_value *item) {
    kafkavm_value fields[2] = {kafkavm_unit(), kafkavm_int(line.number)};
    kafkavm_status status = kafkavm_new_string(vm, line.name, strlen(line.name), &fields[0]);
    if (!status) status = kafkavm_construct(vm, "Item", fields, 2, item);
    kafkavm_release(vm, fields[0]);
    return status;
}

static void print_bill(kafkavm *vm, kafkavm_value total, row first, row second) {
    kafkavm_value items[2] = {kafkavm_unit(), kafkavm_unit()}, order = kafkavm_unit(), bill;
    if (new_item(vm, first, &items[0]) || new_item(vm, second, &items[1]) ||
        kafkavm_new_array(vm, "Item", items, 2, &order) || kafkavm_call(vm, total, &order, 1, &bill)) {
        const kafkavm_error *error = kafkavm_last_error(vm);
        printf("%s: %s\n", kafkavm_status_name(error->status), error->message);
    } else {
        printf("total: %" PRId64 "\n", bill.as.integer);
    }
    kafkavm_release(vm, items[0]);
    kafkavm_release(vm, items[1]);
    kafkavm_release(vm, order);
}

int main(void) {
    row menu[] = {{"tea", 3}, {"cake", 5}, {NULL, 0}};
    kafkavm_value total, mistake = kafkavm_int(7);
    kafkavm *vm = kafkavm_new();
    if (!vm) return 1;
    if (kafkavm_set_option(vm, "fuel", "1000000") ||
        kafkavm_register(vm, "price", "(string)->int", price, menu) ||
        kafkavm_load(vm, KAFKAVM_SOURCE, "shop.kf", PROGRAM, strlen(PROGRAM)) ||
        kafkavm_function(vm, "total", &total)) {
        fprintf(stderr, "%s\n", kafkavm_last_error(vm)->report);
        kafkavm_free(vm);
        return 1;
    }
    print_bill(vm, total, (row){"tea", 2}, (row){"cake", 1});
    print_bill(vm, total, (row){"tea", 1}, (row){"soup", 1});

    /* The host is untyped code, so its mistakes are caught at the boundary. */
    if (kafkavm_call(vm, total, &mistake, 1, NULL) == KAFKAVM_ERROR_CAST) {
        const kafkavm_error *error = kafkavm_last_error(vm);
        printf("cast: blame %s:%" PRIu32 ":%" PRIu32 " (%s)\n", error->blame.file, error->blame.line,
               error->blame.column, error->blames_context ? "context" : "value");
    }
    return kafkavm_free(vm);
}
