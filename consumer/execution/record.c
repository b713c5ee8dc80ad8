/* Sets up a recording: of a program, or of the text that foldt_import() is given. */
#include "execution/record.h"

#include <string.h>
#include <unistd.h>

#include "base/progress.h"
#include "import/importer.h"
#include "trace/series.h"
#include "trace/window.h"

/* Checks a place for a trace. *target must be closed in any case. */
static bool recording_target(struct target *target, const char *path, foldt_error **error)
{
    if (!target_open(target, path, error))
        return false;
    if (target->fd >= 0 && isatty(target->fd))
        return fail(error, "%s is a terminal; a trace goes to a file or a pipe", target->name);
    return target->standard != STDERR_FILENO ||
           fail(error, "%s is also standard error, whose text would spoil the trace", target->name);
}

static bool check(const struct foldt_recording *given, const struct target *target,
                  foldt_error **error)
{
    bool rotates = given->rotate_bytes || given->rotate_seconds > 0;
    if (rotates && given->last_bytes)
        return fail(error, "--last keeps one file's worth, and cannot go with --rotate");
    if (given->keep_files && !rotates)
        return fail(error, "--keep needs --rotate");
    return !rotates || target->path ||
           fail(error, "--rotate needs the name of a file, which %s is not", target->name);
}

bool recording_set_up(struct pipeline *pipeline, const char *const *argv,
                      const struct foldt_options *options, bool *takes_stdout, foldt_error **error)
{
    struct foldt_recording given = {0};
    memcpy(&given, options->recording, MIN(options->recording->size, sizeof given));
    /* Lines and names cost the program nothing. */
    pipeline->sites->needs_parameter_names = true;
    attribute_set_add(&pipeline->sites->wanted, FOLDT_WANT_LINES, 0, NULL);
    for (const char *const *name = given.attributes; name && *name; name++) {
        if (!attribute_set_add_named(&pipeline->sites->wanted, *name, error))
            return false;
    }
    struct target target;
    if (!recording_target(&target, given.path, error) || !check(&given, &target, error)) {
        target_close(&target);
        return false;
    }
    *takes_stdout = target.standard == STDOUT_FILENO;
    struct rotation rotation = {given.rotate_bytes, given.rotate_seconds, given.keep_files};
    pipeline->recorder = recorder_new(given.last_bytes ? window_new(&target, given.last_bytes)
                                                       : series_new(&target, rotation, false),
                                      &pipeline->decoder);
    struct start_block *start_block = &pipeline->recorder->recording.start_block;
    start_block->command = g_strdupv((GStrv)argv);
    start_block->only = g_strdupv((GStrv)options->only);
    start_block->skip = g_strdupv((GStrv)options->skip);
    return true;
}

static void record_text(struct importer *importer, struct pipeline *pipeline, const char *path)
{
    struct target target;
    if (!recording_target(&target, path, &importer->error) ||
        !importer_has_events(importer, g_str_has_prefix(importer->lines.raw->str, TRACE_MAGIC))) {
        target_close(&target);
        return;
    }
    /* There is nothing more to ask for than what the text has. */
    attribute_set_add(&pipeline->sites->wanted, ALL_ATTRIBUTES, UINT32_MAX, NULL);
    pipeline->source = &importer->source;
    pipeline->recorder =
        recorder_new(series_new(&target, (struct rotation){0}, true), &pipeline->decoder);
    pipeline->recorder->is_untimed = true;
    struct start_block *start_block = &pipeline->recorder->recording.start_block;
    start_block->dialect = g_strdup(importer->dialect->name);
    start_block->command = g_strdupv((char *[]){(char *)importer->lines.name, NULL});
    while (!pipeline->ended && !importer->error && !pipeline_recording_error(pipeline))
        pipeline_advance(pipeline);
    if (pipeline_recording_error(pipeline))
        fail(&importer->error, "%s", foldt_error_message(pipeline_recording_error(pipeline)));
}

bool foldt_import(const char *text, const char *path, const char *dialect, foldt_error **error)
{
    g_autofree struct pipeline *pipeline = g_new0(struct pipeline, 1);
    struct importer importer;
    pipeline_init(pipeline, NULL);
    if (importer_open(&importer, text, dialect, pipeline->sites))
        record_text(&importer, pipeline, path);
    progress_withdraw();
    bool is_imported = !importer.error || fail(error, "%s", foldt_error_message(importer.error));
    importer_close(&importer);
    pipeline_clear(pipeline);
    return is_imported;
}
