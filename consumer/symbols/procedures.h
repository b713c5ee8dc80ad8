/* The procedures of an execution, each once, whichever modules and clones hold its code. */
#pragma once

#include <foldt/event.h>
#include <foldt/foldt.h>
#include <glib.h>

struct procedure {
    foldt_procedure public;
    const char *title;     /* its label while no other procedure has the same: "main", "qperm/2" */
    const char *symbol;    /* mangled, for a C++ function; else NULL */
    const char *signature; /* that demangled with its parameters, once it has been needed */
    const char *origin;    /* the file to name in its label */
    const char *identity;
    const char
        *parameters; /* their names, each between spaces; NULL unless they have been needed */
    uint32_t number; /* like its id, but the skipped ones count too */
    const char *label;
    struct namesakes *namesakes;
    unsigned rank; /* among them, from 1 */
    bool skipped;
};

struct procedures;

/* The options that choose procedures. */
enum filter { FILTER_ONLY, FILTER_SKIP, FILTER_ONLY_FILE, FILTER_SKIP_FILE, FILTER_UNDER, FILTERS };

/* `options` may be NULL. */
struct procedures *procedures_new(const struct foldt_options *options);
void procedures_free(struct procedures *procedures);

/* Lets threads share the procedures. Interning a new one then gives foldt_root(). */
void procedures_freeze(struct procedures *procedures);

/* The procedure with this identity, which is made from `model` if it is new. Strings are copied.
 * It is skipped if the globs say so, or as long as every model for it has been. */
struct procedure *procedures_intern(struct procedures *procedures, const char *identity,
                                    const struct procedure *model);

/* The same for a declared procedure, such as a probe's, known by its name and arity. */
const foldt_procedure *procedures_declare(struct procedures *procedures, foldt_procedure model);

bool procedures_have(const struct procedures *procedures, const char *identity);

/* A copy of the text that lasts as long as the procedures. */
const char *procedures_keep(struct procedures *procedures, const char *text);

/* NULL past the last. Skipped procedures have no id. */
const foldt_procedure *procedures_get(const struct procedures *procedures, uint32_t id);

/* By number, from 1; NULL past the last. */
struct procedure *procedures_numbered(const struct procedures *procedures, uint32_t number);

/* NULL unless it is a C++ function. */
const char *procedure_signature(struct procedure *procedure);

static inline bool procedure_is_skipped(const foldt_procedure *proc)
{
    return ((const struct procedure *)proc)->skipped;
}

bool procedure_has_parameter(const foldt_procedure *proc, const char *name);

/* Sets the names of its parameters, unless they are known. */
void procedure_name_parameters(const foldt_procedure *proc, const char *names);

bool procedures_some_skipped(const struct procedures *procedures);

/* Whether there are none, not even skipped ones. */
bool procedures_none(const struct procedures *procedures);

/* Whether a glob matches the procedure's name or title, or is one of the labels it may have. */
bool procedure_matches(const foldt_procedure *proc, const char *const *globs);

/* Whether some may be skipped. */
bool procedures_have_globs(const struct procedures *procedures);

/* NULL if there are none. */
const char *const *procedures_globs(const struct procedures *procedures, enum filter filter);

/* Whether a glob matches the procedure's source file, or a folder that has it. The glob may leave
 * out the first folders of the path. */
bool procedure_is_in(const foldt_procedure *proc, const char *const *globs);

/* Whether the user names procedures, here or elsewhere. The modules' files then stay open, for
 * <sites/names.h>. */
void procedures_expect_names(struct procedures *procedures);
bool procedures_are_named(const struct procedures *procedures);
