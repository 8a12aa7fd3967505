// The twin of fft.kf.
#include <math.h>
#include <stdio.h>

#include "support/harness.h"

enum { POINTS = 1024 };
static const double TAU = 6.283185307179586;

typedef struct {
    double cosines[POINTS / 2], sines[POINTS / 2];
} Roots;

static void combine(const Roots *roots, double *restrict re, double *restrict im, int half) {
    int stride = POINTS / 2 / half;
    for (int start = 0; start < POINTS; start += 2 * half) {
        for (int k = 0; k < half; k++) {
            double c = roots->cosines[k * stride], s = roots->sines[k * stride];
            int even = start + k, odd = even + half;
            double turned_re = re[odd] * c + im[odd] * s;
            double turned_im = im[odd] * c - re[odd] * s;
            re[odd] = re[even] - turned_re;
            im[odd] = im[even] - turned_im;
            re[even] += turned_re;
            im[even] += turned_im;
        }
    }
}

static void reorder(double *values) {
    for (int i = 1, j = 0; i < POINTS; i++) {
        int bit = POINTS >> 1;
        for (; j & bit; bit >>= 1) j ^= bit;
        j |= bit;
        if (i < j) {
            double held = values[i];
            values[i] = values[j];
            values[j] = held;
        }
    }
}

static void transform(const Roots *roots, double *re, double *im) {
    reorder(re);
    reorder(im);
    for (int half = 1; half < POINTS; half *= 2) combine(roots, re, im, half);
}

static void scale(double *values, double factor) {
    for (int i = 0; i < POINTS; i++) values[i] *= factor;
}

static double sawtooth(int i) { return (i % 64) / 64.0; }

void run(int size, char output[OUTPUT_SIZE]) {
    Roots roots;
    for (int k = 0; k < POINTS / 2; k++) {
        roots.cosines[k] = cos(TAU * k / POINTS);
        roots.sines[k] = sin(TAU * k / POINTS);
    }
    double re[POINTS], im[POINTS] = {0};
    for (int i = 0; i < POINTS; i++) re[i] = sawtooth(i);
    double amplitudes = 0;
    for (int trip = 0; trip < size; trip++) {
        transform(&roots, re, im);
        int tone = POINTS / 64;
        amplitudes += sqrt(re[tone] * re[tone] + im[tone] * im[tone]);
        transform(&roots, im, re);
        scale(re, 1.0 / POINTS);
        scale(im, 1.0 / POINTS);
    }
    for (int i = 0; i < POINTS; i++) {
        if (!(fabs(re[i] - sawtooth(i)) + fabs(im[i]) < 1e-6)) fail("the signal did not come back");
    }
    snprintf(output, OUTPUT_SIZE, "amplitudes %.3f", amplitudes);
}
