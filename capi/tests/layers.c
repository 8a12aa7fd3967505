/* A host that needs no optional layer. It runs the bytecode file that it is given, and says which layers it found. */
#include <kafkavm.h>
#include <stdio.h>

static kafkavm_status subtract(kafkavm *vm, void *difference, const kafkavm_value *arguments, size_t count,
                               kafkavm_value *result) {
    (void)vm, (void)count;
    *result = kafkavm_int(arguments[0].as.integer - arguments[1].as.integer);
    *(int *)difference = (int)result->as.integer;
    return KAFKAVM_OK;
}

int main(int count, char **arguments) {
    int difference = 0;
    kafkavm *vm = kafkavm_new();
    kafkavm *other = kafkavm_new();
    if (count != 2 || kafkavm_register(vm, "subtract", "(int, int)->int", subtract, &difference)) return 1;
    if (kafkavm_load_file(vm, arguments[1]) || kafkavm_run(vm)) return 2;
    printf("difference: %d\n", difference);
    printf("source: %s\n", kafkavm_status_name(kafkavm_load(other, KAFKAVM_SOURCE, "one.kf", "1", 1)));
    printf("jit: %s\n", kafkavm_has_jit() ? "true" : "false");
    return kafkavm_free(vm) || kafkavm_free(other);
}
