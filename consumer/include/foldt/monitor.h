/* Everything that a monitor needs. docs/monitors.md is the guide. */
#ifndef FOLDT_MONITOR_H
#define FOLDT_MONITOR_H

#include <foldt/attributes.h>
#include <foldt/containers.h>
#include <foldt/event.h>
#include <foldt/extent.h>
#include <foldt/result.h>

#pragma GCC visibility push(default)

/* Gives the reason why `collect` fails, and returns false: `return foldt_fail("...")`. */
__attribute__((format(printf, 1, 2))) bool foldt_fail(const char *format, ...);

/* Ends the fold with an error and no results, or refuses to start it. For bad options and the like.
 */
__attribute__((format(printf, 1, 2), noreturn)) void foldt_abort(const char *format, ...);

/* Like sprintf, into the monitor's arena. */
__attribute__((format(printf, 1, 2))) char *foldt_format(const char *format, ...);

/* Tells the user something, on standard error. */
__attribute__((format(printf, 1, 2))) void foldt_notice(const char *format, ...);

/* In `post_process`: whether this is a look at a copy of the accumulator, as for --metrics, while
 * the fold goes on. It should then change no file. */
bool foldt_is_preview(void);

/* A user's text file, in UTF-8 with plain line ends however it was saved, in the monitor's arena.
 * Aborts if it cannot be read. */
char *foldt_read_text(const char *path);

/* Whether a glob matches the procedure's name, name/arity or label. */
bool foldt_proc_matches(const foldt_procedure *proc, const char *glob);

/* In `initialize`: adds a glob to the monitor's `.procedures`. */
void foldt_add_procedures(const char *glob);

/* In `initialize`: has FOLDT_WANT_ARGS, FOLDT_WANT_TIME or FOLDT_WANT_CALL_SITES sent only by the
 * procedures that match the globs of these calls. A NULL glob matches none. */
void foldt_want_only(unsigned attribute, const char *glob);

/* Whether the event is one that --under keeps. It is true of all, unless the monitor `.sees_all`.
 */
bool foldt_is_under(const foldt_event *event);

/* An option, which users set with `-m NAME:key=value`. */
struct foldt_option {
    const char *name, *fallback, *help;
};

#define FOLDT_OPTIONS(...) ((const struct foldt_option[]){__VA_ARGS__, {0, 0, 0}})

/* The value of a declared option, or its fallback. Read options in `initialize`: a bad number is
 * then refused before the program starts. */
const char *foldt_option(const char *name);
int64_t foldt_option_int(const char *name);
double foldt_option_real(const char *name);
uint64_t foldt_option_time(const char *name); /* "1.5ms" and the like, in nanoseconds */

#define FOLDT_PORTS(...) ((const int[]){__VA_ARGS__, -1})

/* The optional parts of a monitor, as FOLDT_MONITOR takes them. */
#define FOLDT_PARTS_(type)                                                                         \
    /* Sets up the accumulator, which starts zeroed. */                                            \
    void (*initialize)(type *);                                                                    \
    /* Makes the result. Without it, the accumulator itself is shown. */                           \
    void (*post_process)(type *, foldt_result *);                                                  \
    /* Adds the second accumulator to the first, so that --jobs can give them different threads.   \
     */                                                                                            \
    void (*merge)(type *, const type *);                                                           \
    /* One line for `foldt monitors`. */                                                           \
    const char *help;                                                                              \
    /* FOLDT_PORTS(FOLDT_CALL, ...): the only ports to collect. Faster than testing for them. */   \
    const int *ports;                                                                              \
    /* FOLDT_LIST("parse_*", ...): the only procedures to collect. */                              \
    const char *const *procedures;                                                                 \
    /* FOLDT_OPTIONS({"limit", "100", "what it means"}, ...) */                                    \
    const struct foldt_option *options;                                                            \
    /* The name of the table that foldt_emit() fills, and a FOLDT_LIST() of its columns. */        \
    const char *stream;                                                                            \
    const char *const *columns;                                                                    \
    /* Hears, between two events, that so many have been lost there, of any threads. In a          \
     * pause of --duty nobody has counted them, and `lost` is zero. */                             \
    void (*gap)(type *, uint64_t lost);                                                            \
    /* Hears that a thread has been found at work, or asleep, for so long. Only the event's thread \
     * and stack mean anything. */                                                                 \
    void (*sample)(const foldt_event *, type *, uint64_t nanoseconds);                             \
    /* The events that it collects come in the order in which they happened, over all threads. */  \
    bool ordered;                                                                                  \
    /* Does what so many collects would, of events with this port and stack, and reads no more of  \
     * the event. If every monitor has it, foldt counts by stack for them all, which is faster. */ \
    void (*tally)(const foldt_event *, type *, uint64_t times);                                    \
    /* For `foldt merge`: the numbers of the result that add up over runs, and those of which the  \
     * greatest counts. The other columns of a table tell its rows apart. */                       \
    const char *const *sums, *const *maxima;                                                       \
    /* It also collects the events that --under leaves out, as it must see each free or unlock. */ \
    bool sees_all;

/* What a monitor's shared object exports. Fields are only ever added at the end. */
struct foldt_definition {
    size_t size, parts_size;
    const char *name;
    size_t accumulator_bytes, accumulator_alignment;
    bool semidet;
    /* Collects the steps, and returns how many it accepted. */
    size_t (*fold)(const struct foldt_batch *batch, const struct foldt_step *steps, size_t count,
                   void *acc);
    const void *parts;
    const uint32_t *uses, *uses_end;
    const char *parts_text; /* as they were written, for the slips that a compiler lets pass */
    bool is_counter;
    void (*merge)(void *, const void *); /* for a counter whose accumulator is one container */
    const char *reads, *reads_end;       /* the texts of its foldt_read()s */
};

