/* Checking the heap when a call ends the program without its exit handlers. */
#pragma once

void ends_start(void);
