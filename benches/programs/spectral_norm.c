// The twin of spectral_norm.kf.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/harness.h"

static double entry(int row, int column) {
    int diagonal = row + column;
    return 1.0 / ((diagonal * (diagonal + 1) >> 1) + row + 1);
}

static void multiply(int size, const double *vector, double *product) {
    for (int i = 0; i < size; i++) {
        double sum = 0;
        for (int j = 0; j < size; j++) sum += entry(i, j) * vector[j];
        product[i] = sum;
    }
}

static void multiply_transposed(int size, const double *vector, double *product) {
    for (int i = 0; i < size; i++) {
        double sum = 0;
        for (int j = 0; j < size; j++) sum += entry(j, i) * vector[j];
        product[i] = sum;
    }
}

static double dot(int size, const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

void run(int size, char output[OUTPUT_SIZE]) {
    double *u = allocate(size, sizeof *u);
    double *v = allocate(size, sizeof *v);
    double *scratch = allocate(size, sizeof *scratch);
    for (int i = 0; i < size; i++) u[i] = 1;
    for (int round = 0; round < 10; round++) {
        multiply(size, u, scratch);
        multiply_transposed(size, scratch, v);
        multiply(size, v, scratch);
        multiply_transposed(size, scratch, u);
    }
    double norm = sqrt(dot(size, u, v) / dot(size, v, v));
    free(u);
    free(v);
    free(scratch);
    double gap = 1.274224153 - norm;
    if (!(gap > 0 && gap < 1.0 / size / size)) fail("the norm is wrong");
    snprintf(output, OUTPUT_SIZE, "norm %.9f", norm);
}
