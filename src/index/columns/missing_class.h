/* The error for an operator class that does not exist, with a hint at the one that is meant. */
#ifndef SNN_INDEX_COLUMNS_MISSING_CLASS_H
#define SNN_INDEX_COLUMNS_MISSING_CLASS_H

#include "nodes/pg_list.h"

/* name is a qualified name. */
extern __attribute__((noreturn)) void snn_report_missing_class(List *name);

/* If a CREATE INDEX of ours is running, raises that error before the server would raise its own. */
extern void snn_check_classes_of_statement(void);

#endif
