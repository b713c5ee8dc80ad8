/* Results so far, for another thread. */
#include "execution/preview.h"

#include <fcntl.h>
#include <foldt/monitor.h>
#include <poll.h>
#include <ringbuf/sys.h>
#include <sys/wait.h>

#include "base/target.h"
#include "writers/formats.h"

#define STEP_MS 50
#define TIMEOUT_SECONDS 8 /* below Prometheus's scrape timeout */
#define IDLE_STEPS 10     /* between two folds */

/* The answer's last byte. */
enum { ANSWER_TEXT = 1, ANSWER_ERROR };

static bool is_copy;

bool foldt_is_preview(void)
{
    return is_copy;
}

void preview_init(struct preview *preview)
{
    *preview = (struct preview){.fd = -1};
    g_mutex_init(&preview->asking);
}

void preview_clear(struct preview *preview)
{
    g_mutex_clear(&preview->asking);
}

static void receive(struct preview *preview, int fd, GString *answer)
{
    int64_t deadline = g_get_monotonic_time() + TIMEOUT_SECONDS * G_TIME_SPAN_SECOND;
    char buffer[65536];
    for (int idle = 0; idle < IDLE_STEPS && g_get_monotonic_time() < deadline;) {
        if (poll(&(struct pollfd){fd, POLLIN, 0}, 1, STEP_MS) <= 0) {
            idle = preview->is_folding || preview->child ? 0 : idle + 1;
            continue;
        }
        ssize_t count = read(fd, buffer, sizeof buffer);
        if (count <= 0)
            return;
        g_string_append_len(answer, buffer, count);
    }
}

char *preview_ask(struct preview *preview, unsigned monitor, const char *format, int rows,
                  foldt_error **error)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&preview->asking);
    int ends[2];
    preview->format = format_choose(format, NULL, UINT32_MAX, error);
    preview->monitor = monitor;
    preview->rows = rows;
    if (!preview->format ||
        (pipe2(ends, O_CLOEXEC) != 0 && !fail(error, "cannot make a pipe: %s", g_strerror(errno))))
        return NULL;
    g_autoptr(GString) answer = g_string_new(NULL);
    preview->fd = ends[1];
    receive(preview, ends[0], answer);
    close(ends[0]);
    int unused = atomic_exchange(&preview->fd, -1);
    if (unused >= 0)
        close(unused);
    while (unused < 0 && !preview->child)
        g_usleep(100);
    pid_t child = atomic_exchange(&preview->child, 0);
    if (child > 0)
        waitpid(child, NULL, 0);

    int kind = answer->len ? answer->str[answer->len - 1] : 0;
    g_string_truncate(answer, answer->len - (answer->len > 0));
    if (kind == ANSWER_TEXT)
        return g_string_free(g_steal_pointer(&answer), false);
    fail(error, "%s",
         kind == ANSWER_ERROR ? answer->str : "the monitors have given no results in time");
    return NULL;
}

/* A lock may have been copied while another thread held it, so the alarm is needed. */
static _Noreturn void answer(const struct preview *preview, int fd,
                             foldt_outcome *(*finish)(void *, foldt_error **), void *argument)
{
    is_copy = true;
    foldt_on_notice(NULL);
    signal(SIGALRM, SIG_DFL);
    signals_restore(~(UINT64_C(1) << (SIGALRM - 1)));
    alarm(TIMEOUT_SECONDS);
    foldt_error *error = NULL;
    struct page page = {
        .text = g_string_new(NULL), .terminal = preview->rows > 0, .rows = preview->rows};
    page.colour = page.terminal && colour_is_welcome();
    const foldt_outcome *outcome = finish(argument, &error);
    if (outcome && preview->monitor - 1 < outcome->results->len) {
        g_ptr_array_remove_range(outcome->results, 0, preview->monitor - 1);
        g_ptr_array_set_size(outcome->results, 1);
    }
    if (outcome && preview->format->take)
        preview->format->take(&page, outcome);
    if (!outcome || !preview->format->write(&page, outcome, &error))
        g_string_assign(page.text, foldt_error_message(error));
    g_string_append_c(page.text, error ? ANSWER_ERROR : ANSWER_TEXT);
    write_fully(fd, page.text->str, page.text->len, -1);
    _exit(0);
}

void preview_give(struct preview *preview, foldt_outcome *(*finish)(void *, foldt_error **),
                  void *argument)
{
    int fd = atomic_exchange(&preview->fd, -1);
    if (fd < 0)
        return;
    uint64_t mask = signals_block();
    pid_t child = fork();
    if (child == 0)
        answer(preview, fd, finish, argument);
    signals_restore(mask);
    preview->child = child;
    close(fd);
}
