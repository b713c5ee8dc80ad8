/* Probes: how a program reports Byrd-box events itself. docs/probes.md is the guide.
 *
 * For C and C++. Link with `foldt cc`, or compile with -DFOLDT_DISABLE to leave no trace of them.
 */
#ifndef FOLDT_PROBE_H
#define FOLDT_PROBE_H

#include <stdbool.h>
#include <stddef.h>

#include <foldt/facts.h>
#include <foldt/macros.h>
#include <foldt/vocabulary.h>

/* Declares a predicate, at file scope. `id` is its name, and stands for it in the probes without
 * clashing with any C name. Its module is FOLDT_MODULE, a string, or else the source file's name.
 */
#define FOLDT_PROCEDURE(id, arity, det) \
    FOLDT_PROCEDURE_AS(id, FOLDT_PREDICATE, FOLDT_MODULE, FOLDT_MODULE, #id, arity, 0, det)

#ifndef FOLDT_MODULE
#define FOLDT_MODULE ""
#endif

/* The same with every attribute. */
#define FOLDT_PROCEDURE_AS(id, type, decl_module, def_module, name, arity, mode_number, det) \
    FOLDT_KEPT_ static const struct foldt_procedure_facts_ foldt_procedure_##id = {          \
        FOLDT_PROCEDURE_MAGIC_,                                                              \
        name,                                                                                \
        decl_module,                                                                         \
        def_module,                                                                          \
        __FILE__,                                                                            \
        __LINE__,                                                                            \
        arity,                                                                               \
        mode_number,                                                                         \
        det,                                                                                 \
        type}

/* External events: (id, value...). */
#define FOLDT_PROBE_CALL(...) FOLDT_EXTERNAL_(FOLDT_CALL, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_EXIT(...) FOLDT_EXTERNAL_(FOLDT_EXIT, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_FAIL(...) FOLDT_EXTERNAL_(FOLDT_FAIL, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_EXCEPTION(...) FOLDT_EXTERNAL_(FOLDT_EXCEPTION, __VA_ARGS__, FOLDT_END_)

/* An exit that may be redone, and its redo: (id, key, value...). The key is a pointer or an integer
 * that tells this call from the procedure's other open calls. */
#define FOLDT_PROBE_YIELD(...) FOLDT_KEYED_(FOLDT_EXIT, FOLDT_YIELD_, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_REDO(...) FOLDT_KEYED_(FOLDT_REDO, FOLDT_PLAIN_, __VA_ARGS__, FOLDT_END_)

/* Internal events: (id, "goal path", value...). */
#define FOLDT_PROBE_DISJ(...) FOLDT_INTERNAL_(FOLDT_DISJ, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_SWITCH(...) FOLDT_INTERNAL_(FOLDT_SWITCH, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_IF(...) FOLDT_INTERNAL_(FOLDT_IF, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_THEN(...) FOLDT_INTERNAL_(FOLDT_THEN, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_ELSE(...) FOLDT_INTERNAL_(FOLDT_ELSE, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_FIRST(...) FOLDT_INTERNAL_(FOLDT_FIRST, __VA_ARGS__, FOLDT_END_)
#define FOLDT_PROBE_LATER(...) FOLDT_INTERNAL_(FOLDT_LATER, __VA_ARGS__, FOLDT_END_)

/* An application's own event, within whichever call is running: ("name", value...). */
#define FOLDT_PROBE_USER(...) FOLDT_USER_(__VA_ARGS__, FOLDT_END_)

/* Says that the thread's next call of `id` is made from this line. It is no event. */
#define FOLDT_CALL_SITE(id) FOLDT_MARK_(&foldt_procedure_##id)

/* The values of a probe, 31 at most. Names and types are string literals. An expression is
 * evaluated only if a monitor reads it, so it must have no effects. */

/* An argument that is a number, a bool, a string or a pointer. */
#define FOLDT_ARG(name, type, value) (FOLDT_SCALAR_, FOLDT_WANT_ARGS, name, type, 0, value)

