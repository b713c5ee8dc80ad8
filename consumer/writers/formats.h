/* The table of formats, and the choice among them. */
#pragma once

#include "writers/format.h"

/* The format with that name or, if `name` is NULL, the one for the file's extension. It is refused
 * if it cannot show results with those FOLDT_USES_ bits, or needs a program that is missing. */
const struct format *format_choose(const char *name, const char *path, uint32_t uses,
                                   foldt_error **error);
