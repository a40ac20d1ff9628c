/*
 * Hyperplanes by rf01 (Müller-Molina and Shinohara, 2009): of random pairs of rows, keep the one
 * that splits the sample most evenly, and among equals the one that lies farthest apart.
 *
 * Pairs come from a pool whose distances to the sample are computed once.  The plain method is the
 * paper's Figure 2, with its sizes.  Ours runs a bit's trials in heats, of whose winners the one
 * least correlated with the earlier bits is taken, since evenly split bits can still all say the
 * same.
 */
#include <stdlib.h>

#include "core/base/vectorize.h"
#include "core/kernels/hamming.h"
#include "core/pivots/trainer.h"

#define DEFAULT_TRIALS 256
#define HEATS 16
#define COMPARED_BITS 256

#define MIN_POOL 256
#define MIN_ROWS 64
#define MAX_ROWS 1024
#define WORDS (MAX_ROWS / 64)

/* The table of distances takes about this many pieces of work; fewer for a user's function. */
#define TABLE_PIECES 256
#define CUSTOM_DISTANCES 65536

#define PLAIN_TRIALS 4000
#define PLAIN_ROWS 1000
#define PLAIN_POOL 2048

typedef struct Pair
{
	uint32_t places[2]; /* in Rf01.pool */
	int imbalance;
} Pair;

typedef struct Sides
{
	uint64_t words[WORDS];
} Sides;

typedef struct Rf01
{
	const SnnTrainer *trainer;
	SnnRandom random;
	size_t rows;	/* the last of the sample; the pool is its first */
	double *table;	/* distances, by pool row and row */
	uint32_t *pool; /* the unused rows first */
	size_t unused;
	Sides *chosen; /* by bit */
} Rf01;

static size_t
clamp(size_t number, size_t least, size_t most)
{
	number = number > least ? number : least;
	return number < most ? number : most;
}

static void
fill_table(void *context, size_t begin, size_t end, int thread)
{
	const Rf01 *rf01 = context;
	const SnnTrainer *trainer = rf01->trainer;
	const SnnValue *rows = trainer->sample + trainer->count - rf01->rows;

	(void) thread;
	while (begin < end)
	{
		size_t row = begin % rf01->rows;
		size_t count = clamp(end - begin, 0, rf01->rows - row);

		snn_metric_distances(trainer->metric, trainer->sample[begin / rf01->rows], rows + row,
							 (int) count, rf01->table + begin);
		begin += count;
	}
}

static SnnValue
value_of(const Rf01 *rf01, const Pair *pair, int end)
{
	return rf01->trainer->sample[rf01->pool[pair->places[end]]];
}

static const double *
distances_of(const Rf01 *rf01, const Pair *pair, int end)
{
	return rf01->table + rf01->pool[pair->places[end]] * rf01->rows;
}

static double
span_of(const Rf01 *rf01, const Pair *pair)
{
	const SnnMetric *metric = rf01->trainer->metric;

	return metric->distance(metric, value_of(rf01, pair, 0), value_of(rf01, pair, 1));
}

SNN_INLINE void
count_farther_loop(const double *center, const double *other, size_t rows, int *count)
{
	int64_t ones = 0;

#pragma omp simd reduction(+ : ones)
	for (size_t row = 0; row < rows; row++)
		ones += center[row] > other[row];
	*count = (int) ones;
}
SNN_VECTORIZE(count_farther, (const double *center, const double *other, size_t rows, int *count),
			  (center, other, rows, count))

static Pair
draw_pair(Rf01 *rf01)
{
	size_t first = snn_random_below(&rf01->random, rf01->unused);
	size_t step = rf01->unused > 1 ? 1 + snn_random_below(&rf01->random, rf01->unused - 1) : 0;
	Pair pair = {{(uint32_t) first, (uint32_t) ((first + step) % rf01->unused)}, 0};
	int ones;

	count_farther(rf01->trainer->metric->simd, distances_of(rf01, &pair, 0),
				  distances_of(rf01, &pair, 1), rf01->rows, &ones);
	pair.imbalance = abs(2 * ones - (int) rf01->rows);
	return pair;
}

static Pair
run_heat(Rf01 *rf01, int trials)
{
	Pair best = draw_pair(rf01);

	for (int trial = 1; trial < trials; trial++)
	{
		Pair pair = draw_pair(rf01);

		rf01->trainer->host.poll();
		if (pair.imbalance < best.imbalance ||
			(pair.imbalance == best.imbalance && span_of(rf01, &pair) > span_of(rf01, &best)))
			best = pair;
	}
	return best;
}

