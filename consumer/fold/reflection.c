/* Shows an accumulator as a result. Members become scalars named "a.b", arrays become tables, and
 * containers are shown by their own functions. */
#include "fold/reflection.h"

#include <dwarf.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "symbols/binary.h"
#include "symbols/types.h"

#define TEXT_LIMIT 65536
#define WHOLE_ARRAY 32 /* longer arrays omit their all-zero items */

enum form {
    SIGNED,
    UNSIGNED,
    BOOLEAN,
    REAL,
    CHARS,
    STRING,
    PROCEDURE,
    ARRAY,
    HISTOGRAM,
    PROCS,
    ARCS,
    STACKS,
    HIDDEN
};

struct part {
    char *name;
    enum form form;
    size_t offset, bytes; /* of an array, the bytes of one item */
    unsigned shift, bits; /* of a bit field */
    GHashTable *enumerators;
    size_t length;      /* of an array */
    GPtrArray *columns; /* the parts of an item */
};

static void part_free(void *data)
{
    struct part *part = data;
    g_free(part->name);
    g_clear_pointer(&part->enumerators, g_hash_table_unref);
    g_clear_pointer(&part->columns, g_ptr_array_unref);
    g_free(part);
}

static const char *name_of(Dwarf_Die *die)
{
    return dwarf_diename(die) ? dwarf_diename(die) : "";
}

static bool is_named(Dwarf_Die *type, const char *name)
{
    return g_str_equal(name_of(type), name);
}

static enum form form_of(Dwarf_Die *type)
{
    Dwarf_Die inner;
    bool has_inner = bare_type_of(type, &inner);
    uint64_t encoding = die_number(type, DW_AT_encoding, 0);
    switch (dwarf_tag(type)) {
    case DW_TAG_base_type:
    case DW_TAG_enumeration_type:
        if (encoding == DW_ATE_float)
            return REAL;
        if (dwarf_bytesize(type) > 8 || encoding == DW_ATE_complex_float)
            return HIDDEN;
        return encoding == DW_ATE_boolean ? BOOLEAN : type_is_signed(type) ? SIGNED : UNSIGNED;
    case DW_TAG_pointer_type:
        return !has_inner                            ? HIDDEN
               : type_is_char(&inner)                ? STRING
               : is_named(&inner, "foldt_procedure") ? PROCEDURE
                                                     : HIDDEN;
    case DW_TAG_array_type:
        return !has_inner ? HIDDEN : type_is_char(&inner) ? CHARS : ARRAY;
    default:
        return is_named(type, "foldt_histogram")     ? HISTOGRAM
               : is_named(type, "foldt_proc_counts") ? PROCS
               : is_named(type, "foldt_arc_counts")  ? ARCS
               : is_named(type, "foldt_stacks")      ? STACKS
                                                     : HIDDEN;
    }
}

struct walk {
    GPtrArray *parts;
    GString *hidden;
    bool in_array;
};

static void add_parts(struct walk *walk, Dwarf_Die *holder, const char *name, size_t offset);

static void add_members(struct walk *walk, Dwarf_Die *type, const char *prefix, size_t offset)
{
    Dwarf_Die member;
    for (int end = dwarf_child(type, &member); !end; end = dwarf_siblingof(&member, &member)) {
        const char *own = name_of(&member);
        g_autofree char *name = g_strconcat(prefix, *prefix && *own ? "." : "", own, NULL);
        if (dwarf_tag(&member) == DW_TAG_member)
            add_parts(walk, &member, name,
                      offset + die_number(&member, DW_AT_data_member_location, 0));
    }
}

static bool add_columns(struct walk *walk, struct part *part, Dwarf_Die *array)
{
    Dwarf_Die item;
    Dwarf_Word item_bytes = 0;
    if (!bare_type_of(array, &item) || dwarf_aggregate_size(&item, &item_bytes) != 0 || !item_bytes)
        return false;
    part->length = part->bytes / item_bytes;
    part->bytes = item_bytes;
    part->columns = g_ptr_array_new_with_free_func(part_free);
    add_parts(&(struct walk){part->columns, walk->hidden, true}, array, "", 0);
    return true;
}

static bool has_one_dimension(Dwarf_Die *array)
{
    Dwarf_Die range;
    return dwarf_child(array, &range) == 0 && dwarf_siblingof(&range, &range) != 0;
}

