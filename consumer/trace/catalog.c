/* Writes and reads a trace's symbols. Whatever the reader accepts must be safe for the decoder. */
#include "trace/catalog.h"

#include <foldt/facts.h>

#include "sites/lines.h"
#include "sites/locations.h"
#include "sites/plans.h"
#include "trace/signatures.h"

enum fact {
    FACT_MODULE = 1,
    FACT_PROCEDURE,
    /* These four each give the next site. */
    FACT_HOOK,
    FACT_PROBE,
    FACT_BLOCK,
    FACT_CALLER,
    FACT_FIRST_BLOCK,
    FACT_KNOWN_CALL,
    FACT_WARNING,
    FACT_LOCATION,
    FACT_SIGNATURE,
    FACT_PARAMETERS,
    FACT_THREAD_NAME,
    FACT_LISTED_BLOCK, /* gives the next site too */
};

/* The table of sites allocates a page for each address range in use. */
static uint64_t table_cost(uint32_t *last_address, uint32_t address)
{
    const size_t per_page = 4096 / sizeof(void *) << SITE_SHIFT;
    bool near = *last_address / per_page == address / per_page;
    *last_address = address;
    return near ? 0 : 4096 * COST_OF_BYTE;
}

static void start_fact(struct packer *out, enum fact fact)
{
    pack_number(out, fact);
    out->cost += COST_OF_OBJECT;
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
    const char *texts[] = {procedure->identity,           procedure->title,   public->name,
                           public->decl_module,           public->def_module, procedure->origin,
                           procedure_signature(procedure)};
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

static void pack_hook(struct packer *out, struct sites *sites, struct site *site)
{
    pack_number(out, site->kind->number % 2);
    pack_number(out, site->kind->number / 2);
    pack_count(out, 0, COST_OF_OBJECT);
    const GArray *signature = site->role != SITE_SKIPPED ? sites_signature(sites, site) : NULL;
    if (signature && signature->len > 0) {
        start_fact(out, FACT_SIGNATURE);
        pack_number(out, site->number);
        signature_pack(out, signature);
    }
    const char *names = ((const struct procedure *)site->proc)->parameters;
    if (names && strlen(names) > 1) {
        start_fact(out, FACT_PARAMETERS);
        pack_procedure(out, site->proc);
        pack_text(out, names);
    }
}

static void pack_probe(struct packer *out, const struct site *site)
{
    size_t count = site->slots ? MIN(site->slots->len, VARIABLE_LIMIT) : 0;
    pack_number(out, site->port);
    pack_number(out, site->role == SITE_YIELD  ? FOLDT_YIELD_
                     : site->role == SITE_MARK ? FOLDT_CALL_SITE_
                                               : FOLDT_PLAIN_);
    pack_text(out, site->text);
    pack_count(out, count, COST_OF_OBJECT);
    for (size_t i = 0; i < count; i++) {
        const struct slot_info *slot = &g_array_index(site->slots, struct slot_info, i);
        pack_text(out, slot->name);
        pack_text(out, slot->type);
        pack_number(out, slot->want);
    }
}

static void pack_lines(struct packer *out, const foldt_line *lines, size_t count)
{
    pack_count(out, count, COST_OF_RECORD * COST_OF_BYTE);
    for (size_t i = 0; i < count; i++)
        pack_line(out, lines[i]);
}

static void pack_block(struct packer *out, const struct site *site)
{
    pack_lines(out, site->block->lines, site->block->count);
    if (!site->block->entered)
        return;
    pack_lines(out, site->block->entered, site->block->entered_count);
    pack_number(out, site->block->is_first);
    pack_number(out, site->port);
    if (site->port == FOLDT_BLOCK)
        return;
    pack_text(out, site->text);
    pack_number(out, (uint32_t)site->column);
    pack_number(out, site->is_excluded);
}

static void write_site(struct catalog_writer *writer, struct packer *out, struct sites *sites,
                       struct site *site)
{
    static const enum fact facts[] = {[ENCODING_CALLS] = FACT_HOOK,
                                      [ENCODING_PORTS] = FACT_PROBE,
                                      [ENCODING_BLOCK] = FACT_BLOCK,
                                      [ENCODING_NONE] = FACT_CALLER};
    start_fact(out, site->kind == &block_kind ? FACT_LISTED_BLOCK : facts[site->kind->encoding]);
    pack_number(out, site->address);
    pack_procedure(out, site->proc);
    out->cost += site->kind == &caller_kind ? 0 : table_cost(&writer->last_address, site->address);
    if (site_is_function(site))
        pack_hook(out, sites, site);
    else
        pack_line(out, (foldt_line){site->file, site->line});
    if (site->block)
        pack_block(out, site);
    else if (site->text)
        pack_probe(out, site);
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
    for (; writer->known_calls < sites->known_calls->len; writer->known_calls++) {
        struct known_call known_call =
            g_array_index(sites->known_calls, struct known_call, writer->known_calls);
        start_fact(out, FACT_KNOWN_CALL);
        pack_number(out, known_call.site->number);
        pack_procedure(out, known_call.caller);
    }
    while (writer->recorded_warnings < sites->recorded_warnings->len) {
        start_fact(out, FACT_WARNING);
        pack_text(out, sites->recorded_warnings->pdata[writer->recorded_warnings++]);
    }
    while (writer->locations < sites->locations->len) {
        void *location = sites->locations->pdata[writer->locations++];
        start_fact(out, FACT_LOCATION);
        pack_number(out, (uintptr_t)location);
        pack_text(out, g_hash_table_lookup(sites->location_texts, location));
    }
    while (writer->named_threads < sites->named_threads->len) {
        void *thread = sites->named_threads->pdata[writer->named_threads++];
        start_fact(out, FACT_THREAD_NAME);
        pack_number(out, GPOINTER_TO_UINT(thread));
        pack_text(out, g_hash_table_lookup(sites->thread_names, thread));
    }
}

struct known_procedure {
    const foldt_procedure *proc;
    bool skipped; /* by the recording, or by us */
    uint32_t blocks;
};

void catalog_reader_init(struct catalog_reader *reader, struct sites *sites)
{
    *reader = (struct catalog_reader){
        .sites = sites,
        .procedures = g_array_new(false, false, sizeof(struct known_procedure)),
        .numbered = g_ptr_array_new(),
        .blocks = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
    g_array_append_vals(reader->procedures, &(struct known_procedure){.proc = foldt_root()}, 1);
    g_ptr_array_add(reader->numbered, NULL);
    sites->recorded = true;
}

void catalog_reader_clear(struct catalog_reader *reader)
{
    g_array_unref(reader->procedures);
    g_ptr_array_unref(reader->numbered);
    g_hash_table_unref(reader->blocks);
}

void catalog_reader_restart(struct catalog_reader *reader)
{
    g_array_set_size(reader->procedures, 1);
    g_ptr_array_set_size(reader->numbered, 1);
    sites_forget(reader->sites);
}

struct site *catalog_site(const struct catalog_reader *reader, struct unpacker *in)
{
    return reader->numbered->pdata[unpack_number(in, reader->numbered->len - 1)];
}

static struct known_procedure *unpack_procedure(const struct catalog_reader *reader,
                                                struct unpacker *in)
{
    size_t number = unpack_number(in, reader->procedures->len - 1);
    return &g_array_index(reader->procedures, struct known_procedure, number);
}

static const char *unpack_kept(const struct catalog_reader *reader, struct unpacker *in)
{
    return procedures_keep(reader->sites->procedures, unpack_text(in));
}

static foldt_line unpack_line(const struct catalog_reader *reader, struct unpacker *in)
{
    const char *file = unpack_kept(reader, in);
    return (foldt_line){file, (int)unpack_u32(in)};
}

static void read_procedure(struct catalog_reader *reader, struct unpacker *in)
{
    struct procedure model = {0};
    foldt_procedure *public = &model.public;
    const char **texts[] = {&model.identity,      &model.title,        &public->name,
                            &public->decl_module, &public->def_module, &model.origin,
                            &model.signature};
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        *texts[i] = unpack_text(in);
    model.signature = *model.signature ? model.signature : NULL;
    public->file = unpack_kept(reader, in);
    public->line = (int)unpack_u32(in);
    public->det = (enum foldt_det)unpack_number(in, FOLDT_ERRONEOUS);
    public->type = (enum foldt_proc_type)unpack_number(in, FOLDT_PREDICATE);
    public->arity = (int)((int64_t)unpack_number(in, (uint64_t)INT32_MAX + 1) - 1);
    public->mode_number = (int)unpack_u32(in);
    model.skipped = unpack_flag(in);
    if (in->bad)
        return;
    const struct procedure *procedure =
        procedures_intern(reader->sites->procedures, model.identity, &model);
    struct known_procedure known = {&procedure->public, model.skipped || procedure->skipped, 0};
    g_array_append_val(reader->procedures, known);
    /* A site that was switched off is not in the trace, though some of its exits may be. */
    reader->sites->skipping |= known.skipped;
}

static void unpack_hook(struct unpacker *in, struct site *model)
{
    unsigned number = unpack_flag(in);
    number += 2 * unpack_u32(in);
    /* Version 1 may call a site both nested and portable. */
    model->kind = site_kind_numbered(number == 3 ? KIND_PORTABLE_HOOK : number);
    model->role = SITE_FUNCTION;
    unpack_check(in, model->kind);
    model->signature = signature_unpack_plain(in);
}

static void unpack_probe(const struct catalog_reader *reader, struct unpacker *in,
                         struct site *model)
{
    model->kind = &probe_kind;
    model->file = unpack_kept(reader, in);
    model->line = (int)unpack_u32(in);
    model->port = (enum foldt_port)unpack_number(in, FOLDT_USER);
    model->role = probe_role(model->port, (unsigned)unpack_number(in, FOLDT_CALL_SITE_));
    model->text = unpack_kept(reader, in);
    size_t count = unpack_count(in, VARIABLE_LIMIT, COST_OF_OBJECT);
    model->slots = count > 0 ? g_array_new(false, false, sizeof(struct slot_info)) : NULL;
    while (count-- > 0) {
        struct slot_info slot = {.name = unpack_kept(reader, in)};
        slot.type = unpack_kept(reader, in);
        slot.want = unpack_u32(in);
        g_array_append_val(model->slots, slot);
    }
}

static GArray *unpack_lines(const struct catalog_reader *reader, struct unpacker *in, GString *key)
{
    GArray *lines = g_array_new(false, false, sizeof(foldt_line));
    for (size_t count = unpack_count(in, UINT32_MAX, COST_OF_RECORD * COST_OF_BYTE); count > 0;
         count--) {
        foldt_line line = unpack_line(reader, in);
        g_array_append_val(lines, line);
        g_string_append_printf(key, " %p %d", (const void *)line.file, line.line);
    }
    g_string_append_c(key, ';');
    return lines;
}

/* Another trace of the same program has the same blocks in the same order. */
static struct site *read_block(struct catalog_reader *reader, struct unpacker *in, uint32_t address,
                               struct known_procedure *owner, bool is_listed)
{
    foldt_line first = unpack_line(reader, in);
    g_autoptr(GString) key = g_string_new(NULL);
    g_string_printf(key, "%u %u", owner->proc->id, owner->blocks++);
    g_autoptr(GArray) lines = unpack_lines(reader, in, key),
                      entered = is_listed ? unpack_lines(reader, in, key) : NULL;
    bool is_first = is_listed && unpack_flag(in);
    struct site own = {.port = is_listed ? unpack_number(in, FOLDT_BLOCK) : FOLDT_BLOCK};
    if (unpack_check(in, BLOCK_PORTS >> own.port & 1) && own.port != FOLDT_BLOCK) {
        own.text = unpack_kept(reader, in);
        own.column = (int)unpack_number(in, INT32_MAX);
        own.is_excluded = unpack_flag(in);
    }
    if (in->bad || owner->skipped)
        return NULL;
    const foldt_block *block = g_hash_table_lookup(reader->blocks, key->str);
    if (!block) {
        block = sites_new_block(reader->sites, owner->proc, lines, entered, is_first);
        g_hash_table_insert(reader->blocks, g_strdup(key->str), (void *)block);
    }
    own.address = address;
    own.file = first.file;
    own.line = first.line;
    return sites_add_block(reader->sites, block, own);
}

static struct site *read_site(struct catalog_reader *reader, struct unpacker *in, enum fact fact)
{
    struct site model = {.address = unpack_u32(in)};
    struct known_procedure *owner = unpack_procedure(reader, in);
    model.proc = owner->proc;
    if (fact != FACT_CALLER && unpack_spend(in, table_cost(&reader->last_address, model.address)) &&
        !sites_reserve(reader->sites, model.address))
        g_error("out of memory");
    if (fact == FACT_HOOK)
        unpack_hook(in, &model);
    else if (fact == FACT_PROBE)
        unpack_probe(reader, in, &model);
    unpack_check(in, (model.proc == foldt_root()) == (model.role == SITE_USER));
    if (fact == FACT_BLOCK || fact == FACT_LISTED_BLOCK)
        return read_block(reader, in, model.address, owner, fact == FACT_LISTED_BLOCK);
    if (fact == FACT_CALLER) {
        foldt_line place = unpack_line(reader, in);
        return in->bad || owner->skipped
                   ? NULL
                   : sites_add_caller(reader->sites, model.address, model.proc, place);
    }
    model.role = owner->skipped ? SITE_SKIPPED : model.role;
    if (!in->bad)
        return sites_add(reader->sites, &model);
    g_clear_pointer(&model.signature, g_array_unref);
    g_clear_pointer(&model.slots, g_array_unref);
    return NULL;
}

static void read_first_block(const struct catalog_reader *reader, struct unpacker *in)
{
    struct site *entry = catalog_site(reader, in), *block = catalog_site(reader, in);
    if (entry && block && entry->role != SITE_SKIPPED &&
        unpack_check(in, site_is_function(entry) && block->block))
        site_defer_block(block, entry);
}

static void read_known_call(const struct catalog_reader *reader, struct unpacker *in)
{
    struct site *site = catalog_site(reader, in);
    const foldt_procedure *caller = unpack_procedure(reader, in)->proc;
    if (site && unpack_check(in, !site_is_function(site)))
        sites_list_call(reader->sites, site, caller);
}

static void read_location(const struct catalog_reader *reader, struct unpacker *in)
{
    uint64_t location = unpack_u64(in);
    locations_add(reader->sites, location, unpack_text(in));
}

static void read_signature(const struct catalog_reader *reader, struct unpacker *in)
{
    struct site *site = catalog_site(reader, in);
    g_autoptr(GArray) signature = signature_unpack(in);
    if (site && unpack_check(in, site_is_function(site) && !site->signature))
        site->signature = g_steal_pointer(&signature);
}

static void read_parameters(const struct catalog_reader *reader, struct unpacker *in)
{
    const foldt_procedure *proc = unpack_procedure(reader, in)->proc;
    procedure_name_parameters(proc, unpack_text(in));
}

static void read_thread_name(const struct catalog_reader *reader, struct unpacker *in)
{
    int32_t thread = (int32_t)unpack_u32(in);
    sites_name_thread(reader->sites, thread, unpack_text(in));
}

void catalog_read(struct catalog_reader *reader, struct unpacker *in)
{
    while (in->next < in->end && unpack_spend(in, COST_OF_OBJECT)) {
        enum fact fact = (enum fact)unpack_number(in, FACT_LISTED_BLOCK);
        if (fact == FACT_MODULE)
            sites_name_module(reader->sites, unpack_text(in));
        else if (fact == FACT_PROCEDURE)
            read_procedure(reader, in);
        else if (fact == FACT_FIRST_BLOCK)
            read_first_block(reader, in);
        else if (fact == FACT_KNOWN_CALL)
            read_known_call(reader, in);
        else if (fact == FACT_WARNING)
            sites_warn(reader->sites, "%s", unpack_text(in));
        else if (fact == FACT_LOCATION)
            read_location(reader, in);
        else if (fact == FACT_SIGNATURE)
            read_signature(reader, in);
        else if (fact == FACT_PARAMETERS)
            read_parameters(reader, in);
        else if (fact == FACT_THREAD_NAME)
            read_thread_name(reader, in);
        else if (unpack_check(in, fact >= FACT_HOOK))
            g_ptr_array_add(reader->numbered, read_site(reader, in, fact));
    }
}
