/* Call sites and basic blocks. */
#include "sites/lines.h"

#include <ringbuf/switches.h>
#include <string.h>

static foldt_line line_of(struct sites *sites, Dwfl_Line *row)
{
    int line = 0;
    const char *name = row ? dwfl_lineinfo(row, NULL, &line, NULL, NULL, NULL) : NULL;
    if (!name || line <= 0)
        return (foldt_line){"", 0};
    g_autofree char *path = binary_source_path(dwfl_linecu(row), name);
    return (foldt_line){procedures_keep(sites->procedures, path), line};
}

static guint hash_call(const void *data)
{
    const struct site *site = data;
    return site->address * 31 + site->proc->id;
}

static gboolean same_call(const void *left, const void *right)
{
    const struct site *a = left, *b = right;
    return a->address == b->address && a->proc == b->proc;
}

struct site *sites_add_caller(struct sites *sites, uint32_t return_site,
                              const foldt_procedure *callee, foldt_line place)
{
    if (!sites->callers)
        sites->callers = g_hash_table_new(hash_call, same_call);
    struct site model = {.kind = &caller_kind,
                         .proc = callee,
                         .role = SITE_MARK,
                         .address = return_site,
                         .file = place.file,
                         .line = place.line};
    struct site *site = sites_add(sites, &model);
    g_hash_table_add(sites->callers, site);
    return site;
}

const struct site *sites_caller(struct sites *sites, uint32_t return_site,
                                const foldt_procedure *callee)
{
    struct site model = {.proc = callee, .address = return_site};
    struct site *site = sites->callers ? g_hash_table_lookup(sites->callers, &model) : NULL;
    const struct module *module = site ? NULL : sites_module_around(sites, return_site);
    if (module && module->file) {
        Dwfl_Line *row = dwfl_module_getsrc(module->file->module, return_site - module->base - 1);
        site = sites_add_caller(sites, return_site, callee, line_of(sites, row));
    }
    return site && site->line ? site : NULL;
}

const foldt_block *sites_new_block(struct sites *sites, const foldt_procedure *proc,
                                   const GArray *lines, const GArray *entered, bool is_first)
{
    uint32_t count = entered ? entered->len : 0;
    foldt_block *block = g_malloc(sizeof *block + (lines->len + count) * sizeof(foldt_line));
    foldt_line *own = (foldt_line *)(block + 1);
    *block = (foldt_block){sites->blocks->len,
                           lines->len,
                           own,
                           proc,
                           entered ? own + lines->len : NULL,
                           count,
                           is_first};
    if (lines->len > 0)
        memcpy(own, lines->data, lines->len * sizeof *own);
    if (count > 0)
        memcpy(own + lines->len, entered->data, count * sizeof *own);
    g_ptr_array_add(sites->blocks, block);
    return block;
}

struct site *sites_add_block(struct sites *sites, const foldt_block *block, struct site model)
{
    model.kind = block->entered ? &block_kind : &portable_block_kind;
    model.proc = block->proc;
    model.role = SITE_BLOCK;
    model.block = block;
    return sites_add(sites, &model);
}

void site_defer_block(struct site *block, struct site *entry)
{
    entry->role = entry->role == SITE_SKIPPED ? SITE_SKIPPED : SITE_UNUSUAL_FUNCTION;
    entry->first_block = block;
    block->role = SITE_SKIPPED;
}

