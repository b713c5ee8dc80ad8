/* --live: shows the results so far on the terminal, every second. */
#include "top.h"

#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "keys.h"
#include "signals.h"

#define FIRST_DELAY 200 /* in milliseconds */
#define PERIOD 1000
#define HEADING_ROWS 2

#define HOME "\033[H"
#define CLEAR_LINE "\033[K"
#define CLEAR_BELOW "\033[J"
#define WRAP_OFF "\033[?7l"
#define WRAP_ON "\033[?7h"

static GThread *painter;
static int stop_event;
static _Atomic bool must_stop;
static bool has_painted;
static const char *hint;
static unsigned chosen; /* the monitor that is shown, from 1; zero for all */

bool top_check(const settings *given)
{
    if (given->every && !given->outputs)
        return !complain("--live would wipe each slice off the screen; add -o FILE");
    return isatty(STDERR_FILENO) ||
           !complain("--live needs standard error to be a terminal; --every 1s writes to any file");
}

static void paint(foldt_execution *execution, int64_t seconds)
{
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    int rows = MAX((window.ws_row ? window.ws_row : 24) - HEADING_ROWS - 1, 1);
    foldt_error *error = NULL;
    g_autofree char *text = foldt_preview_of(execution, chosen, "text", rows, &error);
    g_autoptr(GString) screen = g_string_new(NULL);
    g_string_printf(screen,
                    HOME WRAP_OFF "foldt: process %d, %d:%02d%s" CLEAR_LINE "\n" CLEAR_LINE "\n",
                    foldt_pid(execution), (int)(seconds / 60), (int)(seconds % 60), hint);
    g_auto(GStrv) lines =
        g_strsplit(text ? g_strchomp(text) : foldt_error_message(error), "\n", -1);
    for (int row = 0; row < rows && lines[row]; row++)
        g_string_append_printf(screen, "%s" CLEAR_LINE "\n", lines[row]);
    foldt_error_free(error);
    if (is_in_foreground())
        has_painted = fputs(g_string_append(screen, CLEAR_BELOW WRAP_ON)->str, stderr) >= 0;
}

static void *keep_painting(void *execution)
{
    int64_t start = g_get_monotonic_time();
    for (int delay = FIRST_DELAY;; delay = PERIOD) {
        char key = keys_await(stop_event, delay);
        if (must_stop)
            return NULL;
        if (key == 'q')
            kill(getpid(), SIGINT);
        if (g_ascii_isdigit(key))
            chosen = (unsigned)(key - '0');
        paint(execution, (g_get_monotonic_time() - start) / G_USEC_PER_SEC);
    }
}

void top_start(foldt_execution *execution, bool is_attached)
{
    hint = !is_attached && isatty(STDIN_FILENO)
               ? "   Keys go to the program; with </dev/null, to foldt."
           : keys_open() ? "   1 to 9: one monitor   0: all   q: quit"
                         : "";
    stop_event = eventfd(0, EFD_CLOEXEC);
    painter = signals_start_thread("foldt-top", keep_painting, execution);
}

void top_stop(void)
{
    if (!painter)
        return;
    must_stop = true;
    eventfd_write(stop_event, 1);
    g_thread_join(g_steal_pointer(&painter));
    close(stop_event);
    keys_close();
    if (has_painted)
        fputs(HOME CLEAR_BELOW, stderr);
}
