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

/* False in a background job, which must not draw over the terminal on standard error. */
bool is_in_foreground(void);

/* Prints and frees the error, and returns its status. */
int report(foldt_error *error);

/* Makes foldt print a message and exit where GLib would abort for lack of memory. */
void catch_memory_shortage(void);

/* Complains and returns false if a file in `written` is in `others`. Either may be NULL. */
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

/* Sets *index to the position of `value`, if not NULL. Complains if it is not a choice. */
bool choose(const char *option, const char *value, const char *const *choices, int *index);
