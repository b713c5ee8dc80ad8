/* The progress bar. */
#pragma once

/* Makes long operations draw the bar, if standard error is a terminal. */
void progress_enable(void);
