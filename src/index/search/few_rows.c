/* A search must pass many balls for each of so few rows. */
#include "postgres.h"

#include "access/heaptoast.h"
#include "access/htup_details.h"
#include "catalog/pg_index.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "index/search/few_rows.h"

/* Passing so many entries of balls, or of a tree, takes as long as a distance in the table. */
#define ENTRIES_A_ROW 160
#define TREE_ENTRIES_A_ROW 32
#define TOAST_PRICE 4

#define ALWAYS_FEW 32

static bool
are_few(const SnnIndex *index, const SnnTidSet *rows, size_t memory)
{
	double price = snn_index_has_balls(index) ? ENTRIES_A_ROW : TREE_ENTRIES_A_ROW;

	if (snn_metric_is_vector(index->space.metric) &&
		sizeof(float) * index->meta.length > TOAST_TUPLE_THRESHOLD)
		price *= TOAST_PRICE;
	return !rows->has_whole_pages && rows->members.count <= memory / SNN_BYTES_PER_RESULT &&
		   (double) rows->members.count <= Max(ALWAYS_FEW, index->meta.rows / price);
}

bool
snn_measure_few_rows(SnnResults *results, SnnTableDistance *table)
{
	const SnnTidSet *rows = results->directions.admission.rows;
	bool has_nulls = false;
	double distance = 0;

	/* Rows that a partial index lacks may have other lengths, and no filter would stop them. */
	if (!rows || !are_few(results->index, rows, results->memory) ||
		!heap_attisnull(results->index->relation->rd_indextuple, Anum_pg_index_indpred, NULL))
		return false;

	/* NaN rows have a place of their own, which the index knows. */
	for (size_t i = 0; i < rows->members.count && !isnan(distance); i++)
	{
		uint64 id = rows->members.ids[i];

		CHECK_FOR_INTERRUPTS();

		SnnTableRow row = snn_distance_in_table(table, results, id, &distance);

		has_nulls |= row == SNN_ROW_NULL;
		results->counts.distances += row == SNN_ROW_MEASURED;
		if (row != SNN_ROW_MEASURED)
			distance = 0;
		else if (!isnan(distance))
			snn_results_add(results, (SnnResult){{distance, distance}, id});
	}
	snn_table_distance_pause(table);
	if (isnan(distance))
		return false;
	results->directions.nans = SNN_ODD_NOWHERE;
	if (!has_nulls)
		results->directions.nulls = SNN_ODD_NOWHERE;
	return true;
}
