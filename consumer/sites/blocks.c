/* Reads a module's table of blocks. */
#include "sites/blocks.h"

#include <dwarf.h>
#include <ringbuf/blocks.h>
#include <string.h>

#include "sites/lines.h"

struct reader {
    struct sites *sites;
    const struct module *module;
    const uint8_t *next, *end;
    bool is_bad;
    GPtrArray *names, *paths; /* of the unit's files, as given and as resolved */

    /* The function being read. */
    const struct function *function; /* NULL if it is left out */
    bool is_excluded, is_implicit;
    GArray *blocks;
};

struct listed_block {
    struct site site;
    GArray *lines, *entered;
};

static uint64_t read_bytes(struct reader *reader, size_t count)
{
    uint64_t word = 0;
    reader->is_bad |= (size_t)(reader->end - reader->next) < count;
    if (!reader->is_bad)
        memcpy(&word, reader->next, count);
    reader->next += reader->is_bad ? 0 : count;
    return word;
}

static int read_number(struct reader *reader)
{
    uint64_t number = 0, byte = 0x80;
    for (unsigned shift = 0; byte & 0x80 && shift < 35; shift += 7)
        number |= ((byte = read_bytes(reader, 1)) & 0x7f) << shift;
    reader->is_bad |= byte & 0x80 || number > INT32_MAX;
    return reader->is_bad ? 0 : (int)number;
}

static void read_file(struct reader *reader)
{
    const uint8_t *end = memchr(reader->next, '\0', (size_t)(reader->end - reader->next));
    reader->is_bad |= !end;
    g_ptr_array_add(reader->names, (void *)reader->next);
    g_ptr_array_add(reader->paths, NULL);
    reader->next = end ? end + 1 : reader->next;
}

static foldt_line read_line(struct reader *reader)
{
    unsigned file = (unsigned)read_number(reader);
    int line = read_number(reader);
    reader->is_bad |= file >= reader->names->len;
    if (reader->is_bad || !reader->function)
        return (foldt_line){"", 0};
    if (!reader->paths->pdata[file]) {
        Dwarf_Die *unit = dwfl_module_addrdie(reader->module->file->module, reader->function->start,
                                              &(Dwarf_Addr){0});
        g_autofree char *path = binary_source_path(unit, reader->names->pdata[file]);
        reader->paths->pdata[file] = (char *)procedures_keep(reader->sites->procedures, path);
    }
    return (foldt_line){reader->paths->pdata[file], line};
}

static bool has_line(const GArray *lines, foldt_line line)
{
    for (unsigned i = 0; i < lines->len; i++) {
        const foldt_line *known = &g_array_index(lines, foldt_line, i);
        if (known->line == line.line && g_str_equal(known->file, line.file))
            return true;
    }
    return false;
}

static GArray *read_lines(struct reader *reader, bool may_repeat)
{
    GArray *lines = g_array_new(false, false, sizeof(foldt_line));
    for (int count = read_number(reader); count > 0 && !reader->is_bad; count--) {
        foldt_line line = read_line(reader);
        if (may_repeat || !has_line(lines, line))
            g_array_append_val(lines, line);
    }
    return lines;
}

static void read_branch(struct reader *reader, struct site *site)
{
    site->port = (enum foldt_port)read_number(reader);
    foldt_line line = read_line(reader);
    site->file = line.file;
    site->line = line.line;
    site->column = read_number(reader);
    int decision = read_number(reader), way = read_number(reader);
    site->is_excluded = read_number(reader);
    g_autofree char *path =
        site->port == FOLDT_SWITCH
            ? g_strdup_printf("c%d;s%d;", decision, way)
            : g_strdup_printf("c%d;%c;", decision, "et"[site->port == FOLDT_THEN]);
    site->text = procedures_keep(reader->sites->procedures, path);
    reader->is_bad |= site->port >= FOLDT_BLOCK || !(BLOCK_PORTS >> site->port & 1);
}

static void read_block(struct reader *reader, bool is_branch)
{
    uint64_t address = read_bytes(reader, sizeof address);
    struct listed_block block = {
        .site = {.address = (uint32_t)(reader->module->base + address), .port = FOLDT_BLOCK}};
    block.lines = read_lines(reader, false);
    block.entered = read_lines(reader, true);
    if (is_branch)
        read_branch(reader, &block.site);
    reader->is_bad |= reader->function && address >= reader->module->span;
    if (reader->is_implicit) {
        g_array_set_size(block.lines, 0);
        g_array_set_size(block.entered, 0);
        block.site = (struct site){.address = block.site.address, .port = FOLDT_BLOCK};
    }
    g_array_append_val(reader->blocks, block);
}

