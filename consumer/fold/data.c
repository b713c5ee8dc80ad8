/* The operations of <foldt/datum.h>. */
#include "fold/data.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "decode/batch.h"
#include "decode/terms.h"
#include "fold/reads.h"
#include "fold/stacks.h"

static const foldt_datum not_live;

static foldt_datum give_up(const char *trouble)
{
    reads_note_trouble(trouble);
    return not_live;
}

foldt_datum foldt_of_term(const foldt_term *term)
{
    switch (term->kind) {
    case FOLDT_TERM_UNBOUND:
        return not_live;
    case FOLDT_TERM_INT:
        return FOLDT_DATUM_(FOLDT_DATUM_INT, integer, term->integer);
    case FOLDT_TERM_UINT:
        return foldt_number(term->natural);
    case FOLDT_TERM_REAL:
        return foldt_real(term->real);
    case FOLDT_TERM_POINTER:
        return FOLDT_DATUM_(FOLDT_DATUM_POINTER, natural, term->natural);
    case FOLDT_TERM_STRING:
        return foldt_text(term->text);
    default:
        return FOLDT_DATUM_(FOLDT_DATUM_TERM, term, term);
    }
}

foldt_datum foldt_of_duration(uint64_t nanoseconds)
{
    return nanoseconds == FOLDT_NO_DURATION
               ? give_up("a call had no duration, as its start was not seen")
               : foldt_number(nanoseconds);
}

foldt_datum datum_as_number(foldt_datum datum)
{
    if (datum.kind <= FOLDT_DATUM_POINTER)
        return datum.kind == FOLDT_DATUM_POINTER ? foldt_number(datum.natural) : datum;
    if (datum.kind != FOLDT_DATUM_TERM || datum.term->kind != FOLDT_TERM_ATOM)
        return not_live;
    if (term_is_enumerator(datum.term))
        return FOLDT_DATUM_(FOLDT_DATUM_INT, integer, datum.term->integer);
    bool is_true = strcmp(datum.term->text, "true") == 0;
    return is_true || strcmp(datum.term->text, "false") == 0 ? foldt_number(is_true) : not_live;
}

long double datum_number(foldt_datum number)
{
    return number.kind == FOLDT_DATUM_INT    ? (long double)number.integer
           : number.kind == FOLDT_DATUM_UINT ? (long double)number.natural
                                             : number.real;
}

void datum_append(GString *out, foldt_datum datum)
{
    static const enum foldt_term_kind kinds[] = {[FOLDT_DATUM_INT] = FOLDT_TERM_INT,
                                                 [FOLDT_DATUM_UINT] = FOLDT_TERM_UINT,
                                                 [FOLDT_DATUM_REAL] = FOLDT_TERM_REAL,
                                                 [FOLDT_DATUM_POINTER] = FOLDT_TERM_POINTER};
    if (datum.kind == FOLDT_DATUM_NOT_LIVE)
        g_string_append_c(out, '-');
    else if (datum.kind <= FOLDT_DATUM_POINTER)
        term_append(out, &(foldt_term){.kind = kinds[datum.kind], .natural = datum.natural});
    else if (datum.kind == FOLDT_DATUM_TEXT)
        g_string_append(out, datum.text);
    else if (datum.kind == FOLDT_DATUM_PROC)
        g_string_append(out, foldt_label(datum.proc));
    else if (datum.kind == FOLDT_DATUM_STACK)
        stacks_append_frames(out, foldt_stack(datum.event));
    else if (datum.term->kind == FOLDT_TERM_ATOM)
        g_string_append(out, datum.term->text);
    else
        term_append(out, datum.term);
}

const char *foldt_datum_text(const foldt_event *event, foldt_datum datum)
{
    g_autoptr(GString) text = g_string_new(NULL);
    datum_append(text, datum);
    return scratch_copy(&batch_of(event)->scratch, text->str, text->len + 1);
}

foldt_value foldt_cell(const foldt_event *event, foldt_datum datum)
{
    return datum.kind == FOLDT_DATUM_NOT_LIVE ? (foldt_value){0}
           : datum.kind == FOLDT_DATUM_INT    ? FOLDT_VALUE(datum.integer)
           : datum.kind == FOLDT_DATUM_UINT   ? FOLDT_VALUE(datum.natural)
           : datum.kind == FOLDT_DATUM_REAL   ? FOLDT_VALUE(datum.real)
           : datum.kind == FOLDT_DATUM_TEXT   ? FOLDT_VALUE(datum.text)
                                              : FOLDT_VALUE(foldt_datum_text(event, datum));
}

foldt_datum foldt_truth(foldt_datum datum)
{
    foldt_datum number = datum_as_number(datum);
    return !datum.kind ? not_live : foldt_number(!number.kind || datum_number(number) != 0);
}

