/* Which files can be patched, and which programs can take the preloaded producer. */
#pragma once

#include "symbols/binary.h"

/* Whether the file is a program, and not a library that can also be run. */
bool is_executable(const binary *file);

bool is_c_library(const char *path);

/* Whether the program was built by foldt cc. */
bool program_is_built(const char *path);

/* These return a clause that lasts, with the cause and the way out; or NULL if all is well. */
const char *file_refusal(const binary *file);
const char *executable_refusal(const binary *file);

/* For a script, the answer is that of its interpreter. What cannot be run at all is not refused. */
const char *program_refusal(const char *path);
