/* Makes foldt transparent to signals: the program gets them, and foldt lives to give the results.
 */
#pragma once

#include "command.h"

/* Call it before starting the program, which still inherits the dispositions that foldt did. With
 * `snapshots`, SIGUSR1 is not passed on, and asks for one. If foldt `attaches`, the others are
 * not either, and make it detach. */
void signals_catch(bool snapshots, bool attaches);

/* Has foldt signal itself so, unless `seconds` is zero. */
void signals_detach_after(double seconds);

/* Starts a thread that takes none. */
GThread *signals_start_thread(const char *name, GThreadFunc function, void *argument);

/* For work without a program: the first signal to stop calls the handler, and a second one kills.
 */
void signals_cancel(void (*handler)(int number));

/* As foldt_query_add_monitor(), but a signal to stop makes it fail if `initialize` is stuck. */
bool signals_add_monitor(foldt_query *query, const char *spec, foldt_error **error);

/* Only this much of it: SIGCHLD cuts the fold's sleep short, and failed writes are errors. */
void signals_soften(void);

/* Sets who gets them from now on, and passes on one that came meanwhile. NULL stops that. */
void signals_forward(foldt_execution *execution);
