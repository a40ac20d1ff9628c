/*
 * Strings have no mean, and their edit distances are too coarse to tell centres apart.  So their
 * balls gather rows whose wide sketches are alike, and are visited by the majority of those.
 *
 * A mark is a wide sketch in front of a string, after a zero byte, which no string starts with.  A
 * centre is the majority's mark in front of a central row, from which radii are taken.  A row is
 * stored without a mark, and carries its own only in memory.
 */
#ifndef SNN_CORE_SPACES_MARKS_H
#define SNN_CORE_SPACES_MARKS_H

#include "core/spaces/space.h"

#define SNN_MARK_BITS 256
#define SNN_MARK_SIZE (1 + SNN_MARK_BITS / 8)

/* With its mark. */
#define SNN_MARKED_CENTRE_SIZE 256

/* The wide sketch in a value's mark, or NULL. */
static inline const uint8_t *
snn_mark_of(const SnnSpace *space, SnnValue value)
{
	const uint8_t *bytes = value.data;

	return space->marks && value.size >= SNN_MARK_SIZE && bytes[0] == 0 ? bytes + 1 : NULL;
}

static inline SnnValue
snn_unmarked(const SnnSpace *space, SnnValue value)
{
	return snn_mark_of(space, value)
			   ? (SnnValue){(const char *) value.data + SNN_MARK_SIZE, value.size - SNN_MARK_SIZE}
			   : value;
}

/* memory has room for SNN_MARK_SIZE and the string. */
extern SnnValue snn_marked(const uint8_t *bits, SnnValue string, void *memory);

/* Writes a centre with the majority of the values' wide sketches, which need not be marked. */
extern SnnValue snn_marked_centre(const SnnSpace *space, SnnValue central, const SnnValue *stored,
								  int count, void *memory, void *scratch);

/* The space whose costs say where a row belongs: one of marked values, or else the space itself. */
extern SnnSpace snn_placing_space(const SnnSpace *space);

#endif
