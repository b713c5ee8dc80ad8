/* The symbols of a trace: what the recording found out about its sites, as a list of facts. A
 * replay builds the same sites from them, under filters of its own. */
#ifndef FILE_CATALOG_H
#define FILE_CATALOG_H

#include "decode/effort.h"
#include "file/pack.h"
#include "symbols/sites.h"

enum fact {
    FACT_MODULE = 1,
    FACT_PROCEDURE,
    /* These four each give the next site. */
    FACT_HOOK,
    FACT_PROBE,
    FACT_BLOCK,
    FACT_CALLER,
    FACT_FIRST_BLOCK,
    FACT_LISTING,
    FACT_REMARK,
    FACT_LOCATION,
};

/* The table of sites takes a page for each that has any. */
static inline uint64_t table_effort(uint32_t *last_address, uint32_t address)
{
    const size_t per_page = 4096 / sizeof(void *) << SITE_SHIFT;
    bool near = *last_address / per_page == address / per_page;
    *last_address = address;
    return near ? 0 : 4096 * EFFORT_BYTE;
}

/* How much has been written. Zeroed, nothing has. */
struct catalog_writer {
    uint32_t modules, procedures, sites, listings, remarks, locations;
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

#endif
