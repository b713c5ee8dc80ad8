/* Chooses the clock by which a program tells the time of its events. */
#ifndef SOURCES_CLOCK_H
#define SOURCES_CLOCK_H

#include <ringbuf/layout.h>

/* It starts now. Measuring its rate takes a few milliseconds. */
struct area_clock clock_choose(void);

#endif
