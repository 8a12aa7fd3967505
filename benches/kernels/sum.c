// The twin of sum.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static long sum(long n, const long *items) {
    long sum = 0;
    for (long i = 0; i < n; i++) sum += items[i];
    return sum;
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 4000;
    long *items = allocate(n, sizeof *items);
    for (long i = 0; i < n; i++) {
        items[i] = i * 7919 % 10007 - 5000;
    }
    long total = 0;
    for (int round = 0; round < rounds; round++) {
        items[round % n] += 1;
        total += sum(n, items);
    }
    snprintf(output, OUTPUT_SIZE, "%ld", total);
    free(items);
}
