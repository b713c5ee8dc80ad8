/* From linker symbols to the names that programmers wrote. All results are new strings. */
#ifndef SYMBOLS_DEMANGLE_H
#define SYMBOLS_DEMANGLE_H

#include <stdbool.h>

/* The symbol without what the compiler adds to a clone: "f.isra.0.cold" gives "f". */
char *demangle_stem(const char *symbol);

/* Whether the compiler has changed the function's parameters. */
bool demangle_is_clone(const char *symbol);

/* A C++ function's qualified name, or NULL if the symbol is not mangled. */
char *demangle_name(const char *symbol);

/* The same with the parameters, to tell overloads apart. */
char *demangle_signature(const char *symbol);

#endif
