/* What the examples share: lists of integers, and the paper's print_list. */
#ifndef LIST_H
#define LIST_H

#include <stdio.h>
#include <stdlib.h>

#include <foldt/probe.h>

/* NULL is the empty list. */
typedef struct list {
    int head;
    const struct list *tail;
} list;

/* The programs are short-lived, and free nothing. */
static inline const list *cons(int head, const list *tail)
{
    static list *next, *end;
    if (next == end) {
        next = malloc(1024 * sizeof *next);
        if (!next)
            abort();
        end = next + 1024;
    }
    *next = (list){head, tail};
    return next++;
}

static inline const list *one_to(int last)
{
    const list *numbers = NULL;
    for (; last > 0; last--)
        numbers = cons(last, numbers);
    return numbers;
}

static inline void write_list(const list *items)
{
    foldt_write_list();
    while (items && foldt_write_int(items->head))
        items = items->tail;
    foldt_write_end();
}

#define INT(name, value) FOLDT_ARG(name, "int", value)
#define LIST(name, value) FOLDT_ARG_TERM(name, "list(int)", write_list, value)
#define OUT(name) FOLDT_ARG_UNBOUND(name)
#define IO FOLDT_ARG_UNBOUND("IO0"), FOLDT_ARG_UNBOUND("IO")

FOLDT_PROCEDURE(print_list, 3, FOLDT_DET);
FOLDT_PROCEDURE(print_list_2, 3, FOLDT_DET);

static void print_list_2(const list *items)
{
    FOLDT_PROBE_CALL(print_list_2, LIST("Xs", items), IO);
    if (!items) {
        FOLDT_PROBE_SWITCH(print_list_2, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(print_list_2, "s2;");
        printf("%d", items->head);
        if (!items->tail) {
            FOLDT_PROBE_THEN(print_list_2, "s2;c3;t;");
        } else {
            FOLDT_PROBE_ELSE(print_list_2, "s2;c3;e;");
            printf(", ");
            FOLDT_CALL_SITE(print_list_2), print_list_2(items->tail);
        }
    }
    FOLDT_PROBE_EXIT(print_list_2, LIST("Xs", items), IO);
}

static void print_list(const list *items)
{
    FOLDT_PROBE_CALL(print_list, LIST("Xs", items), IO);
    if (!items) {
        FOLDT_PROBE_THEN(print_list, "t;");
        printf("[]\n");
    } else {
        FOLDT_PROBE_ELSE(print_list, "e;");
        printf("[");
        FOLDT_CALL_SITE(print_list_2), print_list_2(items);
        printf("]\n");
    }
    FOLDT_PROBE_EXIT(print_list, LIST("Xs", items), IO);
}

#endif
