/* -P and --libcalls for a process that is running already. */
#pragma once

#include "live/rings.h"
#include "live/unwinder.h"

struct patched_process;

/* Patches it, and leaves the producer dormant. Returns NULL if that fails, with rings->error, or if
 * there is nothing to patch. */
struct patched_process *patched_process_new(const struct remote *remote, struct rings *rings);

/* Restores its code. */
void patched_process_free(struct patched_process *process);

/* Opens the file of the producer, or returns -1. */
int patched_process_open_producer(const struct patched_process *process);

/* If a frame is that of a patched call, its site and its body; otherwise zero. */
uint32_t patched_process_site_of(const struct patched_process *process,
                                 const struct native_frame *frame, uint64_t *body);
