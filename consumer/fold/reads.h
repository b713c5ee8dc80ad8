/* The values that a monitor names, and what has kept it from having them. */
#pragma once

#include "fold/instance.h"

/* After `initialize`: wants each value of a foldt_read() that no clause has claimed. */
bool reads_declare(struct monitor *monitor, foldt_error **error);

/* Counts something that the running monitor could not do, for a warning. The text is constant. */
void reads_note_trouble(const char *text);

/* Warns of what has gone wrong since the last time. */
void reads_check(struct monitor *monitor, GPtrArray *warnings);

/* Adds what has gone wrong in another copy of the monitor. */
void reads_merge(struct monitor *monitor, const struct monitor *part);
