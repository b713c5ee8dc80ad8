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

static void describe_start_block(foldt_result *result, const struct start_block *start_block)
{
    bool imported = *start_block->dialect;
    foldt_result_text(result, "writer", start_block->writer);
    add_words(result, imported ? "source" : "command", start_block->command);
    if (imported)
        foldt_result_text(result, "dialect", start_block->dialect);
    g_autoptr(GDateTime) start =
        g_date_time_new_from_unix_utc((gint64)(start_block->started / G_USEC_PER_SEC));
    g_autofree char *date = start ? g_date_time_format_iso8601(start) : NULL;
    foldt_result_text(result, "started", date ? date : "");
    add_words(result, "only", start_block->only);
    add_words(result, "skip", start_block->skip);
    g_autofree char *attributes = attribute_set_names(&start_block->wanted);
    foldt_result_text(result, "attributes", attributes);
}

static void describe_kinds(foldt_result *result, const struct sites *sites)
{
    g_autoptr(GString) names = g_string_new(NULL);
    EACH_KIND (kind) {
        bool is_used = false;
        for (unsigned i = 1; i < sites->by_number->len && kind->encoding != ENCODING_NONE; i++)
            is_used |= ((const struct site *)sites->by_number->pdata[i])->kind == kind;
        if (is_used)
            g_string_append_printf(names, "%s%s", names->len ? ", " : "", kind->name);
    }
    foldt_result_text(result, "sites", names->str);
}

static void describe_content(foldt_result *result, const struct playback *playback,
                             const char *reason)
{
    const struct sites *sites = playback->decoder->sites;
    uint32_t procedures = 0;
    while (procedures_get(sites->procedures, procedures + 1))
        procedures++;
    foldt_result_int(result, "procedures", procedures);
    describe_kinds(result, sites);
    foldt_result_value(result, "first_event", FOLDT_VALUE(playback->first.events + 1));
    if (playback->has_end_block) {
        foldt_result_int(result, "threads", playback->end_block.threads);
        if (playback->end_block.time > 0)
            foldt_result_real(result, "seconds",
                              round((double)playback->end_block.time / 1000) / 1000);
        if (playback->end_block.kind == TRACE_END_CONTINUED || *reason)
            foldt_result_text(result, "ending", *reason ? reason : "it goes on in the next file");
    }
    foldt_table *modules =
        sites->modules->len ? foldt_result_table(result, "modules", "path") : NULL;
    for (unsigned i = 0; i < sites->modules->len; i++)
        foldt_row(modules, sites_module_path(sites, i));
}

static foldt_outcome *read_summary(struct pipeline *pipeline, struct playback *playback)
{
    foldt_outcome *outcome = outcome_new();
    g_autofree char *reason = NULL;
    playback->skips_events = playback->skips_damage = true;
    while (!pipeline->ended) {
        bool had_end_block = playback->has_end_block;
        pipeline_advance(pipeline);
        if (playback->has_end_block && !had_end_block) {
            g_free(reason);
            reason = g_strdup(playback->end_block.reason);
        }
    }
    progress_withdraw();
    outcome->end = pipeline_end(pipeline);
    outcome->status = pipeline_status(pipeline);
    outcome->events = playback->events_read;
    pipeline_report(pipeline, outcome);
    outcome->lost += playback->has_end_block ? playback->end_block.lost : 0;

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
    if (playback->start_block.writer)
        describe_start_block(result, &playback->start_block);
    describe_content(result, playback, reason ? reason : "");
    return outcome;
}

foldt_outcome *foldt_describe_trace(const char *path, foldt_error **error)
{
    g_autofree struct pipeline *pipeline = g_new0(struct pipeline, 1);
    struct replay replay;
    pipeline_init(pipeline, NULL);
    pipeline->source = &replay.playback.source;
    foldt_outcome *outcome = replay_open(&replay, FOLDT_LIST(path), &pipeline->decoder, error)
                                 ? read_summary(pipeline, &replay.playback)
                                 : NULL;
    replay_close(&replay);
    pipeline_clear(pipeline);
    return outcome;
}
