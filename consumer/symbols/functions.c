/* The functions of one module. */
#include "symbols/functions.h"

#include <dwarf.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "symbols/debug_files.h"
#include "symbols/demangle.h"
#include "symbols/types.h"

struct functions {
    GArray *sorted;      /* of struct function */
    GHashTable *symbols; /* "unit symbol" of each, for functions without DWARF */
    GStringChunk *strings;
    const char *path;
    struct procedures *procedures;
};

static void read_symbols(struct functions *functions, const binary *file)
{
    int count = dwfl_module_getsymtab(file->module);
    unsigned unit = 1;
    const char *unit_name = "";
    for (int i = 1; i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr address = 0;
        GElf_Word section = 0;
        const char *name =
            dwfl_module_getsym_info(file->module, i, &symbol, &address, &section, NULL, NULL);
        if (!name)
            continue;
        if (GELF_ST_TYPE(symbol.st_info) == STT_FILE) {
            unit++;
            unit_name = g_string_chunk_insert_const(functions->strings, name);
        }
        if (GELF_ST_TYPE(symbol.st_info) != STT_FUNC || section == SHN_UNDEF || !symbol.st_size)
            continue;
        /* The linker lists the globals that it has made local under a file without a name. */
        bool local = GELF_ST_BIND(symbol.st_info) == STB_LOCAL && *unit_name;
        struct function function = {.start = address,
                                    .end = address + symbol.st_size,
                                    .symbol = g_string_chunk_insert(functions->strings, name),
                                    .unit = local ? unit : 0,
                                    .unit_name = local ? unit_name : NULL};
        g_array_append_val(functions->sorted, function);
    }
}

static int by_start_then_symbol(const void *left, const void *right)
{
    const struct function *a = left, *b = right;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return strcmp(a->symbol, b->symbol);
}

/* The last function that starts at or before the address. */
static struct function *nearest(const struct functions *functions, uint64_t address)
{
    struct function *all = (struct function *)functions->sorted->data;
    size_t low = 0, high = functions->sorted->len;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (all[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &all[low - 1] : NULL;
}

static void swap_symbols(struct function *one, struct function *other)
{
    const struct function was = *one;
    one->symbol = other->symbol, one->unit = other->unit, one->unit_name = other->unit_name;
    other->symbol = was.symbol, other->unit = was.unit, other->unit_name = was.unit_name;
}

/* "free" is plainer than "cfree", and that than "__libc_free". */
static size_t ornateness(const char *symbol)
{
    return strspn(symbol, "_") << 16 | strcspn(symbol, "@");
}

bool functions_choose_alias(struct functions *functions, struct function *function,
                            bool (*matches)(const char *symbol, void *data), void *data)
{
    struct function *all = (struct function *)functions->sorted->data, *best = NULL;
    for (ptrdiff_t i = function - all; i >= 0 && all[i].start == function->start; i--) {
        if (matches(all[i].symbol, data) &&
            (!best || ornateness(all[i].symbol) < ornateness(best->symbol)))
            best = &all[i];
    }
    if (best)
        swap_symbols(function, best);
    return best;
}

static bool is_named(const char *symbol, void *name)
{
    return g_strcmp0(symbol, name) == 0;
}

struct walk {
    struct functions *functions;
    Dwarf_Die *unit;
    Dwarf_Addr load_offset;
};

/* dwarf_decl_file() of libdw 0.188 aborts on a split unit. */
static const char *file_of(Dwarf_Die *die)
{
    Dwarf_Attribute attribute;
    Dwarf_Word index = 0;
    Dwarf_Die unit;
    Dwarf_Half version = 0;
    Dwarf_Files *files = NULL;
    return dwarf_formudata(dwarf_attr_integrate(die, DW_AT_decl_file, &attribute), &index) == 0 &&
                   dwarf_cu_die(attribute.cu, &unit, &version, NULL, NULL, NULL, NULL, NULL) &&
                   (index > 0 || version >= 5) && dwarf_getsrcfiles(&unit, &files, NULL) == 0
               ? dwarf_filesrc(files, index, NULL, NULL)
               : NULL;
}

/* A clone's entry leads back to the original's, and a cold part is one of its ranges. */
static int note_definition(Dwarf_Die *die, void *data)
{
    struct walk *walk = data;
    Dwarf_Addr base = 0, start = 0, end = 0;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &start, &end)) > 0;) {
        struct function *function = nearest(walk->functions, start + walk->load_offset);
        if (!function || function->start != start + walk->load_offset || function->file)
            continue;
        if (!function->is_patched)
            functions_choose_alias(walk->functions, function, is_named, (char *)dwarf_diename(die));
        const char *name = file_of(die);
        if (!name)
            name = dwarf_diename(walk->unit);
        g_autofree char *path = binary_source_path(walk->unit, name ? name : "");
        function->file = g_string_chunk_insert_const(walk->functions->strings, path);
        function->definition = *die;
        function->altered = demangle_is_clone(function->symbol);
        function->never_returns = dwarf_hasattr_integrate(die, DW_AT_noreturn);
        dwarf_decl_line(die, &function->line);
    }
    return DWARF_CB_OK;
}

