/*
 * Levenshtein distance.  One string, the pattern, gives the rows of the usual table and the other,
 * the text, its columns.  Neighbouring cells differ by at most 1, so 64 rows of a column fit in two
 * words, and a few word operations lead from one column to the next.
 */
#include "core/levenshtein.h"

#include <string.h>

#define WORD_BITS 64
#define COLUMNS_BETWEEN_POLLS 65536

/* The rows whose cell is one more, or one less, than its neighbour. */
typedef struct Deltas
{
	uint64_t plus;
	uint64_t minus;
} Deltas;

typedef struct Reader
{
	const uint8_t *next;
	const uint8_t *end;
	SnnCharLength char_length;
} Reader;

/* The rows in which each character of up to 64 occurs: a hash table that is cheap to empty. */
typedef struct Strip
{
	uint8_t slots[256]; /* an entry, or 0, whose rows are none */
	uint32_t characters[WORD_BITS + 1];
	uint64_t rows[WORD_BITS + 1];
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

/* The change from the top of a column to its given height. */
static inline int
column_sum(Deltas column, int height)
{
	int unused = WORD_BITS - height;

	return __builtin_popcountll(column.plus << unused) -
		   __builtin_popcountll(column.minus << unused);
}

/* A character's bytes as one number.  One that is cut short ends with the string. */
static inline uint32_t
read_character(Reader *reader)
{
	const uint8_t *first = reader->next;
	uint32_t character = *reader->next++;

	if (character >= 0x80 && reader->char_length)
		for (int more = reader->char_length(first) - 1; more > 0 && reader->next < reader->end;
			 more--)
			character = character << 8 | *reader->next++;
	return character;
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
read_strip(Reader *pattern, Strip *strip)
{
	memset(strip->slots, 0, sizeof(strip->slots));
	strip->rows[0] = 0;
	for (strip->height = 0; strip->height < WORD_BITS && pattern->next < pattern->end;
		 strip->height++)
	{
		uint32_t character = read_character(pattern);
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
skip_common_prefix(Reader *a, Reader *b)
{
	Reader a_ahead = *a;
	Reader b_ahead = *b;

	while (a->next < a->end && b->next < b->end &&
		   read_character(&a_ahead) == read_character(&b_ahead))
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
	Reader pattern = {shorter.data, (const uint8_t *) shorter.data + shorter.size, char_length};
	Reader text = {longer.data, (const uint8_t *) longer.data + longer.size, char_length};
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
		Reader rest = text;

		read_strip(&pattern, &strip);
		for (columns = 0; rest.next < rest.end; columns++)
		{
			Deltas above = {carries[columns] & 1, carries[columns] >> 1};
			Deltas across =
				advance(&column, strip.rows[*find_slot(&strip, read_character(&rest))], above);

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

static inline uint32_t
distance_by_bytes(const uint64_t *rows, int height, SnnValue text)
{
	const uint8_t *bytes = text.data;
	Deltas column = first_column;

	for (uint32_t i = 0; i < text.size; i++)
		advance(&column, rows[bytes[i]], first_row);
	return text.size + column_sum(column, height);
}

uint32_t
snn_levenshtein(const SnnHost *host, SnnCharLength char_length, SnnValue a, SnnValue b)
{
	SnnValue shorter = a.size < b.size ? a : b;
	SnnValue longer = a.size < b.size ? b : a;

	if (shorter.size > 0 && longer.size <= WORD_BITS)
	{
		const uint8_t *pattern = longer.data;
		const uint8_t *text = shorter.data;
		uint64_t rows[256]; /* only the entries that are read are cleared */
		uint8_t seen = 0;

		for (uint32_t i = 0; i < shorter.size; i++)
		{
			seen |= text[i];
			rows[text[i]] = 0;
		}
		for (uint32_t i = 0; i < longer.size; i++)
		{
			seen |= pattern[i];
			rows[pattern[i]] = 0;
		}
		for (uint32_t i = 0; i < longer.size; i++)
			rows[pattern[i]] |= UINT64_C(1) << i;
		if (seen < 0x80 || !char_length)
			return distance_by_bytes(rows, (int) longer.size, shorter);
	}
	return distance_by_strips(host, char_length, shorter, longer);
}

void
snn_levenshtein_many(const SnnHost *host, SnnCharLength char_length, SnnValue a,
					 const SnnValue *others, int count, double *distances)
{
	for (int i = 0; i < count; i++)
		distances[i] = snn_levenshtein(host, char_length, a, others[i]);
}