/* Older DWARF counts a bit field's place from the top of its unit. */
static uint64_t first_bit(Dwarf_Die *member, uint64_t unit_bytes)
{
    if (!dwarf_hasattr(member, DW_AT_bit_offset))
        return die_number(member, DW_AT_data_bit_offset, 0);
    return 8 * unit_bytes - die_number(member, DW_AT_bit_offset, 0) -
           die_number(member, DW_AT_bit_size, 0);
}

/* `holder` is what has the type: a member, an array or a pointer. */
static void add_parts(struct walk *walk, Dwarf_Die *holder, const char *name, size_t offset)
{
    Dwarf_Die type;
    Dwarf_Word bytes = 0;
    if (!bare_type_of(holder, &type) || dwarf_aggregate_size(&type, &bytes) != 0)
        return;
    enum form form = form_of(&type);
    if (form == HIDDEN && dwarf_tag(&type) == DW_TAG_structure_type &&
        !g_str_has_prefix(name_of(&type), "foldt_")) {
        add_members(walk, &type, name, offset);
        return;
    }
    uint64_t bit = first_bit(holder, bytes);
    struct part *part = g_new(struct part, 1);
    *part = (struct part){g_strdup(*name ? name : "value"),
                          form,
                          offset + bit / 8,
                          bytes,
                          bit % 8,
                          (unsigned)die_number(holder, DW_AT_bit_size, 0),
                          .enumerators = dwarf_tag(&type) == DW_TAG_enumeration_type
                                             ? type_enumerators(&type)
                                             : NULL};
    if (form == HIDDEN || (walk->in_array && form >= ARRAY) || part->shift + part->bits > 64 ||
        (form == CHARS && !has_one_dimension(&type)) ||
        (form == ARRAY && !add_columns(walk, part, &type))) {
        g_string_append_printf(walk->hidden, "%s%s", walk->hidden->len ? ", " : "", part->name);
        part_free(part);
    } else {
        g_ptr_array_add(walk->parts, part);
    }
}

/* FOLDT_MONITOR defines a structure whose first member points to an accumulator. */
static bool find_pointer(const binary *file, Dwarf_Die *pointer)
{
    Dwarf_Addr load_offset = 0;
    for (Dwarf_Die *unit = NULL, die;
         (unit = dwfl_module_nextcu(file->module, unit, &load_offset));) {
        for (int end = dwarf_child(unit, &die); !end; end = dwarf_siblingof(&die, &die)) {
            if (dwarf_tag(&die) == DW_TAG_variable && is_named(&die, "foldt_parts_"))
                return bare_type_of(&die, &die) && dwarf_child(&die, &die) == 0 &&
                       bare_type_of(&die, pointer);
        }
    }
    return false;
}

GPtrArray *reflection_read(const char *path, const char *name, foldt_error **error)
{
    g_autoptr(binary) file = binary_open(path, error);
    Dwarf_Die pointer;
    if (!file || !find_pointer(file, &pointer)) {
        fail(error,
             "%s has no post_process, so its accumulator's type is needed; compile it with -g",
             name ? name : path);
        return NULL;
    }
    g_autoptr(GString) hidden = g_string_new(NULL);
    struct walk walk = {g_ptr_array_new_with_free_func(part_free), hidden, false};
    add_parts(&walk, &pointer, "", 0);
    if (hidden->len > 0 && name)
        notice("%s: the result leaves out %s; only a post_process can show that", name,
               hidden->str);
    return walk.parts;
}

uint32_t reflection_uses(const GPtrArray *parts)
{
    uint32_t uses = 0;
    for (unsigned i = 0; i < parts->len; i++) {
        enum form form = ((const struct part *)parts->pdata[i])->form;
        uses |= form == ARCS ? FOLDT_USES_GRAPH_ : form == STACKS ? FOLDT_USES_TREE_ : 0;
    }
    return uses;
}

bool reflection_only_counts(const GPtrArray *parts, size_t bytes)
{
    for (unsigned i = 0; i < parts->len; i++) {
        const struct part *part = parts->pdata[i];
        bytes -= part->form >= HISTOGRAM ? part->bytes : 0;
    }
    return bytes == 0;
}

