/* The rows with a distance, and before or after them those where it is NaN or NULL. */
#include "postgres.h"

#include "index/search/nearest.h"
#include "index/search/search.h"
#include "index/search/stream.h"

typedef enum Part
{
	PART_FIRST_NULLS,
	PART_FIRST_NANS,
	PART_NEAREST,
	PART_LAST_NANS,
	PART_LAST_NULLS,
	PART_END
} Part;

struct SnnSearch
{
	SnnResults results;
	SnnTableDistance *table;
	bool null_query;
	int64 pages_before;

	Part part;
	SnnNearest *nearest;
	SnnStream *stream;
};

SnnSearch *
snn_search_begin(SnnIndex *index, const SnnValue *query, const SnnDirections *directions,
				 SnnTableDistance *table)
{
	SnnSearch *search = palloc(sizeof(SnnSearch));
	SnnResults *results = &search->results;

	*search = (SnnSearch){.table = table, .null_query = !query, .pages_before = index->pages_read};
	snn_results_begin(results, index, directions);
	if (!query || !snn_index_has_values(index))
		return search;

	int length = snn_column_length(index->column, *query);

	/* A condition fails on a wrong length only if some row reaches it, so it gets them all. */
	if (directions->unordered && length != index->meta.length)
	{
		search->null_query = true;
		results->directions.nulls = SNN_ODD_LAST;
		return search;
	}
	snn_column_check_length(index->column, index->meta.length, length);
	results->probe =
		index->space.ops->prepare(&index->space, &results->host, *query, index->scratch);
	return search;
}

static bool
next_odd_row(SnnSearch *search, SnnItemKind kind, uint64 *id)
{
	if (!search->stream)
		search->stream = snn_stream_begin(&search->results, kind, search->null_query);
	if (snn_stream_next(search->stream, id))
		return true;
	pfree(search->stream);
	search->stream = NULL;
	return false;
}

static bool
next_of_part(SnnSearch *search, uint64 *id)
{
	SnnResults *results = &search->results;
	SnnOddPlace place = search->part < PART_NEAREST ? SNN_ODD_FIRST : SNN_ODD_LAST;

	switch (search->part)
	{
		case PART_NEAREST:
			if (results->probe && !search->nearest)
				search->nearest = snn_nearest_begin(results, search->table);
			return results->probe && snn_nearest_next(search->nearest, id);
		case PART_FIRST_NANS:
		case PART_LAST_NANS:
			/* Only a zero vector's cosine is NaN. */
			return results->directions.nans == place && !search->null_query &&
				   snn_metric_is_cosine(&results->index->column->metric) &&
				   next_odd_row(search, SNN_ITEM_NAN_ROW, id);
		default:
			return results->directions.nulls == place &&
				   (search->null_query || !results->directions.values_not_null) &&
				   next_odd_row(search, SNN_ITEM_NULL_ROW, id);
	}
}

bool
snn_search_next(SnnSearch *search, ItemPointer tid)
{
	uint64 id;

	search->results.latest_distance = NAN;
	for (; search->part < PART_END; search->part++)
		if (next_of_part(search, &id))
		{
			search->results.counts.returned++;
			*tid = snn_id_to_tid(id);
			return true;
		}
	return false;
}

double
snn_search_latest_distance(const SnnSearch *search)
{
	return search->results.latest_distance;
}

void
snn_search_narrow(SnnSearch *search, const SnnTidSet *rows, double taken)
{
	search->results.directions.admission.rows = rows;
	if (search->part == PART_NEAREST && search->nearest)
		snn_nearest_narrow(search->nearest, taken);
}

void
snn_search_overlook(SnnSearch *search)
{
	if (search->nearest)
		snn_nearest_overlook(search->nearest);
}

SnnScanCounts
snn_search_counts(const SnnSearch *search)
{
	SnnScanCounts counts = search->results.counts;

	counts.pages = search->results.index->pages_read - search->pages_before;
	if (search->nearest)
		snn_nearest_count(search->nearest, &counts);
	return counts;
}

void
snn_search_end(SnnSearch *search)
{
	if (search->nearest)
		snn_nearest_end(search->nearest);
}
