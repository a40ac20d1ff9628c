/* Joins the planner. */
#ifndef SNN_INDEX_PLANNER_HOOKS_H
#define SNN_INDEX_PLANNER_HOOKS_H

extern void snn_planner_register(void);

#endif
