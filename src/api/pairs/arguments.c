/* Reads and checks the arguments that the functions for pairs and graphs share. */
#include "postgres.h"

#include "utils/builtins.h"

#include "api/arguments/nullable.h"
#include "api/pairs/arguments.h"

/* The variants for other ids have their type in front. */
static int
first_argument(FunctionCallInfo fcinfo)
{
	return PG_NARGS() - SNN_JOIN_SEED - 1;
}

bool
snn_join_has_id_type(FunctionCallInfo fcinfo)
{
	return first_argument(fcinfo) > 0;
}

bool
snn_join_is_given(FunctionCallInfo fcinfo, SnnJoinArgument argument)
{
	return !PG_ARGISNULL(first_argument(fcinfo) + argument);
}

Datum
snn_join_argument(FunctionCallInfo fcinfo, SnnJoinArgument argument, const char *name)
{
	return snn_required_argument(fcinfo, first_argument(fcinfo) + argument, name);
}

void
snn_join_check_range(const char *name, double value, double min, double max)
{
	if (!(value >= min && value <= max))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s is out of range", name),
				 errdetail("It must be between %.10g and %.10g.", min, max)));
}

static int
scheme_argument(FunctionCallInfo fcinfo, SnnJoinArgument argument, const char *name, int min,
				int max)
{
	if (!snn_join_is_given(fcinfo, argument))
		return SNN_PAIRS_CHOOSE;

	int value = DatumGetInt32(snn_join_argument(fcinfo, argument, name));

	snn_join_check_range(name, value, min, max);
	return value;
}

SnnMetricKind
snn_join_metric(FunctionCallInfo fcinfo)
{
	char *name = TextDatumGetCString(snn_join_argument(fcinfo, SNN_JOIN_METRIC, "metric"));

	if (pg_strcasecmp(name, "cosine") == 0)
		return SNN_METRIC_COSINE;
	if (pg_strcasecmp(name, "l2") == 0)
		return SNN_METRIC_L2;
	if (pg_strcasecmp(name, "hamming") != 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("unknown metric \"%s\"", name),
				 errhint("The metrics are cosine, l2 and hamming.")));
	return SNN_METRIC_HAMMING;
}

/* Any part of a scheme asks for sketches. */
SnnPairMethod
snn_join_method(FunctionCallInfo fcinfo)
{
	char *name = TextDatumGetCString(snn_join_argument(fcinfo, SNN_JOIN_METHOD, "method"));
	bool has_scheme = false;

	for (int argument = SNN_JOIN_LENGTH; argument <= SNN_JOIN_CHUNKS; argument++)
		has_scheme |= snn_join_is_given(fcinfo, argument);
	if (pg_strcasecmp(name, "auto") == 0)
		return has_scheme ? SNN_PAIRS_SKETCH : SNN_PAIRS_AUTO;
	if (pg_strcasecmp(name, "sketchsort") == 0)
		return SNN_PAIRS_SKETCH;
	if (pg_strcasecmp(name, "exact") != 0 && pg_strcasecmp(name, "buckets") != 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("unknown method \"%s\"", name),
				 errhint("The methods are auto, sketchsort, exact and, for a graph, buckets.")));
	if (has_scheme)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the method %s takes no length, radius, blocks or chunks", name)));
	return pg_strcasecmp(name, "exact") == 0 ? SNN_PAIRS_EXACT : SNN_PAIRS_BUCKETS;
}

SnnSortScheme
snn_join_scheme(FunctionCallInfo fcinfo, SnnMetricKind metric)
{
	SnnSortScheme scheme;
	int longest;

	scheme.length = scheme_argument(fcinfo, SNN_JOIN_LENGTH, "length", 1, SNN_PAIRS_MAX_LENGTH);
	longest = scheme.length == SNN_PAIRS_CHOOSE ? SNN_PAIRS_MAX_LENGTH : scheme.length;
	scheme.radius = scheme_argument(fcinfo, SNN_JOIN_RADIUS, "radius", 0, longest - 1);
	scheme.blocks =
		scheme_argument(fcinfo, SNN_JOIN_BLOCKS, "blocks", Max(scheme.radius, 0) + 1, longest);
	scheme.chunks = scheme_argument(fcinfo, SNN_JOIN_CHUNKS, "chunks", 1, SNN_PAIRS_MAX_CHUNKS);
	if (metric == SNN_METRIC_HAMMING &&
		(snn_join_is_given(fcinfo, SNN_JOIN_LENGTH) || snn_join_is_given(fcinfo, SNN_JOIN_RADIUS) ||
		 snn_join_is_given(fcinfo, SNN_JOIN_CHUNKS)))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the metric hamming takes no length, radius or chunks"),
						errdetail("A sketch is the only chunk, and max_distance is its radius.")));
	return scheme;
}
