/* The options of the subcommands, from the command line to libfoldt. */
#pragma once

#include "command.h"

typedef struct settings {
    struct foldt_options options;
    struct foldt_recording recording;
    GStrv operands, monitors, scripts, outputs;
    char *format, *every, *on_fail, *on_full, *rotate, *metrics, *dialect, *duty;
    uint64_t spill_limit, monitor_memory;
    double attach_seconds;
    bool stats, live, lean;
    struct {
        GStrv goals, libraries, files, options, paths;
        char *assume, *stack_limit;
        bool optimises, is_traditional, has_no_signals;
    } prolog;
    struct {
        char *threshold, *tolerance;
        bool with_times;
    } diff;
} settings;

/* The subcommands, as bits: those that can run a program, and those that only read files. */
enum { RUN = 1, ATTACH = 2, PROLOG = 4, RECORD = 8, SHELL = 16 };
enum { REPLAY = 32, DIFF = 64, MERGE = 128, IMPORT = 256, INFO = 512 };

void settings_clear(settings *given);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(settings, settings_clear)

/* These return false, or NULL, after complaining. */

/* Parses the options that the table gives to `command`. */
bool settings_parse(char **argv, const struct usage *usage, unsigned command, settings *given);

/* Checks the recording's options, if there is a recording, and adds it to `options`. */
bool settings_add_recording(settings *given);

/* Makes a query of the monitors, outputs, format and --every. */
foldt_query *settings_query(const settings *given);
bool settings_add_monitors(const settings *given, foldt_query *query);
bool settings_add_outputs(const settings *given, foldt_query *query);

/* Has the program send what the monitors and scripts need, though they do not run. */
bool settings_prepare_for_later(settings *given);
