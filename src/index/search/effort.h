/* Reads from the settings and the index how hard an approximate search is to work. */
#ifndef SNN_INDEX_SEARCH_EFFORT_H
#define SNN_INDEX_SEARCH_EFFORT_H

#include "core/recall/policy.h"
#include "index/base/settings.h"
#include "index/storage/index.h"

extern SnnEffort snn_effort_least(const SnnIndex *index, double recall);

/* Leaves plan->scores to the caller.  For adaptive, see SnnLayoutSources. */
extern void snn_effort_plan(SnnIndex *index, bool adaptive, const SnnSettings *settings,
							SnnEffortPlan *plan);

#endif
