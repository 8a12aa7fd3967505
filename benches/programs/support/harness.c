// Runs the C twin it is linked with several times in one process: TWIN SIZE RUNS STATS.json
// It prints the first run's output and writes each run's seconds, as `kafkavm run --repeat --stats` does.
#define _POSIX_C_SOURCE 200809L

#include "harness.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(1);
}

void *allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) fail("out of memory");
    return memory;
}

static int positive(const char *text) {
    char *end;
    long value = strtol(text, &end, 10);
    if (*end || value < 1 || value > INT_MAX) fail("SIZE and RUNS are positive integers");
    return (int)value;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    if (argc != 4) fail("usage: TWIN SIZE RUNS STATS.json");
    int size = positive(argv[1]), runs = positive(argv[2]);
    FILE *stats = fopen(argv[3], "w");
    if (!stats) fail("cannot write the statistics");

    char first[OUTPUT_SIZE], later[OUTPUT_SIZE];
    fputs("{\"runs\":[", stats);
    for (int i = 0; i < runs; i++) {
        double start = now();
        run(size, i == 0 ? first : later);
        double seconds = now() - start;
        if (i > 0 && strcmp(first, later) != 0) fail("the runs' outputs differ");
        fprintf(stats, "%s{\"seconds\":%.9f}", i == 0 ? "" : ",", seconds);
    }
    fputs("]}", stats);
    if (fclose(stats) != 0) fail("cannot write the statistics");
    puts(first);
    return 0;
}
