/* The options of the subcommands that fold, from the command line to libfoldt. */
#pragma once

#include "command.h"

typedef struct settings {
    struct foldt_options options;
    struct foldt_recording recording;
    GStrv operands, monitors, outputs;
    char *format, *every, *on_fail, *on_full, *rotate, *metrics;
    uint64_t spill_limit, monitor_memory;
    double attach_seconds;
    bool stats, live, lean;
} settings;

/* The subcommands, as bits. */
enum {
    RUN = 1,
    ATTACH = 2,
    PROLOG = 4,
    RECORD = 8,
    REPLAY = 16,
    SHELL = 32,
    DIFF = 64,
    MERGE = 128
};

void settings_clear(settings *given);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(settings, settings_clear)

/* These return false, or NULL, after complaining. */

/* Parses the subcommand's `own` options, which may be NULL, and its rows of the table. */
bool settings_parse(char **argv, const struct usage *usage, unsigned command,
                    const GOptionEntry *own, settings *given);

/* Checks the options of a recording against one another, and adds it to `options` if there is one.
 */
bool settings_add_recording(settings *given);

/* The query that the monitors, outputs, format and slices make. */
foldt_query *settings_query(const settings *given);
bool settings_add_monitors(const settings *given, foldt_query *query);
bool settings_add_outputs(const settings *given, foldt_query *query);
