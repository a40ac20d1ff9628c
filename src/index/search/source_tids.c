/*
 * The source for a predicate that names few rows: takes their distances in the table, since a
 * search would pass many buckets for each.
 */
#include "postgres.h"

#include "access/heaptoast.h"
#include "access/htup_details.h"
#include "catalog/pg_index.h"
#include "miscadmin.h"

#include "index/base/costs.h"
#include "index/search/source.h"

static SnnSupply
next(SnnSource *base, SnnDemand demand, SnnBatch *batch)
{
	const SnnRequest *request = base->request;
	const SnnIdSet *rows = &request->options.predicate.rows->members;
	SnnTableDistance *table = request->table;
	SnnSupply supply = SNN_SUPPLY_END;

	for (size_t i = 0; i < rows->count && supply == SNN_SUPPLY_END; i++)
	{
		double distance;
		SnnTableRow row = snn_distance_in_table(table, request, rows->ids[i], &distance);

		CHECK_FOR_INTERRUPTS();
		batch->met_null |= row == SNN_ROW_NULL;
		if (row != SNN_ROW_MEASURED)
			continue;
		request->counts->distances++;

		/* NaN rows have a place of their own, which the index knows. */
		if (isnan(distance))
			supply = SNN_SUPPLY_GAVE_UP;
		else
			snn_batch_add_hit(batch, &request->host, (SnnHit){{distance, distance}, rows->ids[i]});
	}
	snn_table_distance_pause(table);
	return supply;
}

static bool
are_few(const SnnRequest *request, SnnLayoutSources layout, const SnnTidSet *rows)
{
	const SnnIndex *index = request->index;
	const SnnRunCosts *costs = &snn_run_costs;
	double price = layout.adaptive ? costs->entries_a_row : costs->tree_entries_a_row;

	if (snn_metric_is_vector(index->space.metric) &&
		sizeof(float) * index->meta.length > TOAST_TUPLE_THRESHOLD)
		price *= costs->toast_factor;
	return !rows->has_whole_pages && rows->members.count <= snn_request_most_rows(request) &&
		   (double) rows->members.count <= Max(costs->always_few, index->meta.rows / price);
}

SnnSource *
snn_tids_source(const SnnRequest *request, SnnLayoutSources layout)
{
	const SnnTidSet *rows = request->options.predicate.rows;

	/* Rows that a partial index lacks may have other lengths, and no condition would stop them. */
	if (!rows || !are_few(request, layout, rows) ||
		!heap_attisnull(request->index->relation->rd_indextuple, Anum_pg_index_indpred, NULL))
		return NULL;

	SnnSource *source = palloc(sizeof(SnnSource));

	*source = (SnnSource){next, request};
	return source;
}
