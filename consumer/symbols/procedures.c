/* The procedures of an execution, and their labels. */
#include "symbols/procedures.h"

#include <string.h>

#include "base/text.h"
#include "symbols/demangle.h"

/* The procedures that share a title. */
struct namesakes {
    GPtrArray *members;
    struct procedures *owner;
    bool labelled;
};

struct procedures {
    GHashTable *by_identity, *by_title;
    GPtrArray *by_id, *by_number;
    GStringChunk *strings;
    GMutex strings_mutex;
    GStrv globs[FILTERS];
    bool is_frozen, are_named;
};

static struct procedure root = {
    .public = {.arity = -1, .file = "", .name = "user", .decl_module = "", .def_module = ""},
    .title = "user",
    .label = "user",
};

const foldt_procedure *foldt_root(void)
{
    return &root.public;
}

static void namesakes_free(void *data)
{
    struct namesakes *namesakes = data;
    g_ptr_array_unref(namesakes->members);
    g_free(namesakes);
}

struct procedures *procedures_new(const struct foldt_options *options)
{
    struct procedures *procedures = g_new(struct procedures, 1);
    *procedures = (struct procedures){
        .by_identity = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .by_title = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, namesakes_free),
        .by_id = g_ptr_array_new(),
        .by_number = g_ptr_array_new(),
        .strings = g_string_chunk_new(1 << 16),
    };
    const struct foldt_options *given = options ? options : &(struct foldt_options){0};
    const char *const *lists[FILTERS] = {given->only, given->skip, given->only_files,
                                         given->skip_files, given->under};
    for (size_t i = 0; i < FILTERS; i++)
        procedures->globs[i] = lists[i] && *lists[i] ? g_strdupv((GStrv)lists[i]) : NULL;
    g_ptr_array_add(procedures->by_id, &root);
    g_ptr_array_add(procedures->by_number, &root);
    return procedures;
}

void procedures_free(struct procedures *procedures)
{
    g_hash_table_unref(procedures->by_identity);
    g_hash_table_unref(procedures->by_title);
    g_ptr_array_unref(procedures->by_id);
    g_ptr_array_unref(procedures->by_number);
    g_string_chunk_free(procedures->strings);
    for (size_t i = 0; i < FILTERS; i++)
        g_strfreev(procedures->globs[i]);
    g_free(procedures);
}

const char *procedures_keep(struct procedures *procedures, const char *text)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&procedures->strings_mutex);
    return g_string_chunk_insert_const(procedures->strings, text ? text : "");
}

static void join_namesakes(struct procedures *procedures, struct procedure *procedure)
{
    struct namesakes *namesakes = g_hash_table_lookup(procedures->by_title, procedure->title);
    if (!namesakes) {
        namesakes = g_new(struct namesakes, 1);
        *namesakes = (struct namesakes){.members = g_ptr_array_new(), .owner = procedures};
        g_hash_table_insert(procedures->by_title, (char *)procedure->title, namesakes);
    }
    g_ptr_array_add(namesakes->members, procedure);
    namesakes->labelled = namesakes->members->len == 1 && strcmp(procedure->title, root.title) != 0;
    procedure->namesakes = namesakes;
    procedure->rank = namesakes->members->len;
    procedure->label = procedure->title;
}

static struct procedure *add(struct procedures *procedures, const char *identity,
                             const struct procedure *model)
{
    struct procedure *procedure = g_memdup2(model, sizeof *model);
    procedure->identity = g_strdup(identity);
    g_hash_table_insert(procedures->by_identity, (char *)procedure->identity, procedure);
    procedure->number = procedures->by_number->len;
    g_ptr_array_add(procedures->by_number, procedure);

    foldt_procedure *public = &procedure->public;
    g_autofree char *title = model->symbol ? demangle_title(model->symbol, public->name) : NULL;
    procedure->title = title ? title : model->title;
    const char **strings[] = {&public->name,       &public->file,     &public->decl_module,
                              &public->def_module, &procedure->title, &procedure->origin};
    for (size_t i = 0; i < G_N_ELEMENTS(strings); i++)
        *strings[i] = procedures_keep(procedures, *strings[i]);
    if (procedure->symbol)
        procedure->symbol = procedures_keep(procedures, procedure->symbol);
    if (procedure->signature)
        procedure->signature = procedures_keep(procedures, procedure->signature);
    procedure->skipped = true;
    join_namesakes(procedures, procedure);
    return procedure;
}

