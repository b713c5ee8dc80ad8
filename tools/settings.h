/* The options of the subcommands that fold. */
#ifndef TOOLS_SETTINGS_H
#define TOOLS_SETTINGS_H

#include "command.h"

typedef struct settings {
    GStrv monitors, outputs, only, skip, with, sync_at, operands;
    char *format, *every, *on_fail, *on_full, *ring_size, *spill_limit;
    char *spill, *last, *rotate, *keep;
    char *stall_limit, *monitor_memory, *metrics;
    gboolean skip_damaged, allow_missing, lockstep, stats, live, calls_only;
} settings;

/* As file names, GLib leaves the bytes as they are in any locale. */
/* clang-format off */
#define SETTINGS_FORMAT_ENTRY(given)                                          \
    {"format", 0, 0, G_OPTION_ARG_FILENAME, &(given)->format,                 \
     "Write in this format, whatever the extension", "NAME"}
#define SETTINGS_OUTPUT_ENTRIES(given)                                        \
    {"output", 'o', 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->outputs,        \
     "Write to a .txt, .json, .html, .svg or other file, or -", "FILE"},      \
    SETTINGS_FORMAT_ENTRY(given)
#define SETTINGS_QUERY_ENTRIES(given)                                         \
    {"monitor", 'm', 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->monitors,      \
     "Fold through this monitor (default: calls)", "MON"},                    \
    SETTINGS_OUTPUT_ENTRIES(given),                                           \
    {"every", 0, 0, G_OPTION_ARG_FILENAME, &(given)->every,                   \
     "Give results every N events, or every 5s, say", "N"},                   \
    {"stats", 0, 0, G_OPTION_ARG_NONE, &(given)->stats,                       \
     "Show the stalls, and each monitor's time and memory", NULL},            \
    {"monitor-memory", 0, 0, G_OPTION_ARG_FILENAME, &(given)->monitor_memory, \
     "Stop a monitor that needs more than this", "SIZE"}
#define SETTINGS_ON_FAIL_ENTRY(given)                                         \
    {"on-fail", 0, 0, G_OPTION_ARG_FILENAME, &(given)->on_fail,               \
     "kill (default), suspend, abort, detach or restart", "ACTION"}
#define SETTINGS_LIVE_ENTRIES(given)                                          \
    SETTINGS_FILTER_ENTRIES(given),                                           \
    SETTINGS_RING_ENTRY(given),                                               \
    {"on-full", 0, 0, G_OPTION_ARG_FILENAME, &(given)->on_full,               \
     "If the monitors lag: block (default), drop or spill", "ACTION"},        \
    {"spill-limit", 0, 0, G_OPTION_ARG_FILENAME, &(given)->spill_limit,       \
     "How much may wait on disk under spill (default: 1G)", "SIZE"},          \
    {"stall-limit", 0, 0, G_OPTION_ARG_FILENAME, &(given)->stall_limit,       \
     "Let the program go once it has waited 100ms, say; or none", "TIME"},    \
    {"lockstep", 0, 0, G_OPTION_ARG_NONE, &(given)->lockstep,                 \
     "Wait for the monitors after every event", NULL},                        \
    {"sync-at", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->sync_at,         \
     "Enter these functions only when all is accepted", "GLOB"},              \
    {"metrics", 0, 0, G_OPTION_ARG_FILENAME, &(given)->metrics,               \
     "Serve the results so far to Prometheus", "[HOST:]PORT"},                \
    {"live", 0, 0, G_OPTION_ARG_NONE, &(given)->live,                         \
     "Show the results so far on the terminal, like top", NULL},              \
    {"spill", 0, 0, G_OPTION_ARG_FILENAME, &(given)->spill,                   \
     "Also record the events", "TRACE"},                                      \
    SETTINGS_RECORDING_ENTRIES(given)
#define SETTINGS_FILTER_ENTRIES(given)                                        \
    {"only", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->only,               \
     "Trace only the procedures that match", "GLOB"},                         \
    {"skip", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->skip,               \
     "Leave out the procedures that match", "GLOB"}
#define SETTINGS_RING_ENTRY(given)                                            \
    {"ring-size", 0, 0, G_OPTION_ARG_FILENAME, &(given)->ring_size,           \
     "Shared memory for each thread, 64K to 16M", "SIZE"}
#define SETTINGS_RECORDING_ENTRIES(given)                                     \
    {"with", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(given)->with,               \
     "args, call-sites, time (=GLOB), samples, user, locals, all", "WHAT"},         \
    {"last", 0, 0, G_OPTION_ARG_FILENAME, &(given)->last,                     \
     "Keep only the newest events, until the end or SIGUSR1", "SIZE"},        \
    {"rotate", 0, 0, G_OPTION_ARG_FILENAME, &(given)->rotate,                 \
     "Start a new numbered file every 100M, or every 10m, say", "SIZE|TIME"}, \
    {"keep", 0, 0, G_OPTION_ARG_FILENAME, &(given)->keep,                     \
     "Keep only the newest N of those files", "N"}
#define SETTINGS_REPLAY_ENTRIES(given)                                        \
    {"skip-damaged", 0, 0, G_OPTION_ARG_NONE, &(given)->skip_damaged,         \
     "Go on past a damaged block, with a gap", NULL},                         \
    {"allow-missing", 0, 0, G_OPTION_ARG_NONE, &(given)->allow_missing,       \
     "Fold even if the trace lacks attributes that a monitor reads", NULL}
/* clang-format on */

void settings_clear(settings *given);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(settings, settings_clear)

/* These return false, or NULL, after complaining. */

/* The query that the monitors, outputs, format and slices make. */
foldt_query *settings_query(const settings *given);
bool settings_add_monitors(const settings *given, foldt_query *query);
bool settings_add_outputs(const settings *given, foldt_query *query);

/* Fills in what the settings say of the execution. */
bool settings_options(const settings *given, struct foldt_options *options);
bool settings_recording(const settings *given, struct foldt_recording *recording);

/* Reads a time, in seconds if it has no unit. Leaves *seconds alone if there is no text. */
bool take_time(const char *option, const char *text, double *seconds);

/* Sets *index to the place of `value` among the choices, if it is not NULL. */
bool choose(const char *option, const char *value, const char *const *choices, int *index);

#endif
