/* Reads a script's words and literals. Each function first skips spaces and comments. */
#pragma once

#include "script/script.h"

/* After an error, the input is at the script's end, so one test when all is done is enough. */
struct input {
    const script *script;
    const char *at;
    const char *last_end; /* of the last token that was taken */
    foldt_error *error;
};

/* Sets the error, unless there is one. */
G_GNUC_PRINTF(3, 4) void input_fail(struct input *input, const char *at, const char *format, ...);

/* Where the next token starts. */
const char *input_peek(struct input *input);

/* Takes the token if it comes next. */
bool input_takes(struct input *input, const char *token);
void input_expect(struct input *input, const char *token, const char *wish);

/* These return a new string, or NULL if no such token comes. */
char *input_name(struct input *input, bool has_scopes);
char *input_string(struct input *input);
char *input_glob(struct input *input);

/* The same for a number or a character, which it gives as C that makes a datum. */
char *input_number(struct input *input);
