/* What the start of a trace file says, by which it can be refused before any work. */
#pragma once

#include "trace/scanner.h"
#include "trace/summary.h"

/* What is wrong with the start of an input, as a new string; NULL if nothing is. */
char *preface_fault(const char *name, const struct scanner *scanner, enum finding finding);

/* Reads the opening from the block that the scanner has found, if it is a sound one. */
bool preface_start_block(const struct scanner *scanner, struct start_block *start_block);

/* Why a trace with `had` will not do for `needed`, as a new string; NULL if it will. */
char *preface_lack(const char *name, const struct attribute_set *needed,
                   const struct attribute_set *had);
