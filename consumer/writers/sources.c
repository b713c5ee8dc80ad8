/* Reads source files, with the rights of whoever named them. */
#include "writers/sources.h"

#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "base/view.h"
#include "writers/json.h"

#define READ_BYTES (32 << 20)
#define EXCERPT_BYTES (1 << 20) /* all together */
#define EXCERPT_LINES 40

static bool is_named_as_source(const char *path)
{
    static const char *const sources[] = {
        "*.c",   "*.h",   "*.cc", "*.hh", "*.cpp", "*.hpp", "*.cxx", "*.hxx", "*.C", "*.inl",
        "*.tcc", "*.ipp", "*.y",  "*.l",  "*.pl",  "*.plt", "*.pro", "*.m",   NULL};
    return path && text_matches(sources, path);
}

/* The path is untrusted and reports get shared, so only files named as sources are read. */
char *source_read(const GPtrArray *views, const char *path, size_t *room)
{
    int fd = is_named_as_source(path) ? views_open(views, path) : -1;
    if (fd < 0)
        return NULL;
    struct stat file;
    g_autofree char *real = path_of_descriptor(fd);
    bool is_wanted =
        is_named_as_source(real) && fstat(fd, &file) == 0 && (size_t)file.st_size <= *room;
    g_autofree char *bytes = is_wanted ? g_malloc((size_t)file.st_size + 1) : NULL;
    ssize_t count = is_wanted ? read(fd, bytes, (size_t)file.st_size) : -1;
    close(fd);
    if (count < 0)
        return NULL;
    *room -= (size_t)count;
    return text_decode(bytes, (size_t)count);
}

/* Up to the line that closes the first brace, or ends a clause of Prolog's. */
static char *excerpt(char *const *lines, size_t count)
{
    GString *text = g_string_new(NULL);
    int open = 0;
    bool is_done = false;
    for (size_t i = 0; i < MIN(count, EXCERPT_LINES) && !is_done; i++) {
        g_string_append_printf(text, "%s%.200s", i ? "\n" : "", lines[i]);
        for (const char *at = lines[i]; *at; at++)
            open += (*at == '{') - (*at == '}');
        is_done = open <= 0 && (strchr(lines[i], '}') || g_str_has_suffix(lines[i], "."));
    }
    return g_string_free(text, false);
}

static GPtrArray *lines_of(GHashTable *files, const GPtrArray *views, const char *path,
                           size_t *room)
{
    GPtrArray *lines = g_hash_table_lookup(files, path);
    if (lines)
        return lines;
    g_hash_table_insert(files, (char *)path, lines = g_ptr_array_new_with_free_func(g_free));
    g_autofree char *text = views ? source_read(views, path, room) : NULL;
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        g_ptr_array_add(lines, g_strchomp(g_strdup(line)));
    return lines;
}

json_t *sources_of_procedures(const GPtrArray *views, const GArray *places)
{
    g_autoptr(GHashTable) files =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_ptr_array_unref);
    json_t *all = json_array();
    size_t room = READ_BYTES, used = 0;
    for (unsigned i = 0; i < places->len; i++) {
        foldt_line place = g_array_index(places, foldt_line, i);
        if (!place.file) {
            json_array_append_new(all, json_null());
            continue;
        }
        const GPtrArray *lines = lines_of(files, views, place.file, &room);
        size_t first = (size_t)place.line - 1;
        g_autofree char *text = first < lines->len && used < EXCERPT_BYTES
                                    ? excerpt((char **)lines->pdata + first, lines->len - first)
                                    : NULL;
        used += text ? strlen(text) : 0;
        json_array_append_new(all, json_pack("[oio]", json_text(place.file), place.line,
                                             text ? json_text(text) : json_null()));
    }
    return all;
}
