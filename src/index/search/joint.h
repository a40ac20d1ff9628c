/*
 * Widens the approximate searches of several partitions as if they were one: their buckets are
 * visited in one order, under one stop rule, and only rows that may be among the nearest of all are
 * reranked.  A search that needs more than that goes on by its own steps.
 */
#ifndef SNN_INDEX_SEARCH_JOINT_H
#define SNN_INDEX_SEARCH_JOINT_H

#include "index/search/phases.h"

/* Starts as zeros. */
typedef struct SnnJointSearch
{
	SnnHost host;
	SnnStep step;
	SnnStopRule rule; /* only its history, whose keys are scores in the common unit */
} SnnJointSearch;

extern bool snn_joint_admits(const SnnApproximatePhase *phase);

/*
 * Makes the next step, after so many of these phases' rows have been taken.  Returns the distance
 * up to which their queues now hold the nearest rows, or infinity if each must go on alone.
 */
extern double snn_joint_widen(SnnJointSearch *joint, SnnApproximatePhase **phases, int count,
							  double taken);

#endif
