// What a C twin and its harness expect of each other.
#ifndef HARNESS_H
#define HARNESS_H

#include <stddef.h>

enum { OUTPUT_SIZE = 256 };

// Defined by the twin: runs it once, and leaves its output in `output`.
void run(int size, char output[OUTPUT_SIZE]);

// Ends the process with a message.
_Noreturn void fail(const char *message);

// Zeroed memory for the caller to free. It never returns null.
__attribute__((malloc)) void *allocate(size_t count, size_t size);

#endif
