/* Splits a compiler's assembly into lines, and reads them. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* A line, and the instruction or directive in it. */
struct line {
    const char *start, *end;
    const char *word, *operands, *comment; /* each ends where the next starts */
    bool is_inline;                        /* it is the user's own assembly */
};

/* An array of struct line, which point into the text. */
GArray *split_lines(const char *text, size_t length);

static inline const struct line *end_of_lines(const GArray *lines)
{
    return &g_array_index(lines, struct line, lines->len);
}

bool contains(const char *start, const char *end, const char *text);

/* Whether the line's instruction or directive starts with the text. */
bool starts(const struct line *line, const char *text);

/* Whether it is that very directive. */
bool is_directive(const struct line *line, const char *name);

/* Whether the operands have that whole word. */
bool names(const struct line *line, const char *symbol);

bool calls(const struct line *line, const char *symbol);

/* False for the user's own assembly. */
bool is_instruction(const struct line *line);

bool is_function_label(const struct line *line);

/* `step` is 1, or -1 to look back. Returns NULL if there is none. */
const struct line *next_instruction(const GArray *lines, const struct line *line, int step);