/* An argument that `writer(value)` describes, with the functions below. */
#define FOLDT_ARG_TERM(name, type, writer, value) \
    (FOLDT_TERM_, FOLDT_WANT_ARGS, name, type, writer, value)

/* An argument that is not live. */
#define FOLDT_ARG_UNBOUND(name) (FOLDT_NOTHING_, FOLDT_WANT_ARGS, name, "-", 0, 0)

/* Local variables. */
#define FOLDT_VAR(name, type, value) (FOLDT_SCALAR_, FOLDT_WANT_LOCAL_VARS, name, type, 0, value)
#define FOLDT_VAR_TERM(name, type, writer, value) \
    (FOLDT_TERM_, FOLDT_WANT_LOCAL_VARS, name, type, writer, value)

#ifdef FOLDT_DISABLE
#define FOLDT_WRITER_(declaration) \
    static inline bool declaration \
    {                              \
        return false;              \
    }
#define FOLDT_IGNORED_ __attribute__((unused))
#else
#define FOLDT_WRITER_(declaration) __attribute__((visibility("hidden"))) bool declaration;
#define FOLDT_IGNORED_
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* A writer writes exactly one term. These return false once the event's values are too large: a
 * writer that follows pointers should then stop. */
/* clang-format off */
FOLDT_WRITER_(foldt_write_int(int64_t number FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_uint(uint64_t number FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_real_bits_(uint64_t bits FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_bool(bool truth FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_pointer(const volatile void *address FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_string(const char *text FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_atom(const char *name FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_unbound(void))
/* Each starts a term, whose parts follow up to foldt_write_end(). */
FOLDT_WRITER_(foldt_write_compound(const char *functor FOLDT_IGNORED_))
FOLDT_WRITER_(foldt_write_list(void))
FOLDT_WRITER_(foldt_write_end(void))
/* clang-format on */

__attribute__((no_instrument_function)) static inline bool foldt_write_real(double number)
{
    uint64_t bits;
    __builtin_memcpy(&bits, &number, sizeof bits);
    return foldt_write_real_bits_(bits);
}

/* The rest is not for users. */

#ifndef FOLDT_DISABLE
#pragma GCC visibility push(hidden)
/* Zero if nobody listens. Otherwise a bit for each port whose values are wanted, and these. */
extern uint32_t foldt_listening_;
#define FOLDT_LISTENING_ (UINT32_C(1) << 31)
#define FOLDT_MARKING_ (UINT32_C(1) << 30)
extern uint32_t foldt_site_bias_;

__attribute__((cold)) void foldt_probe_(const struct foldt_site_facts_ *site, uintptr_t key);

/* The second word is the offset of this module's sites while no values are wanted, and else zero. A
 * producer with another layout of the ring would leave it zero. */
extern uint64_t foldt_biases_[2];
#if defined(__PIC__) && !defined(__PIE__)
extern __thread char *foldt_stage_ __attribute__((tls_model("initial-exec")));
#else
extern __thread char *foldt_stage_ __attribute__((tls_model("local-exec")));
#endif
#define FOLDT_STAGE_ 20480
#define FOLDT_STAGE_BYTES_ 16384

/* Returns the FOLDT_WANT_* bits; unless they are zero, foldt_values_end_() reports the event. */
__attribute__((cold)) uint32_t foldt_values_begin_(void);
void foldt_values_slot_(unsigned index);
void foldt_values_end_(const struct foldt_site_facts_ *site, uintptr_t key);
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}

#define FOLDT_OVERLOAD_(type, writer)                                                   \
    __attribute__((no_instrument_function)) static inline bool foldt_write_(type value) \
    {                                                                                   \
        return writer(value);                                                           \
    }
FOLDT_OVERLOAD_(bool, foldt_write_bool)
FOLDT_OVERLOAD_(int, foldt_write_int)
FOLDT_OVERLOAD_(long, foldt_write_int)
FOLDT_OVERLOAD_(long long, foldt_write_int)
FOLDT_OVERLOAD_(unsigned, foldt_write_uint)
FOLDT_OVERLOAD_(unsigned long, foldt_write_uint)
FOLDT_OVERLOAD_(unsigned long long, foldt_write_uint)
FOLDT_OVERLOAD_(double, foldt_write_real)
FOLDT_OVERLOAD_(long double, foldt_write_real)
FOLDT_OVERLOAD_(const char *, foldt_write_string)
FOLDT_OVERLOAD_(const volatile void *, foldt_write_pointer)
#else
/* clang-format off */
#define foldt_write_(value) _Generic((value),                                                \
    bool: foldt_write_bool,                                                                  \
    unsigned long: foldt_write_uint, unsigned long long: foldt_write_uint,                   \
    float: foldt_write_real, double: foldt_write_real, long double: foldt_write_real,        \
    char *: foldt_write_string, const char *: foldt_write_string,                            \
    default: __builtin_choose_expr(__builtin_classify_type(value) == 5 /* a pointer */,      \
                                   foldt_write_pointer, foldt_write_int))(value)
/* clang-format on */
#endif

#define FOLDT_END_ (FOLDT_NOTHING_, 0, "", "", 0, 0)
#define FOLDT_SCALAR_(writer, value) foldt_write_(value)
#define FOLDT_TERM_(writer, value) writer(value)
#define FOLDT_NOTHING_(writer, value) 0

#define FOLDT_EXTERNAL_(port, id, ...) \
    FOLDT_PROBE_(port, FOLDT_PLAIN_, &foldt_procedure_##id, "", 0, __VA_ARGS__)
#define FOLDT_KEYED_(port, flavour, id, key, ...) \
    FOLDT_PROBE_(port, flavour, &foldt_procedure_##id, "", key, __VA_ARGS__)
#define FOLDT_INTERNAL_(port, id, path, ...) \
    FOLDT_PROBE_(port, FOLDT_PLAIN_, &foldt_procedure_##id, path, 0, __VA_ARGS__)
#define FOLDT_USER_(name, ...) FOLDT_PROBE_(FOLDT_USER, FOLDT_PLAIN_, 0, name, 0, __VA_ARGS__)

#ifdef FOLDT_DISABLE

/* Everything is still checked, and counts as used. */
#undef FOLDT_PROCEDURE_AS
#define FOLDT_PROCEDURE_AS(id, ...) extern const struct foldt_procedure_facts_ foldt_procedure_##id
#define FOLDT_MENTION_(value) FOLDT_MENTION_NOW_ value
#define FOLDT_MENTION_NOW_(how, want, name, type, writer, value) (void)(how(writer, value))
#define FOLDT_PROBE_(port, flavour, proc, text, key, ...)                             \
    do {                                                                              \
        if (0)                                                                        \
            (void)sizeof(proc), (void)(key), FOLDT_MAP_(FOLDT_MENTION_, __VA_ARGS__); \
    } while (0)
#define FOLDT_MARK_(proc) ((void)sizeof(proc))

#else

/* Even if nothing refers to it, and under --gc-sections. */
#if defined(__has_attribute) && __has_attribute(retain)
#define FOLDT_KEPT_ __attribute__((used, retain))
#else
#define FOLDT_KEPT_ __attribute__((used))
#endif

/* Appends the event in line, as the hooks do, or returns false. In a C++ library the site may be
 * another module's. */
__attribute__((always_inline, no_instrument_function)) static inline bool
foldt_quickly_(const struct foldt_site_facts_ *site, uintptr_t key)
{
#if defined(__x86_64__) && !(defined(__cplusplus) && defined(__PIC__) && !defined(__PIE__))
    uint64_t site_offset = __atomic_load_n(&foldt_biases_[1], __ATOMIC_RELAXED), at;
    char *ring;
    if (__builtin_expect(!site_offset || !(ring = __atomic_load_n(&foldt_stage_, __ATOMIC_RELAXED)),
                         0))
        return false;
    __asm__ __inline__ __volatile__("{movl $8, %k0; xaddl %k0, %c2(%1)"
                                    "|mov %k0, 8; xadd [%1 + %c2], %k0}"
                                    : "=&r"(at)
                                    : "r"(ring), "i"(FOLDT_STAGE_ - 64));
    if (__builtin_expect(at >= FOLDT_STAGE_BYTES_, 0))
        return false;
    bool voided;
    __asm__ __inline__ __volatile__(
        "{movl %k3, %c5 + 4(%1, %2); andl %k4, %c5(%1, %2)"
        "|mov [%1 + %2 + %c5 + 4], %k3; and dword ptr [%1 + %2 + %c5], %k4}"
        : "=@ccz"(voided)
        : "r"(ring), "r"(at), "r"((uintptr_t)site + site_offset), "ri"((uint32_t)(key << 3 | 3)),
          "i"(FOLDT_STAGE_));
    if (__builtin_expect(!voided, 1))
        return true;
    __asm__ __inline__ __volatile__("{decq %c2(%0, %1)|dec qword ptr [%0 + %1 + %c2]}"
                                    :
                                    : "r"(ring), "r"(at), "i"(FOLDT_STAGE_ + FOLDT_STAGE_BYTES_));
#endif
    (void)site, (void)key;
    return false;
}

#define FOLDT_SLOT_(value) FOLDT_SLOT_NOW_ value
#define FOLDT_SLOT_NOW_(how, want, name, type, writer, value) \
    {                                                         \
        name, type, want                                      \
    }
#define FOLDT_SEND_(value) FOLDT_SEND_NOW_ value
#define FOLDT_SEND_NOW_(how, want, name, type, writer, value)                               \
    (foldt_wanted_ & (want) ? (foldt_values_slot_(foldt_slot_), (void)(how(writer, value))) \
                            : (void)0),                                                     \
        (void)foldt_slot_++

#define FOLDT_PROBE_(port, flavour, proc, text, key, ...)                                          \
    do {                                                                                           \
        static const struct {                                                                      \
            struct foldt_site_facts_ facts;                                                        \
            struct foldt_slot_facts_ slots[FOLDT_COUNT_(__VA_ARGS__)];                             \
        } foldt_site_ = {{FOLDT_SITE_MAGIC_, &foldt_site_bias_, proc, __FILE__, text, __LINE__,    \
                          port, flavour, FOLDT_COUNT_(__VA_ARGS__) - 1},                           \
                         {FOLDT_MAP_(FOLDT_SLOT_, __VA_ARGS__)}};                                  \
        uint32_t foldt_wanted_;                                                                    \
        if (!foldt_quickly_(&foldt_site_.facts, (uintptr_t)(key)) &&                               \
            __builtin_expect(                                                                      \
                (foldt_wanted_ = __atomic_load_n(&foldt_listening_, __ATOMIC_RELAXED)) != 0, 0)) { \
            if (FOLDT_COUNT_(__VA_ARGS__) > 1 && __builtin_expect(foldt_wanted_ >> (port)&1, 0) && \
                (foldt_wanted_ = foldt_values_begin_())) {                                         \
                unsigned foldt_slot_ = 0;                                                          \
                FOLDT_MAP_(FOLDT_SEND_, __VA_ARGS__);                                              \
                foldt_values_end_(&foldt_site_.facts, (uintptr_t)(key));                           \
            } else {                                                                               \
                foldt_probe_(&foldt_site_.facts, (uintptr_t)(key));                                \
            }                                                                                      \
        }                                                                                          \
    } while (0)

#define FOLDT_MARK_(proc)                                                                  \
    __extension__({                                                                        \
        __attribute__((used)) static const struct foldt_site_facts_ foldt_site_ = {        \
            FOLDT_SITE_MAGIC_, &foldt_site_bias_, proc, __FILE__, "", __LINE__,            \
            FOLDT_CALL,        FOLDT_CALL_SITE_,  0};                                      \
        if (__builtin_expect(                                                              \
                __atomic_load_n(&foldt_listening_, __ATOMIC_RELAXED) & FOLDT_MARKING_, 0)) \
            foldt_probe_(&foldt_site_, 0);                                                 \
    })

#endif
#endif
