/* Passes signals on to the program, so that foldt survives them to give the results. */
#pragma once

#include <signal.h>

#include "command.h"

void signals_set_unless_ignored(int number, const struct sigaction *action);

/* Call it before starting the program, which inherits foldt's original dispositions. With
 * `snapshots`, SIGUSR1 takes a snapshot. If foldt `attaches`, the other signals make it detach. */
void signals_catch(bool snapshots, bool attaches);

/* Does nothing if `seconds` is zero. */
void signals_detach_after(double seconds);

/* Starts a thread with all signals blocked. */
GThread *signals_start_thread(const char *name, GThreadFunc function, void *argument);

/* For replays: the first SIGINT or SIGTERM calls the handler, and a second one kills. */
void signals_cancel(void (*handler)(int number));

/* As foldt_query_add_monitor(), but a signal to stop makes it fail if `initialize` is stuck. */
bool signals_add_monitor(foldt_query *query, const char *spec, foldt_error **error);

/* Catches only SIGCHLD, to wake the fold, and SIGPIPE and SIGXFSZ, so that writes just fail. */
void signals_catch_minor(void);

/* Forwards signals to this program, including one that came earlier. NULL stops forwarding. */
void signals_forward(foldt_execution *execution);
