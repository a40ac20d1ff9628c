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

static void
add_vector(SnnPairInput *input, int64_t id, const float *vector)
{
	uint8_t bytes[SNN_MAX_DIMENSIONS];
	int width = input->width;
	int nonzero = 0;
	int inexact = 0;

	for (int i = 0; i < width; i++)
	{
		/* Adding 2^23 leaves a small whole number in the low bits, and overflows no cast. */
		float shifted = vector[i] + 0x1p23F;
		uint32_t bits;

		memcpy(&bits, &shifted, sizeof(bits));
		bytes[i] = (uint8_t) bits;
		nonzero |= vector[i] != 0;
		inexact |= vector[i] != (float) (int) (bits & 0xff);
	}
	if (!nonzero)
		return;
	input->has_floats |= inexact;
	if (inexact)
		append_row(input, id, vector, width * sizeof(float));
	else
		append_row(input, id, bytes, width);
}

void
snn_pair_input_add(SnnPairInput *input, int64_t id, const void *value)
{
	if (input->metric == SNN_METRIC_HAMMING)
		snn_pair_input_add_again(input, id, value);
	else
		add_vector(input, id, value);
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
	if (header.size == snn_pair_value_size(reader->input))
		tape->read(tape, reader->offset - header.size, value, header.size);
	else
		read_bytes_as_floats(tape, reader->offset - header.size, value, header.size);
	return true;
}
