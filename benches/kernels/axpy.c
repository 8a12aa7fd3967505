// The twin of axpy.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static void axpy(long n, double scale, const double *xs, double *ys) {
    for (long i = 0; i < n; i++) ys[i] += scale * xs[i];
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 2000;
    double *xs = allocate(n, sizeof *xs);
    double *ys = allocate(n, sizeof *ys);
    for (long i = 0; i < n; i++) {
        xs[i] = (double)(i * 7 % 101) / 16;
        ys[i] = (double)(i * 11 % 101) / 16;
    }
    for (int round = 0; round < rounds; round++) {
        axpy(n, 1.0 / (round + 1), xs, ys);
    }
    double total = 0;
    for (long i = 0; i < n; i++) total += ys[i];
    snprintf(output, OUTPUT_SIZE, "%.6f", total);
    free(xs);
    free(ys);
}
