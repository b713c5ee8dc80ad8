/* The symbols of a trace: what the recording found out about its sites, as a list of facts. A
 * replay builds the same sites from them, under filters of its own. */
#pragma once

#include "decode/cost.h"
#include "sites/sites.h"
#include "trace/pack.h"

/* How many of each have been written. */
struct catalog_writer {
    uint32_t modules, procedures, sites, known_calls, recorded_warnings, locations, named_threads;
    uint32_t last_address;
};

/* Adds the facts that are new. */
void catalog_write(struct catalog_writer *writer, struct sites *sites, struct packer *out);

struct catalog_reader {
    struct sites *sites;
    GArray *procedures;  /* by the trace's numbers */
    GPtrArray *numbered; /* the sites, likewise; NULL for one that is left out */
    GHashTable *blocks;  /* of all the traces, so that each has one id */
    uint32_t last_address;
};

void catalog_reader_init(struct catalog_reader *reader, struct sites *sites);
void catalog_reader_clear(struct catalog_reader *reader);

/* Makes ready for another recording. Procedures, call sites and basic blocks keep their ids. */
void catalog_reader_restart(struct catalog_reader *reader);

void catalog_read(struct catalog_reader *reader, struct unpacker *in);

/* Reads a site's number. NULL for zero, or for one that is left out. */
struct site *catalog_site(const struct catalog_reader *reader, struct unpacker *in);
