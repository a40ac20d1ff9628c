/* A libFuzzer target for the sketch set decoders and the sketch and vector parsers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/codecs/sketch_set.h"
#include "core/codecs/sketch_text.h"
#include "core/codecs/vector_text.h"

/* A few bytes of WAH can stand for millions of members. */
#define MAX_MEMBERS 4096
#define MAX_ELEMENTS 16

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* How many inputs each reader has accepted. */
static struct
{
	int sets[SNN_CODING_SMALLEST];
	int sketches;
	int vectors;
} accepted;

static void
require(bool condition)
{
	if (!condition)
		abort();
}

/* What decodes is ascending and in range, and a gap code has one image for it. */
static void
decode_set(const uint8_t *image, size_t size)
{
	uint64_t sketches[MAX_MEMBERS];
	SnnSetReader reader;

	if (snn_set_open(image, size, &reader))
		return;

	SnnMembers members = {reader.set.width, 0, sketches};

	for (uint64_t member; members.count < MAX_MEMBERS && snn_set_next(&reader, &member);)
	{
		require(members.count == 0 || member > sketches[members.count - 1]);
		require(member <= UINT64_MAX >> (64 - members.width));
		sketches[members.count++] = member;
	}
	if (reader.problem || members.count == MAX_MEMBERS)
		return;
	require(members.count == reader.set.count);

	size_t new_size = snn_set_image_size(members, reader.set.coding);
	uint8_t *again = calloc(new_size, 1);

	require(again && new_size <= size);
	snn_set_encode(members, reader.set.coding, again);
	require(reader.set.coding == SNN_CODING_WAH ||
			(new_size == size && memcmp(again, image, size) == 0));
	free(again);
	accepted.sets[reader.set.coding]++;
}

static void
parse_sketch(const char *text)
{
	uint8_t bytes[SNN_SKETCH_BYTES(SNN_MAX_SKETCH_BITS)];
	char printed[SNN_MAX_SKETCH_BITS];
	size_t bits = snn_sketch_parse(text, SNN_MAX_SKETCH_BITS, bytes);

	require(text[bits] != '0' && text[bits] != '1');
	if (bits == 0 || bits > SNN_MAX_SKETCH_BITS)
		return;
	require(bits % 8 == 0 || bytes[bits / 8] >> (bits % 8) == 0);
	snn_sketch_print(bytes, bits, printed);
	require(memcmp(printed, text, bits) == 0);
	accepted.sketches++;
}

static void
parse_vector(const char *text)
{
	float elements[MAX_ELEMENTS];
	SnnParsedVector parsed = snn_vector_parse(text, elements, MAX_ELEMENTS);

	if (parsed.problem != SNN_VECTOR_OK)
	{
		require(parsed.place >= text && parsed.place <= text + strlen(text));
		return;
	}
	require(parsed.count > 0 && parsed.count <= strlen(text) / 2 + 1);
	for (size_t i = 0; i < parsed.count; i++)
		require(isfinite(elements[i]));
	accepted.vectors++;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *) data, size);

	require(text);
	decode_set(data, size);
	parse_sketch(text);
	parse_vector(text);
	free(text);
	return 0;
}
