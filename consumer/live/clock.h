/* Chooses the clock by which a program tells the time of its events. */
#pragma once

#include <ringbuf/layout.h>

/* It starts now. Measuring its rate takes a few milliseconds. */
struct area_clock clock_choose(void);
