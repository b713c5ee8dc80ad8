/* The progress bar. */
#ifndef TOOLS_PROGRESS_H
#define TOOLS_PROGRESS_H

/* Has long work draw one, if standard error is a terminal. */
void progress_enable(void);

#endif
