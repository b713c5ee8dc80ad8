/* The Byrd boxes of the calling thread. */
#include "boxes.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "questions.h"
#include "terms.h"

/* Past so many untraced frames, a call is taken to come from the same goal as the last one. */
#define WALK_LIMIT 32

/* While frames are kept that Prolog would have reused, the stack limit is multiplied by the first.
 * The stacks' size is checked once in every CHECK_INTERVAL calls. */
#define KEEPING_FACTOR 4
#define CHECK_INTERVAL 16

/* The stack limit is raised only once the boxes take 1/SMALL_SHARE of it. */
#define SMALL_SHARE 256

/* In the answers to call_site and built_in, above ANSWER_LASTS. */
#define IN_TRACED_CLAUSE 2
#define META_CALLED 4
#define MARK_SHIFT 3

/* Consecutive calls of a predicate, each the last call of the one before. */
struct run {
    const struct predicate *predicate;
    uintptr_t count;
};

struct box {
    place frame, body; /* of the wrapper, and of the clauses */
    term_t goal;       /* the arguments of the first call, if they may be wanted */
    place goal_frame;  /* the latest that its clause has made and that has led to a call */
    const struct wrapper *wrapper;
    size_t first_run;
    size_t words;   /* what it and all before it take of Prolog's stacks */
    uint32_t outer; /* the box around it */
    uint32_t inner; /* the box in it that shift/1 has left, if there is one */
    bool is_open;
    bool has_choice; /* prolog_cut_to/1 can take it away */
};

/* In the order of their calls. The first stands for no box, and is always open. */
static __thread struct boxes {
    struct box *all;
    struct run *runs;
    size_t count, capacity, run_count, run_capacity;
    uint32_t top; /* the innermost open one */
    const uintptr_t *engine, *other_engine;
    size_t yields;                 /* the choice points of leave/2 */
    size_t own_limit, given_limit; /* of the stacks: the program's, and with our share */
    size_t join_until; /* last calls join their callers until there are fewer boxes than this */
    unsigned calls;
    bool keeps_callers; /* last calls are switched off */
} own;

place choice_size;
bool traces_built_ins;

static pthread_key_t thread_key;

static void end_thread(void *unused)
{
    (void)unused;
    free(own.all);
    free(own.runs);
    own = (struct boxes){0};
    questions_free();
}

__attribute__((constructor)) static void watch_threads(void)
{
    pthread_key_create(&thread_key, end_thread);
}

bool boxes_are_of(const uintptr_t *engine)
{
    if (engine == own.engine || engine == own.other_engine)
        return engine == own.engine;
    if (own.engine || !ask("is_thread", 0, 0)) {
        declare_warning("the program uses engines, and what runs in them is not traced");
        own.other_engine = engine;
        return false;
    }
    pthread_setspecific(thread_key, &thread_key);
    own.engine = engine;
    return true;
}

static void report(const struct predicate *predicate, enum declared_site which, uint32_t key,
                   term_t goal)
{
    void (*write)(uintptr_t) =
        which == DECLARED_EXCEPTION ? terms_write_shallow_args : terms_write_args;
    if (predicate->kind <= SILENT)
        return;
    bool has_args = predicate->arity && declared_may_want_args;
    static atomic_flag has_warned = ATOMIC_FLAG_INIT;
    if (has_args && !goal && declared_want_args_at(which) && !atomic_flag_test_and_set(&has_warned))
        declare_warning("some calls have arguments only at their call port, because the stack had "
                        "no room to keep them, or prolog_cut_to/1 has cut them off");
    declared_report(&predicate->probes, which, key, has_args && goal ? write : NULL, goal);
}

static size_t end_of_runs(uint32_t index)
{
    return index + 1 < own.count ? own.all[index + 1].first_run : own.run_count;
}

const struct predicate *boxes_innermost(void)
{
    for (uint32_t index = own.top; index; index = own.all[index].outer) {
        for (size_t run = end_of_runs(index); run-- > own.all[index].first_run;) {
            if (own.runs[run].predicate->kind > SILENT)
                return own.runs[run].predicate;
        }
    }
    return NULL;
}

/* The innermost call first. */
static void close_top(enum declared_site how)
{
    struct box *box = &own.all[own.top];
    bool has_consumer = declared_have_consumer();
    for (size_t run = end_of_runs(own.top); has_consumer && run-- > box->first_run;) {
        for (uintptr_t left = own.runs[run].count; left-- > 0;) {
            bool is_first = run == box->first_run && left == 0;
            report(own.runs[run].predicate, how, own.top, is_first ? box->goal : 0);
        }
    }
    box->is_open = false;
    own.top = box->outer;
}

