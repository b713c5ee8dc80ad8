/* What the line table says of traced functions: their call sites and their basic blocks. */
#pragma once

#include "sites/sites.h"

/* Adds the module's basic blocks and, if they are wanted, its direct calls. */
void lines_list(struct sites *sites, struct module *module);

/* The mark for a call of `callee` that returns to that site; NULL if it has no line. */
const struct site *sites_caller(struct sites *sites, uint32_t return_site,
                                const foldt_procedure *callee);

/* The same, with a line that is already known. */
struct site *sites_add_caller(struct sites *sites, uint32_t return_site,
                              const foldt_procedure *callee, foldt_line place);

/* `entered` may be NULL. */
const foldt_block *sites_new_block(struct sites *sites, const foldt_procedure *proc,
                                   const GArray *lines, const GArray *entered, bool is_first);

/* The model has the address, the port and the line; for a branch, also the rest of its place. */
struct site *sites_add_block(struct sites *sites, const foldt_block *block, struct site model);

/* For a block whose record precedes its function's: skips it, and lets the call give both. */
void site_defer_block(struct site *block, struct site *entry);
