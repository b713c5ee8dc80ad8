/* Finds what an expression means in one function: a parameter, a member of `this`, or a global. */
#include "symbols/lookup.h"

#include <dwarf.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "symbols/expression.h"

#define NAMED_BYTES 512 /* of a structure that is shown whole */
#define LISTED_NAMES 12

/* "; did you mean ...?" or "; it has ...", as a new string. The first `own` names may be listed. */
static char *offer(const char *word, GPtrArray *names, unsigned own)
{
    g_autoptr(GPtrArray) listed = g_ptr_array_new();
    for (unsigned i = 0; i < own; i++)
        g_ptr_array_add(listed, names->pdata[i]);
    g_ptr_array_add(listed, NULL);
    g_ptr_array_add(names, NULL);
    const char *nearest = text_nearest(word, (const char *const *)listed->pdata);
    const char *further = text_nearest(word, (const char *const *)names->pdata);
    if (nearest || (further && strlen(word) > 3 && strncmp(word, further, 2) == 0))
        return g_strdup_printf("; did you mean %s?", nearest ? nearest : further);
    listed->pdata[MIN(own, LISTED_NAMES)] = NULL;
    g_autofree char *list = g_strjoinv(", ", (GStrv)listed->pdata);
    return own ? g_strdup_printf("; it has %s%s", list, own > LISTED_NAMES ? ", ..." : "")
               : g_strdup("");
}

static const struct placed *find_parameter(const GArray *places, const expression *parsed,
                                           GPtrArray *others)
{
    const struct placed *numbered = NULL;
    for (unsigned i = 0; i < places->len; i++) {
        struct placed *placed = &g_array_index(places, struct placed, i);
        const char *name = placed->is_result ? NULL : dwarf_diename(&placed->holder);
        if (g_strcmp0(name, parsed->name) == 0)
            return placed;
        if (name)
            g_ptr_array_add(others, (char *)name);
        if (placed->is_result ? expression_is_of_result(parsed)
                              : expression_argument(parsed) == (int)i)
            numbered = placed;
    }
    return numbered;
}

static bool find_in_this(const struct lookup_place *place, const char *name, struct object *object,
                         GPtrArray *others)
{
    struct placed *first = (struct placed *)place->places->data;
    if (place->places->len == 0 || g_strcmp0(dwarf_diename(&first->holder), "this") != 0)
        return false;
    /* A first try has nothing kept. */
    struct object trial = *object;
    trial.is_for_exit = false;
    object_of_parameter(&trial, first);
    if (!object_follow(&trial) || !object_member(&trial, name, others))
        return false;
    object_of_parameter(object, first);
    return object_follow(object) && object_member(object, name, others);
}

/* The following return the mistake, as a new string, or NULL. */

static char *find_root(const struct lookup_place *place, const expression *parsed,
                       struct object *object)
{
    const foldt_procedure *proc = &place->function->procedure->public;
    g_autoptr(GPtrArray) others = g_ptr_array_new();
    const struct placed *placed = find_parameter(place->places, parsed, others);
    if (placed && placed->is_result && !object->is_for_exit)
        return g_strdup_printf("only an exit has %s", parsed->name);
    if (placed)
        object_of_parameter(object, placed);
    if (placed || find_in_this(place, parsed->name, object, others))
        return NULL;
    if (expression_is_of_result(parsed))
        return g_strdup_printf("%s returns nothing", foldt_label(proc));
    struct global global;
    Dwarf_Die function = place->function->definition;
    if (scope_find(object->scope, &function, proc->name, parsed->name, &global)) {
        object_of_global(object, &global);
        if (global.kind == GLOBAL_NOWHERE)
            object->fetches->refusal = "it is thread-local, or the compiler has removed it";
        return global.kind == GLOBAL_AMBIGUOUS
                   ? g_strdup_printf("several globals are named %s", parsed->name)
                   : NULL;
    }
    unsigned own = others->len;
    scope_list(object->scope, others);
    g_autofree char *hint = offer(parsed->name, others, own);
    return g_strdup_printf("%s has no parameter %s, and there is no such global%s",
                           foldt_label(proc), parsed->name, hint);
}

static char *take_member(struct object *object, const char *name)
{
    g_autoptr(GPtrArray) others = g_ptr_array_new();
    if (object_member(object, name, others))
        return NULL;
    if (object_follow(object)) {
        g_ptr_array_set_size(others, 0);
        if (object_member(object, name, others))
            return NULL;
    }
    g_autofree char *type = type_name_of(&object->holder), *hint = offer(name, others, others->len);
    if (dwarf_hasattr(&object->type, DW_AT_declaration))
        return g_strdup_printf("the debug information does not define %s", type);
    return g_strdup_printf("%s has no member %s%s", type, name, hint);
}

static char *take_access(struct object *object, const struct access *access)
{
    if (access->member)
        return take_member(object, access->member);
    g_autofree char *type = type_name_of(&object->holder);
    return object_index(object, access->index) ? NULL
           : access->index ? g_strdup_printf("%s has no element %" PRId64, type, access->index)
                           : g_strdup_printf("%s points to nothing that has a type", type);
}

struct parameter lookup_value(const struct lookup_place *place, const char *text, bool *is_mistake)
{
    g_auto(expression) parsed = {0};
    struct object object = *place->blank;
    char *mistake = expression_parse(&parsed, text, NULL) ? find_root(place, &parsed, &object)
                                                          : g_strdup("it names no value");
    for (unsigned i = 0; !mistake && object.type.addr; i++) {
        if (type_is_reference(&object.type))
            object_follow(&object);
        if (i == parsed.accesses->len)
            break;
        mistake = take_access(&object, &g_array_index(parsed.accesses, struct access, i));
    }
    *is_mistake = mistake;
    if (!mistake)
        return signature_describe(&object, text, NAMED_BYTES);
    object.fetches->refusal = NULL;
    return (struct parameter){g_strdup(text), g_strdup(""), -1, .problem = mistake};
}

/* Only the parameters of templates come before the function's own. */
char *lookup_parameter_names(Dwarf_Die *function)
{
    GString *names = g_string_new(" ");
    for (Dwarf_Die die = {0}; die_next_child(function, &die);) {
        int tag = dwarf_tag(&die);
        if (tag == DW_TAG_variable || tag == DW_TAG_lexical_block || tag == DW_TAG_call_site ||
            tag == DW_TAG_inlined_subroutine)
            break;
        if (tag == DW_TAG_formal_parameter && dwarf_diename(&die))
            g_string_append_c(g_string_append(names, dwarf_diename(&die)), ' ');
    }
    return g_string_free(names, false);
}
