/* The rows of a join on a tape.  A vector of whole numbers from 0 to 255 is held as bytes. */
#include "core/pairs/input.h"

#include <string.h>

/* Apart from the streams that the projections use. */
#define SAMPLE_STREAM UINT64_MAX

typedef struct RowHeader
{
	int64_t id;
	uint64_t size;
} RowHeader;

size_t
snn_pair_value_size(const SnnPairInput *input)
{
	if (input->metric == SNN_METRIC_HAMMING)
		return ((size_t) input->width + 7) / 8;
	return input->width * (input->has_floats ? sizeof(float) : 1);
}

static void
append_row(SnnPairInput *input, int64_t id, const void *value, size_t size)
{
	RowHeader header = {id, size};

	input->tape->write(input->tape, input->end, &header, sizeof(header));
	input->tape->write(input->tape, input->end + sizeof(header), value, size);
	input->end += sizeof(header) + size;
	input->count++;
}

void
snn_pair_input_add_again(SnnPairInput *input, int64_t id, const void *value)
{
	append_row(input, id, value, snn_pair_value_size(input));
}

static bool
add_vector(SnnPairInput *input, int64_t id, const float *vector)
{
	uint8_t bytes[SNN_MAX_DIMENSIONS];
	int width = input->width;
	int32_t largest = 0; /* sizes are in the order of their bits */
	int inexact = 0;

	for (int i = 0; i < width; i++)
	{
		/* Adding 2^23 leaves a small whole number in the low bits, and overflows no cast. */
		float shifted = vector[i] + 0x1p23F;
		uint32_t bits;
		int32_t size;

		memcpy(&bits, &shifted, sizeof(bits));
		bytes[i] = (uint8_t) bits;
		memcpy(&size, &vector[i], sizeof(size));
		largest = (size & INT32_MAX) > largest ? size & INT32_MAX : largest;
		inexact |= vector[i] != (float) (int) (bits & 0xff);
	}
	if (largest == 0 && input->metric == SNN_METRIC_COSINE)
		return false;

	float size;

	memcpy(&size, &largest, sizeof(size));
	input->largest = fmaxf(input->largest, size);
	input->has_floats |= inexact;
	if (inexact)
		append_row(input, id, vector, width * sizeof(float));
	else
		append_row(input, id, bytes, width);
	return true;
}

bool
snn_pair_input_add(SnnPairInput *input, int64_t id, const void *value)
{
	if (input->metric != SNN_METRIC_HAMMING)
		return add_vector(input, id, value);
	snn_pair_input_add_again(input, id, value);
	return true;
}

void
snn_pair_input_rename(SnnPairInput *input, uint64_t offset, int64_t id)
{
	input->tape->write(input->tape, offset + offsetof(RowHeader, id), &id, sizeof(id));
}

SnnPairInput
snn_pair_input_like(const SnnPairInput *input, SnnTape *tape, uint64_t begin)
{
	SnnPairInput empty = *input;

	empty.tape = tape;
	empty.begin = empty.end = begin;
	empty.count = 0;
	return empty;
}

void
snn_pair_input_put(SnnPairInput *input, uint64_t row, int64_t id, const void *value)
{
	SnnPairInput place = *input;

	place.end = input->begin + row * (sizeof(RowHeader) + snn_pair_value_size(input));
	snn_pair_input_add_again(&place, id, value);
}

SnnPairReader
snn_pair_reader_at(const SnnPairInput *input, uint64_t offset)
{
	return (SnnPairReader){input, offset, {.unseen = 1, .wanted = 1}};
}

SnnPairReader
snn_pair_reader(const SnnPairInput *input, uint64_t rows, uint64_t seed)
{
	SnnRowPicker picker = {snn_random_stream(seed, SAMPLE_STREAM), input->count, rows};

	return (SnnPairReader){input, input->begin, picker};
}

static void
read_bytes_as_floats(SnnTape *tape, uint64_t offset, float *vector, size_t width)
{
	uint8_t bytes[SNN_MAX_DIMENSIONS];

	tape->read(tape, offset, bytes, width);
	for (size_t i = 0; i < width; i++)
		vector[i] = bytes[i];
}

bool
snn_pair_reader_next(SnnPairReader *reader, int64_t *id, void *value)
{
	SnnTape *tape = reader->input->tape;
	RowHeader header;

	if (reader->picker.wanted == 0)
		return false;
	do
	{
		tape->read(tape, reader->offset, &header, sizeof(header));
		reader->offset += sizeof(header) + header.size;
	} while (!snn_row_picker_next(&reader->picker));

	*id = header.id;
	if (!value)
		return true;
	if (header.size == snn_pair_value_size(reader->input))
		tape->read(tape, reader->offset - header.size, value, header.size);
	else
		read_bytes_as_floats(tape, reader->offset - header.size, value, header.size);
	return true;
}
