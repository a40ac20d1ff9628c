/*
 * Levenshtein distance.  One string, the pattern, gives the rows of the usual table and the other,
 * the text, its columns.  Neighbouring cells differ by at most 1, so 64 rows of a column fit in two
 * integers, and a few operations on them lead from one column to the next.
 */
#include "core/kernels/levenshtein.h"

#include <string.h>

#include "core/kernels/levenshtein_lanes.h"
#include "core/kernels/characters.h"

#define STRIP_ROWS 64
#define COLUMNS_BETWEEN_POLLS 65536

/* The rows whose cell is one more, or one less, than its neighbour. */
typedef struct Deltas
{
	uint64_t plus;
	uint64_t minus;
} Deltas;

/* The rows in which each character of up to 64 occurs: a hash table that is cheap to empty. */
typedef struct Strip
{
	uint8_t slots[256]; /* an entry, or 0, whose rows are none */
	uint32_t characters[STRIP_ROWS + 1];
	uint64_t rows[STRIP_ROWS + 1];
	int height;
} Strip;

static const Deltas first_column = {UINT64_MAX, 0};
static const Deltas first_row = {1, 0};

/*
 * Moves column one step right, given the rows that match there and the horizontal delta in the row
 * above.  Returns the horizontal deltas of its own rows.
 */
static inline Deltas
advance(Deltas *column, uint64_t matches, Deltas above)
{
	uint64_t vertical = matches | column->minus;
	uint64_t seeds = matches | above.minus;
	uint64_t horizontal = (((seeds & column->plus) + column->plus) ^ column->plus) | seeds;
	Deltas across = {column->minus | ~(horizontal | column->plus), column->plus & horizontal};
	uint64_t plus = (across.plus << 1) + above.plus;
	uint64_t minus = (across.minus << 1) + above.minus;

	*column = (Deltas){minus | ~(vertical | plus), plus & vertical};
	return across;
}

static inline uint64_t
count_by_nibble(uint64_t bits)
{
	uint64_t pairs = bits - (bits >> 1 & 0x5555555555555555);

	return (pairs & 0x3333333333333333) + (pairs >> 2 & 0x3333333333333333);
}

/* The change from the top of a column to its given height. */
static inline int
column_sum(Deltas column, int height)
{
	int unused = STRIP_ROWS - height;

	/* Both counts at once, since the baseline of x86 has no instruction for them. */
	uint64_t nibbles =
		count_by_nibble(column.plus << unused) + count_by_nibble(~(column.minus << unused));
	uint64_t bytes = (nibbles & 0x0f0f0f0f0f0f0f0f) + (nibbles >> 4 & 0x0f0f0f0f0f0f0f0f);

	return (int) (bytes * 0x0101010101010101 >> 56) - STRIP_ROWS;
}

static inline uint8_t *
find_slot(Strip *strip, uint32_t character)
{
	uint8_t slot = (character * UINT32_C(0x9e3779b1)) >> 24;

	while (strip->slots[slot] && strip->characters[strip->slots[slot]] != character)
		slot++;
	return &strip->slots[slot];
}

static void
read_strip(SnnReader *pattern, Strip *strip)
{
	memset(strip->slots, 0, sizeof(strip->slots));
	strip->rows[0] = 0;
	for (strip->height = 0; strip->height < STRIP_ROWS && pattern->next < pattern->end;
		 strip->height++)
	{
		uint32_t character = snn_read_character(pattern);
		uint8_t *slot = find_slot(strip, character);

		if (!*slot)
		{
			*slot = strip->height + 1;
			strip->characters[*slot] = character;
			strip->rows[*slot] = 0;
		}
		strip->rows[*slot] |= UINT64_C(1) << strip->height;
	}
}

static void
skip_common_prefix(SnnReader *a, SnnReader *b)
{
	SnnReader a_ahead = *a;
	SnnReader b_ahead = *b;

	while (a->next < a->end && b->next < b->end &&
		   snn_read_character(&a_ahead) == snn_read_character(&b_ahead))
	{
		*a = a_ahead;
		*b = b_ahead;
	}
}

