// The twin of blend.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static void blend(long n, long key, const long *source, long *target) {
    for (long i = 0; i < n; i++) target[i] = (target[i] + (source[i] ^ key) + source[i] * 8) & 65535;
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 2000;
    long *source = allocate(n, sizeof *source);
    long *target = allocate(n, sizeof *target);
    for (long i = 0; i < n; i++) {
        source[i] = i * 7919 % 10007 - 5000;
        target[i] = i * 7929 % 10007 - 5000;
    }
    long total = 0;
    for (int round = 0; round < rounds; round++) {
        blend(n, round, source, target);
        total += target[round % n];
    }
    snprintf(output, OUTPUT_SIZE, "%ld", total);
    free(source);
    free(target);
}
