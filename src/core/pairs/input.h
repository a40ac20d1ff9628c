/* Reads the rows of a join back from their tape. */
#ifndef SNN_CORE_PAIRS_INPUT_H
#define SNN_CORE_PAIRS_INPUT_H

#include "core/base/random.h"
#include "core/pairs/pairs.h"

/* Picks a uniform sample from rows that pass by in order. */
typedef struct SnnRowPicker
{
	SnnRandom random;
	uint64_t unseen;
	uint64_t wanted;
} SnnRowPicker;

typedef struct SnnPairReader
{
	const SnnPairInput *input;
	uint64_t offset;
	SnnRowPicker picker;
} SnnPairReader;

/* Whether the next row is in the sample. */
static inline bool
snn_row_picker_next(SnnRowPicker *picker)
{
	bool picked = snn_random_below(&picker->random, picker->unseen--) < picker->wanted;

	picker->wanted -= picked;
	return picked;
}

/* Bytes of a value as it is read: a sketch, or floats, or bytes where all vectors allow it. */
extern size_t snn_pair_value_size(const SnnPairInput *input);

/* Adds a value in the form in which it was read. */
extern void snn_pair_input_add_again(SnnPairInput *input, int64_t id, const void *value);

/* An empty input for such values. */
extern SnnPairInput snn_pair_input_like(const SnnPairInput *input, SnnTape *tape, uint64_t begin);

/* Replaces a row of an input all of whose rows were added again. */
extern void snn_pair_input_put(SnnPairInput *input, uint64_t row, int64_t id, const void *value);

/* Reads the one row at an offset that a reader has had. */
extern SnnPairReader snn_pair_reader_at(const SnnPairInput *input, uint64_t offset);

/* Reads a sample of so many rows, which may be all, in their order. */
extern SnnPairReader snn_pair_reader(const SnnPairInput *input, uint64_t rows, uint64_t seed);

/* False at the end.  value may be NULL. */
extern bool snn_pair_reader_next(SnnPairReader *reader, int64_t *id, void *value);

#endif
