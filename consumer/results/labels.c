/* Matches labels across builds. */
#include "results/labels.h"

#include <string.h>

#include "base/text.h"
#include "symbols/demangle.h"

#define LABEL_LIMIT 1000 /* a longer text is no label */

#define HASH " \\[[0-9a-f]{6}\\]"
#define PART " (?:\\(resumed\\)|\\(destroyed\\)|\\[deleting\\])"

/* The details that tell namesakes apart, in the order in which they are removed. */
static const char *const details[] = {
    " #\\d+$",
    /* A file's line, its first directory, and the file. */
    ":\\d+(?=\\)$)",
    "(?<= \\()[^()/]*/(?=[^()]*\\)$)",
    ("(?!" PART ") \\([^()]*\\)$"),
    /* The parameters, and a symbol's hash. */
    ("(?<!operator| )(\\((?:[^()]++|(?1))*+\\))(?: const| volatile| &+| \\[complete\\])*"
     "(?=(?:" HASH "|" PART ")*$)"),
    (HASH "$"),
    /* A predicate's mode, and its module. */
    "(?<=\\d)-\\d+$",
    "^[^.]+\\.(?=.+/\\d+$)",
};

struct matching {
    foldt_outcome *const *outcomes;
    GPtrArray *labels;   /* for each outcome, the set of its own */
    GHashTable *renames; /* from label to label */
    GRegex *details[G_N_ELEMENTS(details)];
    GRegex *separator; /* of the labels in a stack, unlike the brackets in "A<B<C<int> > >" */
};

static GRegex *regex_new(const char *pattern)
{
    return g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
}

static char *without(const GRegex *regex, const char *text)
{
    char *rest = g_regex_replace_literal(regex, text, -1, 0, "", 0, NULL);
    return rest ? rest : g_strdup(text);
}

/* The label with one detail less, as a new string; NULL if it has none. A long name can also lose
 * its template arguments, which older files lack. */
static char *shorter(const struct matching *matching, const char *label)
{
    for (size_t i = 0; i < G_N_ELEMENTS(details); i++) {
        g_autofree char *rest = without(matching->details[i], label);
        if (strcmp(rest, label) != 0)
            return g_steal_pointer(&rest);
    }
    g_autofree char *bare = without_template_arguments(label);
    return strlen(label) > DEMANGLED_NAME_LENGTH && strcmp(bare, label) != 0
               ? g_steal_pointer(&bare)
               : NULL;
}

/* Adds the cell's labels to the set, and renames them. */
static void visit_cell(const struct matching *matching, unsigned side, foldt_value *cell,
                       bool is_stack)
{
    g_auto(GStrv) labels = is_stack ? g_regex_split(matching->separator, cell->text, 0)
                                    : g_strdupv((char *[]){(char *)cell->text, NULL});
    for (GStrv label = labels; labels && *label; label++) {
        const char *other = g_hash_table_lookup(matching->renames, *label);
        if (other) {
            g_free(*label);
            *label = g_strdup(other);
        }
        if (strlen(*label) <= LABEL_LIMIT)
            g_hash_table_add(matching->labels->pdata[side], g_strdup(*label));
    }
    g_autofree char *text = labels ? g_strjoinv(" > ", labels) : NULL;
    if (text && strcmp(text, cell->text) != 0)
        cell->text = outcome_keep(matching->outcomes[side], text);
}

static void visit(const struct matching *matching, unsigned side)
{
    const char *const *of_labels =
        FOLDT_LIST("name", "from", "to", "procedure", "function", "caller", "callee", "stack");
    g_hash_table_remove_all(matching->labels->pdata[side]);
    EACH_FIELD (result, field, matching->outcomes[side]) {
        const foldt_table *table = field->table;
        for (size_t i = 0; table && i < table->cells->len; i++) {
            foldt_value *cell = &g_array_index(table->cells, foldt_value, i);
            const char *column = table->columns[i % table->width];
            if (cell->kind == FOLDT_KIND_TEXT && g_strv_contains(of_labels, column))
                visit_cell(matching, side, cell, strcmp(column, "stack") == 0);
        }
    }
}

/* How many outcomes have both labels. */
static unsigned count_holders(const struct matching *matching, const char *one, const char *other)
{
    unsigned count = 0;
    for (unsigned i = 0; i < matching->labels->len; i++)
        count += g_hash_table_contains(matching->labels->pdata[i], one) &&
                 g_hash_table_contains(matching->labels->pdata[i], other);
    return count;
}

static bool is_shared(const struct matching *matching, const char *label)
{
    return count_holders(matching, label, label) == matching->labels->len;
}

/* Picks the shortest form in use. A form in the same outcome is another procedure. */
static void find_shortest(const struct matching *matching, const char *label)
{
    for (char *form = shorter(matching, label), *next; form; g_free(form), form = next) {
        next = shorter(matching, form);
        if (count_holders(matching, form, form) > 0 && count_holders(matching, form, label) == 0 &&
            strcmp(form, foldt_root()->name) != 0)
            g_hash_table_insert(matching->renames, g_strdup(label), g_strdup(form));
    }
}

