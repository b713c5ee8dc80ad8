/* The options of the subcommands that fold. */
#ifndef TOOLS_SETTINGS_H
#define TOOLS_SETTINGS_H

#include "command.h"

typedef struct settings {
    GStrv monitors, outputs, only, skip, program;
    char *format, *every, *on_fail, *on_full, *ring_size;
} settings;

/* As file names, GLib leaves the bytes as they are in any locale. */
/* clang-format off */
#define SETTINGS_SHARED_ENTRIES(given)                                        \
    {"format", 0, 0, G_OPTION_ARG_FILENAME, &(given)->format,                 \
     "Write in this format, whatever the extension", "NAME"},                 \
    {"only", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->only,               \
     "Trace only the procedures that match", "GLOB"},                         \
    {"skip", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->skip,               \
     "Leave out the procedures that match", "GLOB"},                          \
    {"ring-size", 0, 0, G_OPTION_ARG_FILENAME, &(given)->ring_size,           \
     "Shared memory for each thread, 64K to 16M", "SIZE"}
/* clang-format on */

void settings_clear(settings *given);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(settings, settings_clear)

/* These return false, or NULL, after complaining. */

/* The query that the monitors, outputs, format and slices make. */
foldt_query *settings_query(const settings *given);
bool settings_add_monitors(const settings *given, foldt_query *query);

/* Fills in what the settings say of the execution. */
bool settings_options(const settings *given, struct foldt_options *options);

/* Sets *index to the place of `value` among the choices, if it is not NULL. */
bool choose(const char *option, const char *value, const char *const *choices, int *index);

#endif
