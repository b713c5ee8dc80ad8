/* Trace files as a source. */
#include "trace/replay.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/progress.h"
#include "trace/preface.h"

#define POLL_MS 20

/* An input's start is read at once, to refuse a wrong file early. A regular file is then closed
 * until its turn; a stream's bytes are kept. */
struct input {
    struct byte_source byte_source;
    char *path;
    const char *name;
    int fd;
    GString *preview;
    size_t previewed;    /* how much of that has been read again */
    uint64_t size, left; /* of a file; and how much more may be read */
    bool is_stdin, is_previewing, has_start_block;
    struct start_block start_block;
};

static void close_input(struct input *input)
{
    if (input->fd >= 0)
        close(input->fd);
    input->fd = -1;
}

static void input_free(void *data)
{
    struct input *input = data;
    close_input(input);
    start_block_clear(&input->start_block);
    g_string_free(input->preview, true);
    g_free(input->path);
    g_free(input);
}

static ssize_t read_input(struct byte_source *byte_source, void *bytes, size_t count)
{
    struct input *input = (struct input *)byte_source;
    if (input->previewed < input->preview->len) {
        count = MIN(count, input->preview->len - input->previewed);
        memcpy(bytes, input->preview->str + input->previewed, count);
        input->previewed += count;
        return (ssize_t)count;
    }
    if (input->fd < 0)
        input->fd = input->is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                                    : open(input->path, O_RDONLY | O_CLOEXEC);
    int ready = input->fd < 0 ? -1 : poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, POLL_MS);
    errno = ready == 0 ? EAGAIN : errno;
    ssize_t got = ready > 0 ? read(input->fd, bytes, MIN(count, input->left)) : -1;
    input->left -= (uint64_t)MAX(got, 0);
    if (got > 0 && input->is_previewing) {
        g_string_append_len(input->preview, bytes, got);
        input->previewed = input->preview->len;
    }
    return got;
}

static enum finding await(struct scanner *scanner, enum finding (*scan)(struct scanner *))
{
    enum finding finding = FOUND_NOTHING;
    while (finding == FOUND_NOTHING)
        finding = scan(scanner);
    return finding;
}

/* Checks the input's start, and sets its size unless it is a stream. */
static bool preview(struct input *input, foldt_error **error)
{
    struct scanner scanner;
    scanner_init(&scanner, &input->byte_source);
    input->is_previewing = true;
    g_autofree char *fault = preface_fault(input->name, &scanner, await(&scanner, scanner_header));
    if (fault)
        fail(error, "%s", fault);
    else if (await(&scanner, scanner_block) == FOUND_BLOCK)
        input->has_start_block = preface_start_block(&scanner, &input->start_block);
    scanner_clear(&scanner);
    input->is_previewing = false;
    input->previewed = 0;

    struct stat file;
    if (fault || fstat(input->fd, &file) != 0 || !S_ISREG(file.st_mode))
        return !fault;
    if (!input->is_stdin) {
        close_input(input);
        g_string_free(input->preview, true);
        input->preview = g_string_new(NULL);
    }
    input->size = (uint64_t)file.st_size;
    return true;
}

static void open_current(struct replay *replay)
{
    struct input *input = replay->inputs->pdata[replay->current];
    playback_open(&replay->playback, input->name, &input->byte_source);
}

static struct delivery replay_next(struct source *source)
{
    struct replay *replay = (struct replay *)source;
    struct playback *playback = &replay->playback;
    struct delivery delivery = playback_next(playback);
    if (delivery.kind == DELIVERY_NOTHING && !replay->is_quiet)
        progress_report(playback->bytes_before + playback->scanner.offset, replay->total_bytes);
    if (delivery.kind != DELIVERY_END || playback->stopped ||
        replay->current + 1 == replay->inputs->len)
        return delivery;
    close_input(replay->inputs->pdata[replay->current++]);
    open_current(replay);
    return (struct delivery){.kind = DELIVERY_NOTHING};
}

static void replay_init(struct replay *replay, struct decoder *decoder)
{
    *replay = (struct replay){.inputs = g_ptr_array_new_with_free_func(input_free)};
    playback_init(&replay->playback, decoder);
    replay->playback.source.next = replay_next;
}

static struct input *add_input(struct replay *replay, const char *path)
{
    struct input *input = g_new(struct input, 1);
    *input = (struct input){.byte_source.read = read_input,
                            .path = g_strdup(path),
                            .fd = -1,
                            .left = UINT64_MAX,
                            .preview = g_string_new(NULL)};
    input->is_stdin = strcmp(path, "-") == 0;
    input->name = input->is_stdin ? "standard input" : input->path;
    g_ptr_array_add(replay->inputs, input);
    return input;
}

bool replay_open(struct replay *replay, const char *const *paths, struct decoder *decoder,
                 foldt_error **error)
{
    replay_init(replay, decoder);
    if (!*paths)
        return fail(error, "there is no trace to replay");
    bool has_stream = false;
    for (; *paths; paths++) {
        struct input *input = add_input(replay, *paths);
        if (input->is_stdin && isatty(STDIN_FILENO))
            return fail(error, "standard input is a terminal, and not a trace");
        if (!preview(input, error))
            return false;
        views_add_owner(decoder->sites->views, input->is_stdin ? "/dev/stdin" : *paths);
        replay->total_bytes += input->size;
        has_stream |= input->size == 0;
    }
    replay->total_bytes *= !has_stream;
    open_current(replay);
    return true;
}

bool replay_is_rereadable(const struct replay *replay)
{
    bool all = replay->total_bytes > 0;
    for (unsigned i = 0; i < replay->inputs->len; i++)
        all &= !((const struct input *)replay->inputs->pdata[i])->is_stdin;
    return all;
}

void replay_hold_sizes(struct replay *replay)
{
    for (unsigned i = 0; i < replay->inputs->len; i++) {
        struct input *input = replay->inputs->pdata[i];
        input->left = input->size;
    }
}

void replay_open_again(struct replay *replay, const struct replay *model, struct decoder *decoder)
{
    replay_init(replay, decoder);
    replay->is_quiet = true;
    replay->playback.skips_damage = model->playback.skips_damage;
    replay->playback.needed = model->playback.needed;
    for (unsigned i = 0; i < model->inputs->len; i++) {
        const struct input *input = model->inputs->pdata[i];
        add_input(replay, input->path)->left = input->size;
    }
    open_current(replay);
}

void replay_read_symbols(struct replay *replay)
{
    replay->playback.skips_events = true;
    while (replay_next(&replay->playback.source).kind != DELIVERY_END)
        continue;
}

void replay_close(struct replay *replay)
{
    playback_clear(&replay->playback);
    g_ptr_array_unref(replay->inputs);
}

bool replay_require(struct replay *replay, const struct attribute_set *needed, bool allows_missing,
                    foldt_error **error)
{
    struct playback *playback = &replay->playback;
    playback->needed = needed;
    playback->allows_missing = allows_missing;
    for (unsigned i = replay->current; i < replay->inputs->len; i++) {
        const struct input *input = replay->inputs->pdata[i];
        bool has_begun = i == replay->current && playback->expecting == EXPECT_BLOCKS;
        const struct start_block *start_block =
            has_begun ? &playback->start_block : &input->start_block;
        g_autofree char *lack =
            has_begun || input->has_start_block
                ? preface_lack(input->name, needed, &start_block->wanted, allows_missing)
                : NULL;
        if (lack && !allows_missing)
            return fail(error, "%s", lack);
        if (lack && has_begun) /* the others warn as they begin */
            warn(playback->decoder->sites->warnings, "%s", lack);
    }
    return true;
}
