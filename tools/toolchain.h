/* What a compiler is, and what a command line asks of it. */
#pragma once

#include "command.h"

struct job {
    bool has_input, has_code, stops_before_link, shared, is_static;
    bool own_libraries, names_cxx_library, folds_code;
    bool uses_lto, uses_intel_syntax, uses_gnu_assembler;
    bool for_gprof, has_own_hooks; /* -pg, -finstrument-functions */
};

/* Looks into response files too. */
struct job toolchain_study(char **arguments);

struct toolchain {
    bool is_clang, is_x86_64, is_native, is_64_bit, has_glibc;
    uint32_t digest; /* tells it from other compilers and versions */
};

/* Asks the compiler, whatever its name, with those of the arguments that choose a target. */
bool toolchain_identify(char **compiler, char **arguments, struct toolchain *toolchain,
                        GError **error);

/* These add words to a compiler's command: any, or one of the producer's archives. */
void add(GStrvBuilder *command, const char *const *words);
void add_archive(GStrvBuilder *command, const char *directory, const char *kind);
