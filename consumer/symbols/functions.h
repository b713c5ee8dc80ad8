/* The functions of one module: where each lies, and which procedure it is code of. */
#ifndef SYMBOLS_FUNCTIONS_H
#define SYMBOLS_FUNCTIONS_H

#include "symbols/binary.h"
#include "symbols/procedures.h"

struct function {
    uint64_t start, end;
    const char *symbol;
    const char *file; /* from DWARF; NULL without */
    int line;
    unsigned unit;         /* for a local symbol, which object file's; zero for a global one */
    const char *unit_name; /* that object's source file, without its directory */
    bool instrumented;     /* it is seen to call an entry hook */
    bool nested;           /* it pushes its static chain around the entry hook */
    struct procedure *procedure;
};

struct functions;

/* Reads the symbols, and makes the procedures of the functions that are seen to call a hook. `file`
 * may be NULL, and need not stay open. */
struct functions *functions_read(const binary *file, const char *path,
                                 struct procedures *procedures);
void functions_free(struct functions *functions);

/* The function around an address, with its procedure; NULL if there is none. */
const struct function *functions_find(struct functions *functions, uint64_t address);

/* A procedure named after the address, for code that has no symbol. */
struct procedure *functions_anonymous(struct functions *functions, uint64_t address);

#endif
