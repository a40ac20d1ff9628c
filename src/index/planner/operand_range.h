/* Finds out what values an operand of a formula may have. */
#ifndef SNN_INDEX_PLANNER_OPERAND_RANGE_H
#define SNN_INDEX_PLANNER_OPERAND_RANGE_H

#include "nodes/pathnodes.h"

#include "index/executor/ranking_plan.h"

/* Fills in all but the column, and lists the B-trees.  False if it is no column, and has none of
 * those and no statistics. */
extern bool snn_describe_operand(PlannerInfo *root, Node *expression, SnnOperand *operand,
								 List **btrees);

#endif
