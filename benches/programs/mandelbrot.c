// The twin of mandelbrot.kf.
#include <stdio.h>
#include <stdlib.h>

#include "support/harness.h"

enum { LIMIT = 200 };

static int escape_time(double cr, double ci) {
    double zr = 0, zi = 0;
    int steps = 0;
    while (steps < LIMIT && zr * zr + zi * zi <= 4) {
        double next = zr * zr - zi * zi + cr;
        zi = 2 * zr * zi + ci;
        zr = next;
        steps++;
    }
    return steps;
}

static double coordinate(int pixel, int side) { return 1.25 * (2 * pixel + 1 - side) / side; }

static int row_steps(int y, int side) {
    double ci = coordinate(y, side);
    int steps = 0;
    for (int x = 0; x < side; x++) steps += escape_time(coordinate(x, side) - 0.75, ci);
    return steps;
}

void run(int size, char output[OUTPUT_SIZE]) {
    int *rows = allocate(size, sizeof *rows);
    for (int y = 0; y < size; y++) rows[y] = row_steps(y, size);
    long total = 0;
    for (int y = 0; y < size; y++) {
        if (rows[y] != rows[size - 1 - y]) fail("the picture is not symmetric");
        total += rows[y];
    }
    free(rows);
    snprintf(output, OUTPUT_SIZE, "%ld steps", total);
}
