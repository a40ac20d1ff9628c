/* Reads a string one character at a time. */
#ifndef SNN_CORE_KERNELS_CHARACTERS_H
#define SNN_CORE_KERNELS_CHARACTERS_H

#include "core/base/metric.h"

typedef struct SnnReader
{
	const uint8_t *next;
	const uint8_t *end;
	SnnCharLength char_length;
} SnnReader;

static inline SnnReader
snn_reader_of(SnnValue string, SnnCharLength char_length)
{
	return (SnnReader){string.data, (const uint8_t *) string.data + string.size, char_length};
}

/* A character's bytes as one number.  One that is cut short ends with the string. */
static inline uint32_t
snn_read_character(SnnReader *reader)
{
	const uint8_t *first = reader->next;
	uint32_t character = *reader->next++;

	if (character >= 0x80 && reader->char_length)
		for (int more = reader->char_length(first) - 1; more > 0 && reader->next < reader->end;
			 more--)
			character = character << 8 | *reader->next++;
	return character;
}

#endif
