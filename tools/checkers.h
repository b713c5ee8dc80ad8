/* foldt cc --with: what a program needs for the monitors heap and lock_order. */
#ifndef TOOLS_CHECKERS_H
#define TOOLS_CHECKERS_H

#include "toolchain.h"

struct checkers {
    bool with[2];
};

/* The lines of foldt cc --help. */
extern const char checkers_help[];

/* Takes the value of one --with. Those that return false have complained. */
bool checkers_choose(struct checkers *checkers, const char *list);

void checkers_add_to_compile(const struct checkers *checkers, GStrvBuilder *command,
                             const struct job *job);
bool checkers_add_to_link(const struct checkers *checkers, GStrvBuilder *command,
                          const char *directory, const struct job *job);

#endif