static void reopen(uint32_t index)
{
    struct box *box = &own.all[index];
    bool has_consumer = declared_have_consumer();
    for (size_t run = box->first_run; has_consumer && run < end_of_runs(index); run++) {
        for (uintptr_t i = 0; i < own.runs[run].count; i++) {
            bool is_first = run == box->first_run && i == 0;
            report(own.runs[run].predicate, DECLARED_REDO, index, is_first ? box->goal : 0);
        }
    }
    box->goal = box->has_choice ? box->goal : 0;
    box->is_open = true;
    box->outer = own.top;
    own.top = index;
}

/* Forgets the closed boxes from this one on. */
static void truncate_at(size_t index)
{
    index = index > own.top ? index : own.top + 1;
    if (index < own.count) {
        own.run_count = own.all[index].first_run;
        own.count = index;
    }
}

/* Closes a box whose end went unnoticed, because it had no choice point. */
static void close_lost_top(enum declared_site how)
{
    uint32_t index = own.top;
    close_top(how);
    truncate_at(index);
}

static bool is_within(const struct here *here, place frame, const struct box *box)
{
    while (frame > box->body)
        frame = peek_link(here, frame).parent;
    return frame == box->body && peek_link(here, frame).parent == box->frame;
}

static bool grow(void **items, size_t *capacity, size_t size)
{
    size_t more = *capacity + *capacity / 2 + 256;
    void *grown = more <= UINT32_MAX >> 3 ? reallocarray(*items, more, size) : NULL;
    if (grown) {
        *items = grown;
        *capacity = more;
    }
    return grown;
}

static bool make_room(void)
{
    static atomic_flag has_warned = ATOMIC_FLAG_INIT;
    if ((own.count == own.capacity && !grow((void **)&own.all, &own.capacity, sizeof *own.all)) ||
        (own.run_count == own.run_capacity &&
         !grow((void **)&own.runs, &own.run_capacity, sizeof *own.runs))) {
        if (!atomic_flag_test_and_set(&has_warned))
            declare_warning("the program had no memory left for tracing; some calls are missing");
        return false;
    }
    if (!own.count)
        own.all[own.count++] = (struct box){.is_open = true, .has_choice = true};
    return true;
}

/* Raises the stack limit by what the boxes take, so that the program loses no room. */
static void share_stacks(uintptr_t *engine, bool keeps_frames)
{
    uintptr_t *limit = engine_counter(engine, STACK_BYTES_LIMIT);
    if (*limit != own.given_limit)
        own.own_limit = *limit;
    size_t bytes = (own.all[own.count - 1].words + own.yields * choice_size) * sizeof(uintptr_t);
    /* Prolog grows its stacks only if a third more than they hold is within the limit. */
    size_t share = bytes < own.own_limit / SMALL_SHARE ? 0 : bytes + bytes / 3;
    *limit = own.given_limit = own.own_limit * (keeps_frames ? KEEPING_FACTOR : 1) + share;
}

/* Arguments after the call port need a frame for each call, and call sites the caller's frame. They
 * are kept until the stacks hold more than the program may have. */
static void choose_frames(uintptr_t *engine, bool needs_callers)
{
    if (own.count < own.join_until)
        own.join_until = 0;
    if (!own.join_until && ++own.calls % CHECK_INTERVAL == 0 && own.own_limit &&
        ask("exceeds_stack_limit", own.own_limit, 0)) {
        own.join_until = own.count / 2 + 1;
        if (needs_callers)
            declare_warning("a thread's stack had no room to keep the callers of its last calls; "
                            "some calls have no call site, and some of built-ins are missing");
    }
    bool keeps_callers = needs_callers && !own.join_until;
    if (keeps_callers || own.keeps_callers)
        poke_last_calls(engine, !keeps_callers);
    own.keeps_callers = keeps_callers;
}

/* Asks about the goal that made the frame, and caches the answer by its return address. */
static uintptr_t ask_of_goal(const char *question, term_t arguments, place frame,
                             const struct predicate *callee)
{
    struct here here = peek_here(arguments);
    uintptr_t address = (uintptr_t)peek_link(&here, frame).return_address;
    uintptr_t answer = address ? recall(address, (uintptr_t)callee) : 0;
    return answer || !address
               ? answer
               : remember(address, (uintptr_t)callee, ask(question, frame, (uintptr_t)callee));
}