bool procedure_is_in(const foldt_procedure *proc, const char *const *globs)
{
    const char *path = ((const struct procedure *)proc)->origin;
    for (; path && *path && globs && *globs; globs++) {
        const char *glob = *globs;
        while (g_str_has_prefix(glob, "./") || g_str_has_prefix(glob, "../"))
            glob = strchr(glob, '/') + 1;
        g_autofree char *folder = g_strconcat(glob, g_str_has_suffix(glob, "/") ? "*" : "/*", NULL);
        for (const char *tail = path; tail; tail = strchr(tail, '/'), tail += tail != NULL) {
            if (g_pattern_match_simple(glob, tail) || g_pattern_match_simple(folder, tail))
                return true;
        }
    }
    return false;
}

/* The procedures of --under are traced in any case, or nothing would be under them. */
static bool is_filtered(const struct procedures *procedures, const foldt_procedure *proc)
{
    const char *const *const *globs = (const char *const *const *)procedures->globs;
    return ((globs[FILTER_ONLY] && !procedure_matches(proc, globs[FILTER_ONLY])) ||
            (globs[FILTER_ONLY_FILE] && !procedure_is_in(proc, globs[FILTER_ONLY_FILE])) ||
            procedure_matches(proc, globs[FILTER_SKIP]) ||
            procedure_is_in(proc, globs[FILTER_SKIP_FILE])) &&
           !procedure_matches(proc, globs[FILTER_UNDER]);
}

struct procedure *procedures_intern(struct procedures *procedures, const char *identity,
                                    const struct procedure *model)
{
    struct procedure *procedure = g_hash_table_lookup(procedures->by_identity, identity);
    if (procedures->is_frozen)
        return procedure ? procedure : &root;
    if (!procedure)
        procedure = add(procedures, identity, model);
    if (procedure->skipped && !model->skipped && !is_filtered(procedures, &procedure->public)) {
        procedure->skipped = false;
        procedure->public.id = procedures->by_id->len;
        g_ptr_array_add(procedures->by_id, procedure);
    }
    return procedure;
}

const foldt_procedure *procedures_declare(struct procedures *procedures, foldt_procedure model)
{
    g_autofree char *title = g_strdup_printf("%s/%d", model.name, model.arity);
    g_autofree char *identity = g_strdup_printf("%s-%d %d\n%s\n%s", title, model.mode_number,
                                                model.type, model.decl_module, model.def_module);
    struct procedure whole = {.public = model, .title = title, .origin = model.file};
    return &procedures_intern(procedures, identity, &whole)->public;
}

struct procedure *procedures_numbered(const struct procedures *procedures, uint32_t number)
{
    return number < procedures->by_number->len ? procedures->by_number->pdata[number] : NULL;
}

const char *procedure_signature(struct procedure *procedure)
{
    if (procedure->symbol && !procedure->signature) {
        g_autofree char *signature = demangle_signature(procedure->symbol);
        procedure->signature = procedures_keep(procedure->namesakes->owner, signature);
    }
    return procedure->signature;
}

bool procedure_has_parameter(const foldt_procedure *proc, const char *name)
{
    const char *names = ((const struct procedure *)proc)->parameters;
    for (const char *at = names; at && *name && (at = strstr(at, name)); at++) {
        if (at > names && at[-1] == ' ' && at[strlen(name)] == ' ')
            return true;
    }
    return false;
}

void procedure_name_parameters(const foldt_procedure *proc, const char *names)
{
    struct procedure *procedure = (struct procedure *)proc;
    if (!procedure->parameters && procedure->namesakes && !procedure->namesakes->owner->is_frozen)
        procedure->parameters = procedures_keep(procedure->namesakes->owner, names);
}

const foldt_procedure *procedures_get(const struct procedures *procedures, uint32_t id)
{
    return id < procedures->by_id->len ? procedures->by_id->pdata[id] : NULL;
}

bool procedures_have(const struct procedures *procedures, const char *identity)
{
    return g_hash_table_contains(procedures->by_identity, identity);
}

bool procedures_some_skipped(const struct procedures *procedures)
{
    return procedures->by_id->len < procedures->by_number->len;
}

bool procedures_none(const struct procedures *procedures)
{
    return g_hash_table_size(procedures->by_identity) == 0;
}

bool procedures_have_globs(const struct procedures *procedures)
{
    GStrv const *globs = procedures->globs;
    return globs[FILTER_ONLY] || globs[FILTER_SKIP] || globs[FILTER_ONLY_FILE] ||
           globs[FILTER_SKIP_FILE];
}

void procedures_expect_names(struct procedures *procedures)
{
    procedures->are_named = true;
}

bool procedures_are_named(const struct procedures *procedures)
{
    return procedures->are_named || procedures_have_globs(procedures) ||
           procedures->globs[FILTER_UNDER];
}

const char *const *procedures_globs(const struct procedures *procedures, enum filter filter)
{
    return (const char *const *)procedures->globs[filter];
}

/* Ways to tell namesakes apart, from the shortest. IN_FILE plus N names the file and N of its
 * directories. Only the last depends on which other namesakes there are. */
