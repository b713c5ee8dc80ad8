/* The source files that the assembly names. */
#include "sources.h"

#include <ringbuf/blocks.h>
#include <stdlib.h>
#include <string.h>

#define FILE_LIMIT (1 << 20)

enum { EXCLUDES_LINE = 1, EXCLUDES_BRANCHES = 2 };

struct source {
    char *name; /* with the assembler's escapes */
    unsigned first_number;
    char *text;
    GPtrArray *lines; /* into the text; NULL until it has been read */
    GByteArray *exclusions;
};

struct sources {
    GArray *all; /* by number */
};

static struct source *source_at(const struct sources *sources, unsigned number)
{
    return &g_array_index(sources->all, struct source, number);
}

/* The next string of a directive, without its quotes; NULL if none follows. */
static char *next_string(const char **at, const char *end)
{
    *at += strspn(*at, " \t");
    if (**at != '"')
        return NULL;
    const char *start = ++*at;
    while (*at < end && **at != '"')
        *at += **at == '\\' ? 2 : 1;
    return g_strndup(start, (size_t)((*at)++ - start));
}

/* .file NUMBER ["DIRECTORY"] "NAME" */
static void add_file(struct sources *sources, GHashTable *numbers, const struct line *line)
{
    char *rest = NULL;
    unsigned long number = strtoul(line->operands, &rest, 10);
    const char *at = rest;
    g_autofree char *first = next_string(&at, line->end), *second = next_string(&at, line->end);
    if (rest == line->operands || number >= FILE_LIMIT || !first)
        return;
    if (number >= sources->all->len)
        g_array_set_size(sources->all, (unsigned)number + 1);
    struct source *source = source_at(sources, (unsigned)number);
    if (source->name)
        return;
    source->name = !second                     ? g_strdup(first)
                   : *second == '/' || !*first ? g_strdup(second)
                                               : g_strconcat(first, "/", second, NULL);
    char *whole = g_canonicalize_filename(source->name, NULL);
    void *earlier = g_hash_table_lookup(numbers, whole);
    source->first_number = earlier ? GPOINTER_TO_UINT(earlier) - 1 : (unsigned)number;
    g_hash_table_insert(numbers, whole, GUINT_TO_POINTER(source->first_number + 1));
}

static void source_clear(void *data)
{
    struct source *source = data;
    g_free(source->name);
    g_free(source->text);
    g_clear_pointer(&source->lines, g_ptr_array_unref);
    g_clear_pointer(&source->exclusions, g_byte_array_unref);
}

struct sources *sources_new(const GArray *lines)
{
    struct sources *sources = g_new(struct sources, 1);
    sources->all = g_array_new(false, true, sizeof(struct source));
    g_array_set_clear_func(sources->all, source_clear);
    g_autoptr(GHashTable) numbers = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (const struct line *line = (void *)lines->data; line < end_of_lines(lines); line++) {
        if (!line->is_inline && is_directive(line, ".file"))
            add_file(sources, numbers, line);
    }
    return sources;
}

void sources_free(struct sources *sources)
{
    g_array_unref(sources->all);
    g_free(sources);
}

bool sources_follow(const struct sources *sources, const struct line *line,
                    struct position *position)
{
    if (line->is_inline || !is_directive(line, ".loc"))
        return false;
    char *at = NULL;
    unsigned long number = strtoul(line->operands, &at, 10);
    *position = (struct position){0};
    if (number >= sources->all->len || !source_at(sources, (unsigned)number)->name)
        return true;
    position->file = source_at(sources, (unsigned)number)->first_number;
    position->line = (unsigned)strtoul(at, &at, 10);
    position->column = at < line->comment ? (unsigned)strtoul(at, NULL, 10) : 0;
    return true;
}

void sources_write(const struct sources *sources, GString *out)
{
    for (unsigned i = 0; i < sources->all->len; i++)
        g_string_append_printf(out, ".byte %d; .asciz \"%s\"\n", TABLE_FILE,
                               source_at(sources, i)->name ?: "");
}

/* As in lcov, the line of a START is excluded, and that of a STOP is not. */
static void find_exclusions(struct source *source)
{
    static const struct {
        const char *word;
        uint8_t here, starts, stops;
    } markers[] = {
        {"LINE", .here = EXCLUDES_LINE},           {"START", .starts = EXCLUDES_LINE},
        {"STOP", .stops = EXCLUDES_LINE},          {"BR_LINE", .here = EXCLUDES_BRANCHES},
        {"BR_START", .starts = EXCLUDES_BRANCHES}, {"BR_STOP", .stops = EXCLUDES_BRANCHES},
    };
    uint8_t open = 0;
    source->exclusions = g_byte_array_new();
    for (unsigned i = 0; i < source->lines->len; i++) {
        uint8_t here = 0;
        for (const char *at = source->lines->pdata[i]; (at = strstr(at, "LCOV_EXCL_")); at++) {
            for (size_t j = 0; j < G_N_ELEMENTS(markers); j++) {
                if (!g_str_has_prefix(at + strlen("LCOV_EXCL_"), markers[j].word))
                    continue;
                here |= markers[j].here;
                open = (open | markers[j].starts) & ~markers[j].stops;
            }
        }
        g_byte_array_append(source->exclusions, &(uint8_t){here | open}, 1);
    }
}

/* The compilers end a line at a carriage return too. */
static void read_source(struct source *source)
{
    g_autofree char *path = g_strcompress(source->name);
    source->lines = g_ptr_array_new();
    if (g_file_test(path, G_FILE_TEST_IS_REGULAR))
        g_file_get_contents(path, &source->text, NULL, NULL);
    for (char *at = source->text; at && *at;) {
        g_ptr_array_add(source->lines, at);
        char *end = at + strcspn(at, "\r\n");
        at = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
    }
    find_exclusions(source);
}

static const struct source *source_with(struct sources *sources, struct position position)
{
    struct source *source = position.line ? source_at(sources, position.file) : NULL;
    if (source && !source->lines)
        read_source(source);
    return source && position.line <= source->lines->len ? source : NULL;
}

const char *sources_text(struct sources *sources, struct position position)
{
    const struct source *source = source_with(sources, position);
    const char *text = source ? source->lines->pdata[position.line - 1] : "";
    return text + MIN(strlen(text), position.column - (position.column > 0));
}

bool sources_exclude(struct sources *sources, struct position position, bool branches)
{
    const struct source *source = source_with(sources, position);
    return source && source->exclusions->data[position.line - 1] &
                         (EXCLUDES_LINE | (branches ? EXCLUDES_BRANCHES : 0));
}
