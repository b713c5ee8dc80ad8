/* The frame that qsort and nrev share: main calls main3, which prints what main1 computes. */
#ifndef DRIVER_H
#define DRIVER_H

#include "list.h"

FOLDT_PROCEDURE(main, 2, FOLDT_DET);
FOLDT_PROCEDURE(main3, 3, FOLDT_DET);

static const list *main1(void);

static void main3(void)
{
    FOLDT_PROBE_CALL(main3, OUT("Out"), IO);
    const list *answer = main1();
    FOLDT_CALL_SITE(print_list), print_list(answer);
    FOLDT_PROBE_EXIT(main3, LIST("Out", answer), IO);
}

static int drive(void)
{
    FOLDT_PROBE_CALL(main, IO);
    FOLDT_CALL_SITE(main3), main3();
    FOLDT_PROBE_EXIT(main, IO);
    return 0;
}

#endif
