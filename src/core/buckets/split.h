/* Splits: the rule that divides a region of the index in two, and how one is chosen. */
#ifndef SNN_CORE_BUCKETS_SPLIT_H
#define SNN_CORE_BUCKETS_SPLIT_H

#include "core/base/random.h"
#include "core/spaces/space.h"

/* The numbers are stored in indexes. */
typedef enum SnnSplitKind
{
	SNN_SPLIT_PLANE =
		1, /* side 1 where the cost to centroid 0, less that to centroid 1, > threshold */
	SNN_SPLIT_BIT = 2,	  /* by bit key of the narrow sketch */
	SNN_SPLIT_SKETCH = 3, /* side 0 has the narrow sketch key and no other */
	SNN_SPLIT_TWINS = 4,  /* side 0 has the copies of centroid 0 and nothing else */
	SNN_SPLIT_TIE = 5	  /* by a hash of the row's id and key: a bucket that has outgrown a page */
} SnnSplitKind;

typedef struct SnnSplit
{
	SnnSplitKind kind;
	uint32_t key;
	double threshold;
	double slope; /* turns a distance from the threshold into a bound */
	SnnValue centroids[2];
} SnnSplit;

/* What the splits above a region say of all its rows. */
typedef struct SnnRegion
{
	bool one_sketch;
	bool one_value;
} SnnRegion;

/* Rows with the same leading keys are one group.  A ball holds those from low to high. */
typedef struct SnnGroups
{
	uint32_t low;
	uint32_t high;
} SnnGroups;

typedef struct SnnRow
{
	SnnValue stored;
	uint64_t id;
	union
	{
		uint32_t sketch;
		struct
		{
			bool is_dead;	  /* of a row in a ball */
			bool is_too_long; /* to be measured for a radius; the value may be only its mark */
		};
		float spread;  /* of a centroid: the median span to its ball's entries */
		uint32_t item; /* of a row in a build that has been written ahead */
	};
	uint32_t ball; /* while it is being clustered */
	union
	{
		const int64_t *codes; /* of a row's keys */
		SnnGroups groups;	  /* of a centroid's ball */
	};
} SnnRow;

static inline void
snn_rows_shuffle(SnnRow *rows, size_t count, SnnRandom *random)
{
	for (size_t i = 1; i < count; i++)
	{
		size_t other = snn_random_below(random, i + 1);
		SnnRow moved = rows[i];

		rows[i] = rows[other];
		rows[other] = moved;
	}
}

typedef struct SnnSplitRequest
{
	SnnRegion region;
	bool planes; /* whether a bucket may get pivots of its own */
	int parts;	 /* how many equal pages the rows should end up on; 0 if it does not matter */
	uint64_t seed;
	bool rough; /* rows will move afterwards, so a plane need not be the best */
} SnnSplitRequest;

/* The sizes of the memory that snn_split_choose needs; the split points into centroids or rows. */
extern size_t snn_split_centroids_size(const SnnSpace *space);
extern size_t snn_split_scratch_size(const SnnSpace *space);

/* Looks at a sample of count >= 2 rows.  Allocates nothing. */
extern SnnSplit snn_split_choose(const SnnSpace *space, const SnnRow *rows, size_t count,
								 const SnnSplitRequest *request, void *centroids, void *scratch);

/* A row is on side 1 if this exceeds the split's threshold. */
extern double snn_split_position(const SnnSpace *space, const SnnSplit *split, const SnnRow *row);

/* The threshold for a plane, from the positions of its rows, which it reorders. */
extern double snn_split_threshold(double *positions, size_t count, int parts);

static inline int
snn_split_side(const SnnSpace *space, const SnnSplit *split, const SnnRow *row)
{
	return snn_split_position(space, split, row) > split->threshold;
}

/* For the two kinds that look at the narrow sketch alone. */
static inline int
snn_split_sketch_side(const SnnSplit *split, uint32_t sketch)
{
	return split->kind == SNN_SPLIT_BIT ? (int) (sketch >> split->key & 1) : sketch != split->key;
}

static inline SnnRegion
snn_split_region(const SnnSplit *split, SnnRegion above, int side)
{
	above.one_sketch |= side == 0 && split->kind == SNN_SPLIT_SKETCH;
	above.one_value |= side == 0 && split->kind == SNN_SPLIT_TWINS;
	return above;
}

#endif