void reflection_merge(const GPtrArray *parts, void *sum, const void *other)
{
    for (unsigned i = 0; i < parts->len; i++) {
        const struct part *part = parts->pdata[i];
        void *to = (char *)sum + part->offset;
        const void *from = (const char *)other + part->offset;
        if (part->form == HISTOGRAM)
            foldt_merge_histogram(to, from);
        else if (part->form == PROCS)
            foldt_merge_procs(to, from);
        else if (part->form == ARCS)
            foldt_merge_arcs(to, from);
        else
            foldt_merge_stacks(to, from);
    }
}

/* The pointer may lead anywhere, and the text need not end. */
static const char *safe_text(GStringChunk *strings, const char *pointer)
{
    g_autofree char *text = g_malloc0(TEXT_LIMIT + 1);
    int fd = pointer ? open("/proc/self/mem", O_RDONLY | O_CLOEXEC) : -1;
    ssize_t count = fd < 0 ? -1 : pread(fd, text, TEXT_LIMIT, (off_t)pointer);
    if (fd >= 0)
        close(fd);
    return count > 0 ? g_string_chunk_insert(strings, text) : NULL;
}

static foldt_value scalar_of(const struct part *part, const char *base, GStringChunk *strings)
{
    union {
        uint64_t word;
        float single;
        double real;
        long double wide;
        const char *text;
        const foldt_procedure *proc;
    } as = {.wide = 0};
    const char *at = base + part->offset;
    memcpy(&as, at, part->bits ? (part->shift + part->bits + 7) / 8 : MIN(part->bytes, sizeof as));
    uint64_t word =
        extend_bits(as.word >> part->shift, part->bits ? part->bits : 8 * (unsigned)part->bytes,
                    part->form == SIGNED);
    if (part->enumerators && g_hash_table_contains(part->enumerators, (void *)word))
        return FOLDT_VALUE((char *)g_hash_table_lookup(part->enumerators, (void *)word));
    switch (part->form) {
    case SIGNED:
        return FOLDT_VALUE((int64_t)word);
    case BOOLEAN:
        return FOLDT_VALUE((bool)word);
    case REAL:
        return FOLDT_VALUE(part->bytes == sizeof as.single ? as.single
                           : part->bytes == sizeof as.real ? as.real
                                                           : as.wide);
    case CHARS:
        return FOLDT_VALUE(
            g_string_chunk_insert_len(strings, at, (gssize)strnlen(at, part->bytes)));
    case STRING:
        return FOLDT_VALUE(safe_text(strings, as.text));
    case PROCEDURE:
        return FOLDT_VALUE(as.proc);
    default:
        return FOLDT_VALUE(word);
    }
}

static void show_array(const struct part *part, const char *base, foldt_result *result)
{
    size_t width = 1 + part->columns->len;
    g_autofree const char **names = g_new0(const char *, width + 1);
    g_autofree foldt_value *row = g_new(foldt_value, width);
    names[0] = "index";
    for (size_t i = 1; i < width; i++)
        names[i] = ((const struct part *)part->columns->pdata[i - 1])->name;
    foldt_table *table = foldt_table_new(result, part->name, names);
    for (size_t index = 0; index < part->length; index++) {
        const char *item = base + part->offset + index * part->bytes;
        if (part->length > WHOLE_ARRAY && !*item && memcmp(item, item + 1, part->bytes - 1) == 0)
            continue;
        row[0] = FOLDT_VALUE(index);
        for (size_t i = 1; i < width; i++)
            row[i] = scalar_of(part->columns->pdata[i - 1], item, result->strings);
        foldt_table_append(table, row, width);
    }
}

void reflection_show(const GPtrArray *parts, const void *accumulator, foldt_result *result)
{
    for (unsigned i = 0; i < parts->len; i++) {
        const struct part *part = parts->pdata[i];
        const void *at = (const char *)accumulator + part->offset;
        if (part->form == ARRAY)
            show_array(part, accumulator, result);
        else if (part->form == HISTOGRAM)
            foldt_result_histogram(result, part->name, at, "index", "count");
        else if (part->form == PROCS)
            foldt_result_procs(result, part->name, at, "count");
        else if (part->form == ARCS)
            foldt_graph_new(result, part->name, at);
        else if (part->form == STACKS)
            foldt_stacks_new(result, part->name, at, "count");
        else
            foldt_result_value(result, part->name, scalar_of(part, accumulator, result->strings));
    }
}
