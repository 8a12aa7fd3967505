// The twin of queens.kf.
#include <stdbool.h>
#include <stdio.h>

#include "support/harness.h"

enum { LARGEST = 14 };
static const int KNOWN[LARGEST] = {1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2680, 14200, 73712, 365596};

typedef struct {
    int side;
    bool columns[LARGEST], rising[2 * LARGEST], falling[2 * LARGEST];
} Board;

static bool is_attacked(const Board *board, int row, int column) {
    return board->columns[column] || board->rising[row + column] ||
           board->falling[row - column + board->side];
}

static void set(Board *board, int row, int column, bool occupied) {
    board->columns[column] = occupied;
    board->rising[row + column] = occupied;
    board->falling[row - column + board->side] = occupied;
}

static int solutions(Board *board, int row) {
    int side = board->side;
    if (row == side) return 1;
    int found = 0;
    for (int column = 0; column < side; column++) {
        if (!is_attacked(board, row, column)) {
            set(board, row, column, true);
            found += solutions(board, row + 1);
            set(board, row, column, false);
        }
    }
    return found;
}

void run(int size, char output[OUTPUT_SIZE]) {
    if (size < 1 || size > LARGEST) fail("the size is from 1 to 14");
    Board board = {.side = size};
    int found = solutions(&board, 0);
    if (found != KNOWN[size - 1]) fail("wrong number of solutions");
    snprintf(output, OUTPUT_SIZE, "%d solutions", found);
}
