/* The planner's estimate: cheap for the first rows, and dearer than a sort for all of them. */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "index/base/compat.h"
#include "index/base/costs.h"
#include "index/base/settings.h"
#include "index/planner/cost.h"

static double
first_stage_share(double rows)
{
	if (snn_settings.recall == 1)
		return 1;
	return snn_settings.candidates ? Min(1, snn_settings.candidates / rows)
								   : snn_plan_costs.typical_share;
}

void
snn_estimate_cost(PlannerInfo *root, IndexPath *path, double loops, Cost *startup_cost,
				  Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	double rows = Max(index->tuples, 2);
	double random_page;
	double sequential_page;

	*selectivity = clauselist_selectivity(root, add_predicate_to_index_quals(index, NIL),
										  (int) index->rel->relid, JOIN_INNER, NULL);
	*correlation = 0;
	*pages = index->pages;
	if (path->indexorderbys == NIL)
	{
		*startup_cost = *total_cost = snn_index_path_forbid(path);
		return;
	}
	get_tablespace_page_costs(index->reltablespace, &random_page, &sequential_page);

	/* A sort is not charged for values out of line, so their pages are free here too. */
	double charged_pages = Min(index->pages, index->rel->pages);

	*startup_cost = first_stage_share(rows) *
					(snn_plan_costs.leaf_page_share * charged_pages * sequential_page +
					 rows * cpu_operator_cost / 2);

	/* However cheap the disk, a sort must win without a LIMIT: it reads the table in order. */
	random_page = Max(random_page, DEFAULT_RANDOM_PAGE_COST * sequential_page);

	/* Run to its end, a scan reads every page, sorts every row, and fetches each out of order. */
	*total_cost = *startup_cost + (charged_pages + index->rel->pages * *selectivity) * random_page +
				  rows * (cpu_index_tuple_cost + 3 * cpu_operator_cost * log2(rows));
}