/* The quick pass: function bodies are most of DWARF, and rarely define other functions. */
static void walk_outside_functions(struct walk *walk, Dwarf_Die *scope, int depth)
{
    for (Dwarf_Die die = {0}; die_next_child(scope, &die);) {
        int tag = dwarf_tag(&die);
        if (tag == DW_TAG_subprogram)
            note_definition(&die, walk);
        else if (tag == DW_TAG_namespace && depth < 100)
            walk_outside_functions(walk, &die, depth + 1);
    }
}

static bool all_defined(const struct functions *functions)
{
    for (unsigned i = 0; i < functions->sorted->len; i++) {
        const struct function *function = &g_array_index(functions->sorted, struct function, i);
        if (function->kind && !function->file && !function->is_import)
            return false;
    }
    return true;
}

static void read_definitions(struct functions *functions, const binary *file)
{
    struct walk walk = {.functions = functions};
    Dwarf_Die split;
    while ((walk.unit = dwfl_module_nextcu(file->module, walk.unit, &walk.load_offset)))
        walk_outside_functions(&walk,
                               binary_split_unit(file, walk.unit, &split) ? &split : walk.unit, 0);
    if (all_defined(functions))
        return;
    while ((walk.unit = dwfl_module_nextcu(file->module, walk.unit, &walk.load_offset)))
        dwarf_getfuncs(binary_split_unit(file, walk.unit, &split) ? &split : walk.unit,
                       note_definition, &walk, 0);
}

static char *symbol_key(unsigned unit, const char *symbol)
{
    return g_strdup_printf("%u %s", unit, symbol);
}

static bool has_symbol(struct functions *functions, unsigned unit, const char *symbol)
{
    if (!functions->symbols) {
        functions->symbols = text_table_new();
        for (unsigned i = 0; i < functions->sorted->len; i++) {
            const struct function *function = &g_array_index(functions->sorted, struct function, i);
            g_hash_table_add(functions->symbols, symbol_key(function->unit, function->symbol));
        }
    }
    g_autofree char *key = symbol_key(unit, symbol);
    return g_hash_table_contains(functions->symbols, key);
}

/* With DWARF, a function is identified by its definition; without, by its name and object file. A
 * global function's clones are local symbols, and count as it unless their file has a static of
 * that name. */
static char *identity_of(struct functions *functions, const struct function *function,
                         const char *stem)
{
    if (function->is_import)
        return g_strdup_printf("%s @import", stem);
    if (function->file)
        return g_strdup_printf("%s %d %s", stem, function->line, function->file);
    bool global = !function->unit ||
                  (strcmp(stem, function->symbol) != 0 &&
                   !has_symbol(functions, function->unit, stem) && has_symbol(functions, 0, stem));
    return g_strdup_printf("%s @%u %s", stem, global ? 0 : function->unit, functions->path);
}

static struct procedure *intern(struct functions *functions, const struct function *function)
{
    g_autofree char *stem = demangle_stem(function->symbol);
    g_autofree char *whole = identity_of(functions, function, stem);
    g_autofree char *demangled = demangle_name(stem);
    /* The rest of a function has called the part, so their calls must not be added up. */
    const char *part = function->is_patched && strstr(function->symbol, ".part.") ? ".part" : "";
    g_autofree char *identity = g_strconcat(whole, part, NULL);
    g_autofree char *name = g_strconcat(demangled ? demangled : stem, part, NULL);
    const char *origin = function->file        ? function->file
                         : function->unit_name ? function->unit_name
                                               : functions->path;
    g_autofree char *module = g_path_get_basename(origin);
    struct procedure model = {
        .public = {.det = function->never_returns ? FOLDT_ERRONEOUS : FOLDT_DET,
                   .type = FOLDT_FUNCTION,
                   .arity = -1,
                   .line = function->line,
                   .file = function->file,
                   .name = name,
                   .decl_module = module,
                   .def_module = module},
        .title = name,
        .symbol = demangled && !*part ? stem : NULL,
        .origin = origin,
    };
    return procedures_intern(functions->procedures, identity, &model);
}

