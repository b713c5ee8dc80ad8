/* Checks the names of procedures that a user has given, and says why one finds nothing. */
#pragma once

#include "sites/sites.h"

/* NULL if the glob matches a procedure. Otherwise what to put after "matches no procedure", as a
 * new string: the cause, the near names, or nothing. */
char *names_explain(const struct sites *sites, const char *glob);

/* Warns of each glob that matches nothing, and gives notice of a named function whose calls are
 * partly inlined. `owner` is what has the globs, such as "--only". */
void names_check(const struct sites *sites, const char *owner, const char *const *globs);

/* Whether a procedure that matches the glob may yet be loaded or declared, and no other looks like
 * what was meant. `program` is the path of the executable. */
bool names_may_come(const struct sites *sites, const char *glob, const char *program);

/* Warns of each glob that matches the source file of no procedure. */
void names_check_files(const struct sites *sites, const char *owner, const char *const *globs);
