/* Describes a monitor without running any of it. */

#include "fold/plugin.h"
#include "fold/spec.h"
#include "results/result.h"

static char *describe(const struct plugin *plugin, bool brief)
{
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%-19s %s\n", plugin->definition.name,
                    plugin->parts.help ? plugin->parts.help : "");
    if (brief)
        return g_string_free(text, false);
    if (plugin->definition.semidet)
        g_string_append(text, "Its collect may fail.\n");
    if (plugin->uses & FOLDT_USES_GRAPH_)
        g_string_append(text, "Its result is a graph, which .dot and .svg outputs draw.\n");
    if (plugin->uses & FOLDT_USES_TREE_)
        g_string_append(
            text,
            "Its result has a tree, for .flame.svg, .folded, .pprof and .callgrind outputs.\n");
    if (plugin->uses & FOLDT_USES_LINES_)
        g_string_append(text, "Its result has lines of source, for .info outputs.\n");
    if (plugin->uses & USES_SPANS)
        g_string_append(text, "Its rows are spans of time, for .trace.json outputs.\n");
    const struct foldt_option *option = plugin->parts.options;
    g_string_append(text, option ? "Options:\n" : "It has no options.\n");
    for (; option && option->name; option++) {
        g_autofree char *setting =
            g_strconcat(option->name, "=", option->fallback ? option->fallback : "", NULL);
        g_string_append_printf(text, "  %-17s %s\n", setting, option->help ? option->help : "");
    }
    return g_string_free(text, false);
}

char *foldt_describe_monitor(const char *spec, bool brief, foldt_error **error)
{
    struct spec resolved;
    struct plugin plugin = {0};
    bool loaded = spec_resolve(&resolved, spec, error) &&
                  plugin_load(&plugin, resolved.object, resolved.name, error);
    char *text = loaded ? describe(&plugin, brief) : NULL;
    plugin_unload(&plugin);
    spec_clear(&resolved);
    return text;
}
