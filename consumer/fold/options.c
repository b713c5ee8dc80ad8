/* Gives monitors their options. */
#include <math.h>

#include "fold/monitor.h"

const char *foldt_option(const char *name)
{
    void *value = NULL;
    if (!g_hash_table_lookup_extended(current_instance()->monitor->spec.options, name, NULL,
                                      &value))
        foldt_abort("it reads the option \"%s\", which is not in its .options", name);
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
