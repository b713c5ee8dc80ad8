/* The sites that the assembler pass has listed: see <ringbuf/blocks.h>. */
#pragma once

#include "sites/sites.h"

void blocks_list(struct sites *sites, const struct module *module);

/* Whether any module has such a table. */
bool sites_have_block_table(const struct sites *sites);
