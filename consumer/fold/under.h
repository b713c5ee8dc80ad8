/* Tells which events happen during a call of the procedures of --under. */
#pragma once

#include <foldt/event.h>
#include <glib.h>

/* NULL if there are no globs. They are borrowed. */
struct under *under_new(const char *const *globs);
void under_free(struct under *under);

/* It takes no longer for a deep stack. */
bool under_has(struct under *under, uint32_t thread_slot, const foldt_frame *frame);
