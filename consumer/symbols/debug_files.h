/* Finds a binary's separate debug information. */
#pragma once

#include "symbols/binary.h"

/* libdwfl's find_debuginfo. */
int binary_find_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum, char **found);

/* Finds the .dwo unit of a -gsplit-dwarf skeleton. No other code may ask libdw for one. */
bool binary_split_unit(const binary *file, Dwarf_Die *skeleton, Dwarf_Die *unit);
