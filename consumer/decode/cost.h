/* A few bytes of a trace can cause much work, such as walking or copying a deep stack. So decoding
 * counts its cost, and a file's size limits it. A unit is about the time of one byte of ordinary
 * records. These values may only fall, so that existing traces stay within their limits. */
#pragma once

#define COST_OF_BYTE 4    /* of memory */
#define COST_OF_STEP 8    /* of a search */
#define COST_OF_RECORD 32 /* that is not ordinary */
#define COST_OF_OBJECT 1024
