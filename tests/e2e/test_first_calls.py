"""The time of a function's first call is the program's, and has no wait for foldt in it."""

from support import fold, foldt, write

# While foldt is stopped, a wait for it would last until the alarm.
UNATTENDED = """#include <signal.h>
#include <unistd.h>
__attribute__((no_instrument_function)) void go_on(int n) { kill(getppid(), SIGCONT); _exit(1); }
void inner(void) {}
void outer(void) { inner(); }
int main(void) {
    signal(SIGALRM, go_on);
    alarm(20);
    kill(getppid(), SIGSTOP);
    outer();
    return kill(getppid(), SIGCONT);
}"""


def test_a_first_call_does_not_wait_for_foldt():
    foldt("cc", "-O0", write("app.c", UNATTENDED), "-o", "app")
    rows = fold("-m", "latency:of=outer", "./app")["results"]["latency"]["procedures"]
    assert [(row["name"], row["calls"]) for row in rows] == [("outer", 1)]
