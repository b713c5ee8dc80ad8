/* What the hook asks of Prolog. */
#include "questions.h"

#include <stdlib.h>

#define MEMO_BITS 12

/* An answer that a thread keeps, until another takes its place. */
struct memo {
    uintptr_t first, second, answer;
    unsigned generation;
};

__thread bool is_asking;
static __thread struct memo *memos;
static _Atomic unsigned generation = 1;

static struct memo *memo_of(uintptr_t first, uintptr_t second)
{
    if (!memos && !(memos = calloc(1 << MEMO_BITS, sizeof *memos)))
        return NULL;
    return &memos[(first + 31 * second) * UINT64_C(0x9e3779b97f4a7c15) >> (64 - MEMO_BITS)];
}

uintptr_t recall(uintptr_t first_key, uintptr_t second_key)
{
    const struct memo *memo = memo_of(first_key, second_key);
    return memo && memo->first == first_key && memo->second == second_key &&
                   memo->generation == generation
               ? memo->answer
               : 0;
}

uintptr_t remember(uintptr_t first_key, uintptr_t second_key, uintptr_t answer)
{
    struct memo *memo = answer & ANSWER_LASTS ? memo_of(first_key, second_key) : NULL;
    if (memo)
        *memo = (struct memo){first_key, second_key, answer, generation};
    return answer;
}

void questions_forget(void)
{
    generation++;
}

void questions_free(void)
{
    free(memos);
    memos = NULL;
}

static bool call_unseen(term_t arguments)
{
    static _Atomic(predicate_t) answer;
    if (!answer)
        answer = PL_predicate("answer", 4, "foldt_answers");
    uintptr_t *engine = peek_engine();
    uintptr_t *inferences = engine_counter(engine, INFERENCES), made = *inferences;
    uintptr_t *limit = engine_counter(engine, INFERENCE_LIMIT), allowed = *limit;
    bool was_asking = is_asking;
    *limit = INTPTR_MAX;
    is_asking = true;
    bool is_answered =
        PL_call_predicate(NULL, PL_Q_NODEBUG | PL_Q_CATCH_EXCEPTION, answer, arguments);
    is_asking = was_asking;
    *limit = allowed;
    *inferences = made;
    return is_answered;
}

uintptr_t ask_about(const char *question, term_t subject, uintptr_t number)
{
    fid_t scope = PL_open_foreign_frame();
    term_t arguments = scope ? PL_new_term_refs(4) : 0;
    int64_t answer = 0;
    bool is_answered = arguments && PL_put_atom_chars(arguments, question) &&
                       PL_put_term(arguments + 1, subject) &&
                       PL_put_int64(arguments + 2, (int64_t)number) && call_unseen(arguments) &&
                       PL_get_int64(arguments + 3, &answer);
    if (scope)
        PL_close_foreign_frame(scope);
    return is_answered ? (uintptr_t)answer : 0;
}

uintptr_t ask(const char *question, uintptr_t first, uintptr_t second)
{
    fid_t scope = PL_open_foreign_frame();
    term_t subject = scope ? PL_new_term_ref() : 0;
    uintptr_t answer =
        subject && PL_put_int64(subject, (int64_t)first) ? ask_about(question, subject, second) : 0;
    if (scope)
        PL_discard_foreign_frame(scope);
    return answer;
}
