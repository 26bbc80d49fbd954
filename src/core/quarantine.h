/* The queue in which freed blocks wait, so that a stale pointer still meets a freed block. */
#pragma once

#include "core/control.h"

/* Releases every block. False if there was none. */
bool pk_quarantine_drain(picket_heap *heap);

/* The slot that holds `block`, or NULL. Linear, for reports only. */
struct quarantine_slot *pk_quarantine_find(const picket_heap *heap, const void *block);
