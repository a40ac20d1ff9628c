/* The written form of a sketch. */
#include "core/codecs/sketch_text.h"

#include <string.h>

size_t
snn_sketch_parse(const char *text, size_t max_bits, uint8_t *bytes)
{
	size_t bits = strspn(text, "01");

	if (bits > max_bits)
		return bits;
	memset(bytes, 0, SNN_SKETCH_BYTES(bits));
	for (size_t i = 0; i < bits; i++)
		bytes[i / 8] |= (text[bits - 1 - i] - '0') << (i % 8);
	return bits;
}

void
snn_sketch_print(const uint8_t *bytes, size_t bits, char *text)
{
	for (size_t i = 0; i < bits; i++)
		text[bits - 1 - i] = (bytes[i / 8] >> (i % 8)) & 1 ? '1' : '0';
}
