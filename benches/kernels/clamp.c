// The twin of clamp.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static void amplify(long n, double gain, const double *samples, double *clipped) {
    for (long i = 0; i < n; i++) {
        double louder = samples[i] * gain - 2;
        clipped[i] = louder > 3 ? 3 : louder < -1 ? -1 : louder;
    }
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 2000;
    double *samples = allocate(n, sizeof *samples);
    double *clipped = allocate(n, sizeof *clipped);
    for (long i = 0; i < n; i++) {
        samples[i] = (double)(i * 7 % 101) / 16;
        clipped[i] = (double)(i * 11 % 101) / 16;
    }
    for (int round = 0; round < rounds; round++) {
        amplify(n, 1 + 1.0 / (round + 1), samples, clipped);
        samples[round % n] = clipped[round * 7L % n] + 1.5;
    }
    double total = 0;
    for (long i = 0; i < n; i++) total += clipped[i];
    snprintf(output, OUTPUT_SIZE, "%.6f", total);
    free(samples);
    free(clipped);
}