#pragma GCC visibility pop

/* The linker defines these, if anything noted a use. */
extern const uint32_t foldt_uses_start_[] __asm__("__start_foldt_uses")
    __attribute__((weak, visibility("hidden")));
extern const uint32_t foldt_uses_stop_[] __asm__("__stop_foldt_uses")
    __attribute__((weak, visibility("hidden")));
extern const char foldt_reads_start_[] __asm__("__start_foldt_reads")
    __attribute__((weak, visibility("hidden")));
extern const char foldt_reads_stop_[] __asm__("__stop_foldt_reads")
    __attribute__((weak, visibility("hidden")));

#define FOLDT_IS_DET_(type, collect) \
    __builtin_types_compatible_p(__typeof__(collect((const foldt_event *)8, (type *)8)), void)

/* In C these are mere warnings, after which a monitor would read the wrong memory. foldt defines
 * FOLDT_ALLOW_CONST for a monitor whose types differ from these in nothing but `const`. */
#ifdef FOLDT_ALLOW_CONST
#define FOLDT_CHECK_TYPES_ _Pragma("GCC diagnostic push")
#else
#define FOLDT_CHECK_TYPES_                                                              \
    _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic error \"-Wint-conversion\"") \
        _Pragma("GCC diagnostic error \"-Wincompatible-pointer-types\"")
#endif

#define FOLDT_DEFINE_(name, type, collect, text, is_counter, merge, ...)                   \
    FOLDT_CHECK_TYPES_                                                                     \
    static size_t foldt_fold_(const struct foldt_batch *foldt_batch_,                      \
                              const struct foldt_step *foldt_steps_, size_t foldt_count_,  \
                              void *foldt_acc_)                                            \
    {                                                                                      \
        const struct foldt_step *foldt_end_ = foldt_steps_ + foldt_count_;                 \
        _Pragma("GCC unroll 4") for (const struct foldt_step *foldt_step_ = foldt_steps_;  \
                                     foldt_step_ != foldt_end_; foldt_step_++)             \
        {                                                                                  \
            const foldt_event foldt_event_ = {foldt_batch_, foldt_step_};                  \
            if (!__builtin_choose_expr(FOLDT_IS_DET_(type, collect),                       \
                                       (collect(&foldt_event_, (type *)foldt_acc_), true), \
                                       collect(&foldt_event_, (type *)foldt_acc_)))        \
                return (size_t)(foldt_step_ - foldt_steps_);                               \
        }                                                                                  \
        return foldt_count_;                                                               \
    }                                                                                      \
    static const struct {                                                                  \
        type *accumulator_;                                                                \
        FOLDT_PARTS_(type)                                                                 \
    } foldt_parts_ = {.accumulator_ = NULL, __VA_ARGS__};                                  \
    _Pragma("GCC diagnostic pop") __attribute__((visibility("default")))                   \
    const struct foldt_definition foldt_definition = {sizeof(struct foldt_definition),     \
                                                      sizeof foldt_parts_,                 \
                                                      name,                                \
                                                      sizeof(type),                        \
                                                      _Alignof(type),                      \
                                                      !FOLDT_IS_DET_(type, collect),       \
                                                      foldt_fold_,                         \
                                                      &foldt_parts_,                       \
                                                      foldt_uses_start_,                   \
                                                      foldt_uses_stop_,                    \
                                                      text,                                \
                                                      is_counter,                          \
                                                      merge,                               \
                                                      foldt_reads_start_,                  \
                                                      foldt_reads_stop_}

/* Defines this file's monitor.
 *
 * `collect(const foldt_event *, type *)` returns void if it is det, and bool if it may fail. Any of
 * the parts above may follow, as in `.post_process = post_process`. */
#define FOLDT_MONITOR(name, type, collect, ...) \
    FOLDT_DEFINE_(#name, type, collect, #__VA_ARGS__, false, NULL, __VA_ARGS__)

/* clang-format off */
#define FOLDT_MERGE_OF_(type) (void (*)(void *, const void *))_Generic((type *)0, \
    foldt_histogram *: foldt_merge_histogram,                                     \
    foldt_proc_counts *: foldt_merge_procs,                                       \
    foldt_arc_counts *: foldt_merge_arcs,                                         \
    foldt_stacks *: foldt_merge_stacks,                                           \
    default: NULL)
/* clang-format on */

/* Defines a monitor that only counts, from one function that is like `.tally`.
 *
 * If the accumulator is a container of counters, or a structure of nothing else, it needs no
 * `.merge`, and without a `post_process` no `.sums`. If it has no `initialize`, an option whose
 * fallback is a whole number is checked to be one before the run. */
#define FOLDT_COUNTER(name, type, count, ...)                                                 \
    FOLDT_CHECK_TYPES_                                                                        \
    static inline void foldt_collect_(const foldt_event *foldt_event_, type *foldt_acc_)      \
    {                                                                                         \
        count(foldt_event_, foldt_acc_, 1);                                                   \
    }                                                                                         \
    _Pragma("GCC diagnostic pop")                                                             \
        FOLDT_DEFINE_(#name, type, foldt_collect_, #__VA_ARGS__, true, FOLDT_MERGE_OF_(type), \
                      .tally = count, __VA_ARGS__)

#endif
