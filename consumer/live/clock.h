/* Chooses the clock for events' times. */
#pragma once

#include <ringbuf/layout.h>

/* The clock starts now. Measuring its rate takes a few milliseconds. */
struct area_clock clock_choose(void);
