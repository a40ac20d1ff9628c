/*
 * The multiple sorting method (Uno, 2008) on each chunk of the sketches.
 *
 * Two chunks within the radius differ in at most so many blocks, so they agree in all blocks but
 * that many.  Rows are radix-sorted by one block, each class of equal rows by a later block, and
 * so on, in every way that masks no more blocks than the radius.  The rows of a class are compared
 * when enough blocks are sorted, or sooner if that is cheaper than sorting on.
 *
 * A pair is listed only where it differs in every block masked so far, which is on the least path
 * that holds it, and only in its first chunk within the radius.  So it comes once.
 *
 * The recursion has its own stack, so that it can pause.
 */
#include <string.h>

#include "core/pairs/sources.h"

#define MAX_DEPTH 32
#define DIGEST_BITS 32
#define TILE_COLUMNS 512

/* A range of the list that is sorted by one digit of a block. */
typedef struct Frame
{
	uint32_t begin;
	uint32_t end;
	uint32_t next_class;
	int block;
	int sorted_blocks; /* before this one */
	int shift;		   /* bits of the block that outer frames have sorted */
	int bits;		   /* 0 until it is sorted */
} Frame;

/* A class whose pairs are being compared. */
typedef struct Comparison
{
	uint32_t next_row;
	uint32_t end_row;
	uint32_t first_column; /* in a pass over two blocks */
	uint32_t next_column;
	uint32_t end_column;
} Comparison;

/* Rows and the folds of their chunks. */
typedef struct List
{
	uint64_t *keys;
	uint32_t *rows;
} List;

typedef struct Sorter
{
	int chunk;
	bool listed;
	int depth;
	Frame stack[MAX_DEPTH];
	Comparison comparison;
	List list;
	List spare;
	bool masked[SNN_PAIRS_MAX_LENGTH]; /* for the blocks up to the top frame's */
	uint16_t block_start[SNN_PAIRS_MAX_LENGTH + 1];
	uint32_t counts[1 << SNN_DIGIT_BITS];
	uint64_t space[]; /* for the lists */
} Sorter;

static size_t
scratch_size(const SnnPairTable *table, size_t rows)
{
	return sizeof(Sorter) + SNN_KEY_PADDING * sizeof(uint64_t) +
		   2 * rows * (sizeof(uint64_t) + sizeof(uint32_t));
}

static size_t
count_tasks(const SnnPairTable *table)
{
	return (size_t) table->scheme.chunks * snn_tasks_of_chunk(table->scheme);
}

/* Tasks with one first block take about as long as each other, so they run side by side. */
static void
start(SnnLane *lane, size_t task)
{
	const SnnPairTable *table = lane->table;
	Sorter *sorter = lane->scratch;
	size_t count = table->count;
	int first_block = (int) (task / table->scheme.chunks);

	sorter->chunk = (int) (task % table->scheme.chunks);
	sorter->listed = false;
	sorter->depth = 1;
	sorter->stack[0] = (Frame){.end = table->count, .block = first_block};
	sorter->comparison = (Comparison){0};
	sorter->list = (List){sorter->space, (uint32_t *) (sorter->space + 2 * count)};
	sorter->spare = (List){sorter->list.keys + count, sorter->list.rows + count};
	memset(sorter->masked, true, first_block);
	for (int block = 0; block <= table->scheme.blocks; block++)
		sorter->block_start[block] = block * table->scheme.length / table->scheme.blocks;
}

static const uint64_t *
chunk_of(const SnnLane *lane, uint32_t row)
{
	const Sorter *sorter = lane->scratch;

	return snn_table_sketch(lane->table, row) + sorter->chunk * lane->table->chunk_words;
}

/* One word for many: two folds differ in no more bits than their chunks do. */
static inline uint64_t
fold_words(const uint64_t *words, int count)
{
	uint64_t fold = words[0];

	for (int i = 1; i < count; i++)
		fold ^= words[i];
	return fold;
}

