/* What the line table says of automatically traced code: its call sites and its basic blocks. */
#include <string.h>

#include "symbols/module.h"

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

const struct site *sites_caller(struct sites *sites, uint32_t return_site,
                                const foldt_procedure *callee)
{
    if (!sites->callers)
        sites->callers = g_hash_table_new(hash_call, same_call);
    struct site model = {.proc = callee, .role = SITE_MARK, .address = return_site};
    struct site *site = g_hash_table_lookup(sites->callers, &model);
    if (!site) {
        const struct module *module = sites_module_around(sites, return_site);
        foldt_line place = line_of(
            sites, module && module->file
                       ? dwfl_module_getsrc(module->file->module, return_site - module->base - 1)
                       : NULL);
        model.file = place.file;
        model.line = place.line;
        site = sites_add(sites, 0, &model);
        g_hash_table_add(sites->callers, site);
    }
    return site->line ? site : NULL;
}

/* A block's lines are those of the code from its hook's call up to the next block's. */
static struct site *add_block(struct sites *sites, const struct module *module,
                              const struct function *function, uint64_t site, uint64_t from,
                              uint64_t to)
{
    g_autoptr(GArray) lines = g_array_new(false, false, sizeof(foldt_line));
    Dwfl_Line *previous = NULL;
    for (uint64_t at = from; sites->wants.attributes && at < to; at++) {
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
    foldt_line first = line_of(
        sites, sites->wants.attributes ? dwfl_module_getsrc(module->file->module, site - 1) : NULL);
    foldt_block *block = g_malloc(sizeof *block + lines->len * sizeof(foldt_line));
    *block = (foldt_block){sites->blocks->len, lines->len, (foldt_line *)(block + 1),
                           &function->procedure->public};
    if (lines->len > 0)
        memcpy(block + 1, lines->data, lines->len * sizeof(foldt_line));
    g_ptr_array_add(sites->blocks, block);
    return sites_add(sites, module->base + site,
                     &(struct site){.proc = block->proc,
                                    .role = SITE_BLOCK,
                                    .port = FOLDT_BLOCK,
                                    .file = first.file,
                                    .line = first.line,
                                    .block = block});
}

static void add_call(struct sites *sites, struct module *module, const struct call *call)
{
    const struct function *callee =
        functions_starting_at(module->functions, binary_through_plt(module->file, call->target));
    if (!callee || !callee->instrumented || callee->procedure->skipped)
        return;
    const struct site *site =
        sites_caller(sites, (uint32_t)(module->base + call->end), &callee->procedure->public);
    if (site)
        sites_call_site(sites, (struct site *)site);
}

/* The block's own record would come before its call. It is skipped, and the call stands for both.
 */
static void defer_to_entry(struct sites *sites, const struct module *module,
                           const struct function *function, struct site *block)
{
    const uint64_t entries[] = {function->entry, module->span + function->start};
    for (size_t i = 0; i < G_N_ELEMENTS(entries); i++) {
        struct site *entry = sites_resolve(sites, (uint32_t)(module->base + entries[i]));
        entry->role = SITE_UNUSUAL_HOOK;
        entry->first_block = block;
    }
    block->role = SITE_SKIPPED;
}

static void read_function(struct sites *sites, struct module *module,
                          const struct function *function)
{
    uint64_t block = 0, from = function->start;
    struct call call = {.end = function->start};
    for (bool more = true; more;) {
        more = binary_next_call(module->file, function->end, &call);
        if (more && call.target != functions_block_hook(module->functions)) {
            if (sites->wants.attributes & FOLDT_WANT_CALL_SITES)
                add_call(sites, module, &call);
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
}

void lines_read(struct sites *sites, struct module *module)
{
    if (!(sites->wants.attributes & FOLDT_WANT_CALL_SITES) &&
        !functions_have_blocks(module->functions))
        return;
    const struct function *function = NULL;
    for (size_t i = 0; (function = functions_traced(module->functions, &i));) {
        if (!function->procedure->skipped)
            read_function(sites, module, function);
    }
}