static Sides
sides_of(const Rf01 *rf01, const Pair *pair)
{
	const double *center = distances_of(rf01, pair, 0);
	const double *other = distances_of(rf01, pair, 1);
	Sides sides = {{0}};

	for (size_t row = 0; row < rf01->rows; row++)
		sides.words[row / 64] |= (uint64_t) (center[row] > other[row]) << (row % 64);
	return sides;
}

/* Squared correlations with the latest bits, and with a constant bit, which is the imbalance. */
static double
redundancy(const Rf01 *rf01, const Pair *pair, const Sides *sides, int bit)
{
	int compared = bit < COMPARED_BITS ? bit : COMPARED_BITS;
	double sum = (double) pair->imbalance * pair->imbalance * (1 + compared / 4.0);

	for (int earlier = bit - compared; earlier < bit; earlier++)
	{
		int agreement = (int) rf01->rows -
						2 * (int) snn_hamming(rf01->trainer->metric->simd, (const uint8_t *) sides,
											  (const uint8_t *) &rf01->chosen[earlier],
											  (rf01->rows + 63) / 64 * 8);

		sum += agreement * agreement;
	}
	return sum;
}

static Pair
choose_pair(Rf01 *rf01, int bit)
{
	int trials = rf01->trainer->trials ? rf01->trainer->trials : DEFAULT_TRIALS;
	int heats = trials < HEATS * HEATS ? 1 + (trials - 1) / HEATS : HEATS;
	double least = INFINITY;
	Pair best = {{0, 0}, 0};

	for (int heat = 0; heat < heats; heat++)
	{
		Pair pair = run_heat(rf01, (trials + heat) / heats);
		Sides sides = sides_of(rf01, &pair);
		double score = redundancy(rf01, &pair, &sides, bit);

		if (score < least)
		{
			least = score;
			best = pair;
			rf01->chosen[bit] = sides;
		}
	}
	return best;
}

static void
retire(Rf01 *rf01, uint32_t place)
{
	uint32_t row = rf01->pool[place];

	rf01->pool[place] = rf01->pool[--rf01->unused];
	rf01->pool[rf01->unused] = row;
}

static void
choose_pivots(const SnnTrainer *trainer, size_t pool, size_t rows, bool plain, SnnPivot *pivots)
{
	const SnnHost *host = &trainer->host;
	Rf01 rf01 = {.trainer = trainer,
				 .random = snn_random_stream(trainer->seed, 0),
				 .rows = rows,
				 .table = host->alloc(pool * rows * sizeof(double)),
				 .pool = host->alloc(pool * sizeof(uint32_t)),
				 .unused = pool,
				 .chosen = host->alloc(trainer->width * sizeof(Sides))};

	snn_parallel_for(host, pool * rows, snn_trainer_grain(trainer, 1), fill_table, &rf01);
	for (size_t place = 0; place < pool; place++)
		rf01.pool[place] = (uint32_t) place;

	for (int bit = 0; bit < trainer->width; bit++)
	{
		Pair pair = plain ? run_heat(&rf01, trainer->trials ? trainer->trials : PLAIN_TRIALS)
						  : choose_pair(&rf01, bit);
		int later = pair.places[1] > pair.places[0];

		host->poll();
		pivots[bit].center = snn_trainer_copy(trainer, value_of(&rf01, &pair, 0));
		pivots[bit].other = snn_trainer_copy(trainer, value_of(&rf01, &pair, 1));
		if (plain)
			continue;

		/* A row serves again only when the pool runs low. */
		if (rf01.unused < pool / 2 + 4)
			rf01.unused = pool;
		else
		{
			retire(&rf01, pair.places[later]);
			retire(&rf01, pair.places[!later]);
		}
	}
	host->release(rf01.table);
	host->release(rf01.pool);
	host->release(rf01.chosen);
}

void
snn_train_rf01(const SnnTrainer *trainer, SnnPivot *pivots)
{
	size_t pool = clamp(4 * (size_t) trainer->width, MIN_POOL, trainer->count);
	size_t cells = trainer->metric->kind == SNN_METRIC_CUSTOM
					   ? CUSTOM_DISTANCES
					   : TABLE_PIECES * snn_trainer_grain(trainer, 1);
	size_t most = clamp(trainer->judges ? (size_t) trainer->judges : MAX_ROWS, 1, trainer->count);

	choose_pivots(trainer, pool, clamp(cells / pool, MIN_ROWS, most), false, pivots);
}

void
snn_train_rf01_plain(const SnnTrainer *trainer, SnnPivot *pivots)
{
	choose_pivots(trainer, clamp(PLAIN_POOL, 1, trainer->count),
				  clamp(PLAIN_ROWS, 1, trainer->count), true, pivots);
}