/* The bits from begin to end, or to the end of begin's word. */
static inline uint64_t
bits_of(const uint64_t *words, int begin, int end)
{
	uint64_t bits = words[begin / 64] >> begin % 64;

	return end - begin < 64 ? bits & ((UINT64_C(1) << (end - begin)) - 1) : bits;
}

/* A block itself, or the hash of a wide one.  Rows that only collide are told apart later. */
static inline uint32_t
digest_of(const uint64_t *words, int begin, int end)
{
	uint64_t digest = 0;

	for (int at = begin; at < end; at = (at | 63) + 1)
		digest = end - begin <= DIGEST_BITS ? digest | bits_of(words, at, end) << (at - begin)
											: snn_mix64(digest ^ bits_of(words, at, end));
	return (uint32_t) digest;
}

static int
digest_bits(const Sorter *sorter, int block)
{
	int bits = sorter->block_start[block + 1] - sorter->block_start[block];

	return bits < DIGEST_BITS ? bits : DIGEST_BITS;
}

/* How to take a frame's digit from an item of the list. */
typedef struct Digit
{
	bool in_key;
	int begin;
	int end;
	int shift;
	uint32_t mask;
} Digit;

static inline Digit
digit_of(const SnnLane *lane, const Frame *frame)
{
	const Sorter *sorter = lane->scratch;
	int begin = sorter->block_start[frame->block];
	int end = sorter->block_start[frame->block + 1];

	return (Digit){lane->table->chunk_words == 1 && end - begin <= DIGEST_BITS, begin, end,
				   frame->shift, (1U << frame->bits) - 1};
}

static inline uint32_t
take_digit(const SnnLane *lane, Digit digit, List list, size_t i)
{
	if (digit.in_key)
		return list.keys[i] >> (digit.begin + digit.shift) & digit.mask;
	return digest_of(chunk_of(lane, list.rows[i]), digit.begin, digit.end) >> digit.shift &
		   digit.mask;
}

static void
sort_frame(SnnLane *lane, Frame *frame)
{
	Sorter *sorter = lane->scratch;
	List list = sorter->list;
	List spare = sorter->spare;
	uint32_t *counts = sorter->counts;
	size_t begin = frame->begin;
	size_t end = frame->end;
	int unsorted = digest_bits(sorter, frame->block) - frame->shift;
	int bits = 1;

	while (bits < unsorted && bits < SNN_DIGIT_BITS && (end - begin) >> bits > 4)
		bits++;
	frame->bits = bits;
	frame->next_class = frame->begin;
	sorter->masked[frame->block] = false;

	Digit digit = digit_of(lane, frame);
	uint32_t place = frame->begin;

	memset(counts, 0, sizeof(uint32_t) << bits);
	for (size_t i = begin; i < end; i++)
		counts[take_digit(lane, digit, list, i)]++;
	for (uint32_t value = 0; value <= digit.mask; value++)
	{
		place += counts[value];
		counts[value] = place - counts[value];
	}
	for (size_t i = begin; i < end; i++)
	{
		uint32_t to = counts[take_digit(lane, digit, list, i)]++;

		spare.keys[to] = list.keys[i];
		spare.rows[to] = list.rows[i];
	}
	memcpy(list.keys + begin, spare.keys + begin, (end - begin) * sizeof(uint64_t));
	memcpy(list.rows + begin, spare.rows + begin, (end - begin) * sizeof(uint32_t));
}

/* Whether two chunks differ in just the masked ones of the blocks so far. */
static bool
is_least_path(const Sorter *sorter, const uint64_t *a, const uint64_t *b, int last_block)
{
	for (int block = 0; block <= last_block; block++)
	{
		int end = sorter->block_start[block + 1];
		uint64_t difference = 0;

		for (int at = sorter->block_start[block]; at < end; at = (at | 63) + 1)
			difference |= bits_of(a, at, end) ^ bits_of(b, at, end);
		if ((difference != 0) != sorter->masked[block])
			return false;
	}
	return true;
}

