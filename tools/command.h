/* What the subcommands of `foldt` share. */
#ifndef TOOLS_COMMAND_H
#define TOOLS_COMMAND_H

#include <foldt/foldt.h>
#include <glib.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Each takes its own name as argv[0], and returns the exit status. */
int command_attach(int argc, char **argv);
int command_cc(int argc, char **argv);
int command_diff(int argc, char **argv);
int command_import(int argc, char **argv);
int command_info(int argc, char **argv);
int command_merge(int argc, char **argv);
int command_monitors(int argc, char **argv);
int command_new(int argc, char **argv);
int command_prolog(int argc, char **argv);
int command_record(int argc, char **argv);
int command_replay(int argc, char **argv);
int command_run(int argc, char **argv);
int command_shell(int argc, char **argv);

/* Describes those monitors, or lists the built-in ones if there are none. */
bool print_monitors(const char *const *specs);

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

#endif
