/* Damage to each field of the control block and of the regions' descriptors, one at a time. This is
 * the only part of the harnesses that knows where the core keeps anything. */
#ifndef PICKET_FUZZ_FIELDS_H
#define PICKET_FUZZ_FIELDS_H

#include <picket/picket.h>

#define ANY_PART_OF_THE_INDEX PICKET_PART_NONE

/* Looks at the heap while `part` is damaged. If `stops_calls`, no full pass is needed to see it,
 * and the fault handler can still be trusted. */
typedef void field_judge(picket_part part, bool stops_calls);

/* The heap is sound before and after. `mask` is not 0, and `choice` picks a byte in each word, and
 * from 192 up has the index damaged too. */
void damage_each_field(picket_heap *heap, uint8_t mask, unsigned choice, field_judge *judge);

#endif
