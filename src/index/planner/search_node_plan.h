/* Turns the path of a search into the plan of its node. */
#ifndef SNN_INDEX_PLANNER_SEARCH_NODE_PLAN_H
#define SNN_INDEX_PLANNER_SEARCH_NODE_PLAN_H

#include "nodes/extensible.h"

/* The path's children are an IndexPath and its gatherers'.  Its custom_private: */
enum
{
	SNN_SEARCH_PLAN,	/* an SnnSearchPlan, as a bytea constant */
	SNN_SEARCH_OPERANDS /* of that plan's conditions */
};

extern const CustomPathMethods snn_search_path_methods;

#endif
