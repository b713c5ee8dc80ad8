/* A plan says what a hook sends before its event. It is the answer to REQUEST_PLAN. */
#pragma once

#define PLAN_SPACING 4 /* sites are at least this far apart */

#define PLAN_NOTHING 1 /* set in every plan */
#define PLAN_EVENT 2   /* a NOTE_CAPTURE, even if nothing follows it */
#define PLAN_CALLER 4
/* A static chain lies between the hook's return address and the function's. */
#define PLAN_NESTED 8

/* The places where x86-64 keeps values: six general registers, the low words of eight vector
 * registers, %rax, and the first words of the stack. */
#define PLACE_VECTORS 6
#define PLACE_RESULT 14
#define PLACE_STACK 15
#define PLACES 30

#define PLAN_WORD(place) (UINT64_C(1) << (4 + (place)))
#define PLAN_STRING(place) (UINT64_C(1) << (4 + PLACES + (place))) /* send what it points to */

/* No vector points to a string, so those bits have other uses. */
#define PLAN_SYNC PLAN_STRING(PLACE_VECTORS) /* wait, after the event, for REQUEST_SYNC */
#define PLAN_TIME_BIT (4 + PLACES + PLACE_VECTORS + 1)
#define PLAN_TIME (UINT64_C(1) << PLAN_TIME_BIT)

/* The answer comes with a list of <ringbuf/fetch.h>. The producer then puts the list's index in the
 * place of the words. */
#define PLAN_FETCH PLAN_STRING(PLACE_VECTORS + 2)
#define PLAN_KEPT                                                                   \
    PLAN_STRING(PLACE_VECTORS + 3) /* an exit runs the steps that its call has left \
                                    */