/* As for gcov, the line that has the function's name is entered with each call. */
static void add_heading(const struct reader *reader)
{
    const foldt_procedure *proc = &reader->function->procedure->public;
    foldt_line heading = {procedures_keep(reader->sites->procedures, proc->file), proc->line};
    for (unsigned i = 0; i < reader->blocks->len; i++) {
        if (has_line(g_array_index(reader->blocks, struct listed_block, i).lines, heading))
            return;
    }
    struct listed_block *first = (struct listed_block *)reader->blocks->data;
    if (heading.line > 0)
        g_array_prepend_val(first->lines, heading);
    if (heading.line > 0 && !reader->is_excluded)
        g_array_prepend_val(first->entered, heading);
}

static void add_block(const struct reader *reader, const struct listed_block *listed)
{
    const foldt_block *block = sites_new_block(
        reader->sites, &reader->function->procedure->public, listed->lines, listed->entered,
        listed == (void *)reader->blocks->data && !reader->is_implicit);
    struct site model = listed->site;
    if (model.port == FOLDT_BLOCK) {
        model.file = block->count ? block->lines[0].file : "";
        model.line = block->count ? block->lines[0].line : 0;
    }
    sites_add_block(reader->sites, block, model);
}

/* A linker may lead a dropped copy's addresses to the copy that it has kept. */
static void end_function(struct reader *reader)
{
    const struct listed_block *blocks = (const struct listed_block *)reader->blocks->data;
    if (reader->function && !reader->is_bad && reader->blocks->len > 0 &&
        !sites_known(reader->sites, blocks->site.address)) {
        if (!reader->is_implicit)
            add_heading(reader);
        for (unsigned i = 0; i < reader->blocks->len; i++)
            add_block(reader, &blocks[i]);
    }
    g_array_set_size(reader->blocks, 0);
    reader->function = NULL;
}

/* As an implicit constructor is. Lambdas, coroutines and OpenMP's parts have the author's code. */
static bool is_implicit(const struct function *function)
{
    Dwarf_Die definition = function->definition;
    if (g_str_has_prefix(function->symbol, "_GLOBAL__") ||
        g_str_has_prefix(function->symbol, "__cxx_global_"))
        return true;
    return definition.addr && dwarf_hasattr_integrate(&definition, DW_AT_artificial) &&
           g_str_has_prefix(function->symbol, "_Z") && !strchr(function->symbol, '.') &&
           !g_str_has_prefix(dwarf_diename(&definition) ?: "", "operator()");
}

static void start_function(struct reader *reader)
{
    uint64_t start = read_bytes(reader, sizeof start);
    const struct function *function = functions_traced_around(reader->module->functions, start);
    reader->is_excluded = read_number(reader);
    if (function && function->start == start && function->kind && !function->procedure->skipped)
        reader->function = function;
    reader->is_implicit = reader->function && is_implicit(reader->function);
}

static void read_entry(struct reader *reader, enum table_entry entry)
{
    if (entry == TABLE_BLOCK || entry == TABLE_BRANCH) {
        read_block(reader, entry == TABLE_BRANCH);
        return;
    }
    end_function(reader);
    if (entry == TABLE_FUNCTION) {
        start_function(reader);
    } else if (entry == TABLE_FILE) {
        read_file(reader);
    } else {
        reader->is_bad |= entry != TABLE_UNIT;
        g_ptr_array_set_size(reader->names, 0);
        g_ptr_array_set_size(reader->paths, 0);
    }
}

static void listed_block_clear(void *data)
{
    g_array_unref(((struct listed_block *)data)->lines);
    g_array_unref(((struct listed_block *)data)->entered);
}

void blocks_list(struct sites *sites, const struct module *module)
{
    if (!module->has_block_table || sites->skips_blocks)
        return;
    /* The exit hooks in a function's cold part still fire. */
    sites->skipping |= sites->blocks_only;
    const Elf_Data *table = binary_debug_section(module->file, BLOCK_TABLE);
    if (!table || !table->d_buf) {
        sites_warn(sites,
                   "%s has lost the table of its blocks with its debug information, so they are "
                   "not traced; put its debug file where gdb would find it",
                   module->path);
        return;
    }
    g_autoptr(GPtrArray) names = g_ptr_array_new(), paths = g_ptr_array_new();
    g_autoptr(GArray) blocks = g_array_new(false, false, sizeof(struct listed_block));
    g_array_set_clear_func(blocks, listed_block_clear);
    struct reader reader = {sites, module, table->d_buf, (uint8_t *)table->d_buf + table->d_size,
                            false, names,  paths,        .blocks = blocks};
    while (reader.next < reader.end && !reader.is_bad)
        read_entry(&reader, (enum table_entry)read_bytes(&reader, 1));
    end_function(&reader);
    if (reader.is_bad)
        sites_warn(sites, "the table of blocks of %s is damaged, so some are not traced",
                   module->path);
}

bool sites_have_block_table(const struct sites *sites)
{
    for (unsigned i = 0; i < sites->modules->len; i++) {
        if (((const struct module *)sites->modules->pdata[i])->has_block_table)
            return true;
    }
    return false;
}
