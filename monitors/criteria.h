/* What it takes to cover a procedure: by its determinism, or as a user's file says. */
#pragma once

#include <foldt/monitor.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#ifndef CALL_WORD
#define CALL_WORD "call"
#endif

/* Either what is required or what has been seen. */
typedef struct {
    uint64_t calls;
    uint64_t exits;    /* of one and the same call */
    uint64_t failures; /* of calls that never exited */
} criterion;

/* The words of a criteria file. The determinisms come first, indexed by their enumerators. */
static const struct {
    const char *word;
    criterion adds;
} criterion_words[] = {[FOLDT_DET] = {"det", {0, 1, 0}},
                       [FOLDT_SEMIDET] = {"semidet", {0, 1, 1}},
                       [FOLDT_MULTI] = {"multi", {0, 2, 0}},
                       [FOLDT_NONDET] = {"nondet", {0, 2, 1}},
                       [FOLDT_FAILURE] = {"failure", {0, 0, 1}},
                       [FOLDT_ERRONEOUS] = {"erroneous", {0, 0, 0}},
                       {"call", {1, 0, 0}},
                       {"exit", {0, 1, 0}},
                       {"fail", {0, 0, 1}},
                       {"none", {0, 0, 0}}};

static bool add_word(criterion *required, const char *word)
{
    for (size_t i = 0; i < sizeof criterion_words / sizeof *criterion_words; i++) {
        if (strcasecmp(word, criterion_words[i].word) == 0) {
            criterion adds = criterion_words[i].adds;
            required->calls += adds.calls;
            required->exits += adds.exits;
            required->failures += adds.failures;
            return true;
        }
    }
    return false;
}

/* Reads lines such as "qperm/2: exit, exit, fail" into a map from globs to criteria. */
static void read_criteria(foldt_map *overrides, const char *path)
{
    char *text = foldt_read_text(path);
    for (int number = 1; text; number++) {
        char *line = strsep(&text, "\n");
        line += strspn(line, " \t");
        if (!*line || *line == '#')
            continue;
        char *words = strrchr(line, ':'), *end = words;
        while (end && end > line && strchr(" \t", end[-1]))
            end--;
        if (!end || end == line || !words[1 + strspn(words + 1, " \t,;[]")])
            foldt_abort("%s:%d: write a criterion as \"NAME: exit, fail\", or \"NAME: none\"", path,
                        number);
        *end = '\0';
        criterion *required = foldt_map_at(overrides, line, criterion);
        for (words++; words;) {
            const char *word = strsep(&words, " \t,;[]");
            if (*word && !add_word(required, word))
                foldt_abort("%s:%d: \"%s\" is not call, exit, fail, none or a determinism", path,
                            number, word);
        }
    }
}

/* The last line that matches wins. */
static criterion criterion_of(const foldt_map *overrides, const foldt_procedure *proc)
{
    criterion required = criterion_words[proc->det].adds;
    /* A noreturn function of C's can at least be called. */
    required.calls = proc->det == FOLDT_ERRONEOUS && proc->arity < 0;
    FOLDT_EACH (entry, overrides) {
        if (foldt_proc_matches(proc, entry.text))
            required = *(criterion *)entry.value;
    }
    return required;
}

static inline bool has_override(const foldt_map *overrides, const foldt_procedure *proc)
{
    bool has = false;
    FOLDT_EACH (entry, overrides)
        has |= foldt_proc_matches(proc, entry.text);
    return has;
}

static void check_overrides(const foldt_map *overrides)
{
    FOLDT_EACH (entry, overrides) {
        uint32_t id = 1;
        while (foldt_proc_by_id(id) && !foldt_proc_matches(foldt_proc_by_id(id), entry.text))
            id++;
        if (!foldt_proc_by_id(id))
            foldt_notice("the criterion for %s matches no procedure", entry.text);
    }
}

/* What is still to be seen, such as "exit, fail"; "" if nothing is. */
static const char *lacking(criterion required, criterion seen)
{
    const char *const ports[] = {CALL_WORD, "exit", "fail"};
    const uint64_t wanted[] = {required.calls, required.exits, required.failures};
    const uint64_t got[] = {seen.calls, seen.exits, seen.failures};
    char text[256] = "";
    size_t length = 0;
    for (size_t port = 0; port < 3; port++) {
        for (uint64_t count = got[port]; count < wanted[port] && length < sizeof text - 8; count++)
            length += (size_t)sprintf(text + length, "%s%s", length ? ", " : "", ports[port]);
    }
    return foldt_intern(text);
}