/*
 * The block-level duplicate check of a tile's hits.  Where a chunk is one word, all blocks are
 * tested at once: adding ones to a block's lower bits carries into its top bit if any is set.
 */
static void
keep_least_paths(SnnLane *lane, List rows, List columns, int hits, int last_block)
{
	const Sorter *sorter = lane->scratch;
	SnnCandidate *candidate = lane->candidates + lane->candidate_count;
	bool folded = lane->table->chunk_words > 1;
	uint64_t tops = 0;
	uint64_t masked_tops = 0;

	for (int block = 0; !folded && block <= last_block; block++)
	{
		int top = sorter->block_start[block + 1] - 1;

		tops |= UINT64_C(1) << top;
		masked_tops |= (uint64_t) sorter->masked[block] << top;
	}
	for (int hit = 0; hit < hits; hit++)
	{
		size_t i = lane->hits[hit] >> 16;
		size_t j = lane->hits[hit] & 0xffff;
		uint64_t difference = rows.keys[i] ^ columns.keys[j];

		*candidate = (SnnCandidate){rows.rows[i], columns.rows[j]};
		candidate += folded ? is_least_path(sorter, chunk_of(lane, candidate->a),
											chunk_of(lane, candidate->b), last_block)
							: ((((difference & ~tops) + ~tops) | difference) & tops) == masked_tops;
	}
	lane->candidate_count = (int) (candidate - lane->candidates);
}

/* The chunk-level duplicate check.  It also drops pairs of which only the folds are near. */
static void
thin(SnnLane *lane)
{
	const SnnPairTable *table = lane->table;
	SnnChunkCheck check = {.sketches = snn_table_sketch(table, 0),
						   .row_words = (size_t) table->scheme.chunks * table->chunk_words,
						   .chunk_words = table->chunk_words,
						   .chunk = ((const Sorter *) lane->scratch)->chunk,
						   .radius = table->scheme.radius};

	if (check.chunk > 0 || check.chunk_words > 1)
		lane->candidate_count =
			table->kernels.keep_first_chunks(check, lane->candidates, lane->candidate_count);
}

/* In a pass over two blocks, the class is copied to the spare list with its sides apart. */
static void
start_comparison(SnnLane *lane, uint32_t begin, uint32_t end)
{
	Sorter *sorter = lane->scratch;
	List list = sorter->list;
	List spare = sorter->spare;
	uint32_t split = lane->table->split;
	uint32_t left = begin;
	uint32_t right = end;

	if (split == 0)
	{
		sorter->comparison = (Comparison){begin, end - 1, 0, begin + 1, end};
		return;
	}
	for (uint32_t i = begin; i < end; i++)
	{
		uint32_t row = list.rows[i];
		uint32_t is_left = row < split;
		uint32_t to = right - 1 + ((left - right + 1) & -is_left);

		spare.keys[to] = list.keys[i];
		spare.rows[to] = row;
		left += is_left;
		right -= 1 - is_left;
	}
	sorter->comparison = (Comparison){begin, left < end ? left : begin, left, left, end};
}

