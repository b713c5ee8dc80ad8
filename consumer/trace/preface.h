/* Checks the start of a trace file, so that it can be refused before any work. */
#pragma once

#include "trace/scanner.h"
#include "trace/summary.h"

/* What is wrong with the start of an input, as a new string; NULL if nothing is. */
char *preface_fault(const char *name, const struct scanner *scanner, enum finding finding);

/* Reads the scanner's current block, if it is a valid start block. */
bool preface_start_block(const struct scanner *scanner, struct start_block *start_block);

/* Why a trace with `had` will not do for `needed`, as a new string; NULL if it will. It is worded
 * as a warning if the lack `is_allowed`. */
char *preface_lack(const char *name, const struct attribute_set *needed,
                   const struct attribute_set *had, bool is_allowed);
