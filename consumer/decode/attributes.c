/* The accessors of <foldt/event.h> that are not inline. */
#include "decode/batch.h"

const char *foldt_port_name(enum foldt_port port)
{
    static const char *const names[] = {"call",  "exit",   "redo", "fail", "exception",
                                        "disj",  "switch", "if",   "then", "else",
                                        "first", "later",  "user"};
    return (size_t)port < G_N_ELEMENTS(names) ? names[port] : NULL;
}