enum { SIGNATURE, MODULE, MODE, IN_FILE, WHOLE_PATH = IN_FILE + 8, LINE, SYMBOL, RANK, DETAILS };

static const char *path_tail(const char *path, int directories)
{
    const char *at = path + strlen(path);
    while (at > path && (at[-1] != '/' || directories-- > 0))
        at--;
    return at;
}

/* NULL where the detail does not apply. */
static char *detailed_label(struct procedure *procedure, int detail)
{
    const foldt_procedure *public = &procedure->public;
    bool declared = public->arity >= 0;
    const char *signature = procedure_signature(procedure);
    const char *base = signature ? signature : procedure->title;
    switch (detail) {
    case SIGNATURE:
        return g_strdup(signature);
    case MODULE:
        return declared && *public->decl_module ? g_strconcat(public->decl_module, ".", base, NULL)
                                                : NULL;
    case MODE:
        return declared ? g_strdup_printf("%s-%d", base, public->mode_number) : NULL;
    case WHOLE_PATH:
        return g_strdup_printf("%s (%s)", base, procedure->origin);
    case LINE:
        return g_strdup_printf("%s (%s:%d)", base, path_tail(procedure->origin, 0), public->line);
    case SYMBOL: {
        /* An identity starts with the symbol, which a trace stores nowhere else. */
        g_autofree char *hash =
            hash_suffix(procedure->identity, (long)strcspn(procedure->identity, " "));
        return signature ? g_strconcat(signature, hash, NULL) : NULL;
    }
    case RANK:
        return g_strdup_printf("%s #%u", procedure->title, procedure->rank);
    default:
        return g_strdup_printf("%s (%s)", base, path_tail(procedure->origin, detail - IN_FILE));
    }
}

/* Whether the procedure could get that label, once the right namesakes appear. */
static bool may_have_label(struct procedure *procedure, const char *text)
{
    const char *title = procedure->title;
    bool is_like = procedure->public.arity >= 0 ? strstr(text, title) != NULL
                                                : strncmp(text, title, strcspn(title, "<( ")) == 0;
    for (int detail = 0; is_like && procedure->namesakes && detail < DETAILS; detail++) {
        g_autofree char *label = detailed_label(procedure, detail);
        if (g_strcmp0(label, text) == 0)
            return true;
    }
    return false;
}

/* "*string*" must not match a function just for its template arguments or parameters. */
bool procedure_matches(const foldt_procedure *proc, const char *const *globs)
{
    struct procedure *procedure = (struct procedure *)proc;
    for (; globs && *globs; globs++) {
        if (g_pattern_match_simple(*globs, proc->name) ||
            (procedure->title != proc->name && (proc->arity >= 0 || strpbrk(*globs, "<([")) &&
             g_pattern_match_simple(*globs, procedure->title)) ||
            (strpbrk(*globs, "(/#") && may_have_label(procedure, *globs)))
            return true;
    }
    return false;
}

/* Labels the procedures that this detail makes unique. Returns how many. */
static unsigned label_by(struct namesakes *namesakes, int detail)
{
    g_autoptr(GHashTable) holders = text_table_new();
    for (unsigned i = 0; i < namesakes->members->len; i++) {
        struct procedure *procedure = namesakes->members->pdata[i];
        char *label = detailed_label(procedure, detail);
        if (label)
            g_hash_table_replace(holders, label,
                                 g_hash_table_contains(holders, label) ? NULL : procedure);
    }
    GHashTableIter iterator;
    void *label = NULL, *holder = NULL;
    unsigned count = 0;
    g_hash_table_iter_init(&iterator, holders);
    while (g_hash_table_iter_next(&iterator, &label, &holder)) {
        struct procedure *procedure = holder;
        if (procedure && !procedure->label) {
            procedure->label = procedures_keep(namesakes->owner, label);
            count++;
        }
    }
    return count;
}

static void label_namesakes(struct namesakes *namesakes)
{
    GPtrArray *members = namesakes->members;
    for (unsigned i = 0; i < members->len; i++)
        ((struct procedure *)members->pdata[i])->label = NULL;
    unsigned left = members->len;
    for (int detail = 0; detail < DETAILS && left > 0; detail++)
        left -= label_by(namesakes, detail);
    namesakes->labelled = true;
}

const char *foldt_label(const foldt_procedure *proc)
{
    const struct procedure *procedure = (const struct procedure *)proc;
    if (procedure->namesakes && !procedure->namesakes->labelled)
        label_namesakes(procedure->namesakes);
    return procedure->label;
}

void procedures_freeze(struct procedures *procedures)
{
    for (unsigned i = 0; i < procedures->by_number->len; i++)
        foldt_label(procedures->by_number->pdata[i]);
    procedures->is_frozen = true;
}
