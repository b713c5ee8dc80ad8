/* The names of a file's global and static variables, and of their parts. */
#pragma once

#include "symbols/binary.h"
#include "symbols/types.h"

/* How far nested entries of DWARF are followed. */
#define DIE_DEPTH_LIMIT 200

/* Whether the variable has a fixed address, which is then set. */
bool variable_address(Dwarf_Die *variable, Dwarf_Addr *address);

/* The file is borrowed. */
struct variables *variables_read(const binary *file);
void variables_free(struct variables *variables);

/* What lies at that address, as in "bank.accounts[3].lock", or "bank+120" without debug
 * information. A new string, or NULL. It does not look into unions. */
char *variables_name(const struct variables *variables, uint64_t address);
