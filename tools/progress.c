/* The progress bar. */
#include "progress.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "command.h"

#define WIDEST 40
#define TEXT_COLUMNS 32

static void draw(uint64_t done, uint64_t total)
{
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    int width = CLAMP((window.ws_col ? window.ws_col : 80) - TEXT_COLUMNS, 0, WIDEST);
    g_autoptr(GString) line = g_string_new("\r\033[K");
    g_autofree char *so_far = g_format_size(done), *all = g_format_size(total);
    if (done > 0 && total >= done) {
        double share = (double)done / (double)total;
        g_string_append_c(line, '[');
        for (int i = 0; i < width; i++)
            g_string_append_c(line, i < share * width ? '#' : ' ');
        g_string_append_printf(line, "] %3d%% of %s", (int)(100 * share), all);
    } else if (done > 0) {
        g_string_append_printf(line, "%s read", so_far);
    }
    if (is_in_foreground())
        fputs(line->str, stderr);
}

void progress_enable(void)
{
    if (isatty(STDERR_FILENO) && g_strcmp0(g_getenv("TERM"), "dumb") != 0)
        foldt_on_progress(draw);
}
