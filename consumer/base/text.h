/* Helpers for users' text. */
#pragma once

#include "base/error.h"

/* Appends the text with control characters and invalid UTF-8 as escapes, so that it stays on its
 * line and cannot drive a terminal. */
void text_append_printable(GString *out, const char *text);

/* The same as a new string. */
char *text_printable(const char *text);

/* Far faster than printf. */
void text_append_integer(GString *out, uint64_t bits, bool is_signed);

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* The encoding of a text that starts so, if it is UTF-16 or UTF-32; else NULL. */
const char *text_wide_encoding(const char *bytes, size_t count);

/* A file's bytes as UTF-8 with "\n" for every line end. UTF-16 and UTF-32 are known by their marks
 * or their zeros, and what is not UTF-8 is taken for Windows-1252. NULL if it is not text. */
char *text_decode(const char *bytes, size_t count);

/* Reads and decodes a file of up to 256 MiB. */
char *text_read(const char *path, foldt_error **error);

/* The nanoseconds in "ns", "us", "ms", "s", "m" or "h"; zero for any other text. */
uint64_t text_time_unit(const char *unit);

/* The candidate that `word` is most likely a typo of, or NULL if none is near. */
const char *text_nearest(const char *word, const char *const *candidates);

/* A hash table whose keys are strings that it owns. */
GHashTable *text_table_new(void);

/* Numbers texts from 1 in such a table. Returns true if the text is new. */
bool text_number(GHashTable *numbers, const char *text, unsigned *number);

/* Whether any of the globs, up to a NULL, matches. */
bool text_matches(const char *const *globs, const char *text);
