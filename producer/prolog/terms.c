/* Prolog's terms as the values of a probe. Each function returns false once no more fits. */
#include "terms.h"

#include "declared.h"

/* The consumer refuses a term that is nested more than 10,000 deep, and says so. */
#define NESTING_LIMIT 10002

#define SHALLOW_NESTING_LIMIT 100

static __thread bool is_shallow;

static bool write_term(term_t term, int nesting);

static bool write_text(term_t term, unsigned kinds, bool (*write)(const char *text))
{
    bool fits = false;
    PL_STRINGS_MARK();
    char *text = NULL;
    size_t length = 0;
    fits = PL_get_nchars(term, &length, &text, kinds | REP_UTF8 | BUF_STACK) ? write(text)
                                                                             : write("?");
    PL_STRINGS_RELEASE();
    return fits;
}

/* A partial or improper list is written as '|'(List, Tail). */
static bool write_list(term_t list, int nesting)
{
    term_t tail = PL_copy_term_ref(list), head = PL_new_term_ref();
    bool is_proper = PL_skip_list(list, 0, NULL) == PL_LIST;
    bool fits = tail && head && (is_proper || foldt_write_compound("|")) && foldt_write_list();
    while (fits && PL_get_list(tail, head, tail))
        fits = write_term(head, nesting + 1);
    fits = fits && foldt_write_end() &&
           (is_proper || (write_term(tail, nesting + 1) && foldt_write_end()));
    if (tail)
        PL_reset_term_refs(tail);
    return fits;
}

static bool write_compound(term_t term, int nesting)
{
    term_t part = PL_new_term_ref();
    atom_t name = 0;
    size_t arity = 0;
    bool fits = part && PL_get_compound_name_arity(term, &name, &arity) &&
                PL_put_atom(part, name) &&
                write_text(part, CVT_ATOM | CVT_WRITE, foldt_write_compound);
    for (size_t i = 1; fits && i <= arity; i++)
        fits = PL_get_arg(i, term, part) && write_term(part, nesting + 1);
    if (part)
        PL_reset_term_refs(part);
    return fits && foldt_write_end();
}

static bool write_term(term_t term, int nesting)
{
    int64_t integer = 0;
    double real = 0;
    if (is_shallow && nesting >= SHALLOW_NESTING_LIMIT)
        return foldt_write_atom("...");
    switch (nesting < NESTING_LIMIT ? PL_term_type(term) : PL_VARIABLE) {
    case PL_VARIABLE:
        return foldt_write_unbound();
    case PL_FLOAT:
        return PL_get_float(term, &real) && foldt_write_real(real);
    case PL_STRING:
        return write_text(term, CVT_STRING, foldt_write_string);
    case PL_NIL:
    case PL_LIST_PAIR:
        return write_list(term, nesting);
    case PL_TERM:
    case PL_DICT:
        return write_compound(term, nesting);
    default:
        return PL_is_integer(term) && PL_get_int64(term, &integer)
                   ? foldt_write_int(integer)
                   : write_text(term, CVT_ATOMIC | CVT_WRITE, foldt_write_atom);
    }
}

void terms_write_args(term_t goal)
{
    term_t argument = PL_new_term_ref();
    bool fits = argument;
    for (unsigned i = 0; fits && PL_get_arg(i + 1, goal, argument); i++) {
        foldt_values_slot_(i);
        fits = PL_is_acyclic(argument) ? write_term(argument, 0) : foldt_write_atom("(cyclic)");
    }
    if (argument)
        PL_reset_term_refs(argument);
}

void terms_write_shallow_args(term_t goal)
{
    is_shallow = true;
    terms_write_args(goal);
    is_shallow = false;
}
