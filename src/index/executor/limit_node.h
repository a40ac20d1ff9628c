/*
 * The plan node that stands for a LIMIT over approximate searches.  It takes the rows from OFFSET
 * on as they come, and sorts those, so that nothing above it can tell that some came late.
 */
#ifndef SNN_INDEX_EXECUTOR_LIMIT_NODE_H
#define SNN_INDEX_EXECUTOR_LIMIT_NODE_H

#include "nodes/extensible.h"

/*
 * Its first child is a Limit, which only lends it the expressions and the plan below.  A second is
 * the fallback.  custom_private:
 */
enum
{
	SNN_LIMIT_SORT,		   /* a Sort without a child, for the keys; the distance is the first */
	SNN_LIMIT_BREAKS_TIES, /* a Boolean: whether the rows come ordered by that key alone */
	SNN_LIMIT_ALLOWANCE	   /* an Integer: the fallback's */
};

extern const CustomScanMethods snn_limit_node_methods;

#endif
