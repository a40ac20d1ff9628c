/* Corrects the estimate of an index scan for what the search node above it does. */
#ifndef SNN_INDEX_PLANNER_SEARCH_COST_H
#define SNN_INDEX_PLANNER_SEARCH_COST_H

#include "index/planner/clauses.h"

/* key_clauses is a list of SnnClause.  This counts those on the first so many keys. */
extern Selectivity snn_share_passing(const SnnTarget *target, List *key_clauses, int keys);

extern SnnSearchCosts snn_search_costs(const IndexOptInfo *index);

extern void snn_cost_ordered_search(const SnnTarget *target, Path *path, List *key_clauses,
									bool gathers);

/* Corrects the rows that the planner expects of the table, and of a search with such parameters. */
extern void snn_estimate_rows_within(const SnnTarget *target, const SnnClause *bound, Relids outer);

/* May also correct the table's other paths. */
extern void snn_cost_radius_search(const SnnTarget *target, Path *path, List *key_clauses,
								   const SnnClause *bound);

#endif
