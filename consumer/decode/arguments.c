/* Turns the words that a function's hooks have sent into terms. */
#include "decode/arguments.h"

#include <math.h>
#include <string.h>

#include "decode/terms.h"
#include "sites/plans.h"
#include "symbols/signature.h"

static const uint64_t *find_slot(struct tokens tokens, unsigned slot)
{
    const uint64_t *next = tokens.first, *end = next + tokens.count;
    while (next < end && *next != note_payload(record_token(TOKEN_SLOT, slot)))
        next++;
    return end - next >= 2 ? next + 1 : NULL;
}

static struct tokens tokens_after(struct tokens tokens, const uint64_t *next)
{
    return (struct tokens){next, next ? tokens.count - (size_t)(next - tokens.first) : 0};
}

/* What an exit has fetched for this call: see <ringbuf/fetch.h>. */
static struct tokens own_fetches(const struct values *values)
{
    const uint64_t *ticket = find_slot(values->words, SLOT_TICKET), *next = NULL;
    struct tokens rest = values->result;
    do
        rest = tokens_after(rest, next = ticket ? find_slot(rest, SLOT_TICKET) : NULL);
    while (next && *next != *ticket);
    next = find_slot(rest, SLOT_TICKET);
    rest.count -= next ? tokens_after(rest, next).count + 1 : 0;
    return rest;
}

/* Terms are filled in place, since copying one that was just written stalls the processor. */
static void interpret(const struct parameter *parameter, foldt_term *term)
{
    if (term->kind != FOLDT_TERM_POINTER && parameter->as != AS_STRING)
        *term = (foldt_term){.text = ""};
    if (term->kind != FOLDT_TERM_POINTER || parameter->as == AS_POINTER ||
        parameter->as == AS_STRING)
        return;
    uint64_t bits = term->natural =
        extend_bits(term->natural >> parameter->shift, parameter->bits, parameter->as == AS_SIGNED);
    const char *name =
        parameter->enumerators ? g_hash_table_lookup(parameter->enumerators, (void *)bits) : NULL;
    if (!name && parameter->as == AS_BOOL)
        name = bits ? "true" : "false";
    term->text = name ? name : "";
    term->parts = name ? enumerator_parts : NULL;
    term->kind = name                                               ? FOLDT_TERM_ATOM
                 : parameter->as == AS_REAL                         ? FOLDT_TERM_REAL
                 : parameter->as == AS_UNSIGNED && bits > INT64_MAX ? FOLDT_TERM_UINT
                                                                    : FOLDT_TERM_INT;
    if (term->kind == FOLDT_TERM_REAL && parameter->bits == 8 * sizeof(float)) {
        float single = 0;
        memcpy(&single, &bits, sizeof single);
        term->real = single;
    }
}

static double extended_real(uint64_t mantissa, uint64_t top)
{
    int exponent = (int)(top & 0x7fff);
    long double size = exponent < 0x7fff ? ldexpl(mantissa, MAX(exponent, 1) - 16383 - 63)
                       : mantissa << 1   ? NAN
                                         : INFINITY;
    return (double)(top & 0x8000 ? -size : size);
}

/* One that does not fit 64 bits becomes an atom of its digits. */
static foldt_term wide_integer(struct scratch *scratch, uint64_t low, uint64_t high, bool is_signed)
{
    bool is_negative = is_signed && high >> 63;
    if (high == (is_negative ? UINT64_MAX : 0) && (!is_negative || low >> 63))
        return (foldt_term){!is_negative && low >> 63 ? FOLDT_TERM_UINT : FOLDT_TERM_INT,
                            .text = "", .natural = low};
    unsigned __int128 size = (unsigned __int128)high << 64 | low;
    char *digit = (char *)scratch_alloc(scratch, 42) + 41;
    *digit = '\0';
    for (size = is_negative ? -size : size; size; size /= 10)
        *--digit = (char)('0' + size % 10);
    if (is_negative)
        *--digit = '-';
    return (foldt_term){FOLDT_TERM_ATOM, .text = digit};
}

static foldt_term join_parts(struct scratch *scratch, enum reading_as as, const foldt_term *parts,
                             uint32_t count)
{
    uint32_t live = 0;
    for (uint32_t i = 0; i < count; i++)
        live += parts[i].kind != FOLDT_TERM_UNBOUND;
    if (as >= AS_CHARACTERS ? live < count : count > 0 && live == 0)
        return (foldt_term){.text = ""};
    if (as == AS_STRUCTURE)
        return (foldt_term){FOLDT_TERM_COMPOUND, count, parts, "{}", .natural = TERM_IS_STRUCTURE};
    if (as == AS_ARRAY)
        return (foldt_term){FOLDT_TERM_LIST, count, parts, "", .natural = 0};
    if (as == AS_CHARACTERS) {
        char *text = memset(scratch_alloc(scratch, count + 1), 0, count + 1);
        for (uint32_t i = 0; i < count; i++)
            text[i] = (char)parts[i].integer;
        return (foldt_term){FOLDT_TERM_STRING, .text = text};
    }
    return as == AS_EXTENDED
               ? (foldt_term){FOLDT_TERM_REAL, .text = "",
                              .real = extended_real(parts[0].natural, parts[1].natural)}
               : wide_integer(scratch, parts[0].natural, parts[1].natural, as == AS_WIDE_SIGNED);
}

