/*
 * All near pairs of a set of rows, and its neighbour graph.  A pass holds some rows in a table, and
 * a source lists its candidates: by SketchSort (Tabei, 2010), by buckets around centroids, or by
 * screening all pairs.  Lanes run a source on threads, and take the candidates' real distances.
 */
#ifndef SNN_CORE_PAIRS_PAIRS_H
#define SNN_CORE_PAIRS_PAIRS_H

#include "core/base/host.h"
#include "core/base/metric.h"

/* An option that is left to the planner. */
#define SNN_PAIRS_CHOOSE (-1)

#define SNN_PAIRS_MAX_LENGTH 4096
#define SNN_PAIRS_MAX_CHUNKS 4096

/* Storage outside the memory limit.  A write starts at or before its end. */
typedef struct SnnTape
{
	void (*write)(struct SnnTape *tape, uint64_t offset, const void *data, size_t size);
	void (*read)(struct SnnTape *tape, uint64_t offset, void *data, size_t size);
} SnnTape;

/* Under L2, where the rows lie. */
typedef struct SnnPairFrame
{
	double stripe; /* a bit of a sketch changes at this interval along its direction */
	float origin[SNN_MAX_DIMENSIONS];
} SnnPairFrame;

/* The rows to join.  The caller sets the first three fields and zeroes the rest. */
typedef struct SnnPairInput
{
	SnnMetricKind metric; /* cosine, L2 or Hamming */
	SnnTape *tape;
	int width; /* dimensions or bits */
	uint64_t count;
	uint64_t begin; /* on the tape */
	uint64_t end;
	bool has_floats; /* some vector is not all bytes */
	float largest;	 /* of the coordinates, in size */
	const SnnPairFrame *frame;
} SnnPairInput;

typedef enum SnnPairMethod
{
	SNN_PAIRS_AUTO,
	SNN_PAIRS_SKETCH,
	SNN_PAIRS_EXACT,
	SNN_PAIRS_BUCKETS /* only for a graph of vectors */
} SnnPairMethod;

/* The paper's l, d, k and Q. */
typedef struct SnnSortScheme
{
	int length; /* bits in a chunk */
	int radius; /* candidates differ in at most so many bits of some chunk */
	int blocks; /* of a chunk; more than the radius */
	int chunks;
} SnnSortScheme;

typedef enum SnnPairPhase
{
	SNN_PHASE_PLANNING,
	SNN_PHASE_SKETCHING,
	SNN_PHASE_SORTING,
	SNN_PHASE_COMPARING,
	SNN_PHASE_CLUSTERING,
	SNN_PHASE_VISITING
} SnnPairPhase;

/* Centroids, of which each row visits the nearest few. */
typedef struct SnnPairBuckets
{
	int count;
	int visited;
	double crowd; /* the share of all rows that is in a typical row's bucket */
	void *panels;
	size_t *starts; /* of the lists of a pass */
} SnnPairBuckets;

typedef struct SnnPairJoin
{
	const SnnHost *host;
	SnnSimd simd;
	size_t memory; /* the limit on what is taken from the host */
	SnnTape *spill;
	const SnnPairInput *input;
	SnnPairPhase *phase; /* is kept up to date */

	double max_distance; /* of pairs */
	int neighbors;		 /* of each row of a graph; 0 for pairs */
	double miss_ratio;
	SnnPairMethod method;
	SnnSortScheme scheme; /* any field may be SNN_PAIRS_CHOOSE */
	uint64_t seed;
	SnnPairBuckets *buckets; /* set within a graph that is made by them */

	/* Gets a pair as a < b with rank 0, and an edge as from a to b with its rank from 1. */
	void (*emit)(void *context, int64_t a, int64_t b, int rank, double distance);
	void *emit_context;
} SnnPairJoin;

typedef struct SnnPairPlan
{
	bool sketched;
	SnnSortScheme scheme; /* if sketched */
	double miss_bound;	  /* on the expected share of pairs that is missed */
	uint64_t block_rows;  /* 0 if the memory limit is too low */
	uint64_t passes;
	size_t memory; /* the most that it takes, or the lowest limit that would do */

	/* Estimates. */
	double candidates;
	double pairs;
	double cost; /* nanoseconds of one core */
	double exact_cost;
} SnnPairPlan;

typedef struct SnnGraphReport
{
	SnnPairPlan plan;
	int sample_rows; /* 0 if the graph is exact */
	double recall;	 /* measured on them */
} SnnGraphReport;

/* The value is floats or a sketch's bytes, of the input's width.  False if it has no distances. */
extern bool snn_pair_input_add(SnnPairInput *input, int64_t id, const void *value);

/* Changes the id of the row that was added when the input's end was at this offset. */
extern void snn_pair_input_rename(SnnPairInput *input, uint64_t offset, int64_t id);

/* Under L2, must follow the last row. */
extern void snn_pair_input_survey(SnnPairInput *input, SnnSimd simd, SnnPairFrame *frame);

/* The paper's bound, where a pair differs in each bit with probability p. */
extern double snn_pairs_miss_bound(SnnSortScheme scheme, double p);

/* The plan, and so the pairs and their order, do not depend on the host's threads. */
extern SnnPairPlan snn_pairs_plan(const SnnPairJoin *join);
extern void snn_pairs_find(const SnnPairJoin *join, const SnnPairPlan *plan);

/* Emits nothing if the report's plan has no block_rows. */
extern SnnGraphReport snn_pairs_graph(const SnnPairJoin *request);

#endif
