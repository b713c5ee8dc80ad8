/* A regular expression over the names of procedures, such as "open (read | write)* close", as an
 * automaton. Each name in it is a bit, and so a state is the set of names that may come next. */
#pragma once

#include <foldt/monitor.h>
#include <string.h>

#define RULE_NAMES 63
#define RULE_NESTING 1000
#define RULE_END (UINT64_C(1) << RULE_NAMES) /* in a state: the rule may end here */

typedef struct {
    const char *names[RULE_NAMES];
    uint64_t follow[RULE_NAMES], start;
    unsigned count, nesting;
    const char *text; /* the part that is still to be read */
} rule;

/* The names with which a part of a rule can begin and end. */
typedef struct {
    uint64_t first, last;
    bool may_be_empty;
} part;

static void link_parts(rule *whole, uint64_t from, uint64_t to)
{
    for (unsigned i = 0; i < whole->count; i++)
        whole->follow[i] |= from >> i & 1 ? to : 0;
}

static bool take(rule *whole, const char *characters)
{
    whole->text += strspn(whole->text, " \t\r\n,");
    bool found = *whole->text && strchr(characters, *whole->text);
    whole->text += found;
    return found;
}

static part read_choice(rule *whole);

static part read_item(rule *whole)
{
    part item = {0};
    if (take(whole, "(")) {
        if (++whole->nesting > RULE_NESTING)
            foldt_abort("the rule has parentheses more than %d deep", RULE_NESTING);
        item = read_choice(whole);
        whole->nesting--;
        if (!take(whole, ")"))
            foldt_abort("the rule lacks a \")\"");
    } else {
        int length = (int)strcspn(whole->text, " \t\r\n,()|*+?");
        if (length == 0)
            foldt_abort("the rule lacks a name before \"%s\"",
                        *whole->text ? whole->text : "its end");
        if (whole->count == RULE_NAMES)
            foldt_abort("the rule has more than %d names", RULE_NAMES);
        item.first = item.last = UINT64_C(1) << whole->count;
        whole->names[whole->count++] = foldt_format("%.*s", length, whole->text);
        whole->text += length;
    }
    while (take(whole, "*+?")) {
        link_parts(whole, whole->text[-1] == '?' ? 0 : item.last, item.first);
        item.may_be_empty |= whole->text[-1] != '+';
    }
    return item;
}

static part read_sequence(rule *whole)
{
    part all = read_item(whole);
    while (*whole->text && !strchr("|)", *whole->text)) {
        part next = read_item(whole);
        link_parts(whole, all.last, next.first);
        all = (part){all.first | (all.may_be_empty ? next.first : 0),
                     next.last | (next.may_be_empty ? all.last : 0),
                     all.may_be_empty && next.may_be_empty};
    }
    return all;
}

static part read_choice(rule *whole)
{
    part all = read_sequence(whole);
    while (take(whole, "|")) {
        part next = read_sequence(whole);
        all = (part){all.first | next.first, all.last | next.last,
                     all.may_be_empty || next.may_be_empty};
    }
    return all;
}

/* The rule may repeat, so its end links back to its start. */
static void read_rule(rule *whole, const char *text)
{
    whole->text = text;
    part all = read_choice(whole);
    if (*whole->text)
        foldt_abort("the rule has a \")\" too many");
    whole->start = all.first | RULE_END;
    link_parts(whole, all.last, whole->start);
}

/* The state after a call that stands for any of `names`; zero if none may come. */
static uint64_t advance(const rule *whole, uint64_t state, uint64_t names)
{
    uint64_t next = 0;
    for (unsigned i = 0; i < whole->count; i++)
        next |= (state & names) >> i & 1 ? whole->follow[i] : 0;
    return next;
}

static const char *expected(const rule *whole, uint64_t state)
{
    const char *text = "";
    for (unsigned i = 0; i < whole->count; i++) {
        if (state >> i & 1)
            text = foldt_format("%s%s%s", text, *text ? " or " : "", whole->names[i]);
    }
    return text;
}