static double
compare_tile(SnnLane *lane, const Frame *frame)
{
	const SnnPairTable *table = lane->table;
	Sorter *sorter = lane->scratch;
	Comparison *class = &sorter->comparison;
	List list = table->split ? sorter->spare : sorter->list;
	bool folded = table->chunk_words > 1;
	uint32_t row = class->next_row;
	uint32_t column = class->next_column;
	uint32_t rows = class->end_row - row;
	uint32_t columns = class->end_column - column;

	if (columns > TILE_COLUMNS || column > (table->split ? class->first_column : row + 1))
	{
		columns = columns < TILE_COLUMNS ? columns : TILE_COLUMNS;
		rows =
			rows < SNN_STEP_CANDIDATES / TILE_COLUMNS ? rows : SNN_STEP_CANDIDATES / TILE_COLUMNS;
	}
	else if ((uint64_t) rows * columns > SNN_STEP_CANDIDATES)
		rows = SNN_STEP_CANDIDATES / columns;

	/* A pair on this path differs in a bit of each masked block, so equal rows cost little. */
	SnnKeyTile tile = {.rows = list.keys + row,
					   .columns = list.keys + column,
					   .row_count = (int) rows,
					   .column_count = (int) columns,
					   .diagonal = table->split ? -(int) rows : (int) (row + 1 - column),
					   .min_distance = folded ? 0 : frame->block - frame->sorted_blocks,
					   .max_distance = table->scheme.radius};
	int hits = table->kernels.near_keys(&tile, lane->hits);

	if (hits > 0)
		keep_least_paths(lane, (List){list.keys + row, list.rows + row},
						 (List){list.keys + column, list.rows + column}, hits, frame->block);
	class->next_column += columns;
	if (class->next_column == class->end_column)
	{
		class->next_row += rows;
		class->next_column = table->split ? class->first_column : class->next_row + 1;
	}
	return rows * (2 + columns * table->kernels.key_cost) + hits * (8.0 + frame->block);
}

/* Finds the frame's next class, and decides whether to sort it further or to compare its rows. */
static double
take_class(SnnLane *lane, Frame *frame)
{
	Sorter *sorter = lane->scratch;
	const SnnSortScheme *scheme = &lane->table->scheme;
	List list = sorter->list;
	Digit digit = digit_of(lane, frame);
	uint32_t begin = frame->next_class;
	uint32_t value = take_digit(lane, digit, list, begin);
	uint32_t end = begin + 1;

	while (end < frame->end && take_digit(lane, digit, list, end) == value)
		end++;
	frame->next_class = end;

	Frame inner = {begin, end, 0, frame->block, frame->sorted_blocks, frame->shift + frame->bits,
				   0};
	int sorts = 1;

	if (inner.shift == digest_bits(sorter, frame->block))
	{
		inner = (Frame){begin, end, 0, frame->block + 1, frame->sorted_blocks + 1, 0, 0};
		sorts += scheme->radius - (frame->block - frame->sorted_blocks);
	}
	if (end - begin > (uint32_t) sorts * SNN_CLASS_ROWS_PER_SORT && sorter->depth < MAX_DEPTH &&
		inner.sorted_blocks < scheme->blocks - scheme->radius)
		sorter->stack[sorter->depth++] = inner;
	else if (end - begin > 1)
		start_comparison(lane, begin, end);
	return 10.0 + (end - begin);
}

static double
step(SnnLane *lane)
{
	const SnnPairTable *table = lane->table;
	Sorter *sorter = lane->scratch;
	Frame *frame = &sorter->stack[sorter->depth - 1];

	if (sorter->comparison.next_row < sorter->comparison.end_row)
		return compare_tile(lane, frame);
	if (!sorter->listed)
	{
		for (uint32_t row = 0; row < table->count; row++)
		{
			sorter->list.keys[row] = fold_words(chunk_of(lane, row), table->chunk_words);
			sorter->list.rows[row] = row;
		}
		sorter->listed = true;
		return 3.0 * table->count;
	}
	if (frame->bits == 0)
	{
		sort_frame(lane, frame);
		return 3.0 * (frame->end - frame->begin);
	}
	if (frame->next_class < frame->end)
		return take_class(lane, frame);

	/* Masks this block and sorts by the next, unless that is up to another task or frame. */
	if ((sorter->depth > 1 || snn_tasks_of_chunk(table->scheme) == 1) && frame->shift == 0 &&
		frame->block - frame->sorted_blocks < table->scheme.radius)
	{
		sorter->masked[frame->block++] = true;
		frame->bits = 0;
	}
	else
		lane->working = --sorter->depth > 0;
	return 1;
}

const SnnCandidateSource snn_multiple_sorting = {.scratch_size = scratch_size,
												 .count_tasks = count_tasks,
												 .start = start,
												 .step = step,
												 .thin = thin};
