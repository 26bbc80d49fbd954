/* Running a function in a child process, for code whose state cannot be reset. */
#pragma once

/* Aborts unless `work` returns. What it covered is credited to the caller. */
void child_run(void (*work)(const void *context), const void *context);
