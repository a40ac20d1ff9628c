/*
 * Runs the tasks of a pass on threads.  A lane works on one task in short steps and can pause
 * after any of them, so its buffers have a fixed size and a cancel is prompt however many pairs
 * there are.  Pairs are emitted in the order of their tasks, whatever the number of lanes.
 */
#ifndef SNN_CORE_PAIRS_LANES_H
#define SNN_CORE_PAIRS_LANES_H

#include "core/pairs/table.h"

/* The most candidates that one step may add. */
#define SNN_STEP_CANDIDATES 4096

/* Candidates are collected until there are so many, so that their rows can be prefetched. */
#define SNN_BATCH_CANDIDATES 256

typedef struct SnnFoundPair
{
	SnnCandidate rows;
	double distance;
} SnnFoundPair;

typedef struct SnnLane
{
	const SnnPairTable *table;
	void *scratch;
	bool working;
	int candidate_count;
	size_t found_count;
	SnnFoundPair *found;
	uint32_t hits[SNN_STEP_CANDIDATES]; /* for a step's own use */
	SnnCandidate candidates[SNN_BATCH_CANDIDATES + SNN_STEP_CANDIDATES];
} SnnLane;

/* A way to list every pair that may be near, once. */
typedef struct SnnCandidateSource
{
	size_t (*scratch_size)(const SnnPairTable *table, size_t rows);

	/* Called before the tasks of a pass; may be NULL. */
	void (*prepare)(SnnPairTable *table);
	size_t (*count_tasks)(const SnnPairTable *table);
	void (*start)(SnnLane *lane, size_t task);

	/* Called on the lane's thread before each run of steps; may be NULL. */
	void (*resume)(SnnLane *lane);

	/* Returns the nanoseconds that it may have taken.  The last step clears working. */
	double (*step)(SnnLane *lane);

	/* Drops candidates that another task lists; may be NULL. */
	void (*thin)(SnnLane *lane);
} SnnCandidateSource;

typedef struct SnnLanes
{
	SnnHost host; /* with a thread for each lane */
	size_t found_capacity;
	SnnLane *lane[SNN_MAX_THREADS];
} SnnLanes;

/* Bytes of one lane, beside its scratch. */
extern size_t snn_lane_size(const SnnPairJoin *join);

extern SnnLanes snn_lanes_allocate(const SnnPairTable *table, int count, size_t scratch_size);
extern void snn_lanes_release(SnnLanes *lanes);

/* Emits the near pairs of the table's pass, or offers them as neighbours. */
extern void snn_lanes_run(SnnLanes *lanes, SnnPairTable *table, const SnnCandidateSource *source);

#endif
