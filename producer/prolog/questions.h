/* What the hook asks of answers.pl. The program sees nothing of that: no event, no inference. */
#pragma once

#include "peek.h"

/* Whether this thread is working on an answer. */
extern __thread bool is_asking;

/* Calls answer(Question, Subject, Number, Answer). Zero if that fails. */
uintptr_t ask_about(const char *question, term_t subject, uintptr_t number);
uintptr_t ask(const char *question, uintptr_t first, uintptr_t second);

/* An answer with this bit holds until a file is loaded. */
#define ANSWER_LASTS 1

/* A cache of such answers, under two keys that are not both zero. A miss gives zero. */
uintptr_t recall(uintptr_t first_key, uintptr_t second_key);
uintptr_t remember(uintptr_t first_key, uintptr_t second_key, uintptr_t answer);

/* Empties every thread's cache. */
void questions_forget(void);

/* For a thread that ends. */
void questions_free(void);