struct functions *functions_read(binary *file, const char *path, struct procedures *procedures)
{
    struct functions *functions = g_new0(struct functions, 1);
    functions->sorted = g_array_new(false, false, sizeof(struct function));
    functions->strings = g_string_chunk_new(1 << 14);
    functions->path = g_string_chunk_insert(functions->strings, path);
    functions->procedures = procedures;
    if (file)
        read_symbols(functions, file);
    g_array_sort(functions->sorted, by_start_then_symbol);
    return functions;
}

void functions_add_import(struct functions *functions, const char *symbol, uint64_t slot,
                          const struct site_kind *kind)
{
    const struct function *before = nearest(functions, slot);
    struct function import = {slot,
                              slot + sizeof slot,
                              g_string_chunk_insert(functions->strings, symbol),
                              .unit_name = "library",
                              .kind = kind,
                              .entry = slot,
                              .is_import = true};
    if (!before || before->start != slot)
        g_array_insert_val(
            functions->sorted,
            before ? (unsigned)(before + 1 - (struct function *)functions->sorted->data) : 0,
            import);
}

struct function *functions_next(struct functions *functions, size_t *index)
{
    struct function *all = (struct function *)functions->sorted->data;
    while (*index + 1 < functions->sorted->len && all[*index + 1].start == all[*index].start)
        ++*index;
    return *index < functions->sorted->len ? &all[(*index)++] : NULL;
}

uint64_t functions_address(const struct functions *functions, const char *symbol)
{
    for (unsigned i = 0; symbol && i < functions->sorted->len; i++) {
        const struct function *function = &g_array_index(functions->sorted, struct function, i);
        if (strcmp(function->symbol, symbol) == 0)
            return function->start;
    }
    return 0;
}

void functions_define(struct functions *functions, const binary *file)
{
    read_definitions(functions, file);
    struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(functions, &i));)
        function->procedure = function->kind ? intern(functions, function) : NULL;
}

void functions_free(struct functions *functions)
{
    g_array_unref(functions->sorted);
    g_clear_pointer(&functions->symbols, g_hash_table_unref);
    g_string_chunk_free(functions->strings);
    g_free(functions);
}

const struct function *functions_find(struct functions *functions, uint64_t address)
{
    struct function *function = (struct function *)functions_around(functions, address);
    if (function && !function->procedure)
        function->procedure = intern(functions, function);
    return function;
}

const struct function *functions_around(const struct functions *functions, uint64_t address)
{
    const struct function *function = nearest(functions, address);
    return function && address < function->end ? function : NULL;
}

const struct function *functions_starting_at(const struct functions *functions, uint64_t address)
{
    const struct function *function = nearest(functions, address);
    return function && function->start == address ? function : NULL;
}

static bool is_traced(struct functions *functions, const struct function *function)
{
    if (function->kind || !strstr(function->symbol, ".cold"))
        return function->kind;
    g_autofree char *stem = demangle_stem(function->symbol);
    g_autofree char *identity = identity_of(functions, function, stem);
    return procedures_have(functions->procedures, identity);
}

const struct function *functions_traced(struct functions *functions, size_t *index)
{
    while (*index < functions->sorted->len) {
        const struct function *function =
            &g_array_index(functions->sorted, struct function, (*index)++);
        if (is_traced(functions, function))
            return functions_find(functions, function->start);
    }
    return NULL;
}

const struct function *functions_traced_around(struct functions *functions, uint64_t address)
{
    const struct function *function = nearest(functions, address);
    return function && is_traced(functions, function) ? functions_find(functions, address) : NULL;
}

struct procedure *functions_anonymous(struct functions *functions, uint64_t address)
{
    g_autofree char *module = g_path_get_basename(functions->path);
    g_autofree char *name = g_strdup_printf("%s+0x%" PRIx64, module, address);
    return intern(functions, &(struct function){.symbol = name});
}
