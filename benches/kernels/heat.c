// The twin of heat.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static void spread(long side, const double *before, double *after) {
    for (long row = 1; row < side - 1; row++) {
        for (long column = 1; column < side - 1; column++) {
            long at = row * side + column;
            after[at] = 0.2 * (before[at] + before[at - 1] + before[at + 1] + before[at - side] + before[at + side]);
        }
    }
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 10000;
    double *even = allocate(n, sizeof *even);
    double *odd = allocate(n, sizeof *odd);
    for (long i = 0; i < n; i++) {
        even[i] = (double)(i * 7 % 101) / 16;
        odd[i] = (double)(i * 11 % 101) / 16;
    }
    for (int round = 0; round < rounds; round++) {
        spread(100, even, odd);
        spread(100, odd, even);
    }
    double total = 0;
    for (long i = 0; i < n; i++) total += even[i];
    snprintf(output, OUTPUT_SIZE, "%.6f", total);
    free(even);
    free(odd);
}
