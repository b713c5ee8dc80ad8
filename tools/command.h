/* What the subcommands of `foldt` share. */
#pragma once

#include <foldt/foldt.h>
#include <glib.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

struct command {
    const char *name;
    int (*run)(char **argv); /* takes its own name as argv[0], and returns the exit status */
    const char *help;
};

extern const struct command cc_command, cxx_command, run_command, attach_command, prolog_command,
    record_command, replay_command, shell_command, import_command, info_command, diff_command,
    merge_command, monitors_command, new_command;

/* Prints "foldt: ..." on standard error, and returns FOLDT_STATUS_ERROR. */
G_GNUC_PRINTF(1, 2) int complain(const char *format, ...);

/* Whether writing to a terminal on standard error would not disturb another job. */
bool is_in_foreground(void);

/* Prints and frees the error, and returns its status. */
int report(foldt_error *error);

/* From now on, where GLib would abort for want of memory, foldt says so and exits. */
void catch_memory_shortage(void);

/* Whether none of the files to be written is one of the others; it complains if one is. Either list
 * may be NULL. */
bool are_apart(char *const *written, char *const *others);

struct usage {
    const char *operands, *summary, *epilogue;
    bool is_mixed; /* options may follow operands */
};

/* Parses the options before the first operand, and leaves the operands in *operands. `entries` may
 * be NULL. Exits after --help, and returns false after complaining. */
bool parse_options(char **argv, const struct usage *usage, const GOptionEntry *entries,
                   GStrv *operands);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_execution, foldt_close)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_outcome, foldt_outcome_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_query, foldt_query_free)

/* Sets *index to the place of `value` among the choices, unless `value` is NULL. It complains if it
 * is none of them. */
bool choose(const char *option, const char *value, const char *const *choices, int *index);
