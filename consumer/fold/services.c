/* What monitors call on: messages, options, and the lists of what the program has. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "fold/instance.h"
#include "fold/under.h"

bool foldt_fail(const char *format, ...)
{
    g_free(current_instance()->message);
    current_instance()->message = FORMAT_ARGUMENTS(format);
    return false;
}

void foldt_notice(const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    struct monitor *monitor = current_instance()->monitor;
    if (current_instance() == &monitor->main)
        notice("%s: %s", monitor->spec.name, message);
}

const foldt_procedure *foldt_proc_by_id(uint32_t id)
{
    if (current_sites())
        return procedures_get(current_sites()->procedures, id);
    return id == 0 ? foldt_root() : NULL;
}

static void *item_or_null(const GPtrArray *items, uint32_t id)
{
    return id < items->len ? items->pdata[id] : NULL;
}

const foldt_site *foldt_call_site_by_id(uint32_t id)
{
    return current_sites() ? item_or_null(current_sites()->call_sites, id) : NULL;
}

const foldt_block *foldt_block_by_id_(uint32_t id)
{
    return current_sites() ? item_or_null(current_sites()->blocks, id) : NULL;
}

const foldt_branch *foldt_branch_by_id(uint32_t id)
{
    return current_sites() ? item_or_null(current_sites()->branches, id) : NULL;
}

char *foldt_format(const char *format, ...)
{
    g_autofree char *text = FORMAT_ARGUMENTS(format);
    return instance_strdup(text);
}

void foldt_add_procedures(const char *glob)
{
    struct monitor *monitor = current_instance()->monitor;
    GStrv known = monitor->globs ? monitor->globs : monitor->checked_globs;
    if (known && g_strv_contains((const char *const *)known, glob))
        return;
    if (monitor->query)
        foldt_abort("foldt_add_procedures() belongs in initialize");
    size_t count = monitor->globs ? g_strv_length(monitor->globs) : 0;
    monitor->globs = g_renew(char *, monitor->globs, count + 2);
    monitor->globs[count] = g_strdup(glob);
    monitor->globs[count + 1] = NULL;
}

void foldt_want_only(unsigned attribute, const char *glob)
{
    struct monitor *monitor = current_instance()->monitor;
    if (attribute & ~ATTRIBUTES_WITH(has_globs, bit))
        foldt_abort("foldt_want_only() takes FOLDT_WANT_ARGS, _TIME or _CALL_SITES");
    if (monitor->query || current_instance() != &monitor->main)
        return;
    monitor->narrowed |= attribute;
    /* User events have every attribute that is wanted at all. */
    if (glob || monitor->ports >> FOLDT_USER & 1)
        attribute_set_add(&monitor->wanted, attribute, monitor->ports,
                          g_strcmp0(glob, "*") == 0 ? NULL : FOLDT_LIST(glob));
}

bool foldt_is_under(const foldt_event *event)
{
    struct under *under = current_instance()->monitor->under;
    return !under || under_has(under, event->batch->thread_slot, event->step->frame);
}

const char *foldt_thread_name_(int thread_id)
{
    const char *name = current_sites() ? g_hash_table_lookup(current_sites()->thread_names,
                                                             GUINT_TO_POINTER((unsigned)thread_id))
                                       : NULL;
    return name ? name : "";
}

static const char *near_option(const char *name)
{
    const char **names = (const char **)g_hash_table_get_keys_as_array(
        current_instance()->monitor->spec.options, NULL);
    const char *nearest = text_nearest(name, names);
    g_free(names);
    return nearest ? foldt_format("; did you mean %s?", nearest) : "";
}

const char *foldt_option(const char *name)
{
    void *value = NULL;
    if (!g_hash_table_lookup_extended(current_instance()->monitor->spec.options, name, NULL,
                                      &value))
        foldt_abort("it reads the option \"%s\", which is not in its .options%s", name,
                    near_option(name));
    return value;
}

static const char *required_option(const char *name)
{
    const char *text = foldt_option(name);
    if (!text)
        foldt_abort("the option \"%s\" needs a value; add :%s=...", name, name);
    return text;
}

int64_t foldt_option_int(const char *name)
{
    const char *text = required_option(name);
    gint64 number = 0;
    if (!g_ascii_string_to_signed(text, 10, INT64_MIN, INT64_MAX, &number, NULL))
        foldt_abort("%s=%s is not a whole number", name, text);
    return number;
}

double foldt_option_real(const char *name)
{
    const char *text = required_option(name);
    char *end = NULL;
    double number = g_ascii_strtod(text, &end);
    if (end == text || *end || !isfinite(number))
        foldt_abort("%s=%s is not a number", name, text);
    return number;
}

uint64_t foldt_option_time(const char *name)
{
    const char *text = required_option(name);
    char *unit = NULL;
    double number = g_ascii_isdigit(*text) ? g_ascii_strtod(text, &unit) : 0;
    double factor = unit ? (double)text_time_unit(unit) : 0;
    if ((factor == 0 && strcmp(text, "0") != 0) || !(number * factor < 0x1p63))
        foldt_abort("%s=%s is not a time such as 500us, 1ms or 2s", name, text);
    return (uint64_t)llround(number * factor);
}
