/* Texts for the addresses that probes send: a source line, or a variable's name. They are kept for
 * recordings, so that a replay needs no file. */
#pragma once

#include "sites/sites.h"

/* Gives each value that has a type of <ringbuf/location.h> its text, or makes it not live. */
void locations_translate(struct sites *sites, foldt_variables values);

/* The text is copied. */
void locations_add(struct sites *sites, uint64_t location, const char *text);
