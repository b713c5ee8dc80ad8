/* The progress bar. */
#pragma once

/* Has long work draw one, if standard error is a terminal. */
void progress_enable(void);
