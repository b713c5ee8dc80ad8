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
    uint64_t entry;        /* where that call returns to */
    bool after_prologue;   /* that is where it calls it */
    bool altered;          /* a clone, which need not keep to the ABI */
    bool by_clang;         /* which may pass a function's arguments as it likes */
    Dwarf_Die definition;  /* zero without DWARF; of use only while the file is open */
    struct procedure *procedure;
};

struct functions;

/* Reads the symbols, and makes the procedures of the functions that are seen to call a hook. `file`
 * may be NULL, and need not stay open. It forgoes its lines unless the `attributes` need them. */
struct functions *functions_read(binary *file, const char *path, struct procedures *procedures,
                                 uint32_t attributes);
void functions_free(struct functions *functions);

/* The function around an address, with its procedure; NULL if there is none. */
const struct function *functions_find(struct functions *functions, uint64_t address);

const struct function *functions_starting_at(const struct functions *functions, uint64_t address);

/* The next that has code of an instrumented procedure, from *index on; NULL after the last. */
const struct function *functions_traced(struct functions *functions, size_t *index);
const struct function *functions_traced_around(struct functions *functions, uint64_t address);

/* Whether they are seen to be traced, and only by the sites of <ringbuf/switches.h>. */
bool functions_have_switches(const struct functions *functions);

/* The address of the hook for basic blocks, and whether any function calls it. */
uint64_t functions_block_hook(const struct functions *functions);
bool functions_have_blocks(const struct functions *functions);

/* A procedure named after the address, for code that has no symbol. */
struct procedure *functions_anonymous(struct functions *functions, uint64_t address);

#endif