static void read_term(struct scratch *scratch, const struct values *values,
                      const struct parameter *parameter, foldt_term *term)
{
    *term = (foldt_term){.text = ""};
    if (parameter->parts) {
        foldt_term *parts = scratch_alloc(scratch, parameter->parts->len * sizeof *parts);
        for (unsigned i = 0; i < parameter->parts->len; i++)
            read_term(scratch, values, &g_array_index(parameter->parts, struct parameter, i),
                      &parts[i]);
        *term = join_parts(scratch, parameter->as, parts, parameter->parts->len);
        return;
    }
    struct tokens tokens = !parameter->at_exit              ? values->words
                           : parameter->slot < SLOT_FETCHED ? values->result
                                                            : own_fetches(values);
    const uint64_t *next =
        parameter->slot >= 0 ? find_slot(tokens, (unsigned)parameter->slot) : NULL;
    if (next && token_type(*next) == TOKEN_POINTER) {
        term->kind = FOLDT_TERM_POINTER;
        term->natural = token_data(*next);
    } else if (next) {
        *term = values_read_one(scratch, next, tokens.first + tokens.count);
    }
    interpret(parameter, term);
}

static const GArray *signature_of(struct batch *batch, const struct values *values)
{
    return values->site->signature ?: sites_signature(batch->sites, values->site);
}

foldt_variables arguments_of_function(struct batch *batch, const struct values *values,
                                      bool is_exit)
{
    const GArray *signature = signature_of(batch, values);
    if (!signature)
        return (foldt_variables){0};
    foldt_variable *variables = scratch_alloc(&batch->scratch, signature->len * sizeof *variables);
    size_t count = 0;
    for (; count < signature->len; count++) {
        const struct parameter *parameter = &g_array_index(signature, struct parameter, count);
        if (parameter->ports || (parameter->is_result && !is_exit))
            break;
        variables[count].name = parameter->name;
        variables[count].type = parameter->type;
        read_term(&batch->scratch, values, parameter, &variables[count].value);
    }
    return (foldt_variables){count, variables};
}

static const foldt_term not_live = {.text = ""};

static const foldt_term *missing(const char **problem, const char *cause)
{
    *problem = cause;
    return &not_live;
}

static const foldt_variable *find_variable(foldt_variables variables, const expression *parsed,
                                           bool by_number)
{
    for (size_t i = 0; i < variables.count; i++) {
        const char *name = variables.at[i].name;
        bool is_result = by_number && strcmp(name, "return") == 0;
        if (!by_number  ? strcmp(name, parsed->name) == 0
            : is_result ? expression_is_of_result(parsed)
                        : expression_argument(parsed) == (int)i)
            return &variables.at[i];
    }
    return NULL;
}

/* A reference's target, and a buffer as the call left it, are not among the arguments. */
static bool shows_something_else(const foldt_variable *variable, bool is_exit)
{
    return variable->value.kind == FOLDT_TERM_UNBOUND ||
           (variable->value.kind == FOLDT_TERM_POINTER && g_str_has_suffix(variable->type, "&")) ||
           (variable->value.kind == FOLDT_TERM_STRING && is_exit &&
            strcmp(variable->name, "return") != 0 && strpbrk(variable->type, "*&") &&
            !g_str_has_prefix(variable->type, "const "));
}

static const foldt_term *find_among(foldt_variables arguments, const struct values *values,
                                    const expression *parsed, bool is_exit, const char **problem)
{
    const foldt_variable *variable = find_variable(arguments, parsed, false)
                                         ?: find_variable(values->local_vars, parsed, false)
                                         ?: find_variable(arguments, parsed, true);
    if (!variable)
        return missing(problem, values->site
                                    ? "no such value came with the event; a trace has a global "
                                      "only if it was recorded with the same -e or -m"
                                    : "no such value came with the event");
    const foldt_term *term = &variable->value;
    if (values->site && (parsed->accesses->len > 0 || shows_something_else(variable, is_exit)))
        return missing(problem, "the program was not asked for it by name, or could not give it");
    for (unsigned i = 0; i < parsed->accesses->len; i++) {
        const struct access *access = &g_array_index(parsed->accesses, struct access, i);
        if (access->member || (uint64_t)access->index >= term->count)
            return missing(problem, "its term has no such part");
        term = &term->parts[access->index];
    }
    return term;
}

const foldt_term *arguments_find(const foldt_event *event, const char *text,
                                 const expression *parsed, const char **problem)
{
    if (!(event->step->bits & STEP_HAS_VALUES))
        return missing(problem, "no values came with the event");
    struct batch *batch = batch_of(event);
    struct values *values = batch->values[step_rank(event->step)];
    const GArray *signature = values->site ? signature_of(batch, values) : NULL;
    for (unsigned i = 0; signature && i < signature->len; i++) {
        const struct parameter *named = &g_array_index(signature, struct parameter, i);
        if (!(named->ports >> foldt_port(event) & 1) || strcmp(named->name, text) != 0)
            continue;
        foldt_term *term = scratch_alloc(&batch->scratch, sizeof *term);
        read_term(&batch->scratch, values, named, term);
        if (term->kind == FOLDT_TERM_UNBOUND)
            *problem = named->problem ? named->problem
                       : foldt_port(event) == FOLDT_CALL
                           ? "a pointer was null or bad"
                           : "a pointer was null or bad, or the call was not seen";
        return term;
    }
    bool is_exit = foldt_port(event) == FOLDT_EXIT;
    return find_among(values->site ? arguments_of_function(batch, values, is_exit) : values->args,
                      values, parsed, is_exit, problem);
}
