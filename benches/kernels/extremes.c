// The twin of extremes.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static long spread(long n, const long *items) {
    long least = items[0], greatest = items[0];
    for (long i = 1; i < n; i++) {
        least = items[i] < least ? items[i] : least;
        if (items[i] > greatest) greatest = items[i];
    }
    return greatest - least;
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 4000;
    long *items = allocate(n, sizeof *items);
    for (long i = 0; i < n; i++) {
        items[i] = i * 7919 % 10007 - 5000;
    }
    long total = 0;
    for (int round = 0; round < rounds; round++) {
        items[round % n] += round;
        total += spread(n, items);
    }
    snprintf(output, OUTPUT_SIZE, "%ld", total);
    free(items);
}
