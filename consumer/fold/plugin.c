/* One loaded copy of a monitor's shared object. */
#include "fold/plugin.h"

#include <dlfcn.h>
#include <dwarf.h>
#include <errno.h>
#include <link.h>
#include <ringbuf/attributes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "results/result.h"
#include "symbols/binary.h"
#include "symbols/types.h"

/* The dynamic linker loads a file only once, so another load takes a copy. It also knows objects by
 * name, so the copy's descriptor stays open, and its number taken, while it is loaded. */
static void *load_copy(struct plugin *plugin, const char *path)
{
    g_autofree char *content = NULL;
    size_t length = 0;
    plugin->fd = memfd_create("foldt-monitor", MFD_CLOEXEC);
    if (plugin->fd < 0 || !g_file_get_contents(path, &content, &length, NULL) ||
        write(plugin->fd, content, length) != (ssize_t)length)
        return NULL;
    g_autofree char *name = g_strdup_printf("/proc/%d/fd/%d", getpid(), plugin->fd);
    return dlopen(name, RTLD_NOW);
}

/* An older header did not check the types of these lists. */
static bool check_lists(const struct plugin *plugin, const char *name, foldt_error **error)
{
    const struct parts *parts = &plugin->parts;
    const char *text = plugin->definition.parts_text ? plugin->definition.parts_text : "";
    /* FOLDT_CALL is zero, and so passes for a null pointer. */
    if ((parts->ports && (uintptr_t)parts->ports <= UINT16_MAX) ||
        g_regex_match_simple("\\.ports *= *\\(? *FOLDT_CALL *\\)? *(,|$)|"
                             "FOLDT_PORTS *\\( *(\\w+ *, *)*FOLDT_[A-Z]+ *[|+] *\\|? *FOLDT_",
                             text, G_REGEX_RAW, 0))
        return fail(error, "%s: .ports takes a list, as in FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT)",
                    name);
    for (const int *port = parts->ports; port && *port >= 0; port++) {
        if (*port >= FOLDT_PORT_LIMIT)
            return fail(error, "%s: .ports has %d, which is no port", name, *port);
    }
    return !parts->stream == !parts->columns ||
           fail(error, "%s needs both .stream and .columns, or neither", name);
}

/* A monitor with `sample` is let through, since its reads cannot be told from those of `tally`. So
 * is one built with an older header. Both get their events one by one. */
static bool check_tally(const struct plugin *plugin, const char *name, foldt_error **error)
{
    uint32_t uses = plugin->uses;
    const char *what = uses & (FOLDT_WANT_ARGS | FOLDT_WANT_LOCAL_VARS | FOLDT_USES_READS_)
                           ? "arguments or variables"
                       : uses & FOLDT_WANT_TIME       ? "times"
                       : uses & FOLDT_WANT_CALL_SITES ? "call sites"
                       : uses & (FOLDT_USES_EVENT_ | STAMP_ATTRIBUTES)
                           ? "an event's or a call's number, thread, process or frame"
                           : NULL;
    return !what || !plugin->parts.tally || plugin->parts.sample ||
           !plugin->definition.parts_text ||
           fail(error,
                "%s reads %s, which a tally does not have: it gets only the port, and the "
                "procedures and depths of the stack. Use FOLDT_MONITOR with a collect, and no "
                ".tally",
                name, what);
}

/* An older monitor's structures are shorter; what it lacks stays zero. */
static bool read_definition(struct plugin *plugin, const char *name, foldt_error **error)
{
    const struct foldt_definition *definition = dlsym(plugin->handle, "foldt_definition");
    if (!definition)
        return fail(error, "%s defines no monitor; end it with FOLDT_MONITOR(name, type, collect)",
                    name);
    if (definition->size > sizeof *definition || definition->parts_size > sizeof plugin->parts)
        return fail(error, "%s was built for a newer foldt; compile it again", name);
    memcpy(&plugin->definition, definition, definition->size);
    memcpy(&plugin->parts, definition->parts, definition->parts_size);
    for (const uint32_t *use = definition->uses; use != definition->uses_end; use++)
        plugin->uses |= *use;
    if (!check_lists(plugin, name, error) || !check_tally(plugin, name, error))
        return false;
    if (!plugin->parts.merge)
        plugin->parts.merge = plugin->definition.merge;
    /* Linkers put the dynamic section after the code. */
    struct link_map *map = NULL;
    if (dlinfo(plugin->handle, RTLD_DI_LINKMAP, &map) == 0) {
        plugin->code = map->l_addr;
        plugin->code_end = (uintptr_t)map->l_ld;
    }
    if (plugin->parts.sample)
        plugin->uses &= ~(uint32_t)FOLDT_USES_THREAD_NAMES_; /* they come with the samples */
    plugin->uses |= (plugin->parts.sample ? FOLDT_WANT_SAMPLES : 0) |
                    (plugin->parts.ordered ? FOLDT_WANT_TIME : 0) |
                    (columns_are_spans(plugin->parts.columns) ? USES_SPANS : 0);
    return true;
}

