/* Makes a request from the query's value, the plan's options and the current settings. */
#include "postgres.h"

#include "index/base/options.h"
#include "index/base/server_host.h"
#include "index/search/request.h"

const SnnRequest *
snn_request_make(SnnIndex *index, const SnnValue *query, const SnnScanOptions *options,
				 SnnScanCounts *counts, struct SnnTableDistance *table)
{
	SnnRequest *request = palloc(sizeof(SnnRequest));

	*request = (SnnRequest){index,
							*options,
							snn_settings_for(index->relation),
							!query,
							NULL,
							snn_server_host(1),
							snn_search_memory(),
							counts,
							table};
	if (!options->has_bound)
		request->options.bound = INFINITY;
	if (!query || !snn_index_has_values(index))
		return request;

	int length = snn_column_length(index->column, *query);

	/* A condition fails on a wrong length only if some row reaches it, so it gets them all. */
	if (options->unordered && length != index->meta.length)
	{
		request->null_query = true;
		request->options.nulls = SNN_PLACE_LAST;
		return request;
	}
	snn_column_check_length(index->column, index->meta.length, length);
	request->probe =
		index->space.ops->prepare(&index->space, &request->host, *query, index->scratch);
	return request;
}

const SnnRequest *
snn_request_narrowed(const SnnRequest *request, const SnnTidSet *rows, double bound)
{
	SnnRequest *narrowed = palloc(sizeof(SnnRequest));

	*narrowed = *request;
	if (rows)
		narrowed->options.predicate.rows = rows;
	narrowed->options.bound = fmin(request->options.bound, bound);
	return narrowed;
}
