/* What a script's expressions compute with. Part of <foldt/script.h>.
 *
 * The type of a program's value is known only as it runs, so a datum carries its own. An operation
 * on one that is not live gives one that is not live. A datum is valid as long as its event. */
#ifndef FOLDT_DATUM_H
#define FOLDT_DATUM_H

#include <foldt/attributes.h>
#include <foldt/value.h>

#pragma GCC visibility push(default)

enum foldt_datum_kind {
    FOLDT_DATUM_NOT_LIVE,
    FOLDT_DATUM_INT,
    FOLDT_DATUM_UINT, /* too large for an int64_t */
    FOLDT_DATUM_REAL,
    FOLDT_DATUM_POINTER,
    FOLDT_DATUM_TEXT,
    FOLDT_DATUM_TERM, /* an atom, a list or a compound */
    FOLDT_DATUM_PROC,
    FOLDT_DATUM_STACK,
};

typedef struct foldt_datum {
    enum foldt_datum_kind kind;
    union {
        int64_t integer;
        uint64_t natural;
        double real;
        const char *text;
        const foldt_term *term;
        const foldt_procedure *proc;
        const foldt_event *event; /* whose stack it is */
    };
} foldt_datum;

#define FOLDT_DATUM_(kind_, field, value) ((foldt_datum){.kind = (kind_), .field = (value)})

static inline foldt_datum foldt_number(uint64_t number)
{
    return FOLDT_DATUM_(number > INT64_MAX ? FOLDT_DATUM_UINT : FOLDT_DATUM_INT, natural, number);
}

static inline foldt_datum foldt_real(double real)
{
    return FOLDT_DATUM_(FOLDT_DATUM_REAL, real, real);
}

static inline foldt_datum foldt_text(const char *text)
{
    return FOLDT_DATUM_(FOLDT_DATUM_TEXT, text, text);
}

static inline foldt_datum foldt_of_proc(const foldt_procedure *proc)
{
    return FOLDT_DATUM_(FOLDT_DATUM_PROC, proc, proc);
}

static inline foldt_datum foldt_of_stack(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_);
    return FOLDT_DATUM_(FOLDT_DATUM_STACK, event, event);
}

foldt_datum foldt_of_term(const foldt_term *term);

/* FOLDT_NO_DURATION is not live, and gets a warning. */
foldt_datum foldt_of_duration(uint64_t nanoseconds);

/* foldt_read(), as a datum. */
#define FOLDT_READ(event, expression) foldt_of_term(foldt_read(event, expression))

enum foldt_operator {
    FOLDT_PLUS,
    FOLDT_MINUS,
    FOLDT_TIMES,
    FOLDT_DIVIDED_BY,
    FOLDT_MODULO,
    FOLDT_SHIFT_LEFT,
    FOLDT_SHIFT_RIGHT,
    FOLDT_BIT_AND,
    FOLDT_BIT_OR,
    FOLDT_BIT_XOR,
    FOLDT_EQUALS,
    FOLDT_DIFFERS_FROM,
    FOLDT_BELOW,
    FOLDT_AT_MOST,
    FOLDT_ABOVE,
    FOLDT_AT_LEAST,
};

/* Integers keep their true values, and never wrap. What has no result, such as a division by zero,
 * is not live, and gets a warning. */
foldt_datum foldt_apply(foldt_datum left, enum foldt_operator operation, foldt_datum right);

/* One if C would take it for true, zero if for false, or not live. */
foldt_datum foldt_truth(foldt_datum datum);

static inline foldt_datum foldt_not(foldt_datum datum)
{
    datum = foldt_truth(datum);
    datum.integer = !datum.integer;
    return datum;
}

/* `right` is computed only if `left` does not decide. Either one can decide alone. */
#define FOLDT_AND(left, right) FOLDT_LOGIC_(0, left, right)
#define FOLDT_OR(left, right) FOLDT_LOGIC_(1, left, right)

#define FOLDT_LOGIC_(decider, left, right)                                                  \
    __extension__({                                                                         \
        foldt_datum foldt_left_ = foldt_truth(left), foldt_right_ = foldt_left_;            \
        if (!foldt_left_.kind || foldt_left_.integer != (decider))                          \
            foldt_right_ = foldt_truth(right);                                              \
        foldt_right_.kind &&foldt_right_.integer != (decider) ? foldt_left_ : foldt_right_; \
    })

#define FOLDT_CHOOSE(condition, then, otherwise)                                \
    __extension__({                                                             \
        foldt_datum foldt_if_ = foldt_truth(condition);                         \
        !foldt_if_.kind ? foldt_if_ : foldt_if_.integer ? (then) : (otherwise); \
    })

/* For foldt_emit(). A text lasts as long as the event. */
foldt_value foldt_cell(const foldt_event *event, foldt_datum datum);

/* For a message. It lasts as long as the event. */
const char *foldt_datum_text(const foldt_event *event, foldt_datum datum);

#pragma GCC visibility pop

#endif
