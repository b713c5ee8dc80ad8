/* From linker symbols to the names that programmers wrote. All results are new strings. */
#pragma once

#include <stdbool.h>

/* The symbol without what the compiler adds to a clone: "f.isra.0.cold" gives "f". */
char *demangle_stem(const char *symbol);

/* Whether the compiler has changed the function's parameters. */
bool demangle_is_clone(const char *symbol);

/* A C++ or Rust function's qualified name, without template arguments if it is long; NULL for any
 * other symbol. */
char *demangle_name(const char *symbol);

/* Extends such a name by its instantiation and coroutine part. It depends only on the symbol. */
char *demangle_title(const char *symbol, const char *name);

/* The same with the parameters, to tell overloads apart. */
char *demangle_signature(const char *symbol);

/* The rest only edit text, and so are safe on names from anywhere. */

/* A name that is longer has no template arguments. */
#define DEMANGLED_NAME_LENGTH 60

char *without_template_arguments(const char *name);

/* " [1f3a9c]": a hash of `length` bytes of the text, or of all if that is negative. */
char *hash_suffix(const char *text, long length);