/* Any lengths and characters.  Between strips, a byte a column carries the horizontal delta. */
static uint32_t
distance_by_strips(const SnnHost *host, SnnCharLength char_length, SnnValue shorter,
				   SnnValue longer)
{
	SnnReader pattern = snn_reader_of(shorter, char_length);
	SnnReader text = snn_reader_of(longer, char_length);
	uint8_t stack_carries[SNN_LEVENSHTEIN_STACK_BYTES];
	bool is_long = longer.size > sizeof(stack_carries);
	uint8_t *carries = is_long ? host->alloc(longer.size) : stack_carries;
	uint32_t columns;
	int descent = 0;

	skip_common_prefix(&pattern, &text);
	memset(carries, (int) first_row.plus, text.end - text.next);
	do
	{
		Strip strip;
		Deltas column = first_column;
		SnnReader rest = text;

		read_strip(&pattern, &strip);
		for (columns = 0; rest.next < rest.end; columns++)
		{
			Deltas above = {carries[columns] & 1, carries[columns] >> 1};
			Deltas across =
				advance(&column, strip.rows[*find_slot(&strip, snn_read_character(&rest))], above);

			carries[columns] = across.plus >> 63 | (across.minus >> 63) << 1;
			if (is_long && columns % COLUMNS_BETWEEN_POLLS == 0)
				host->poll();
		}
		if (strip.height > 0)
			descent += column_sum(column, strip.height);
	} while (pattern.next < pattern.end);
	if (is_long)
		host->release(carries);
	return columns + descent;
}

/* A pattern that is one strip needs no carries. */
static uint32_t
distance_in_strip(Strip *strip, SnnReader text)
{
	Deltas column = first_column;
	uint32_t columns = 0;

	for (; text.next < text.end; columns++)
		advance(&column, strip->rows[*find_slot(strip, snn_read_character(&text))], first_row);
	return columns + column_sum(column, strip->height);
}

/* False if the pattern is not a word. */
static inline bool
index_word(SnnValue pattern, SnnWordIndex *index)
{
	const uint8_t *bytes = pattern.data;
	uint8_t seen = 0;

	if (pattern.size == 0 || pattern.size > SNN_WORD_BYTES)
		return false;

	/* In pieces, or the compiler picks a string instruction that is slow to start. */
	for (int i = 0; i < SNN_ASCII; i += 16)
		memset(index->rows + i, 0, 16 * sizeof(uint32_t));
	for (uint32_t i = 0, row = 1; i < pattern.size; i++, row <<= 1)
	{
		seen |= bytes[i];
		index->rows[bytes[i] % SNN_ASCII] |= row;
	}
	index->height = (int) pattern.size;
	return seen < SNN_ASCII;
}

uint32_t
snn_levenshtein(const SnnHost *host, SnnCharLength char_length, SnnValue a, SnnValue b)
{
	SnnValue shorter = a.size < b.size ? a : b;
	SnnValue longer = a.size < b.size ? b : a;
	SnnWordIndex pattern;

	if (index_word(longer, &pattern))
	{
		const uint8_t *text = shorter.data;
		Deltas column = first_column;
		uint32_t i = 0;

		for (; i < shorter.size && text[i] < SNN_ASCII; i++)
			advance(&column, pattern.rows[text[i]], first_row);
		if (i == shorter.size)
			return shorter.size + column_sum(column, pattern.height);
	}
	return distance_by_strips(host, char_length, shorter, longer);
}

void
snn_levenshtein_many(const SnnHost *host, SnnSimd simd, SnnCharLength char_length, SnnValue a,
					 const SnnValue *others, int count, double *distances)
{
	SnnWordIndex word;
	bool is_word = index_word(a, &word);
	SnnReader pattern = snn_reader_of(a, char_length);
	Strip strip;

	read_strip(&pattern, &strip);

	bool is_one_strip = strip.height > 0 && pattern.next == pattern.end;

	if (is_word)
		snn_levenshtein_lanes(simd, &word, others, count, distances);
	for (int i = 0; i < count; i++)
	{
		if (is_word && distances[i] >= 0)
			continue;
		if (is_one_strip && others[i].size <= SNN_LEVENSHTEIN_STACK_BYTES)
			distances[i] = distance_in_strip(&strip, snn_reader_of(others[i], char_length));
		else
			distances[i] = snn_levenshtein(host, char_length, a, others[i]);
	}
}
