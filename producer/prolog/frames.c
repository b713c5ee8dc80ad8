/* What the hook needs to know of frames and choice points. */
#include "frames.h"

#include <stdlib.h>

#include "terms.h"

#define MEMO_BITS 12
#define LOOK_SPACING ((place)8192)

/* An answer that a thread keeps, until another takes its place. */
struct memo {
    uintptr_t first, second, answer;
    unsigned era;
};

static __thread struct memo *memos;
static _Atomic unsigned era = 1;

/* Returns whether *memo has the answer. If not, it is where to keep that, or is left alone. */
static bool recall(uintptr_t first, uintptr_t second, struct memo **memo)
{
    if (!memos && !(memos = calloc(1 << MEMO_BITS, sizeof *memos)))
        return false;
    *memo = &memos[(first + 31 * second) * UINT64_C(0x9e3779b97f4a7c15) >> (64 - MEMO_BITS)];
    return (*memo)->first == first && (*memo)->second == second && (*memo)->era == era;
}

static void keep(struct memo *memo, uintptr_t first, uintptr_t second, uintptr_t answer)
{
    if (memo)
        *memo = (struct memo){first, second, answer, era};
}

void frames_forget(void)
{
    era++;
}

void frames_free(void)
{
    free(memos);
    memos = NULL;
}

/* Of those in answers.pl; zero if there is none. */
static term_t answer(const char *question, place first, place second)
{
    static predicate_t cached;
    term_t arguments = PL_new_term_refs(4);
    return arguments && PL_put_atom_chars(arguments, question) &&
                   PL_put_int64(arguments + 1, (int64_t)first) &&
                   PL_put_int64(arguments + 2, (int64_t)second) &&
                   ask(&cached, "answer", 4, arguments)
               ? arguments + 3
               : 0;
}

/* One event may take any number of these, so none keeps what it has put on Prolog's stacks. */
static uintptr_t number(const char *question, place first, place second)
{
    fid_t scope = PL_open_foreign_frame();
    term_t term = scope ? answer(question, first, second) : 0;
    intptr_t value = 0;
    if (term && !PL_get_intptr(term, &value))
        value = 0;
    if (scope)
        PL_discard_foreign_frame(scope);
    return (uintptr_t)value;
}

place frame_parent(place frame)
{
    struct peeked peeked;
    return peek_frame(frame, &peeked) ? peeked.parent : number("parent", frame, 0);
}

const struct predicate *frame_predicate(place frame, place *parent)
{
    struct peeked peeked;
    struct memo *memo = NULL;
    bool has_peeked = peek_frame(frame, &peeked);
    *parent = has_peeked ? peeked.parent : frame_parent(frame);
    if (has_peeked && recall(peeked.definition, 0, &memo))
        return (const struct predicate *)memo->answer;
    term_t indicator = answer("predicate", frame, 0);
    const struct predicate *predicate = indicator ? predicate_of(indicator) : NULL;
    if (memo && number("has_lasting_definition", frame, 0))
        keep(memo, peeked.definition, 0, (uintptr_t)predicate);
    return predicate;
}

bool choice_is_idle(place choice)
{
    uint32_t type = 0;
    struct memo *memo = NULL;
    if (peek_choice(choice, &type) && recall(type, 0, &memo))
        return memo->answer;
    bool is_idle = number("is_idle", choice, 0);
    keep(memo, type, 0, is_idle);
    return is_idle;
}

bool frame_has_alternative(place frame, place choice)
{
    return number("has_alternative", frame, choice);
}

uint32_t frame_call_site(place made, place frame, const struct predicate *callee)
{
    struct peeked peeked;
    struct memo *memo = NULL;
    if (peek_frame(made, &peeked) && peeked.return_address &&
        recall(peeked.return_address, (uintptr_t)callee, &memo))
        return (uint32_t)memo->answer;
    uint32_t mark = (uint32_t)number("call_site", made, frame);
    if (memo && number("has_lasting_code", peeked.parent, 0))
        keep(memo, peeked.return_address, (uintptr_t)callee, mark);
    return mark;
}

bool frame_is_cramped(place frame)
{
    static __thread place last_look;
    if (frame + LOOK_SPACING - last_look < 2 * LOOK_SPACING)
        return false;
    bool has_grown = frame > last_look;
    last_look = frame;
    return has_grown && number("is_cramped", 0, 0);
}

void frame_write_args(place frame)
{
    fid_t scope = PL_open_foreign_frame();
    term_t goal = scope ? answer("goal", frame, 0) : 0;
    if (goal)
        terms_write_args(goal);
    if (scope)
        PL_discard_foreign_frame(scope);
}
