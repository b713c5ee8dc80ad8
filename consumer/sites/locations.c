/* Texts for the addresses that probes send. */
#include "sites/locations.h"

#include <dwarf.h>
#include <ringbuf/location.h>
#include <string.h>

#include "symbols/variables.h"

#define LOCATION_LIMIT (1 << 20) /* later ones have no text */

void locations_add(struct sites *sites, uint64_t location, const char *text)
{
    char *kept = (char *)procedures_keep(sites->procedures, text);
    if (g_hash_table_insert(sites->location_texts, (void *)location, kept) && *text)
        g_ptr_array_add(sites->locations, (void *)location);
}

static char *own_line(Dwarf_Die *unit, const char *name, int line)
{
    if (!name || line <= 0)
        return NULL;
    g_autofree char *path = binary_source_path(unit, name);
    g_autofree char *base = g_path_get_basename(path);
    bool is_system = g_str_has_prefix(path, "/usr/include/") || strstr(path, "/include/c++/");
    return is_system ? NULL : g_strdup_printf("%s:%d", base, line);
}

static char *inlining_line(Dwarf_Die *unit, Dwarf_Die *scope)
{
    Dwarf_Files *files = NULL;
    if (dwarf_getsrcfiles(unit, &files, NULL) != 0)
        return NULL;
    return own_line(unit, dwarf_filesrc(files, die_number(scope, DW_AT_call_file, 0), NULL, NULL),
                    (int)die_number(scope, DW_AT_call_line, 0));
}

/* Searches the scopes around that address from the inside out. A function may be described within
 * a scope that does not hold its code, such as a namespace or a lambda's class. */
static char *search_scopes(Dwarf_Die *unit, Dwarf_Die *parent, Dwarf_Addr address, int depth)
{
    Dwarf_Die scope;
    char *line = NULL;
    for (int end = depth < DIE_DEPTH_LIMIT ? dwarf_child(parent, &scope) : 1; !end && !line;
         end = dwarf_siblingof(&scope, &scope)) {
        line = search_scopes(unit, &scope, address, depth + 1);
        if (!line && dwarf_tag(&scope) == DW_TAG_inlined_subroutine &&
            dwarf_haspc(&scope, address) > 0)
            line = inlining_line(unit, &scope);
    }
    return line;
}

static char *line_of_call(const binary *file, uint64_t address)
{
    /* A library built by an older foldt makes the call through its own wrapper. */
    const char *function = dwfl_module_addrname(file->module, address);
    if (function && g_str_has_prefix(function, "__wrap_pthread_"))
        return NULL;
    int number = 0;
    Dwfl_Line *row = dwfl_module_getsrc(file->module, address);
    const char *name = row ? dwfl_lineinfo(row, NULL, &number, NULL, NULL, NULL) : NULL;
    Dwarf_Addr load_offset = 0;
    Dwarf_Die *unit = name ? dwfl_module_addrdie(file->module, address, &load_offset) : NULL;
    char *line = unit ? own_line(unit, name, number) : NULL;
    return line || !unit ? line : search_scopes(unit, unit, address - load_offset, 0);
}

static char *look_up(struct sites *sites, uint64_t location, bool is_call)
{
    struct module *module = sites_module_around(sites, location >> 32);
    if (!module || !module->file)
        return NULL;
    uint64_t address = (location >> 32) - module->base + (uint32_t)location;
    if (is_call)
        return line_of_call(module->file, address);
    if (!module->variables)
        module->variables = variables_read(module->file);
    return variables_name(module->variables, address);
}

static const char *text_of(struct sites *sites, const foldt_term *term, bool is_call)
{
    GHashTable *texts = sites->location_texts;
    const char *text = g_hash_table_lookup(texts, (void *)term->natural);
    if (text || !term->natural || sites->recorded || g_hash_table_size(texts) >= LOCATION_LIMIT)
        return text ? text : "";
    g_autofree char *found = look_up(sites, term->natural, is_call);
    locations_add(sites, term->natural, found ? found : "");
    return g_hash_table_lookup(texts, (void *)term->natural);
}

void locations_translate(struct sites *sites, foldt_variables values)
{
    for (size_t i = 0; i < values.count; i++) {
        foldt_term *value = (foldt_term *)&values.at[i].value;
        bool is_call = strcmp(values.at[i].type, LOCATION_OF_CALL) == 0;
        if (!is_call && strcmp(values.at[i].type, LOCATION_OF_VARIABLE) != 0)
            continue;
        const char *text = is_call ? "" : text_of(sites, value, false);
        for (uint32_t part = 0; is_call && part < value->count && !*text; part++)
            text = text_of(sites, &value->parts[part], true);
        *value = (foldt_term){.kind = *text ? FOLDT_TERM_STRING : FOLDT_TERM_UNBOUND, .text = text};
    }
}
