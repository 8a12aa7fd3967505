/* Freeing a VM gives back all of its memory: also the mappings, which a leak checker does not see. */
#include "check.h"
#include <dirent.h>
#include <unistd.h>

typedef struct {
    long pages, resident, mappings, descriptors;
} footprint;

static footprint measure(void) {
    footprint now = {0, 0, 0, 0};
    FILE *sizes = fopen("/proc/self/statm", "r"), *maps = fopen("/proc/self/maps", "r");
    DIR *descriptors = opendir("/proc/self/fd");
    CHECK(sizes && maps && descriptors && fscanf(sizes, "%ld %ld", &now.pages, &now.resident) == 2);
    for (int next; (next = getc(maps)) != EOF;) now.mappings += next == '\n';
    while (readdir(descriptors)) now.descriptors++;
    fclose(sizes), fclose(maps), closedir(descriptors);
    return now;
}

HOST_FUNCTION(make) {
    return kafkavm_new_host_object(vm, "Thing", data, increment, result);
}

/* Every VM is freed with handles held. One in ten has machine code, and one in 100 is out of heap. */
static void churn(int count) {
    int finalized = 0;
    for (int turn = 0; turn < count; turn++) {
        kafkavm *vm = new_vm();
        OK(kafkavm_set_option(vm, "tier", turn % 10 ? "interp" : tier));
        OK(kafkavm_set_option(vm, "max-heap", "256K"));
        OK(kafkavm_register(vm, "make", "()->any", make, &finalized));
        load(vm, "fn thing(x) { make() }  fn leak() { let all: any = 0; while true { all = [all]; } }");
        apply(vm, "thing", string(vm, "held"));
        if (turn % 10 == 0) check_compiled(vm);
        if (turn % 100 == 0) FAILS(HEAP, start(vm, "leak"));
        OK(kafkavm_free(vm));
    }
    CHECK(finalized == count);
}

static void a_runaway_recursion_gives_its_stack_back(void) {
    kafkavm *vm = new_vm();
    OK(kafkavm_set_option(vm, "max-stack", "128M"));
    load(vm, "fn deep(): int { deep() + 1 }");
    long before = measure().resident;
    FAILS(STACK, start(vm, "deep"));
    CHECK((measure().resident - before) * sysconf(_SC_PAGESIZE) < 24 << 20);
    OK(kafkavm_free(vm));
}

void test_growth(void) {
    a_runaway_recursion_gives_its_stack_back();
    /* 64 pages are 26 bytes for each VM, which is less than the smallest block that malloc gives. */
    enum { SLACK = 64 };
    churn(200);
    measure();
    footprint before = measure();
    churn(10000);
    footprint after = measure();
    fprintf(stderr, "pages %ld -> %ld, resident %ld -> %ld, mappings %ld -> %ld\n", before.pages, after.pages,
            before.resident, after.resident, before.mappings, after.mappings);
    CHECK(after.pages <= before.pages + SLACK && after.resident <= before.resident + SLACK);
    CHECK(after.mappings <= before.mappings && after.descriptors == before.descriptors);
}
