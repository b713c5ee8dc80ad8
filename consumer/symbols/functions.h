/* The functions of one module: where each lies, and which procedure it is code of. */
#pragma once

#include "symbols/binary.h"
#include "symbols/procedures.h"

struct function {
    uint64_t start, end;
    const char *symbol;
    const char *file; /* from DWARF; NULL without */
    int line;
    unsigned unit;         /* for a local symbol, which object file's; zero for a global one */
    const char *unit_name; /* that object's source file, without its directory */
    const struct site_kind *kind; /* NULL unless it is traced */
    uint64_t entry;               /* where its entry site ends */
    bool altered;                 /* a clone, which need not keep to the ABI */
    bool never_returns;           /* as it is declared */
    bool is_patched;              /* it keeps the symbol that it was chosen by */
    bool is_import;       /* another file has its code, and its address is that of its slot */
    Dwarf_Die definition; /* zero without DWARF; of use only while the file is open */
    struct procedure *procedure;
};

/* By their symbols alone. */
static inline bool is_cold_part(const struct function *part, const struct function *whole)
{
    return g_str_has_prefix(part->symbol, whole->symbol) &&
           g_str_has_prefix(part->symbol + strlen(whole->symbol), ".cold");
}

struct functions;

/* Reads the symbols. `file` may be NULL, and need not stay open. */
struct functions *functions_read(binary *file, const char *path, struct procedures *procedures);

/* Before functions_define(). */
void functions_add_import(struct functions *functions, const char *symbol, uint64_t slot,
                          const struct site_kind *kind);

/* Of the function's symbols that match, gives it the plainest. Returns false if none does. */
bool functions_choose_alias(struct functions *functions, struct function *function,
                            bool (*matches)(const char *symbol, void *data), void *data);

/* Once the traced functions have been given their kinds: reads the debug information, and makes
 * their procedures. */
void functions_define(struct functions *functions, const binary *file);
void functions_free(struct functions *functions);

/* The next function from *index on, skipping aliases; NULL after the last. */
struct function *functions_next(struct functions *functions, size_t *index);

/* Zero if no function has that symbol, or if it is NULL. */
uint64_t functions_address(const struct functions *functions, const char *symbol);

/* The function around an address, with its procedure; NULL if there is none. */
const struct function *functions_find(struct functions *functions, uint64_t address);

/* These two make no procedure. */
const struct function *functions_around(const struct functions *functions, uint64_t address);
const struct function *functions_starting_at(const struct functions *functions, uint64_t address);

/* Like functions_next() and functions_find(), for code of instrumented procedures only. */
const struct function *functions_traced(struct functions *functions, size_t *index);
const struct function *functions_traced_around(struct functions *functions, uint64_t address);

/* A procedure named after the address, for code that has no symbol. */
struct procedure *functions_anonymous(struct functions *functions, uint64_t address);