/* A block's lines are those of the code from its hook's call up to the next block's. */
static struct site *add_block(struct sites *sites, const struct module *module,
                              const struct function *function, uint64_t site, uint64_t from,
                              uint64_t to)
{
    g_autoptr(GArray) lines = g_array_new(false, false, sizeof(foldt_line));
    bool wanted = sites->wanted.attributes & (FOLDT_WANT_LINES | FOLDT_WANT_CALL_SITES);
    Dwfl_Line *previous = NULL;
    for (uint64_t at = from; wanted && at < to; at++) {
        Dwfl_Line *row = dwfl_module_getsrc(module->file->module, at);
        foldt_line line = row != previous ? line_of(sites, row) : (foldt_line){"", 0};
        previous = row;
        for (unsigned i = 0; line.line && i < lines->len; i++) {
            const foldt_line *known = &g_array_index(lines, foldt_line, i);
            line.line = known->line == line.line && known->file == line.file ? 0 : line.line;
        }
        if (line.line)
            g_array_append_val(lines, line);
    }
    foldt_line first =
        line_of(sites, wanted ? dwfl_module_getsrc(module->file->module, site - 1) : NULL);
    return sites_add_block(sites,
                           sites_new_block(sites, &function->procedure->public, lines, NULL, false),
                           (struct site){.address = (uint32_t)(module->base + site),
                                         .port = FOLDT_BLOCK,
                                         .file = first.file,
                                         .line = first.line});
}

static void add_call(struct sites *sites, struct module *module, const struct function *caller,
                     const struct call *call)
{
    const struct function *callee =
        functions_starting_at(module->functions, binary_through_plt(module->file, call->target));
    if (!callee || !callee->kind || callee->procedure->skipped)
        return;
    const struct site *site =
        sites_caller(sites, (uint32_t)(module->base + call->end), &callee->procedure->public);
    if (site)
        sites_list_call(sites, (struct site *)site, &caller->procedure->public);
}

/* A direct jump follows its site, and has a distance of one byte or of four. */
static void add_tail_calls(struct sites *sites, struct module *module,
                           const struct function *caller)
{
    const unsigned char *code =
        binary_bytes(module->file, caller->start, caller->end - caller->start);
    for (uint64_t at = caller->start; code && at < caller->end; at++, code++) {
        if (!is_tail_site(code, caller->end - at))
            continue;
        const unsigned char *jump = code + SITE_BYTES;
        int32_t distance = (int8_t)jump[1]; /* NOLINT(bugprone-signed-char-misuse,cert-str34-c) */
        if (*jump == 0xe9)
            memcpy(&distance, jump + 1, sizeof distance);
        uint64_t end = at + SITE_BYTES + code[1];
        if (*jump == 0xe9 || *jump == 0xeb)
            add_call(sites, module, caller, &(struct call){at, end, end + (uint64_t)distance});
    }
}

static void defer_to_entry(struct sites *sites, const struct module *module,
                           const struct function *function, struct site *block)
{
    const uint64_t entries[] = {function->entry, module->span + function->start};
    for (size_t i = 0; i < G_N_ELEMENTS(entries); i++)
        site_defer_block(block, sites_resolve(sites, (uint32_t)(module->base + entries[i])));
}

static void read_function(struct sites *sites, struct module *module,
                          const struct function *function)
{
    uint64_t block = 0, from = function->start;
    struct call call = {.end = function->start};
    for (bool more = true; more;) {
        more = binary_next_call(module->file, function->end, &call);
        if (more && call.target != module->block_hook) {
            if (sites->wanted.attributes & FOLDT_WANT_CALL_SITES)
                add_call(sites, module, function, &call);
            continue;
        }
        if (block) {
            uint64_t to = more ? call.start : function->end;
            struct site *site = add_block(sites, module, function, block, from, to);
            if (block < function->entry)
                defer_to_entry(sites, module, function, site);
            from = to;
        }
        block = call.end;
    }
    if (sites->wanted.attributes & FOLDT_WANT_CALL_SITES)
        add_tail_calls(sites, module, function);
}

void lines_list(struct sites *sites, struct module *module)
{
    if (!(sites->wanted.attributes & FOLDT_WANT_CALL_SITES) && !module->has_blocks)
        return;
    const struct function *function = NULL;
    for (size_t i = 0; (function = functions_traced(module->functions, &i));) {
        if (!function->procedure->skipped)
            read_function(sites, module, function);
    }
}
