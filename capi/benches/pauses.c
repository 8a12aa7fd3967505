/* The longest frame of a 60 Hz loop that allocates, with about 200 MB alive, and the size of the process.
 *
 * Each frame replaces a few of the live trees, and makes garbage that dies young. It uses only functions of the
 * first release, so it can be built against that too. Frames do not sleep, and are timed by the thread's own clock. */
#define _POSIX_C_SOURCE 200809L
#include <kafkavm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum { NODES = 1023, NODE_BYTES = 32, WARM_FRAMES = 60 };

static const char KF[] =
    "class Node { left: Node  right: Node  id: int\n"
    "    size(): int { if this.left == null { 1 } else { 1 + this.left.size() + this.right.size() } } }\n"
    "fn tree(depth: int): Node {\n"
    "    if depth == 0 { new Node(null, null, 0) } else { new Node(tree(depth - 1), tree(depth - 1), depth) } }\n"
    "fn world(count: int): [Node] { let all = new [Node](count, null); for i in 0..count { all[i] = tree(9); } all }\n"
    "fn frame(all: [Node], number: int): int {\n"
    "    let seen = 0;\n"
    "    for i in 0..8 { all[(number * 8 + i) * 7919 % len(all)] = tree(9); }\n"
    "    for i in 0..24 { seen += tree(9).size(); }\n"
    "    seen }\n";

static double milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void must(kafkavm *vm, kafkavm_status status) {
    if (!status) return;
    fprintf(stderr, "%s\n", kafkavm_last_error(vm)->report);
    exit(1);
}

int main(int count, char **arguments) {
    long megabytes = count > 1 ? atol(arguments[1]) : 200, frames = 18 * megabytes;
    kafkavm *vm = kafkavm_new();
    kafkavm_value world, frame, seen, passed[2], trees = kafkavm_int(megabytes * 1000000 / (NODES * NODE_BYTES));
    must(vm, kafkavm_load(vm, KAFKAVM_SOURCE, "world.kf", KF, strlen(KF)));
    must(vm, kafkavm_function(vm, "world", &world));
    must(vm, kafkavm_function(vm, "frame", &frame));
    must(vm, kafkavm_call(vm, world, &trees, 1, &passed[0]));
    double longest = 0, total = 0, majors;
    for (long number = -WARM_FRAMES; number < frames; number++) {
        passed[1] = kafkavm_int(number + WARM_FRAMES);
        double start = milliseconds();
        must(vm, kafkavm_call(vm, frame, passed, 2, &seen));
        double taken = number < 0 ? 0 : milliseconds() - start;
        if (seen.as.integer != 24 * NODES) return 1;
        longest = taken > longest ? taken : longest;
        total += taken;
    }
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    must(vm, kafkavm_statistic(vm, "major_collections", &majors));
    double process = (double)usage.ru_maxrss * 1024 / 1e6;
    printf("%ld frames with %ld MB alive: mean %.2f ms, longest %.1f ms, %.0f major collections\n", frames, megabytes,
           total / (double)frames, longest, majors);
    printf("the process reached %.0f MB, or %.2f times that\n", process, process / (double)megabytes);
    return kafkavm_free(vm);
}
