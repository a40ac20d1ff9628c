/* The arguments that the functions for pairs and graphs share. */
#ifndef SNN_API_PAIRS_ARGUMENTS_H
#define SNN_API_PAIRS_ARGUMENTS_H

#include "fmgr.h"

#include "core/pairs/pairs.h"

/* The functions differ in the meaning of the second and the fourth. */
typedef enum SnnJoinArgument
{
	SNN_JOIN_QUERY,
	SNN_JOIN_EXTENT,
	SNN_JOIN_METRIC,
	SNN_JOIN_ACCURACY,
	SNN_JOIN_LENGTH,
	SNN_JOIN_RADIUS,
	SNN_JOIN_BLOCKS,
	SNN_JOIN_CHUNKS,
	SNN_JOIN_METHOD,
	SNN_JOIN_SEED
} SnnJoinArgument;

extern bool snn_join_has_id_type(FunctionCallInfo fcinfo);
extern bool snn_join_is_given(FunctionCallInfo fcinfo, SnnJoinArgument argument);

/* These raise an error for a null, or for a value that makes no sense. */
extern Datum snn_join_argument(FunctionCallInfo fcinfo, SnnJoinArgument argument, const char *name);
extern void snn_join_check_range(const char *name, double value, double min, double max);
extern SnnMetricKind snn_join_metric(FunctionCallInfo fcinfo);
extern SnnPairMethod snn_join_method(FunctionCallInfo fcinfo);
extern SnnSortScheme snn_join_scheme(FunctionCallInfo fcinfo, SnnMetricKind metric);

#endif