static place parent_of(term_t arguments, place frame)
{
    struct here here = peek_here(arguments);
    return peek_link(&here, frame).parent;
}

/* Where the innermost traced clause has made the call that leads to this frame. */
static uint32_t call_site(term_t arguments, place frame, const struct predicate *callee)
{
    uint32_t index = own.top;
    while (index && own.all[index].wrapper->predicate->kind != OWN)
        index = own.all[index].outer;
    struct box *caller = &own.all[index];
    for (int steps = 0; index && frame > caller->body; frame = parent_of(arguments, frame)) {
        if (++steps == WALK_LIMIT && caller->goal_frame && caller->goal_frame < frame &&
            parent_of(arguments, caller->goal_frame) == caller->body)
            frame = caller->goal_frame;
        uintptr_t answer = ask_of_goal("call_site", arguments, frame, callee);
        if (answer & IN_TRACED_CLAUSE) {
            caller->goal_frame = frame;
            return (uint32_t)(answer >> MARK_SHIFT);
        }
    }
    return 0;
}

/* Whether it is the program that calls the built-in one, and not Prolog or a library for itself. */
static bool is_programs_call(term_t arguments, place frame)
{
    uintptr_t answer = ask_of_goal("built_in", arguments, frame, NULL);
    return answer & IN_TRACED_CLAUSE || (answer & META_CALLED && own.top &&
                                         own.all[own.top].wrapper->predicate->kind != BUILT_IN);
}

/* The choice point of enter/3 would keep the arguments alive, such as the start of a lazy list,
 * since the wrapper uses them after that. So it is made to seem to come after that use. */
static void release_arguments(const struct here *here, const struct box *box)
{
    place entering = box->body - choice_size;
    if (box->has_choice && peek_link(here, entering).return_address == box->wrapper->start &&
        peek_link(here, box->body).parent == box->frame)
        poke_return_address(here, entering, box->wrapper->start, box->wrapper->after_clauses);
}

static void note_call(struct predicate *predicate, uint32_t mark, term_t goal)
{
    if (!predicate->has_run && predicate->kind == OWN)
        predicate->has_run = has_any_run = true;
    if (mark)
        declared_mark(mark);
    report(predicate, DECLARED_CALL, own.top, goal);
}

static void join_top(const struct predicate *predicate)
{
    truncate_at(own.top + 1);
    if (own.runs[own.run_count - 1].predicate == predicate)
        own.runs[own.run_count - 1].count++;
    else
        own.runs[own.run_count++] = (struct run){predicate, 1};
}

static void push(const struct wrapper *wrapper, place frame, place body, term_t goal)
{
    /* Beside the frames there are a variable, and entries on the trail. */
    size_t words = body - frame + 3 + wrapper->predicate->arity;
    own.all[own.count] = (struct box){.frame = frame,
                                      .body = body,
                                      .goal = goal,
                                      .wrapper = wrapper,
                                      .first_run = own.run_count,
                                      .words = own.all[own.count - 1].words + words,
                                      .outer = own.top,
                                      .is_open = true,
                                      .has_choice = true};
    own.runs[own.run_count++] = (struct run){wrapper->predicate, 1};
    own.top = (uint32_t)own.count++;
}

uint32_t boxes_enter(term_t arguments, struct here here, struct wrapper *wrapper)
{
    struct predicate *predicate = wrapper->predicate;
    place frame = peek_link(&here, here.frame).parent;
    if (!make_room())
        return 0;
    while (!own.all[own.top].has_choice && !is_within(&here, frame, &own.all[own.top]))
        close_lost_top(DECLARED_FAIL);
    const struct box *top = &own.all[own.top];
    bool is_last = frame == top->body && peek_link(&here, frame).parent == top->frame;
    if (own.top)
        release_arguments(&here, top);

    /* From here on Prolog may be asked. */
    bool needs_callers = traces_built_ins || declared_want_call_sites();
    bool keeps_frames = needs_callers || declared_may_want_args;
    if (keeps_frames || own.keeps_callers)
        choose_frames(here.engine, needs_callers);
    enum kind kind = predicate->kind ? predicate->kind : predicate_kind(predicate);
    if (kind >= BUILT_IN && !is_programs_call(arguments, frame))
        return 0;
    uint32_t mark = own.keeps_callers && kind != SILENT && declared_want_call_sites()
                        ? call_site(arguments, frame, predicate)
                        : 0;
    bool joins = is_last && (!keeps_frames || own.join_until);
    if (joins) {
        join_top(predicate);
    } else {
        push(wrapper, frame, here.frame + choice_size, arguments + 1);
        share_stacks(here.engine, keeps_frames);
    }
    note_call(predicate, mark, arguments + 1);
    return joins ? 0 : own.top;
}

