/* Writes the symbols of a trace. */
#include <foldt/facts.h>

#include "file/catalog.h"
#include "symbols/locations.h"
#include "symbols/signature.h"

static void start_fact(struct packer *out, enum fact fact)
{
    pack_number(out, fact);
    out->effort += EFFORT_OBJECT;
}

static void pack_procedure(struct packer *out, const foldt_procedure *proc)
{
    pack_number(out, ((const struct procedure *)proc)->number);
}

static void pack_line(struct packer *out, foldt_line line)
{
    pack_text(out, line.file);
    pack_number(out, (uint32_t)line.line);
}

static void write_procedure(struct packer *out, struct procedure *procedure)
{
    const foldt_procedure *public = &procedure->public;
    /* Demangling is not safe on names from anywhere, so a replay is given the result. */
    const char *signature = procedure_signature(procedure);
    const char *texts[] = {procedure->identity,       procedure->title,   public->name,
                           public->decl_module,       public->def_module, procedure->origin,
                           signature ? signature : ""};
    start_fact(out, FACT_PROCEDURE);
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        pack_text(out, texts[i]);
    pack_line(out, (foldt_line){public->file, public->line});
    pack_number(out, public->det);
    pack_number(out, public->type);
    pack_number(out, (uint32_t) public->arity + 1);
    pack_number(out, (uint32_t) public->mode_number);
    pack_number(out, procedure->skipped);
}

static void pack_parameter(struct packer *out, const struct parameter *parameter)
{
    pack_text(out, parameter->name);
    pack_text(out, parameter->type);
    pack_number(out, (uint32_t)(parameter->place + 1));
    pack_number(out, parameter->as);
    pack_number(out, parameter->bytes);
    pack_number(out, parameter->is_result);
    GHashTable *names = parameter->enumerators;
    pack_count(out, names ? g_hash_table_size(names) : 0, EFFORT_OBJECT);
    GHashTableIter iterator;
    void *value = NULL, *name = NULL;
    if (names)
        g_hash_table_iter_init(&iterator, names);
    while (names && g_hash_table_iter_next(&iterator, &value, &name)) {
        pack_number(out, (uintptr_t)value);
        pack_text(out, name ? name : "");
    }
}

static void pack_hook(struct packer *out, struct sites *sites, struct site *site)
{
    bool watched = site->role != SITE_SKIPPED &&
                   wants_of_procedure(&sites->wants, FOLDT_WANT_ARGS, site->proc);
    const GArray *signature = watched ? sites_signature(sites, site) : NULL;
    size_t count = signature ? MIN(signature->len, VARIABLE_LIMIT) : 0;
    pack_number(out, site->nested);
    pack_number(out, site->portable);
    pack_count(out, count, EFFORT_OBJECT);
    for (size_t i = 0; i < count; i++)
        pack_parameter(out, &g_array_index(signature, struct parameter, i));
}

static void pack_probe(struct packer *out, const struct site *site)
{
    size_t count = site->slots ? MIN(site->slots->len, VARIABLE_LIMIT) : 0;
    pack_number(out, site->port);
    pack_number(out, site->role == SITE_YIELD  ? FOLDT_YIELD_
                     : site->role == SITE_MARK ? FOLDT_CALL_SITE_
                                               : FOLDT_PLAIN_);
    pack_text(out, site->text);
    pack_count(out, count, EFFORT_OBJECT);
    for (size_t i = 0; i < count; i++) {
        const struct slot_info *slot = &g_array_index(site->slots, struct slot_info, i);
        pack_text(out, slot->name);
        pack_text(out, slot->type);
        pack_number(out, slot->want);
    }
}

static void write_site(struct catalog_writer *writer, struct packer *out, struct sites *sites,
                       struct site *site)
{
    start_fact(out, site_is_hook(site) ? FACT_HOOK
                    : site->text       ? FACT_PROBE
                    : site->block      ? FACT_BLOCK
                                       : FACT_CALLER);
    pack_number(out, site->address);
    pack_procedure(out, site->proc);
    out->effort += site_is_caller(site) ? 0 : table_effort(&writer->last_address, site->address);
    if (site_is_hook(site))
        pack_hook(out, sites, site);
    else
        pack_line(out, (foldt_line){site->file, site->line});
    if (site->text)
        pack_probe(out, site);
    if (site->block)
        pack_count(out, site->block->count, EFFORT_RECORD * EFFORT_BYTE);
    for (size_t i = 0; site->block && i < site->block->count; i++)
        pack_line(out, site->block->lines[i]);
}

static void write_sites(struct catalog_writer *writer, struct sites *sites, struct packer *out)
{
    uint32_t first = writer->sites + 1;
    while (writer->sites + 1 < sites->by_number->len)
        write_site(writer, out, sites, sites->by_number->pdata[++writer->sites]);
    for (uint32_t number = first; number <= writer->sites; number++) {
        const struct site *site = sites->by_number->pdata[number];
        if (!site->first_block)
            continue;
        start_fact(out, FACT_FIRST_BLOCK);
        pack_number(out, number);
        pack_number(out, site->first_block->number);
    }
}

void catalog_write(struct catalog_writer *writer, struct sites *sites, struct packer *out)
{
    while (writer->modules < sites->modules->len) {
        start_fact(out, FACT_MODULE);
        pack_text(out, sites_module_path(sites, writer->modules++));
    }
    for (struct procedure *procedure;
         (procedure = procedures_numbered(sites->procedures, writer->procedures + 1));
         writer->procedures++)
        write_procedure(out, procedure);
    write_sites(writer, sites, out);
    for (; writer->listings < sites->listings->len; writer->listings++) {
        struct listing listing = g_array_index(sites->listings, struct listing, writer->listings);
        start_fact(out, FACT_LISTING);
        pack_number(out, listing.site->number);
        pack_procedure(out, listing.caller);
    }
    while (writer->remarks < sites->remarks->len) {
        start_fact(out, FACT_REMARK);
        pack_text(out, sites->remarks->pdata[writer->remarks++]);
    }
    uint64_t location = 0;
    for (const char *text; (text = locations_at(sites, writer->locations, &location));
         writer->locations++) {
        start_fact(out, FACT_LOCATION);
        pack_number(out, location);
        pack_text(out, text);
    }
}
