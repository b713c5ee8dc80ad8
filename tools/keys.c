/* The terminal is changed and read only while foldt is in its foreground. */
#include "keys.h"

#include <fcntl.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "command.h"

static int terminal = -1;
static struct termios before;
static bool is_changed;

bool keys_open(void)
{
    terminal =
        tcgetpgrp(STDERR_FILENO) < 0 ? -1 : open("/dev/tty", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    return terminal >= 0;
}

/* A shell puts back its own settings when a job is suspended, so they are checked each time. */
static bool take_terminal(void)
{
    struct termios now;
    if (terminal < 0 || !is_in_foreground() || tcgetattr(terminal, &now) != 0)
        return false;
    if (!(now.c_lflag & ICANON))
        return true;
    before = now;
    now.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    now.c_cc[VMIN] = 1;
    now.c_cc[VTIME] = 0;
    return is_changed = tcsetattr(terminal, TCSANOW, &now) == 0;
}

char keys_await(int other, int milliseconds)
{
    struct pollfd both[] = {{take_terminal() ? terminal : -1, POLLIN, 0}, {other, POLLIN, 0}};
    char key = 0;
    if (poll(both, 2, milliseconds) > 0 && both[0].revents && read(terminal, &key, 1) <= 0)
        poll(&both[1], 1, milliseconds);
    return key;
}

void keys_close(void)
{
    if (is_changed && is_in_foreground())
        tcsetattr(terminal, TCSAFLUSH, &before);
    if (terminal >= 0)
        close(terminal);
    terminal = -1;
}
