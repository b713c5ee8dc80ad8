/* Serves foldt_read(), and counts the values that were not live. */
#include "fold/reads.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "decode/arguments.h"

struct read {
    char *text;
    const char *literal; /* the monitor's own copy that was last used */
    expression parsed;
    uint64_t times, misses;
    char *problem; /* at the first miss */
};

static void read_free(void *data)
{
    struct read *read = data;
    g_free(read->text);
    expression_clear(&read->parsed);
    g_free(read->problem);
    g_free(read);
}

/* NULL if the text is no expression. */
static struct read *read_of(struct monitor *monitor, const char *text, foldt_error **error)
{
    if (!monitor->reads)
        monitor->reads = g_ptr_array_new_with_free_func(read_free);
    for (unsigned i = 0; i < monitor->reads->len; i++) {
        struct read *read = monitor->reads->pdata[i];
        if (read->literal == text || strcmp(read->text, text) == 0) {
            read->literal = text;
            return read;
        }
    }
    struct read *read = g_new0(struct read, 1);
    read->text = g_strdup(text);
    if (expression_parse(&read->parsed, text, error))
        g_ptr_array_add(monitor->reads, read);
    else
        g_clear_pointer(&read, read_free);
    return read;
}

static bool is_claimed(const struct monitor *monitor, const char *text)
{
    EACH_WANTED_VALUE (value, &monitor->wanted) {
        if (!value->if_parameter && strcmp(value->expression, text) == 0)
            return true;
    }
    return false;
}

bool reads_declare(struct monitor *monitor, foldt_error **error)
{
    const struct foldt_definition *definition = &monitor->main.plugin.definition;
    for (const char *text = definition->reads; text && text < definition->reads_end;
         text += strlen(text) + 1) {
        g_autoptr(foldt_error) cause = NULL;
        if (*text && !read_of(monitor, text, &cause))
            return fail(error, "%s: %s", monitor->spec.name, foldt_error_message(cause));
        if (!*text || is_claimed(monitor, text))
            continue;
        for (GStrv glob = monitor->globs ? monitor->globs : (char *[]){"*", NULL}; *glob; glob++)
            attribute_set_add_value(
                &monitor->wanted,
                (struct wanted_value){(char *)text, *glob, .ports = monitor->ports});
    }
    return true;
}

const foldt_term *foldt_read_(const foldt_event *event, const char *text)
{
    struct instance *instance = current_instance();
    struct read *read = read_of(instance->monitor, text, NULL);
    if (!read)
        foldt_abort("\"%s\" names no value", text);
    const char *problem = NULL;
    const foldt_term *term = arguments_find(event, text, &read->parsed, &problem);
    if (instance != &instance->monitor->main)
        return term;
    read->times++;
    if (problem && read->misses++ == 0)
        read->problem = text_printable(problem);
    return term;
}

static void add_trouble(struct monitor *monitor, const char *text, size_t times)
{
    if (!monitor->troubles)
        monitor->troubles = g_hash_table_new(NULL, NULL);
    times += GPOINTER_TO_SIZE(g_hash_table_lookup(monitor->troubles, text));
    g_hash_table_insert(monitor->troubles, (char *)text, GSIZE_TO_POINTER(times));
}

void reads_note_trouble(const char *text)
{
    struct instance *instance = current_instance();
    if (instance == &instance->monitor->main)
        add_trouble(instance->monitor, text, 1);
}

static GList *troubles_of(const struct monitor *monitor)
{
    return monitor->troubles
               ? g_list_sort(g_hash_table_get_keys(monitor->troubles), (GCompareFunc)strcmp)
               : NULL;
}

void reads_check(struct monitor *monitor, GPtrArray *warnings)
{
    for (unsigned i = 0; monitor->reads && i < monitor->reads->len; i++) {
        struct read *read = monitor->reads->pdata[i];
        g_autofree char *problem = g_steal_pointer(&read->problem),
                        *name = text_printable(read->text);
        if (read->misses)
            warn(warnings, "%s: %s was not live %" PRIu64 " of %" PRIu64 " times: %s",
                 monitor->spec.name, name, read->misses, read->times, problem);
        read->times = read->misses = 0;
    }
    g_autoptr(GList) troubles = troubles_of(monitor);
    for (const GList *link = troubles; link; link = link->next) {
        size_t times = GPOINTER_TO_SIZE(g_hash_table_lookup(monitor->troubles, link->data));
        warn(warnings, "%s: %s, %zu time%s", monitor->spec.name, (char *)link->data, times,
             times == 1 ? "" : "s");
    }
    g_clear_pointer(&monitor->troubles, g_hash_table_unref);
}

void reads_merge(struct monitor *monitor, const struct monitor *part)
{
    for (unsigned i = 0; part->reads && i < part->reads->len; i++) {
        const struct read *other = part->reads->pdata[i];
        struct read *own = read_of(monitor, other->text, NULL);
        own->literal = NULL;
        own->times += other->times;
        own->misses += other->misses;
        own->problem = own->problem ? own->problem : g_strdup(other->problem);
    }
    g_autoptr(GList) troubles = troubles_of(part);
    for (const GList *link = troubles; link; link = link->next)
        add_trouble(monitor, link->data,
                    GPOINTER_TO_SIZE(g_hash_table_lookup(part->troubles, link->data)));
}
