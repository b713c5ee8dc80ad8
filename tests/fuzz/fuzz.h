/* What the libFuzzer targets share. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "execution/pipeline.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Unlike assert(), always evaluated. */
#define REQUIRE(truth) \
    ((truth) ? (void)0 : g_assertion_message_expr(NULL, __FILE__, __LINE__, __func__, #truth))

/* Reads the trace to its end, and every attribute of its events. Returns how many there were. */
uint64_t examine(struct pipeline *pipeline);

/* A path to one of two files in memory, which then has those bytes. */
const char *file_with(int which, const void *bytes, size_t count);

/* Replays and examines the file, unless it is refused. Returns the number of its last event, or -1
 * if it was not whole. */
int64_t examine_file(const char *path, bool skip_damaged, const char *skipped);

#endif
