/*
 * Where values have no mean of a fixed size, balls gather rows whose wide sketches are alike, and
 * are visited by the bits that those have most often.  Such a sketch depends on the value alone.
 *
 * A mark is a wide sketch in front of a value, after eight zero bytes, which no value starts with.
 * A centroid is its ball's mark in front of a central row or the empty value, from which radii are
 * taken.  A row is stored without a mark, and carries its own only in memory.
 */
#ifndef SNN_CORE_SPACES_MARKS_H
#define SNN_CORE_SPACES_MARKS_H

#include "core/spaces/space.h"

#define SNN_MARK_ZEROS 8

/* A longer central row gives way to the empty value. */
#define SNN_MOST_CENTRAL_BYTES 224

/* A multiple of 8. */
static inline uint32_t
snn_mark_size(const SnnSpace *space)
{
	return SNN_MARK_ZEROS + space->wide.bytes;
}

/* The wide sketch in a value's mark, or NULL. */
static inline const uint8_t *
snn_mark_of(const SnnSpace *space, SnnValue value)
{
	const uint8_t *bytes = value.data;

	return space->marks && value.size >= snn_mark_size(space) && bytes[0] == 0
			   ? bytes + SNN_MARK_ZEROS
			   : NULL;
}

static inline SnnValue
snn_unmarked(const SnnSpace *space, SnnValue value)
{
	return snn_mark_of(space, value) ? (SnnValue){(const char *) value.data + snn_mark_size(space),
												  value.size - snn_mark_size(space)}
									 : value;
}

/* memory has room for the mark and the value. */
extern SnnValue snn_marked(const SnnSpace *space, const uint8_t *bits, SnnValue value,
						   void *memory);

/* Writes a centroid for values that need not be marked. */
extern SnnValue snn_marked_centroid(const SnnSpace *space, SnnValue central, const SnnValue *stored,
									int count, void *memory, void *scratch);

/* The space whose costs say where a row belongs: one of marked values, or else the space itself. */
extern SnnSpace snn_placing_space(const SnnSpace *space);

/* Operations for a space with marks, in terms of its margins.  scratch has a float for each bit. */
extern void snn_marked_sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored,
							  int count, SnnWideSketch *sketches, void *scratch);
extern SnnProbe *snn_marked_prepare(const SnnSpace *space, const SnnHost *host, SnnValue query,
									void *scratch);
extern SnnProbe *snn_marked_aim(const SnnSpace *space, const SnnHost *host, SnnValue stored,
								void *scratch);
extern void snn_marked_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others,
							 int count, double *costs);

/* Scores a row by -scale times the sum of the margins, each with the sign of the row's bit. */
extern SnnProbe *snn_signed_probe(const SnnSpace *space, const SnnHost *host, SnnValue query,
								  double scale, void *scratch);

#endif
