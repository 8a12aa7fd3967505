// The twin of count.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static long count_above(long n, long limit, const long *items) {
    long count = 0;
    for (long i = 0; i < n; i++) {
        if (items[i] > limit) count++;
    }
    return count;
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 4000;
    long *items = allocate(n, sizeof *items);
    for (long i = 0; i < n; i++) {
        items[i] = i * 7919 % 10007 - 5000;
    }
    long total = 0;
    for (int round = 0; round < rounds; round++) {
        total += count_above(n, round % 9000 - 4500, items);
    }
    snprintf(output, OUTPUT_SIZE, "%ld", total);
    free(items);
}
