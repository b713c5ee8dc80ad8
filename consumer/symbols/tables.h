/* Reads the tables of procedures and probes from a module's file. */
#ifndef SYMBOLS_TABLES_H
#define SYMBOLS_TABLES_H

#include "symbols/binary.h"
#include "symbols/sites.h"

/* Adds them to `sites`, where the module starts at `base`. */
void tables_read(struct sites *sites, const binary *file, uint64_t base, uint64_t span);

#endif