#define EACH_LABEL(label, matching, side)                                            \
    for (GList *all_ = g_hash_table_get_keys((matching)->labels->pdata[side]); all_; \
         all_ = g_list_delete_link(all_, all_))                                      \
        for (const char *label = all_->data; label; label = NULL)

/* Tells the user where one figure now stands for several procedures. */
static void rename_all(const struct matching *matching)
{
    unsigned joined = 0;
    g_autofree char *example = NULL;
    for (unsigned side = 0; g_hash_table_size(matching->renames) && side < matching->labels->len;
         side++) {
        g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
        EACH_LABEL (label, matching, side) {
            char *other = g_hash_table_lookup(matching->renames, label);
            if (other && !g_hash_table_add(seen, other) && joined++ == 0)
                example = text_printable(other);
        }
        visit(matching, side);
    }
    if (joined)
        notice("the files do not tell some namesakes apart in the same way, so these are added up, "
               "as under %s",
               example);
    g_hash_table_remove_all(matching->renames);
}

static void match(struct matching *matching, foldt_outcome *const *outcomes, size_t count)
{
    *matching = (struct matching){
        outcomes, g_ptr_array_new_with_free_func((GDestroyNotify)g_hash_table_unref),
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .separator = regex_new(" > (?![>,:()[*&]|const\\b)")};
    for (size_t i = 0; i < G_N_ELEMENTS(details); i++)
        matching->details[i] = regex_new(details[i]);
    for (unsigned side = 0; side < count; side++) {
        g_ptr_array_add(matching->labels, text_table_new());
        visit(matching, side);
    }
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    for (unsigned side = 0; side < count; side++) {
        EACH_LABEL (label, matching, side) {
            if (g_hash_table_add(seen, (char *)label) && !is_shared(matching, label))
                find_shortest(matching, label);
        }
    }
    rename_all(matching);
}

static void matching_clear(struct matching *matching)
{
    g_ptr_array_unref(matching->labels);
    g_hash_table_unref(matching->renames);
    for (size_t i = 0; i < G_N_ELEMENTS(details); i++)
        g_regex_unref(matching->details[i]);
    g_regex_unref(matching->separator);
}

void labels_match(foldt_outcome *const *outcomes, size_t count)
{
    struct matching matching;
    match(&matching, outcomes, count);
    matching_clear(&matching);
}

/* What is left of a label without any detail, template argument or number; a new string. */
static char *family_of(const struct matching *matching, const GRegex *numbers, const char *label)
{
    g_autofree char *bare = g_strdup(label);
    for (char *next; (next = shorter(matching, bare)); bare = next)
        g_free(bare);
    g_autofree char *plain = without_template_arguments(bare);
    return without(numbers, plain);
}

/* Flags on a family's labels that only one outcome has. */
enum { ONLY_BEFORE = 1, ONLY_AFTER = 2, VAGUE = 4, NUMBERED = 8 };

/* If a number is missing on one side, any of its family may have shifted. A vague label, which has
 * a hash, a directory, a line or "<>", may be any that is new on the other side. */
void labels_match_loosely(foldt_outcome *before, foldt_outcome *after)
{
    struct matching matching;
    foldt_outcome *const both[] = {before, after};
    match(&matching, both, 2);
    g_autoptr(GRegex) numbers = regex_new(" ?#\\d+|(?<=\\$_)\\d+"),
                      vague = regex_new(HASH "|<>|[/:][^()/:]+\\)$"),
                      noise = regex_new("#\\d+|(?<=\\$_)\\d+|" HASH);
    g_autoptr(GHashTable) families = text_table_new();
    for (unsigned side = 0; side < 2; side++) {
        EACH_LABEL (label, &matching, side) {
            if (is_shared(&matching, label))
                continue;
            char *family = family_of(&matching, noise, label);
            unsigned has = GPOINTER_TO_UINT(g_hash_table_lookup(families, family)) |
                           ONLY_BEFORE << side |
                           (g_regex_match(vague, label, 0, NULL) ? VAGUE : 0) |
                           (g_regex_match(numbers, label, 0, NULL) ? NUMBERED : 0);
            g_hash_table_insert(families, family, GUINT_TO_POINTER(has));
        }
    }
    for (unsigned side = 0; g_hash_table_size(families) > 0 && side < 2; side++) {
        EACH_LABEL (label, &matching, side) {
            if (is_shared(&matching, label) && !g_regex_match(numbers, label, 0, NULL))
                continue;
            g_autofree char *family = family_of(&matching, noise, label);
            unsigned has = GPOINTER_TO_UINT(g_hash_table_lookup(families, family));
            if (has & NUMBERED || has == (ONLY_BEFORE | ONLY_AFTER | VAGUE))
                g_hash_table_insert(matching.renames, g_strdup(label), g_steal_pointer(&family));
        }
    }
    rename_all(&matching);
    matching_clear(&matching);
}
