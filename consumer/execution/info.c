/* foldt_describe_trace(): what a trace is of, and what it has. */
#include <math.h>

#include "base/progress.h"
#include "execution/fold.h"
#include "trace/replay.h"

static void add_words(foldt_result *result, const char *name, char *const *words)
{
    g_autoptr(GString) line = g_string_new(NULL);
    for (; words && *words; words++) {
        g_autofree char *quoted = g_shell_quote(*words);
        bool plain = g_regex_match_simple("^[\\w./=:,+-]+\\z", *words, G_REGEX_RAW, 0);
        g_string_append_printf(line, "%s%s", line->len ? " " : "", plain ? *words : quoted);
    }
    if (line->len > 0)
        foldt_result_text(result, name, line->str);
}

static void describe_opening(foldt_result *result, const struct opening *opening)
{
    bool imported = *opening->dialect;
    foldt_result_text(result, "writer", opening->writer);
    add_words(result, imported ? "source" : "command", opening->command);
    if (imported)
        foldt_result_text(result, "dialect", opening->dialect);
    g_autoptr(GDateTime) start =
        g_date_time_new_from_unix_utc((gint64)(opening->started / G_USEC_PER_SEC));
    g_autofree char *date = start ? g_date_time_format_iso8601(start) : NULL;
    foldt_result_text(result, "started", date ? date : "");
    add_words(result, "only", opening->only);
    add_words(result, "skip", opening->skip);
    g_autofree char *attributes = wants_names(&opening->wants);
    foldt_result_text(result, "attributes", attributes);
}

static void describe_content(foldt_result *result, const struct playback *playback,
                             const char *reason)
{
    const struct sites *sites = playback->decoder->sites;
    uint32_t procedures = 0;
    while (procedures_get(sites->procedures, procedures + 1))
        procedures++;
    foldt_result_value(result, "procedures", FOLDT_VALUE(procedures));
    foldt_result_value(result, "first_event", FOLDT_VALUE(playback->first.events + 1));
    if (playback->has_ending) {
        foldt_result_value(result, "threads", FOLDT_VALUE(playback->ending.threads));
        if (playback->ending.time > 0)
            foldt_result_real(result, "seconds",
                              round((double)playback->ending.time / 1000) / 1000);
        if (playback->ending.kind == ENDING_CONTINUED || *reason)
            foldt_result_text(result, "ending", *reason ? reason : "it goes on in the next file");
    }
    foldt_table *modules =
        sites->modules->len ? foldt_result_table(result, "modules", "path") : NULL;
    for (unsigned i = 0; i < sites->modules->len; i++)
        foldt_row(modules, sites_module_path(sites, i));
}

static foldt_outcome *skim(struct trace *trace, struct playback *playback)
{
    foldt_outcome *outcome = outcome_new();
    g_autofree char *reason = NULL;
    playback->skims = playback->skips_damage = true;
    while (!trace->ended) {
        bool had_ending = playback->has_ending;
        trace_advance(trace);
        if (playback->has_ending && !had_ending) {
            g_free(reason);
            reason = g_strdup(playback->ending.reason);
        }
    }
    progress_withdraw();
    outcome->end = trace_end(trace);
    outcome->status = trace_status(trace);
    outcome->events = playback->events_read;
    trace_report(trace, outcome);
    outcome->lost += playback->has_ending ? playback->ending.lost : 0;

    foldt_result *result = outcome_add_result(outcome, "trace", NULL);
    uint64_t bytes = playback->scanner.offset;
    foldt_result_text(result, "file", playback->name);
    foldt_result_int(result, "format", playback->scanner.version);
    foldt_result_value(result, "bytes", FOLDT_VALUE(bytes));
    if (outcome->events > 0)
        foldt_result_real(result, "bytes_per_event",
                          round((double)bytes * 1000 / (double)outcome->events) / 1000);
    if (playback->damaged)
        foldt_result_fail(result, "it is damaged");
    if (playback->opening.writer)
        describe_opening(result, &playback->opening);
    describe_content(result, playback, reason ? reason : "");
    return outcome;
}

foldt_outcome *foldt_describe_trace(const char *path, foldt_error **error)
{
    g_autofree struct trace *trace = g_new0(struct trace, 1);
    struct replay replay;
    trace_init(trace, NULL, NULL);
    trace->source = &replay.playback.source;
    foldt_outcome *outcome = replay_open(&replay, FOLDT_LIST(path), &trace->decoder, error)
                                 ? skim(trace, &replay.playback)
                                 : NULL;
    replay_close(&replay);
    trace_clear(trace);
    return outcome;
}
