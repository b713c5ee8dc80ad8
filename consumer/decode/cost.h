/* A few bytes of a trace can make much work: a walk down a deep stack, or a copy of it. So the
 * effort of reading is counted, and a file may ask only so much of it for its size. A unit is
 * roughly the time that one byte of ordinary records takes.
 *
 * Traces that have been written must stay within their allowance: these may only ever fall. */
#pragma once

#define COST_OF_BYTE 4    /* of memory */
#define COST_OF_STEP 8    /* of a search */
#define COST_OF_RECORD 32 /* that is not ordinary */
#define COST_OF_OBJECT 1024
