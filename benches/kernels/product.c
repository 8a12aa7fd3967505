// The twin of product.kf.
#include <stdio.h>
#include <stdlib.h>

#include "../programs/support/harness.h"

static void multiply(long side, const double *left, const double *right, double *product) {
    for (long i = 0; i < side; i++) {
        for (long k = 0; k < side; k++) {
            for (long j = 0; j < side; j++) product[i * side + j] += left[i * side + k] * right[k * side + j];
        }
    }
}

void run(int rounds, char output[OUTPUT_SIZE]) {
    long n = 14400;
    double *left = allocate(n, sizeof *left);
    double *right = allocate(n, sizeof *right);
    double *product = allocate(n, sizeof *product);
    for (long i = 0; i < n; i++) {
        left[i] = (double)(i * 7 % 101) / 16;
        right[i] = (double)(i * 11 % 101) / 16;
        product[i] = (double)(i * 15 % 101) / 16;
    }
    for (int round = 0; round < rounds; round++) {
        multiply(120, left, right, product);
    }
    double total = 0;
    for (long i = 0; i < n; i++) total += product[i];
    snprintf(output, OUTPUT_SIZE, "%.6f", total);
    free(left);
    free(right);
    free(product);
}
