/* A tour of the whole tree that holds one path in memory, however large the index is. */
#ifndef SNN_INDEX_TREE_TOUR_H
#define SNN_INDEX_TREE_TOUR_H

#include "index/tree/tree.h"

typedef struct SnnTour
{
	SnnIndex *index;
	SnnSlot **path; /* from the root's slot to the leaf's */
	size_t depth;	/* the leaf's slot is path[depth] */
	size_t capacity;
	bool started;
	PGAlignedBlock leaf; /* a copy */
} SnnTour;

/* The index must be uncached.  NULL if it has never had a value, and so has no tree to speak of. */
extern SnnTour *snn_tour_begin(SnnIndex *index);

/* Moves to the next leaf, side 0 first.  Visits every region once, even if it is split. */
extern bool snn_tour_next(SnnTour *tour);

/* If entries have left the leaf since it was copied, makes it the next one again. */
extern bool snn_tour_repeat_if_changed(SnnTour *tour);

static inline const SnnSlot *
snn_tour_slot(const SnnTour *tour)
{
	return tour->path[tour->depth];
}

/* The split at a level above the leaf, and the side of it that the leaf is on. */
static inline const SnnSplit *
snn_tour_split(const SnnTour *tour, size_t level)
{
	return &tour->path[level]->child->split;
}

static inline int
snn_tour_side(const SnnTour *tour, size_t level)
{
	return (int) tour->path[level + 1]->owner.side;
}

#endif
