/* What follows -m: which monitor, and its options. */
#include "fold/spec.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/paths.h"
#include "base/text.h"
#include "fold/compile.h"
#include "script/translate.h"

static int by_name(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void *list_builtins(G_GNUC_UNUSED void *unused)
{
    GPtrArray *names = g_ptr_array_new();
    g_autoptr(GDir) directory = g_dir_open(paths_monitors(), 0, NULL);
    for (const char *file; directory && (file = g_dir_read_name(directory));) {
        if (g_str_has_suffix(file, ".so"))
            g_ptr_array_add(names, g_strndup(file, strlen(file) - strlen(".so")));
    }
    g_ptr_array_sort(names, by_name);
    g_ptr_array_add(names, NULL);
    return g_ptr_array_free(names, false);
}

const char *const *foldt_builtin_monitors(void)
{
    static GOnce once = G_ONCE_INIT;
    return g_once(&once, list_builtins, NULL);
}

static bool is_file_name(const char *name)
{
    return g_str_has_suffix(name, ".c") || g_str_has_suffix(name, ".so") ||
           g_str_has_suffix(name, ".ft");
}

/* The length of the monitor's name. A path may hold colons, and so may an option's value. */
static size_t name_length(const char *text)
{
    size_t first = strcspn(text, ":");
    g_autofree char *builtin = g_strndup(text, first);
    if (g_strv_contains(foldt_builtin_monitors(), builtin))
        return first;
    for (size_t length = first;; length += 1 + strcspn(text + length + 1, ":")) {
        g_autofree char *name = g_strndup(text, length);
        if (is_file_name(name))
            return length;
        if (!text[length])
            return first;
    }
}

/* A piece without "=" continues the value before it, which may thus hold commas. */
static bool parse_options(struct spec *spec, const char *text, foldt_error **error)
{
    g_auto(GStrv) pieces = g_strsplit(text, ",", -1);
    const char *key = NULL;
    for (GStrv piece = pieces; *piece; piece++) {
        char *equals = strchr(*piece, '=');
        if (!equals && !key)
            return fail(error, "%s: \"%s\" has no value; write options as :key=value,...",
                        spec->name, *piece);
        if (equals) {
            *equals = '\0';
            key = *piece;
        }
        char *value = equals
                          ? g_strdup(equals + 1)
                          : g_strconcat(g_hash_table_lookup(spec->options, key), ",", *piece, NULL);
        g_hash_table_insert(spec->options, g_strdup(key), value);
    }
    return true;
}

static bool unknown_monitor(const char *name, foldt_error **error)
{
    g_autofree char *file = g_strconcat(name, ".c", NULL);
    const char *nearest =
        access(file, F_OK) == 0 ? file : text_nearest(name, foldt_builtin_monitors());
    if (nearest)
        return fail(error, "there is no monitor \"%s\"; did you mean %s?", name, nearest);
    return fail(error,
                "there is no monitor \"%s\"; name a .c, .so or .ft file, or one of "
                "\"foldt monitors\"",
                name);
}

static char *compile_script(struct spec *spec, const char *text, foldt_error **error)
{
    spec->origins = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *source = script_translate(spec->name, text, "script", spec->origins, error);
    return source ? compile_generated(source, spec->name, &spec->temporary, error) : NULL;
}

static char *compile_script_file(struct spec *spec, foldt_error **error)
{
    g_autofree char *text = text_read(spec->name, error);
    return text ? compile_script(spec, text, error) : NULL;
}

bool spec_resolve(struct spec *spec, const char *text, foldt_error **error)
{
    bool is_script = g_str_has_prefix(text, FOLDT_SCRIPT);
    size_t length = is_script ? strlen(FOLDT_SCRIPT) - 1 : name_length(text);
    *spec =
        (struct spec){.name = g_strndup(text, length),
                      .options = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
    if (is_script)
        return (spec->object = compile_script(spec, text + length + 1, error));
    if (!is_file_name(spec->name) && text[length] && strchr(text, '{') &&
        !g_strv_contains(foldt_builtin_monitors(), spec->name))
        return fail(error, "there is no monitor \"%s\"; give a script with -e", spec->name);
    if (text[length] && !parse_options(spec, text + length + 1, error))
        return false;
    if (g_strv_contains(foldt_builtin_monitors(), spec->name))
        spec->object = g_strconcat(paths_monitors(), "/", spec->name, ".so", NULL);
    else if (!is_file_name(spec->name))
        return unknown_monitor(spec->name, error);
    else if (access(spec->name, R_OK) != 0)
        return fail(error, "cannot read the monitor %s: %s", spec->name, g_strerror(errno));
    else if (g_str_has_suffix(spec->name, ".c"))
        spec->object = compile_monitor(spec->name, &spec->temporary, error);
    else if (g_str_has_suffix(spec->name, ".ft"))
        spec->object = compile_script_file(spec, error);
    else
        spec->object = g_strdup(spec->name);
    return spec->object != NULL;
}

void spec_clear(struct spec *spec)
{
    if (spec->temporary)
        unlink(spec->object);
    g_free(spec->name);
    g_free(spec->object);
    g_clear_pointer(&spec->origins, g_ptr_array_unref);
    g_hash_table_unref(spec->options);
}

bool spec_apply_declarations(struct spec *spec, const struct foldt_option *declared,
                             foldt_error **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    for (; declared && declared->name; declared++) {
        g_strv_builder_add(builder, declared->name);
        if (!g_hash_table_contains(spec->options, declared->name))
            g_hash_table_insert(spec->options, g_strdup(declared->name),
                                g_strdup(declared->fallback));
    }
    g_auto(GStrv) names = g_strv_builder_end(builder);
    g_autofree const char **keys =
        (const char **)g_hash_table_get_keys_as_array(spec->options, NULL);
    for (const char **key = keys; *key; key++) {
        if (g_strv_contains((const char *const *)names, *key))
            continue;
        g_autofree char *list = g_strjoinv(", ", names);
        const char *nearest = text_nearest(*key, (const char *const *)names);
        g_autofree char *hint =
            nearest && names[1] ? g_strdup_printf("; did you mean %s?", nearest) : NULL;
        return fail(error, "%s has no option \"%s\"; it has %s%s", spec->name, *key,
                    *names ? list : "none", hint ? hint : "");
    }
    return true;
}
