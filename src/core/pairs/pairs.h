/*
 * All near pairs of a set of rows, and its neighbour graph, by SketchSort (Tabei, 2010) or by a
 * blocked exact join.
 *
 *   pairs_input    rows on a tape
 *   pairs_plan     chooses the method and its parameters, by the estimates of pairs_cost
 *   pairs_table    the blocks of rows that one pass holds in memory
 *   pairs_summary  their sketches or 8-bit codes
 *   pairs_passes   joins every block with itself and with every other
 *   pairs_sorting  candidates by the multiple sorting method
 *   pairs_blocked  candidates by comparing all pairs
 *   pairs_lanes    runs either on threads, and takes the candidates' real distances
 *   pairs_graph    the k nearest of every row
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

/* The rows to join.  The caller sets the first three fields and zeroes the rest. */
typedef struct SnnPairInput
{
	SnnMetricKind metric; /* cosine or Hamming */
	SnnTape *tape;
	int width; /* dimensions or bits */
	uint64_t count;
	uint64_t begin; /* on the tape */
	uint64_t end;
	bool has_floats; /* some vector is not all bytes */
} SnnPairInput;

typedef enum SnnPairMethod
{
	SNN_PAIRS_AUTO,
	SNN_PAIRS_SKETCH,
	SNN_PAIRS_EXACT
} SnnPairMethod;

/* The paper's l, d, k and Q. */
typedef struct SnnSortShape
{
	int length; /* bits in a chunk */
	int radius; /* candidates differ in at most so many bits of some chunk */
	int blocks; /* of a chunk; more than the radius */
	int chunks;
} SnnSortShape;

typedef enum SnnPairPhase
{
	SNN_PHASE_PLANNING,
	SNN_PHASE_SKETCHING,
	SNN_PHASE_SORTING,
	SNN_PHASE_COMPARING
} SnnPairPhase;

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
	SnnSortShape shape; /* any field may be SNN_PAIRS_CHOOSE */
	uint64_t seed;

	/* Gets a pair as a < b with rank 0, and an edge as from a to b with its rank from 1. */
	void (*emit)(void *context, int64_t a, int64_t b, int rank, double distance);
	void *emit_context;
} SnnPairJoin;

typedef struct SnnPairPlan
{
	bool sketched;
	SnnSortShape shape;	 /* if sketched */
	double miss_bound;	 /* on the expected share of pairs that is missed */
	uint64_t block_rows; /* 0 if the memory limit is too low */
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

/* The value is floats or a sketch's bytes, of the input's width.  A zero vector is left out. */
extern void snn_pair_input_add(SnnPairInput *input, int64_t id, const void *value);

/* The paper's bound, where a pair differs in each bit with probability p. */
extern double snn_pairs_miss_bound(SnnSortShape shape, double p);

/* The plan, and so the pairs and their order, do not depend on the host's threads. */
extern SnnPairPlan snn_pairs_plan(const SnnPairJoin *join);
extern void snn_pairs_find(const SnnPairJoin *join, const SnnPairPlan *plan);

/* Emits nothing if the report's plan has no block_rows. */
extern SnnGraphReport snn_pairs_graph(const SnnPairJoin *request);

#endif