/* A procedure equals its bare name as well as its label. */
static int compare_texts(foldt_datum a, foldt_datum b)
{
    if (a.kind == FOLDT_DATUM_TEXT && b.kind == FOLDT_DATUM_TEXT)
        return strcmp(a.text, b.text);
    if (a.kind == FOLDT_DATUM_TEXT && b.kind == FOLDT_DATUM_PROC)
        return -compare_texts(b, a);
    if (a.kind == FOLDT_DATUM_PROC && b.kind == FOLDT_DATUM_TEXT)
        return strcmp(a.proc->name, b.text) ? strcmp(foldt_label(a.proc), b.text) : 0;
    g_autoptr(GString) left = g_string_new(NULL), right = g_string_new(NULL);
    datum_append(left, a);
    datum_append(right, b);
    return strcmp(left->str, right->str);
}

/* A number and a text differ, and are in no order. */
static foldt_datum compare(foldt_datum left, enum foldt_operator operation, foldt_datum right)
{
    foldt_datum a = datum_as_number(left), b = datum_as_number(right);
    long double x = 0, y = 0;
    if (a.kind && b.kind)
        x = datum_number(a), y = datum_number(b);
    else if (left.kind > FOLDT_DATUM_POINTER && right.kind > FOLDT_DATUM_POINTER)
        x = compare_texts(left, right);
    else if (operation > FOLDT_DIFFERS_FROM)
        return give_up("a number was compared with a text");
    else
        x = 1;
    return foldt_number(operation == FOLDT_EQUALS         ? x == y
                        : operation == FOLDT_DIFFERS_FROM ? x != y
                        : operation == FOLDT_BELOW        ? x < y
                        : operation == FOLDT_AT_MOST      ? x <= y
                        : operation == FOLDT_ABOVE        ? x > y
                                                          : x >= y);
}

static foldt_datum apply_to_reals(double a, enum foldt_operator operation, double b)
{
    return operation == FOLDT_PLUS         ? foldt_real(a + b)
           : operation == FOLDT_MINUS      ? foldt_real(a - b)
           : operation == FOLDT_TIMES      ? foldt_real(a * b)
           : operation > FOLDT_MODULO      ? give_up("a real was used as bits")
           : b == 0                        ? give_up("a number was divided by zero")
           : operation == FOLDT_DIVIDED_BY ? foldt_real(a / b)
                                           : foldt_real(fmod(a, b));
}

static foldt_datum apply_to_integers(__int128 a, enum foldt_operator operation, __int128 b)
{
    if ((operation == FOLDT_DIVIDED_BY || operation == FOLDT_MODULO) && b == 0)
        return give_up("a number was divided by zero");
    if ((operation == FOLDT_SHIFT_LEFT || operation == FOLDT_SHIFT_RIGHT) && (b < 0 || b > 63))
        return give_up("a shift was not by 0 to 63 bits");
    __int128 result = 0;
    bool overflows =
        (operation == FOLDT_TIMES || operation == FOLDT_SHIFT_LEFT) &&
        __builtin_mul_overflow(a, operation == FOLDT_TIMES ? b : (__int128)1 << b, &result);
    result = operation == FOLDT_PLUS          ? a + b
             : operation == FOLDT_MINUS       ? a - b
             : operation == FOLDT_DIVIDED_BY  ? a / b
             : operation == FOLDT_MODULO      ? a % b
             : operation == FOLDT_SHIFT_RIGHT ? a >> b
             : operation == FOLDT_BIT_AND     ? a & b
             : operation == FOLDT_BIT_OR      ? a | b
             : operation == FOLDT_BIT_XOR     ? a ^ b
                                              : result;
    if (overflows || result < INT64_MIN || result > UINT64_MAX)
        return give_up("an integer did not fit 64 bits");
    return result < 0 ? FOLDT_DATUM_(FOLDT_DATUM_INT, integer, (int64_t)result)
                      : foldt_number((uint64_t)result);
}

static __int128 whole(foldt_datum number)
{
    return number.kind == FOLDT_DATUM_INT ? (__int128)number.integer : (__int128)number.natural;
}

foldt_datum foldt_apply(foldt_datum left, enum foldt_operator operation, foldt_datum right)
{
    if (!left.kind || !right.kind)
        return not_live;
    if (operation >= FOLDT_EQUALS)
        return compare(left, operation, right);
    foldt_datum a = datum_as_number(left), b = datum_as_number(right);
    if (!a.kind || !b.kind)
        return give_up("a text was used as a number");
    return a.kind == FOLDT_DATUM_REAL || b.kind == FOLDT_DATUM_REAL
               ? apply_to_reals((double)datum_number(a), operation, (double)datum_number(b))
               : apply_to_integers(whole(a), operation, whole(b));
}
