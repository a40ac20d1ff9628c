/* Bit-parallel edit distance against the textbook table. */
#include "check.h"

#include <string.h>

#include "core/base/random.h"
#include "core/kernels/levenshtein.h"

#define MAX_LETTERS 1500
#define OTHERS 39 /* whole groups of 16 and of 4, and a rest */

/* Each prefix is an alphabet.  Some letters differ only in one byte, or in one of its top bits. */
static const char *const letters[] = {"a", "b", "A",  "!",	"\x01", "\x7f", "z", "é",
									  "è", "©", "한", "함", "😀",	"😁",	"ᕜ"};

#define ASCII_LETTERS 7
#define ALL_LETTERS (sizeof(letters) / sizeof(*letters))

typedef struct Spelled
{
	int length;
	uint8_t letters[MAX_LETTERS];
	SnnValue value;
} Spelled;

static int polls;

static int
utf8_length(const unsigned char *first)
{
	return *first < 0xe0 ? 2 : *first < 0xf0 ? 3 : 4;
}

static void
count_poll(void)
{
	polls++;
}

static uint32_t
table_distance(const uint8_t *a, size_t a_length, const uint8_t *b, size_t b_length)
{
	uint32_t *row = test_alloc((b_length + 1) * sizeof(uint32_t));

	for (size_t j = 0; j <= b_length; j++)
		row[j] = j;
	for (size_t i = 0; i < a_length; i++)
	{
		uint32_t diagonal = row[0]++;

		for (size_t j = 0; j < b_length; j++)
		{
			uint32_t replace = diagonal + (a[i] != b[j]);
			uint32_t insert = (row[j] < row[j + 1] ? row[j] : row[j + 1]) + 1;

			diagonal = row[j + 1];
			row[j + 1] = replace < insert ? replace : insert;
		}
	}

	uint32_t distance = row[b_length];

	free(row);
	return distance;
}

/* Random letters, or mostly those of a model, in a block that a sanitizer guards at both ends. */
static void
spell(SnnRandom *random, int max_length, size_t alphabet, const Spelled *model, Spelled *string)
{
	char bytes[4 * MAX_LETTERS];
	uint32_t size = 0;

	string->length = (int) snn_random_below(random, max_length + 1);
	for (int i = 0, source = 0; i < string->length; i++)
	{
		bool copy = model && source < model->length && snn_random_below(random, 10) > 0;

		string->letters[i] = copy ? model->letters[source] : snn_random_below(random, alphabet);
		source += copy ? 1 : (int) snn_random_below(random, 3);
		for (const char *byte = letters[string->letters[i]]; *byte; byte++)
			bytes[size++] = *byte;
	}
	string->value = (SnnValue){memcpy(test_alloc(size), bytes, size), size};
}

static void
check_against_table(const SnnHost *host, int rounds, int max_length, int count)
{
	SnnRandom random = snn_random_stream(2, max_length);
	Spelled *strings = test_alloc((count + 1) * sizeof(Spelled));
	Spelled *a = &strings[count];

	for (int round = 0; round < rounds; round++)
	{
		size_t alphabet = 1 + snn_random_below(&random, round % 2 ? ALL_LETTERS : ASCII_LETTERS);
		SnnCharLength char_length = round % 5 ? utf8_length : NULL;
		SnnValue others[OTHERS];
		uint32_t expected[OTHERS];
		double distances[OTHERS];

		spell(&random, max_length, alphabet, NULL, a);
		for (int i = 0; i < count; i++)
		{
			const Spelled *b = &strings[i];

			spell(&random, max_length, i % 7 ? alphabet : ALL_LETTERS, i % 2 ? a : NULL,
				  &strings[i]);
			others[i] = b->value;
			expected[i] = char_length ? table_distance(a->letters, a->length, b->letters, b->length)
									  : table_distance(a->value.data, a->value.size, b->value.data,
													   b->value.size);
			CHECK(snn_levenshtein(host, char_length, a->value, b->value) == expected[i]);
			CHECK(snn_levenshtein(host, char_length, b->value, a->value) == expected[i]);
		}
		for (SnnSimd cap = SNN_SIMD_PORTABLE; cap < SNN_SIMD_AUTO; cap++)
		{
			memset(distances, 0, sizeof(distances));
			snn_levenshtein_many(host, snn_simd_best(cap), char_length, a->value, others, count,
								 distances);
			for (int i = 0; i < count; i++)
				CHECK(distances[i] == expected[i]);
		}
		for (int i = 0; i <= count; i++)
			free((void *) strings[i].value.data);
	}
	free(strings);
}

static void
words_need_no_host(void)
{
	check_against_table(NULL, 200, 8, OTHERS);
	check_against_table(NULL, 400, 34, OTHERS);
}

static void
several_strips_need_no_host(void)
{
	check_against_table(NULL, 100, 70, OTHERS);
	check_against_table(NULL, 40, SNN_LEVENSHTEIN_STACK_BYTES / 4, 16);
}

static void
long_strings_poll(void)
{
	SnnHost host = test_host(1);

	host.poll = count_poll;
	check_against_table(&host, 8, MAX_LETTERS, 2);
	CHECK(polls > 0);
}

static void
character_cut_short_ends_with_string(void)
{
	const char cut[] = {'a', '\xf0', '\x9f'};

	CHECK(snn_levenshtein(NULL, utf8_length, (SnnValue){cut, 3}, (SnnValue){"a", 1}) == 1);
}

int
main(void)
{
	RUN(words_need_no_host);
	RUN(several_strips_need_no_host);
	RUN(long_strings_poll);
	RUN(character_cut_short_ends_with_string);
	return done_testing();
}
