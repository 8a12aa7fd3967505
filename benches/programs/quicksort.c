// The twin of quicksort.kf.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/harness.h"

static int random_below(uint32_t *seed, int bound) {
    *seed = (*seed * 1103515245 + 12345) & 0x7fffffff;
    return (int)(*seed >> 8) % bound;
}

static void swap(int *numbers, int i, int j) {
    int held = numbers[i];
    numbers[i] = numbers[j];
    numbers[j] = held;
}

static int partition(int *numbers, int first, int last) {
    int pivot = numbers[(first + last) >> 1];
    for (int i = first, j = last;; i++, j--) {
        while (numbers[i] < pivot) i++;
        while (numbers[j] > pivot) j--;
        if (i >= j) return j;
        swap(numbers, i, j);
    }
}

static void sort(int *numbers, int first, int last) {
    if (first < last) {
        int split = partition(numbers, first, last);
        sort(numbers, first, split);
        sort(numbers, split + 1, last);
    }
}

static int checksum(const int *numbers, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum = (sum + numbers[i]) & 0xfffffff;
    return sum;
}

void run(int size, char output[OUTPUT_SIZE]) {
    int *numbers = allocate(size, sizeof *numbers);
    uint32_t seed = 42;
    for (int i = 0; i < size; i++) numbers[i] = random_below(&seed, 1000000);
    int sum = checksum(numbers, size);
    sort(numbers, 0, size - 1);
    for (int i = 1; i < size; i++) {
        if (numbers[i - 1] > numbers[i]) fail("the numbers are out of order");
    }
    if (checksum(numbers, size) != sum) fail("the numbers changed");
    snprintf(output, OUTPUT_SIZE, "median %d, checksum %d", numbers[size >> 1], sum);
    free(numbers);
}