/* Whether the wrapper's frame has more than `choices` choice points above it. That of leave/2,
 * which follows its two arguments, does not count. */
static bool has_more_choices(term_t arguments, size_t choices)
{
    return ask("has_more_choices", arguments + 2, choices + 1);
}

/* Closes the boxes that shift/1 has taken from under this frame. Returns true if they cannot be
 * redone, because only their own choice points are left above it. */
static bool close_shifted(term_t arguments, place frame)
{
    size_t choices = 1;
    while (own.all[own.top].frame > frame && !own.all[own.top].has_choice)
        close_lost_top(DECLARED_FAIL);
    for (uint32_t index = own.top; own.all[index].frame > frame; index = own.all[index].outer)
        choices += own.all[index].has_choice;
    bool is_done = choices > 1 && !has_more_choices(arguments, choices);
    while (own.all[own.top].frame > frame) {
        uint32_t index = own.top;
        close_top(is_done ? DECLARED_EXCEPTION : DECLARED_YIELDING_EXCEPTION);
        own.all[own.top].inner = index;
    }
    return is_done;
}

static bool is_debugging(void)
{
    static _Atomic atom_t flag;
    int value = 0;
    if (!flag)
        flag = PL_new_atom("debug");
    return PL_current_prolog_flag(flag, PL_BOOL, &value) && value;
}

uint32_t boxes_leave(term_t arguments, struct here here, bool *is_done)
{
    place frame = peek_link(&here, here.frame).parent;
    *is_done = own.count && own.all[own.top].frame > frame && close_shifted(arguments, frame);
    /* A wrapper's frame that call_continuation/1 has made has no box. */
    if (!own.count || own.all[own.top].frame != frame) {
        *is_done = false;
        return 0;
    }
    uint32_t index = own.top;
    struct box *box = &own.all[index];
    /* This frame takes the place of the clauses' unless they have left a choice point. The
     * debugger leaves its own, which offer no alternative. */
    *is_done = *is_done || here.frame == box->body ||
               (is_debugging() && !has_more_choices(arguments, box->has_choice));
    if (!box->has_choice)
        box->goal = arguments;
    close_top(*is_done ? DECLARED_EXIT : DECLARED_YIELDING_EXIT);
    if (*is_done) {
        truncate_at(index);
        return 0;
    }
    own.yields++;
    return index;
}

void boxes_fail(uint32_t box)
{
    if (box >= own.count)
        return;
    while (own.top > box)
        close_lost_top(DECLARED_FAIL);
    if (own.top == box)
        close_top(DECLARED_FAIL);
    truncate_at(box);
}

bool boxes_drop(uint32_t box)
{
    if (box >= own.count)
        return false;
    struct box *dropped = &own.all[box];
    /* An exception removes the choice point as it unwinds the wrapper's frame. */
    const uintptr_t *counter = dropped->is_open ? peek_program_counter() : NULL;
    bool is_thrown = counter >= dropped->wrapper->start && counter <= dropped->wrapper->end;
    while (is_thrown && own.top > box)
        close_lost_top(DECLARED_EXCEPTION);
    if (is_thrown)
        close_top(DECLARED_EXCEPTION);
    dropped->has_choice = false;
    dropped->goal = 0;
    truncate_at(box);
    return is_thrown;
}

void boxes_redo(uint32_t box)
{
    own.yields--;
    while (own.top > box)
        close_lost_top(DECLARED_FAIL);
    while (box > own.top && box < own.count) {
        uint32_t inner = own.all[box].inner;
        own.all[box].inner = 0;
        reopen(box);
        box = inner;
    }
}

void boxes_commit(void)
{
    own.yields--;
}

void boxes_unknown(struct predicate *predicate, uint32_t mark, term_t goal)
{
    note_call(predicate, mark, goal);
    report(predicate, DECLARED_EXCEPTION, own.top, goal);
}
