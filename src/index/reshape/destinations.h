/* Chooses the balls that a ball's members should move to. */
#ifndef SNN_INDEX_RESHAPE_DESTINATIONS_H
#define SNN_INDEX_RESHAPE_DESTINATIONS_H

#include "index/reshape/draft.h"

#define SNN_MOST_DESTINATIONS 128
#define SNN_STAYS (-1)

typedef enum SnnExodus
{
	SNN_EXODUS_STRAYS,	  /* those that are clearly nearer to a neighbouring centroid */
	SNN_EXODUS_MISPLACED, /* those that are nearer to any centroid, which takes a search for many */
	SNN_EXODUS_ALL
} SnnExodus;

typedef struct SnnDestinations
{
	int count;
	SnnBallPath paths[SNN_MOST_DESTINATIONS];
	bool is_chosen[SNN_MOST_DESTINATIONS];
	int goals[FLEXIBLE_ARRAY_MEMBER]; /* for each member, one of those or SNN_STAYS */
} SnnDestinations;

/* As far as the balls have room, and the insert's time lasts. */
extern SnnDestinations *snn_choose_destinations(SnnIndex *index, const SnnSite *site,
												SnnBallMembers members, SnnExodus exodus);

#endif
