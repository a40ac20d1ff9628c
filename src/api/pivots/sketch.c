/* sketchnn_sketch and sketchnn_bounds. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "index/columns/sketch_datum.h"
#include "index/pivots/space.h"
#include "index/pivots/store.h"

PG_FUNCTION_INFO_V1(sketchnn_sketch);
PG_FUNCTION_INFO_V1(sketchnn_bounds);

typedef struct LoadedSet
{
	SnnSetRow *stored;
	SnnPivotSpace space;
	SnnPivotSet set;
} LoadedSet;

/* The sets that one call site has used.  PL/pgSQL keeps a call site for a whole transaction. */
typedef struct SetCache
{
	MemoryContext memory;
	uint64 generation;
	Oid user;
	List *sets;
} SetCache;

static SetCache *
get_cache(FmgrInfo *site)
{
	SetCache *cache = site->fn_extra;

	if (!cache)
	{
		cache = MemoryContextAllocZero(site->fn_mcxt, sizeof(SetCache));
		cache->memory =
			AllocSetContextCreate(site->fn_mcxt, "sketchnn pivot sets", ALLOCSET_DEFAULT_SIZES);
		site->fn_extra = cache;
	}
	if (cache->generation != snn_catalog_generation() || cache->user != GetUserId())
	{
		MemoryContextReset(cache->memory);
		*cache = (SetCache){cache->memory, snn_catalog_generation(), GetUserId(), NIL};
	}
	return cache;
}

static const LoadedSet *
get_set(FunctionCallInfo fcinfo)
{
	SetCache *cache = get_cache(fcinfo->flinfo);
	const char *name = text_to_cstring(PG_GETARG_TEXT_PP(1));
	ListCell *cell;

	foreach (cell, cache->sets)
		if (strcmp(((LoadedSet *) lfirst(cell))->stored->name, name) == 0)
			return lfirst(cell);

	MemoryContext caller = MemoryContextSwitchTo(cache->memory);
	LoadedSet *loaded = palloc(sizeof(LoadedSet));

	loaded->stored = snn_catalog_open(name, SNN_SET_READ, false);
	loaded->space = snn_pivot_space_of_set(loaded->stored, get_fn_expr_argtype(fcinfo->flinfo, 0));
	loaded->set = snn_pivot_store_read(loaded->stored, loaded->space.column);
	cache->sets = lappend(cache->sets, loaded);
	MemoryContextSwitchTo(caller);
	return loaded;
}

/* The first argument's margin at each pivot of the second.  Returns the width. */
static int
measure_margins(FunctionCallInfo fcinfo, double *margins)
{
	const LoadedSet *loaded = get_set(fcinfo);
	SnnValue value =
		snn_pivot_space_value(&loaded->space, PG_GETARG_DATUM(0), loaded->stored->dimensions);

	for (int bit = 0; bit < loaded->set.width; bit++)
	{
		CHECK_FOR_INTERRUPTS();
		margins[bit] =
			snn_pivot_margin(&loaded->space.column->metric, &loaded->set.pivots[bit], value);
	}
	return loaded->set.width;
}

Datum
sketchnn_sketch(PG_FUNCTION_ARGS)
{
	double margins[SNN_MAX_SKETCH_BITS];
	uint8 bytes[SNN_MAX_SKETCH_BITS / 8] = {0};
	int width = measure_margins(fcinfo, margins);

	for (int bit = 0; bit < width; bit++)
		bytes[bit / 8] |= (margins[bit] > 0) << (bit % 8);
	return snn_sketch_datum(width, bytes);
}

Datum
sketchnn_bounds(PG_FUNCTION_ARGS)
{
	double margins[SNN_MAX_SKETCH_BITS];
	int width = measure_margins(fcinfo, margins);
	Datum *bounds = palloc(width * sizeof(Datum));

	for (int bit = 0; bit < width; bit++)
		bounds[bit] = Float8GetDatum(fabs(margins[bit]));
	PG_RETURN_ARRAYTYPE_P(construct_array(bounds, width, FLOAT8OID, sizeof(float8), FLOAT8PASSBYVAL,
										  TYPALIGN_DOUBLE));
}
