/* foldt cc --with and --allocator: what a program needs for the monitors heap and lock_order. */
#pragma once

#include "toolchain.h"

struct checkers {
    bool heap, locks;
    char **command;     /* "cc" or "c++", then the compiler's arguments */
    GString *allocator; /* the values of --allocator, each before a comma */
    GStrvBuilder *last; /* what goes after the user's arguments */
};

/* The lines of foldt cc --help. */
extern const char checkers_help[];

/* Removes these options from `argv`, which is borrowed. False means that it has complained. */
bool checkers_take_options(struct checkers *checkers, char **argv);

/* These add to a link command, before the user's arguments and after them. */
bool checkers_add_to_link(const struct checkers *checkers, GStrvBuilder *command,
                          const char *directory, const struct job *job);
void checkers_add_last(const struct checkers *checkers, GStrvBuilder *command);
