/* Brings the preloaded producer into each program that the process executes. */
#pragma once

#pragma GCC visibility push(hidden)

/* Takes out of the environment the entry that has loaded this file. */
void foldt_hide_preload(char **environment);

/* Replaces the C library's functions that make the system call, so as to serve its own callers. */
void foldt_follow_execs(void);

#pragma GCC visibility pop