/* dlerror() does not say why a file could not be mapped. */
static bool is_memory_short(void)
{
    const size_t bytes = 4 << 20;
    void *trial = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return trial == MAP_FAILED || munmap(trial, bytes) != 0;
}

bool plugin_load(struct plugin *plugin, const char *path, const char *name, foldt_error **error)
{
    *plugin = (struct plugin){.fd = -1};
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    void *loaded = dlopen(absolute, RTLD_NOW | RTLD_NOLOAD);
    plugin->handle = loaded ? load_copy(plugin, absolute) : dlopen(absolute, RTLD_NOW);
    if (!plugin->handle) {
        const char *cause = dlerror();
        cause = cause ? cause : g_strerror(errno);
        fail(error, "cannot load %s: %s", name,
             is_memory_short() ? "out of memory; raise ulimit -v" : cause);
        if (plugin->fd >= 0)
            close(plugin->fd);
    }
    if (loaded)
        dlclose(loaded);
    return plugin->handle && read_definition(plugin, name, error);
}

/* From within one of our inline functions, moves the place out to the monitor's call of it. */
static void leave_headers(const binary *file, Dwarf_Addr address, const char **source, int *line)
{
    Dwarf_Addr load_offset = 0;
    Dwarf_Die *unit = dwfl_module_addrdie(file->module, address, &load_offset), *innermost = NULL,
              *scopes = NULL;
    Dwarf_Files *files = NULL;
    if (!unit || dwarf_getsrcfiles(unit, &files, NULL) != 0 ||
        dwarf_getscopes(unit, address - load_offset, &innermost) <= 0)
        return;
    int count = dwarf_getscopes_die(innermost, &scopes);
    for (int i = 0; i < count; i++) {
        if (dwarf_tag(&scopes[i]) != DW_TAG_inlined_subroutine)
            continue;
        const char *name = dwarf_diename(&scopes[i]);
        if (!name || !g_str_has_prefix(name, "foldt_"))
            break;
        *source = dwarf_filesrc(files, die_number(&scopes[i], DW_AT_call_file, 0), NULL, NULL);
        *line = (int)die_number(&scopes[i], DW_AT_call_line, 0);
    }
    free(innermost);
    free(scopes);
}

char *plugin_place(const struct plugin *plugin, uintptr_t address)
{
    Dl_info own, found;
    if (!dladdr(plugin->definition.parts, &own) || !dladdr((void *)address, &found) ||
        own.dli_fbase != found.dli_fbase)
        return g_strdup("");
    address -= (uintptr_t)own.dli_fbase;
    g_autoptr(binary) file = binary_open(own.dli_fname, NULL);
    Dwfl_Line *row = file ? dwfl_module_getsrc(file->module, address) : NULL;
    int line = 0;
    const char *source = row ? dwfl_lineinfo(row, NULL, &line, NULL, NULL, NULL) : NULL;
    if (source)
        leave_headers(file, address, &source, &line);
    g_autofree char *name = source ? g_path_get_basename(source) : NULL;
    return name ? g_strdup_printf(", at %s:%d", name, line) : g_strdup("");
}

void plugin_unload(struct plugin *plugin)
{
    if (!plugin->handle)
        return;
    dlclose(plugin->handle);
    if (plugin->fd >= 0)
        close(plugin->fd);
    plugin->handle = NULL;
}
